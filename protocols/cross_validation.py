"""Folds over windows, as much of the literature makes them. It exists to show the leak."""

from dataclasses import dataclass

from bench import Protocol
from bench.data import Cohort
from bench.design import Split, default_decisions, window_folds


@dataclass
class CrossValidation(Protocol):
    """How high does it score when other windows of each test patient are in the training set?"""

    name = "cross-validation"
    leaks_patients = True

    folds: int = 5
    repeats: int = 1

    def splits(self, cohort: Cohort, seed: int) -> list[Split]:
        return window_folds(default_decisions(cohort, seed), self.folds, seed, self.repeats)
