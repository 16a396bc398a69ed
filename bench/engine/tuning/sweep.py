"""Nested tuning of one method: a study in each outer fold, and a last one on all patients."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np
from optuna.storages import BaseStorage
from optuna.trial import FrozenTrial

from bench.core.console import progress_bars
from bench.core.storage.hashing import derive_seed, digest
from bench.core.storage.reads import users_files
from bench.design.splits import Split, inner_splits
from bench.engine.jobs import Failure
from bench.engine.rows import TUNED, Evaluation
from bench.engine.scheduler import Scheduler
from bench.engine.tuning.space import Space
from bench.engine.tuning.study import TuningStudy
from bench.learning.method import Method

ALL_PATIENTS = "all patients"


@dataclass(frozen=True)
class Sweep:
    """The outcome: a row to evaluate, the recommended method, and each study's trials."""

    row: Evaluation
    recommended: Method | None
    trials: dict[str, list[FrozenTrial]]


@dataclass(frozen=True)
class Tuner:
    """Gives each method the same number of trials, and the same time.

    Attributes:
        metric: What the trials maximise. It takes labels, scores and patients.
    """

    scheduler: Scheduler
    storage: BaseStorage
    metric: Callable[[np.ndarray, np.ndarray, np.ndarray], float]
    trials: int
    timeout_s: float

    def sweep(self, row: Evaluation) -> Sweep:
        """Tune a row that has run. Its studies advance together, to keep the workers busy."""
        studies, started = dict(self._studies(row)), time.monotonic()
        done = min(len(study.finished(self.trials)) for study in studies.values())
        with progress_bars() as bars:
            bar = bars.add_task(f"Tuning {row.label}", total=self.trials, completed=done)
            while done < self.trials:
                if done and time.monotonic() - started >= self.timeout_s:
                    break
                behind = [s for s in studies.values() if len(s.finished(done + 1)) <= done]
                self._run_trial(row, behind, done)
                done += 1
                bars.advance(bar)
        *per_split, recommended = (study.best(done) for study in studies.values())
        trials = {title: study.finished(done) for title, study in studies.items()}
        tuned = replace(row, label=row.label + TUNED, trials=done)
        if all(per_split):
            return Sweep(replace(tuned, tuned=list(filter(None, per_split))), recommended, trials)
        reason = list(trials.values())[per_split.index(None)][0].user_attrs.get("failure")
        failure = Failure("failed", f"Every trial of a fold failed. The first: {reason}")
        return Sweep(replace(tuned, failure=failure), recommended, trials)

    def _studies(self, row: Evaluation) -> Iterator[tuple[str, TuningStudy]]:
        assert row.design is not None
        outer = {f"repeat {s.repeat} fold {s.fold}": s for s in row.design.splits}
        everyone = dict.fromkeys(decision for s in row.design.splits for decision in s.train)
        outer[ALL_PATIENTS] = Split(list(everyone), [], fold=-1)
        space, neural = Space(row.method), "device" in row.method.get_params()
        for title, split in outer.items():
            folds = inner_splits(split, self.scheduler.seed)
            # Trials are resumed only if they were scored by the same code, files and windows.
            keys = [self.scheduler.task(row.method, row.design, fold).key for fold in folds]
            mark = digest(keys, users_files(row.files), self.scheduler.cache.only)
            name, seed = (
                f"{row.label}, {title}, {mark[:8]}",
                derive_seed(self.scheduler.seed, title),
            )
            study = TuningStudy.open(self.storage, name, space, seed, prune=neural)
            yield title, replace(study, folds=folds)

    def _run_trial(self, row: Evaluation, studies: Iterable[TuningStudy], number: int) -> None:
        """Score one trial of each study, an inner fold at a time so that it can be pruned."""
        assert row.design is not None
        trials, going = {study: study.begin(number) for study in studies}, {}
        for study, trial in trials.items():
            try:
                going[study] = study.space.method(trial.params)
            except ValueError as error:
                study.fail(trial, str(error))
        scores: dict[TuningStudy, list[float]] = {study: [] for study in going}
        for step in count():
            if not going:
                return
            tasks = {
                s: [self.scheduler.task(m, row.design, s.folds[step])] for s, m in going.items()
            }
            for study, results in self.scheduler.complete(tasks, show_progress=False).items():
                if isinstance(results, Failure):
                    study.fail(trials[study], results.reason)
                    del going[study]
                    continue
                test = study.folds[step].test
                labels, patients = (
                    np.array([d.label for d in test]),
                    np.array([d.patient for d in test]),
                )
                scores[study].append(self.metric(labels, results[0]["scores"], patients))
                if not study.report(trials[study], scores[study]):
                    del going[study]
