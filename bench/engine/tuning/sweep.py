"""Nested tuning of one method: a study in each outer fold, and a last one on all patients."""

import time
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np
from optuna.storages import BaseStorage
from optuna.trial import FrozenTrial, Trial, TrialState

from bench.core.console import progress_bars
from bench.core.storage.cache import Arrays
from bench.core.storage.hashing import derive_seed, digest
from bench.core.storage.reads import Reads, users_files
from bench.design.splits import Split, inner_splits
from bench.engine.jobs import Failure
from bench.engine.rows import PlannedRow
from bench.engine.scheduler import Scheduler
from bench.engine.task import Planner
from bench.engine.tuning.space import Space
from bench.engine.tuning.study import TuningStudy
from bench.learning.method import Method
from bench.results.scoring.metrics import auroc

ALL_PATIENTS = "all patients"


@dataclass(frozen=True, eq=False)
class Search:
    """A study, and the inner folds that are all it ever sees."""

    title: str
    study: TuningStudy
    folds: list[Split]


@dataclass(eq=False)
class _Attempt:
    search: Search
    trial: Trial
    method: Method
    aurocs: list[float] = field(default_factory=list)


@dataclass(frozen=True)
class Sweep:
    """The outcome: a row to evaluate, the recommended method, and each search's trials."""

    row: PlannedRow
    recommended: Method | None
    trials: dict[str, list[FrozenTrial]]


@dataclass(frozen=True)
class Tuner:
    """Gives each method the same number of trials, and the same time."""

    planner: Planner
    scheduler: Scheduler
    storage: BaseStorage
    trials: int
    timeout_s: float

    def sweep(self, row: PlannedRow, files: Reads) -> Sweep:
        """Tune a row that reads these files. Its searches advance in step, to keep workers busy."""
        searches, started = self._searches(row, files), time.monotonic()
        done = min(len(search.study.finished(self.trials)) for search in searches)
        with progress_bars() as bars:
            bar = bars.add_task(f"Tuning {row.label}", total=self.trials, completed=done)
            while done < self.trials:
                if done and time.monotonic() - started >= self.timeout_s:
                    break
                behind = [s for s in searches if len(s.study.finished(done + 1)) <= done]
                self._run_trial(row, behind, done)
                done += 1
                bars.advance(bar)
        *per_split, recommended = (search.study.best(done) for search in searches)
        trials = {search.title: search.study.finished(done) for search in searches}
        tuned = replace(row, label=f"{row.label} (tuned)", trials=done)
        if all(per_split):
            return Sweep(replace(tuned, tuned=list(filter(None, per_split))), recommended, trials)
        reason = trials[searches[per_split.index(None)].title][0].user_attrs.get("failure")
        failure = Failure("failed", f"Every trial of a fold failed. The first: {reason}")
        return Sweep(replace(tuned, failure=failure), recommended, trials)

    def _searches(self, row: PlannedRow, files: Reads) -> list[Search]:
        assert row.design is not None
        outer = {f"repeat {s.repeat} fold {s.fold}": s for s in row.design.splits}
        everyone = dict.fromkeys(decision for s in row.design.splits for decision in s.train)
        outer[ALL_PATIENTS] = Split(list(everyone), [], fold=-1)
        space, neural = Space(row.method), "device" in row.method.get_params()
        searches = []
        for title, split in outer.items():
            folds = inner_splits(split, self.planner.seed)
            # Trials are resumed only if they were scored by the same code, files and windows.
            keys = [self.planner.task(row.method, row.design, fold).key for fold in folds]
            mark = digest(keys, users_files(files), self.scheduler.cache.only)
            name = f"{row.label}, {title}, {mark[:8]}"
            seed = derive_seed(self.planner.seed, title)
            study = TuningStudy.open(self.storage, name, space, seed, prune=neural)
            searches.append(Search(title, study, folds))
        return searches

    def _run_trial(self, row: PlannedRow, searches: list[Search], number: int) -> None:
        """Score one trial of each search, an inner fold at a time so that it can be pruned."""
        assert row.design is not None
        going = []
        for search in searches:
            trial = search.study.begin(number)
            try:
                going.append(_Attempt(search, trial, search.study.space.method(trial.params)))
            except ValueError as error:
                _fail(search, trial, str(error))
        for step in count():
            if not going:
                return
            tasks = {
                a: [self.planner.task(a.method, row.design, a.search.folds[step])] for a in going
            }
            results = self.scheduler.complete(tasks, show_progress=False)
            going = [attempt for attempt in going if _record(attempt, step, results[attempt])]


def _record(attempt: _Attempt, step: int, results: list[Arrays] | Failure) -> bool:
    """Tell the study of one inner fold's result. Returns whether the trial goes on."""
    search, trial = attempt.search, attempt.trial
    if isinstance(results, Failure):
        _fail(search, trial, results.reason)
        return False
    test = search.folds[step].test
    labels, patients = np.array([d.label for d in test]), np.array([d.patient for d in test])
    attempt.aurocs.append(auroc(labels, results[0]["scores"], patients))
    mean = float(np.mean(attempt.aurocs))
    if step + 1 == len(search.folds):
        search.study.end(trial, TrialState.COMPLETE, mean)
        return False
    if search.study.hopeless(trial, step, mean):
        search.study.end(trial, TrialState.PRUNED)
        return False
    return True


def _fail(search: Search, trial: Trial, reason: str) -> None:
    trial.set_user_attr("failure", reason)
    search.study.end(trial, TrialState.FAIL)
