"""Metrics in which each patient weighs 1 in each class that they have.

Every metric is a function of per-patient sums, so one subtraction gives it without any patient.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

THRESHOLD = 0.5
_THRESHOLDS_AT_ONCE = 128
# Taking a patient from a sum can leave rounding error in place of 0.
_NOTHING = 1e-10


class Share(NamedTuple):
    """A metric on all patients, then without each in turn.

    `patients` is what it would rest on if each patient were wholly right or wholly wrong.
    """

    values: np.ndarray
    patients: float


Measured = Mapping[str, Share]


@dataclass(frozen=True)
class Outcomes:
    """Scored decisions. `patients` are numbers below `size`, and abstentions score 0."""

    positive: np.ndarray
    scores: np.ndarray
    answered: np.ndarray
    patients: np.ndarray
    folds: np.ndarray
    size: int

    @classmethod
    def of(
        cls, labels: ArrayLike, scores: ArrayLike, patients: ArrayLike, folds: ArrayLike = 0
    ) -> "Outcomes":
        """Number the patients in sorted order, and turn NaN into no alarm."""
        ids, numbers = np.unique(np.asarray(patients), return_inverse=True)
        values = np.asarray(scores, dtype=float)
        answered = ~np.isnan(values)
        known, fold = np.where(answered, values, 0), np.broadcast_to(folds, values.shape)
        return cls(np.asarray(labels) == 1, known, answered, numbers, fold, ids.size)

    def part(self, chosen: np.ndarray) -> "Outcomes":
        """Some of the decisions, with the patients numbered as before."""
        columns = (self.positive, self.scores, self.answered, self.patients, self.folds)
        positive, scores, answered, patients, folds = (column[chosen] for column in columns)
        return Outcomes(positive, scores, answered, patients, folds, self.size)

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


Measure = Callable[[Outcomes], Measured]


def auroc(labels: ArrayLike, scores: ArrayLike, patients: ArrayLike) -> float:
    """The area under the ROC curve, or NaN if there is only one class."""
    wins, pairs, _ = _contests(Outcomes.of(labels, scores, patients))
    return float(ratio(wins[0], pairs[0]))


def ratio(above: ArrayLike, below: ArrayLike) -> np.ndarray:
    """A quotient that is NaN where there is nothing to divide by."""
    return np.asarray(above) / np.where(np.asarray(below) > _NOTHING, below, np.nan)


def totals(values: np.ndarray) -> np.ndarray:
    """The sum over all patients, then without each. They lie along the first axis."""
    total = values.sum(0, keepdims=True)
    return np.concatenate([total, total - values])


def share(above: np.ndarray, below: np.ndarray) -> Share:
    """The quotient of two `totals`, of which the second counts patients."""
    return Share(ratio(above, below), float(below[0]))


def ranking(outcomes: Outcomes) -> Measured:
    """AUROC over all pairs of patients, and its mean within those who have both classes."""
    wins, pairs, own = _contests(outcomes)
    return {
        "auroc": Share(ratio(wins, pairs), _both_classes(outcomes)),
        "auroc_within": share(
            totals(own), totals(outcomes.present(True) * outcomes.present(False))
        ),
    }


def ranking_by_fold(outcomes: Outcomes) -> Measured:
    """AUROC over the pairs of patients whom the same fit scored."""
    folds = [_contests(outcomes.part(outcomes.folds == fold)) for fold in np.unique(outcomes.folds)]
    wins, pairs = (np.sum([fold[n] for fold in folds], 0) for n in (0, 1))
    return {"auroc_by_fold": Share(ratio(wins, pairs), _both_classes(outcomes))}


def at_threshold(outcomes: Outcomes) -> Measured:
    """The metrics of the confusion matrix. Those that need a missing class are NaN."""
    alarm = outcomes.scores >= THRESHOLD
    tp, fn, fp, tn = (
        totals(outcomes.means(alarm == sounded, positive))
        for positive in (True, False)
        for sounded in (True, False)
    )
    cases, controls = totals(outcomes.present(True)), totals(outcomes.present(False))
    if_both, both = np.where(cases * controls, 1.0, np.nan), _both_classes(outcomes)
    sensitivity, specificity = share(tp, cases), share(tn, controls)
    balanced = Share((sensitivity.values + specificity.values) / 2, both)
    ppv, npv = share(tp * if_both, tp + fp), share(tn * if_both, tn + fn)
    f1, f1_negative = (share(right * if_both, right + (fp + fn) / 2) for right in (tp, tn))
    # A class that is never predicted has precision 0, as in scikit-learn.
    precision = (np.nan_to_num(ppv.values) + np.nan_to_num(npv.values)) / 2 * if_both
    return {
        "accuracy": share(tp + tn, cases + controls),
        "balanced_accuracy": balanced,
        "sensitivity": sensitivity,
        "specificity": specificity,
        "ppv": ppv,
        "npv": npv,
        "f1": f1,
        "macro_recall": balanced,
        "macro_precision": Share(precision, both),
        "macro_f1": Share((f1.values + f1_negative.values) / 2, both),
    }


def averages(outcomes: Outcomes) -> Measured:
    """The share of windows answered, and the Brier score."""

    def mean(values: np.ndarray, *classes: bool) -> Share:
        total = np.sum([outcomes.means(values, positive) for positive in classes], 0)
        return share(totals(total), totals(np.sum([outcomes.present(p) for p in classes], 0)))

    return {
        "coverage": mean(outcomes.answered, True, False),
        "coverage_positive": mean(outcomes.answered, True),
        "coverage_negative": mean(outcomes.answered, False),
        "brier": mean((outcomes.scores - outcomes.positive) ** 2, True, False),
    }


def precision_recall(outcomes: Outcomes) -> Measured:
    """AUPRC as average precision: the precision at each positive score, by the recall it adds."""
    levels = np.unique(-outcomes.scores[outcomes.positive])
    first_level, weights = np.searchsorted(levels, -outcomes.scores), outcomes.weights()
    area, reached = np.zeros(outcomes.size + 1), np.zeros((2, outcomes.size, 1))
    for start in range(0, levels.size, _THRESHOLDS_AT_ONCE):
        width = min(_THRESHOLDS_AT_ONCE, levels.size - start)
        chosen = (first_level >= start) & (first_level < start + width)
        entering = np.zeros((2, outcomes.size, width))
        cells = (
            1 * outcomes.positive[chosen],
            outcomes.patients[chosen],
            first_level[chosen] - start,
        )
        np.add.at(entering, cells, weights[chosen])
        reached = reached[..., -1:] + entering.cumsum(2)
        precision = totals(reached[1]) / totals(reached.sum(0)).clip(_NOTHING)
        area += (precision * totals(entering[1])).sum(1)
    cases, controls = totals(outcomes.present(True)), totals(outcomes.present(False))
    return {"auprc": share(area, cases * (controls > 0))}


# A new metric comes from one of these functions, and has a line in `METRICS`.
MEASURES = (ranking, ranking_by_fold, precision_recall, at_threshold, averages)
# The metrics of scores.csv, in its order, each with its name in a sentence and its format.
METRICS: dict[str, tuple[str, Literal["score", "percent"]]] = {
    "auroc": ("AUROC", "score"),
    "auprc": ("AUPRC", "score"),
    "accuracy": ("accuracy", "percent"),
    "balanced_accuracy": ("balanced accuracy", "percent"),
    "sensitivity": ("sensitivity", "percent"),
    "specificity": ("specificity", "percent"),
    "ppv": ("PPV", "percent"),
    "npv": ("NPV", "percent"),
    "f1": ("F1", "percent"),
    "coverage": ("coverage", "percent"),
    "coverage_positive": ("coverage positive", "percent"),
    "coverage_negative": ("coverage negative", "percent"),
    "auroc_within": ("AUROC within patients", "score"),
    "brier": ("Brier score", "score"),
    "auroc_by_fold": ("AUROC within folds", "score"),
}


def _both_classes(outcomes: Outcomes) -> float:
    """The patients behind a figure in which the classes weigh equally: twice the smaller class."""
    return 2.0 * min(outcomes.present(True).sum(), outcomes.present(False).sum())


def _contests(outcomes: Outcomes) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """As `totals`, the pairs of patients that the positive one wins, and all pairs.

    Third comes each patient's AUROC against themselves, or 0.
    """
    _, levels = np.unique(outcomes.scores, return_inverse=True)
    weights, positive = outcomes.weights(), outcomes.positive
    cases, controls = outcomes.present(True), outcomes.present(False)
    won = outcomes.means(_weight_below(levels, weights * ~positive), True)
    lost = outcomes.means(_weight_below(levels.max() - levels, weights * positive), False)
    own = np.zeros(outcomes.size)
    if (cases * controls).any():
        # Ranked by patient first, a window is above all controls of the patients before its own.
        _, in_turn = np.unique(outcomes.patients * levels.size + levels, return_inverse=True)
        earlier = (controls.cumsum() - controls)[outcomes.patients]
        own = outcomes.means(_weight_below(in_turn, weights * ~positive) - earlier, True)
    wins = won.sum() - np.append(0, won + lost - own)
    return wins, totals(cases) * totals(controls), own


def _weight_below(levels: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For each window, the weight at lower levels and half of that at its own."""
    at_level = np.bincount(levels, weights)
    return (at_level.cumsum() - at_level / 2)[levels]
