"""A logistic regression that starts from what cardiology expects, and never contradicts it."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, log_expit

from bench.design import deal_folds

from .markers import MARKERS, transformed

PRIOR = np.array([marker.direction for marker in MARKERS.values()])
# The candidates: multiples of the `prior_sd` parameter. The first is used if patients are too few.
SD_FACTORS = (1, 1 / 3, 3)
INNER_FOLDS = 5
_MAX_DEVIATIONS = 3
_BOUNDS = {1: (0, None), 0: (None, None), -1: (None, 0)}


@dataclass
class Score:
    """The log odds are `bias_` plus a contribution from each marker.

    Attributes:
        prior_sd: The SD of a weight about its prior, in log odds per SD of the marker.
    """

    prior_sd: float

    @property
    def freedom(self) -> float:
        """The old name of `prior_sd`."""
        return self.prior_sd

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Older model files hold `prior_sd` under its old name."""
        vars(self).update({"prior_sd" if k == "freedom" else k: v for k, v in state.items()})

    def fit(self, rows: np.ndarray, labels: np.ndarray, groups: np.ndarray) -> Self:
        """Find the likeliest weights, and the common factor on their priors."""
        counts = patient_counts(labels, groups)
        values = np.ma.masked_invalid(transformed(rows))
        self.centre_ = np.ma.filled(np.ma.average(values, 0, counts), 0)
        variance = np.ma.filled(np.ma.average((values - self.centre_) ** 2, 0, counts), 0)
        self.spread_ = np.maximum(np.sqrt(variance), [m.least_spread for m in MARKERS.values()])
        # A marker that no training window had cannot be judged.
        self.spread_[values.count(axis=0) == 0] = np.inf
        deviations = self._deviations(rows)

        def cost(theta: np.ndarray) -> tuple[float, np.ndarray]:
            bias, factor, weights = theta[0], theta[1], theta[2:]
            odds, offsets = bias + deviations @ weights, weights - factor * PRIOR
            errors, shrinkage = counts * (expit(odds) - labels), offsets / self.prior_sd**2
            total = counts @ _losses(odds, labels) + (offsets @ shrinkage + factor**2) / 2
            return total, np.r_[
                errors.sum(),
                factor - shrinkage @ PRIOR,
                errors @ deviations + shrinkage,
            ]

        bounds = [(None, None), (0, None), *(_BOUNDS[direction] for direction in PRIOR)]
        best = minimize(cost, np.zeros(len(bounds)), jac=True, bounds=bounds, tol=1e-12).x
        self.bias_, self.weights_ = float(best[0]), best[2:]
        return self

    def contributions(self, rows: np.ndarray) -> np.ndarray:
        """What each marker adds to the log odds of each row. A missing one adds nothing."""
        return self._deviations(rows) * self.weights_

    def decision_function(self, rows: np.ndarray) -> np.ndarray:
        """The log odds of each row."""
        return self.bias_ + self.contributions(rows).sum(axis=1)

    def _deviations(self, rows: np.ndarray) -> np.ndarray:
        deviations = np.nan_to_num((transformed(rows) - self.centre_) / self.spread_)
        return deviations.clip(-_MAX_DEVIATIONS, _MAX_DEVIATIONS)


def patient_counts(labels: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """What each row counts for. A patient's windows are one observation, and classes are equal."""
    cells, cell_of, sizes = np.unique(2 * groups + labels, return_inverse=True, return_counts=True)
    patients = np.bincount(cells % 2, minlength=2)
    # Two groups of this size, the harmonic mean, measure a difference as well as ours do.
    each_class = 2 * patients.prod() / patients.sum()
    return each_class / (sizes[cell_of] * patients[labels])


def choose_and_fit(
    rows: np.ndarray, labels: np.ndarray, groups: np.ndarray, *, prior_sd: float, seed: int
) -> Score:
    """Fit the candidate with the least log loss on folds of the training patients."""
    folds = min(INNER_FOLDS, *(np.unique(groups[labels == label]).size for label in (0, 1)))

    def inner_loss(score: Score) -> float:
        fold_of = deal_folds(groups.tolist(), labels.tolist(), folds, seed)
        odds = np.empty(len(rows))
        for held in (fold_of == fold for fold in range(folds)):
            score.fit(rows[~held], labels[~held], groups[~held])
            odds[held] = score.decision_function(rows[held])
        return patient_counts(labels, groups) @ _losses(odds, labels)

    candidates = [Score(prior_sd * multiple) for multiple in SD_FACTORS]
    chosen = min(candidates, key=inner_loss) if folds > 1 else candidates[0]
    return chosen.fit(rows, labels, groups)


def _losses(odds: np.ndarray, labels: np.ndarray) -> np.ndarray:
    return -log_expit(np.where(labels, odds, -odds))
