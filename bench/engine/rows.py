"""One row of a leaderboard: a method under a design, from its tasks to its predictions."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from bench.core.storage.cache import Arrays, files_behind
from bench.core.storage.reads import Reads
from bench.design.paper import Claim
from bench.design.plan import Design
from bench.design.splits import Split, inner_splits
from bench.engine.jobs import Failure
from bench.engine.task import Planner, Task
from bench.learning.method import Method
from bench.learning.thresholds import centre_on, out_of_fold_threshold
from bench.results.record import NoSkill


@dataclass(frozen=True, kw_only=True, eq=False)
class PlannedRow:
    """What one row runs.

    Attributes:
        design: None, with a `failure`, if none could be made.
        tuned: The method to fit on each split, where tuning chose one per split.
    """

    label: str
    method: Method
    design_name: str = ""
    design: Design | None = None
    failure: Failure | None = None
    claims: Sequence[Claim] = ()
    variant: str = ""
    tuned: Sequence[Method] = ()
    trials: int = 0

    def tasks(self, planner: Planner) -> list[Task]:
        """Per split: its own task, then those of the inner folds that set an alarm threshold."""
        assert self.design is not None
        methods = self.tuned or [self.method] * len(self.design.splits)
        return [
            planner.task(method, self.design, part)
            for method, split in zip(methods, self.design.splits, strict=True)
            for part in (split, *self._threshold_splits(split, planner.seed))
        ]

    def collect(self, results: Sequence[Arrays], seed: int) -> "Predictions | Failure":
        """Put the results of `tasks` together."""
        assert self.design is not None
        remaining, predictions = iter(results), Predictions()
        for split in self.design.splits:
            result = next(remaining)
            scores = result["scores"]
            if self.design.replay is not None:
                inner = self._threshold_splits(split, seed)
                inner_results = [next(remaining) for _ in inner]
                threshold = out_of_fold_threshold(inner, inner_results, self.design.replay)
                scores = centre_on(scores, threshold)
            predictions.splits.append((split, scores, result["present"]))
            predictions.fit_s += float(result["fit_s"])
            predictions.predict_s += float(result["predict_s"])
            predictions.files |= files_behind(result)
        if all(np.isnan(scores).all() for _, scores, _ in predictions.splits):
            return Failure("failed", "It abstained on every test window.")
        return predictions

    def _threshold_splits(self, split: Split, seed: int) -> list[Split]:
        return inner_splits(split, seed) if self.design and self.design.replay else []


@dataclass
class Predictions:
    """For each split: the scores of its test decisions, and which of those decisions exist."""

    splits: list[tuple[Split, np.ndarray, np.ndarray]] = field(default_factory=list)
    fit_s: float = 0.0
    predict_s: float = 0.0
    files: Reads = field(default_factory=dict)
    no_skill: NoSkill | None = None
