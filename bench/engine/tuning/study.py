"""One persistent Optuna study, which picks up where a killed sweep left it."""

import sqlite3
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import optuna
from optuna.distributions import CategoricalDistribution, IntDistribution
from optuna.exceptions import ExperimentalWarning
from optuna.samplers import PartialFixedSampler, TPESampler
from optuna.storages import BaseStorage, RDBStorage
from optuna.trial import FrozenTrial, Trial, TrialState
from sqlalchemy.pool import StaticPool

from bench.core.storage.hashing import derive_seed
from bench.design.splits import Split
from bench.engine.tuning.space import Space
from bench.errors import UserError
from bench.learning.method import Method

FORMAT_VERSION = 1
_RANDOM_TRIALS = 8
_TRIALS_BEFORE_PRUNING = 3


@contextmanager
def quiet_optuna() -> Iterator[None]:
    """Hide Optuna's line for each study and trial, inside the block alone."""
    before = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(before)


@contextmanager
def open_storage(where: str | Path) -> Iterator[BaseStorage]:
    """The database of studies at a URL or in an SQLite file, with its tables made if need be."""
    with ExitStack() as stack:
        stack.enter_context(quiet_optuna())
        try:
            if isinstance(where, Path):
                # Optuna, SQLAlchemy and Alembic each read marks in a URL, so the path is in none.
                connection = stack.enter_context(closing(sqlite3.connect(where)))
                own = {"creator": lambda: connection, "poolclass": StaticPool}
                storage = RDBStorage("sqlite://", own)
            else:
                storage = RDBStorage(where)
        except Exception as error:
            cause = str(error.__cause__ or error).splitlines()[0]
            raise UserError(
                f"Cannot open the studies' database: {cause}. --storage takes an SQLAlchemy URL, "
                "such as sqlite:///studies.db, or postgresql://user@host/db given its driver."
            ) from error
        stack.callback(storage.engine.dispose)
        stack.callback(storage.remove_session)
        yield optuna.storages.get_storage(storage)


@dataclass(eq=False)
class TuningStudy:
    """The search for one outer fold. Trials run one after another, so that it can be repeated.

    Attributes:
        folds: The inner folds, which are all that it ever sees.
    """

    storage: BaseStorage
    study: optuna.Study
    space: Space
    seed: int
    folds: Sequence[Split] = ()

    @classmethod
    def open(
        cls, storage: BaseStorage, name: str, space: Space, seed: int, prune: bool
    ) -> "TuningStudy":
        """Create a study, or load the one of that name."""
        median = optuna.pruners.MedianPruner(n_startup_trials=_TRIALS_BEFORE_PRUNING)
        study = optuna.create_study(
            storage=storage,
            study_name=name,
            direction="maximize",
            pruner=median if prune else optuna.pruners.NopPruner(),
            load_if_exists=True,
        )
        if study.user_attrs.get("format_version", FORMAT_VERSION) > FORMAT_VERSION:
            raise UserError(f"The study {name} is from a newer scd-bench. Upgrade to resume it.")
        study.set_user_attr("format_version", FORMAT_VERSION)
        return cls(storage, study, space, seed)

    def finished(self, limit: int) -> list[FrozenTrial]:
        """The finished ones among the first `limit` trials."""
        return [t for t in self.study.get_trials(deepcopy=False)[:limit] if t.state.is_finished()]

    def begin(self, number: int) -> Trial:
        """Start trial `number`, or take it up again. Trial 0 has the default parameters."""
        study_id = self.storage.get_study_id_from_name(self.study.study_name)
        if number < len(self.study.get_trials(deepcopy=False)):
            trial_id = self.storage.get_trial_id_from_study_id_trial_number(study_id, number)
        else:
            trial_id = self.storage.create_new_trial(study_id)
        fixed = self.space.defaults() if number == 0 else {}
        sampler = TPESampler(seed=derive_seed(self.seed, number), n_startup_trials=_RANDOM_TRIALS)
        # Unlike an enqueued trial, this leaves no waiting state behind for a kill to strand.
        with warnings.catch_warnings(action="ignore", category=ExperimentalWarning):
            self.study.sampler = PartialFixedSampler(fixed, sampler) if number == 0 else sampler
        trial = Trial(self.study, trial_id)
        for name in fixed if number == 0 else self.space.distributions:
            _suggest(trial, name, self.space.distributions[name])
        return trial

    def hopeless(self, trial: Trial, step: int, value: float) -> bool:
        """Whether a trial should stop, given its mean score up to this inner fold."""
        if isinstance(self.study.pruner, optuna.pruners.NopPruner):
            return False
        reported = self.study.get_trials(deepcopy=False)[trial.number].intermediate_values
        if step not in reported:
            trial.report(value, step)
        # A resumed trial that got further has already survived this step.
        return step + 1 not in reported and trial.should_prune()

    def fail(self, trial: Trial, reason: str) -> None:
        """End a trial that gave no score."""
        trial.set_user_attr("failure", reason)
        self.study.tell(trial, state=TrialState.FAIL)

    def report(self, trial: Trial, scores: Sequence[float]) -> bool:
        """Take a trial's scores on its first inner folds. Returns whether the trial goes on."""
        mean = float(np.mean(scores))
        if len(scores) == len(self.folds):
            self.study.tell(trial, mean)
        elif self.hopeless(trial, len(scores) - 1, mean):
            self.study.tell(trial, state=TrialState.PRUNED)
        else:
            return True
        return False

    def best(self, limit: int) -> Method | None:
        """The method of the best of the first `limit` trials. Of equals, the earliest."""
        complete = [t for t in self.finished(limit) if t.state == TrialState.COMPLETE]
        best = max(complete, key=lambda trial: trial.value or 0.0, default=None)
        return None if best is None else self.space.method(best.params)


def _suggest(trial: Trial, name: str, distribution: Any) -> None:
    if isinstance(distribution, CategoricalDistribution):
        trial.suggest_categorical(name, distribution.choices)
    else:
        suggest: Any = trial.suggest_float
        if isinstance(distribution, IntDistribution):
            suggest = trial.suggest_int
        suggest(name, distribution.low, distribution.high, log=distribution.log)
