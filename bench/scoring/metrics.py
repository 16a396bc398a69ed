"""Metrics in which each patient weighs 1 in each class that they have.

Every metric is a function of per-patient sums. `counts` has a line per sample of patients, saying
how often each was drawn, so all samples are scored by a few matrix products.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

THRESHOLD = 0.5
_THRESHOLDS_AT_ONCE = 128

Measured = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Outcomes:
    """Scored decisions. `patients` are numbers below `size`, and abstentions score 0."""

    positive: np.ndarray
    scores: np.ndarray
    answered: np.ndarray
    patients: np.ndarray
    size: int

    @classmethod
    def of(cls, labels: ArrayLike, scores: ArrayLike, patients: ArrayLike) -> "Outcomes":
        """Number the patients in sorted order, and turn NaN into no alarm."""
        ids, numbers = np.unique(np.asarray(patients), return_inverse=True)
        values = np.asarray(scores, dtype=float)
        answered = ~np.isnan(values)
        return cls(
            np.asarray(labels) == 1, np.where(answered, values, 0), answered, numbers, ids.size
        )

    def part(self, chosen: np.ndarray) -> "Outcomes":
        """Some of the decisions, with the patients numbered as before."""
        columns = (self.positive, self.scores, self.answered, self.patients)
        positive, scores, answered, patients = (column[chosen] for column in columns)
        return Outcomes(positive, scores, answered, patients, self.size)

    def weights(self) -> np.ndarray:
        """One over the number of decisions with the same patient and label."""
        cell = 2 * self.patients + self.positive
        return 1 / np.bincount(cell)[cell]

    def present(self, positive: bool) -> np.ndarray:
        """1 for each patient who has this class, else 0."""
        return np.bincount(self.patients[self.positive == positive], minlength=self.size).clip(0, 1)

    def means(self, values: np.ndarray, positive: bool) -> np.ndarray:
        """Each patient's mean of `values` in one class, or 0 if they lack it."""
        chosen = self.positive == positive
        patients = self.patients[chosen]
        sizes = np.bincount(patients, minlength=self.size)
        return np.bincount(patients, values[chosen], self.size) / sizes.clip(1)


Measure = Callable[[Outcomes, np.ndarray], Measured]


def auroc(labels: ArrayLike, scores: ArrayLike, patients: ArrayLike) -> float:
    """The area under the ROC curve, or NaN if there is only one class."""
    outcomes = Outcomes.of(labels, scores, patients)
    return float(ranking(outcomes, np.ones((1, outcomes.size)))["auroc"][0])


def ratio(above: ArrayLike, below: ArrayLike) -> np.ndarray:
    """A quotient that is NaN where there is nothing to divide by."""
    return np.asarray(above) / np.where(np.asarray(below) > 0, below, np.nan)


def ranking(outcomes: Outcomes, counts: np.ndarray) -> Measured:
    """AUROC over all pairs of patients, and its mean within those who have both classes."""
    cases, controls = outcomes.present(True), outcomes.present(False)
    wins = _pair_matrix(outcomes)
    return {
        "auroc": ratio(((counts @ wins) * counts).sum(1), (counts @ cases) * (counts @ controls)),
        "auroc_within": ratio(counts @ wins.diagonal(), counts @ (cases * controls)),
    }


def at_threshold(outcomes: Outcomes, counts: np.ndarray) -> Measured:
    """The metrics of the confusion matrix. Those that need a missing class are NaN."""
    alarm = outcomes.scores >= THRESHOLD
    tp, fn, fp, tn = (
        counts @ outcomes.means(alarm == sounded, positive)
        for positive in (True, False)
        for sounded in (True, False)
    )
    if_both = np.where((tp + fn > 0) & (tn + fp > 0), 1.0, np.nan)
    sensitivity, specificity = ratio(tp, tp + fn), ratio(tn, tn + fp)
    ppv, npv = ratio(tp, tp + fp), ratio(tn, tn + fn)
    f1, f1_negative = ratio(2 * tp, 2 * tp + fp + fn), ratio(2 * tn, 2 * tn + fp + fn)
    return {
        "accuracy": ratio(tp + tn, tp + fn + fp + tn),
        "balanced_accuracy": (sensitivity + specificity) / 2,
        "sensitivity": sensitivity,
        "specificity": specificity,
        "ppv": ppv * if_both,
        "npv": npv * if_both,
        "f1": f1 * if_both,
        "macro_recall": (sensitivity + specificity) / 2,
        # A class that is never predicted has precision 0, as in scikit-learn.
        "macro_precision": (np.nan_to_num(ppv) + np.nan_to_num(npv)) / 2 * if_both,
        "macro_f1": (f1 + f1_negative) / 2 * if_both,
    }


def averages(outcomes: Outcomes, counts: np.ndarray) -> Measured:
    """The share of windows answered, and the Brier score."""

    def mean(values: np.ndarray, *classes: bool) -> np.ndarray:
        total = sum(counts @ outcomes.means(values, positive) for positive in classes)
        return ratio(total, sum(counts @ outcomes.present(positive) for positive in classes))

    return {
        "coverage": mean(outcomes.answered, True, False),
        "coverage_positive": mean(outcomes.answered, True),
        "coverage_negative": mean(outcomes.answered, False),
        "brier": mean((outcomes.scores - outcomes.positive) ** 2, True, False),
    }


def precision_recall(outcomes: Outcomes, counts: np.ndarray) -> Measured:
    """AUPRC as average precision: the precision at each positive score, by the recall it adds."""
    levels = np.unique(-outcomes.scores[outcomes.positive])
    first_level = np.searchsorted(levels, -outcomes.scores)
    entering = np.zeros((2, outcomes.size, levels.size + 1))
    cells = (outcomes.positive.astype(int), outcomes.patients, first_level)
    np.add.at(entering, cells, outcomes.weights())
    true = entering[1].cumsum(1)
    flagged = true + entering[0].cumsum(1)
    area = np.zeros(len(counts))
    for start in range(0, levels.size, _THRESHOLDS_AT_ONCE):
        block = slice(start, min(start + _THRESHOLDS_AT_ONCE, levels.size))
        precision = counts @ true[:, block]
        precision /= np.maximum(counts @ flagged[:, block], np.finfo(float).tiny)
        area += ((precision @ entering[1][:, block].T) * counts).sum(1)
    has_controls = counts @ outcomes.present(False) > 0
    return {"auprc": ratio(area, (counts @ outcomes.present(True)) * has_controls)}


def _pair_matrix(outcomes: Outcomes) -> np.ndarray:
    """The AUROC of patient i's positive windows against patient j's negative ones, or 0."""
    cases, controls = outcomes.part(outcomes.positive), outcomes.part(~outcomes.positive)
    wins = np.zeros((outcomes.size, outcomes.size))
    for patient in np.unique(controls.patients):
        rivals = np.sort(controls.scores[controls.patients == patient])
        beaten = rivals.searchsorted(cases.scores) + rivals.searchsorted(cases.scores, "right")
        wins[:, patient] = cases.means(beaten / (2 * rivals.size), True)
    return wins
