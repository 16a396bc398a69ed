"""Alarm thresholds, set on training patients and folded into the scores."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from bench.core.storage.cache import Arrays
from bench.design.plan import Replay
from bench.design.splits import Split


def out_of_fold_threshold(
    inner: Sequence[Split], results: Sequence[Arrays], replay: Replay
) -> float:
    """A monitor's threshold, from the scores of inner folds on their held-out negative windows."""
    held_out = [decision for split in inner for decision in split.test]
    scores = np.concatenate([result["scores"] for result in results])
    negative = [index for index, decision in enumerate(held_out) if decision.label == 0]
    patients = [held_out[index].patient for index in negative]
    return alarm_threshold(scores[negative], patients, replay.specificity)


def alarm_threshold(scores: np.ndarray, patients: Sequence[str], specificity: float) -> float:
    """The lowest threshold that keeps that share of negative windows under it.

    Patients weigh equally, and an abstention is under any threshold.
    """
    counts = Counter(patients)
    weights = np.array([1 / counts[patient] for patient in patients])
    quantile = np.quantile(
        np.nan_to_num(scores), specificity, weights=weights, method="inverted_cdf"
    )
    return float(quantile + 1e-9)


def centre_on(scores: np.ndarray, threshold: float) -> np.ndarray:
    """Stretch scores, keeping their order, so that the threshold lands on 0.5."""
    below = 0.5 * scores / threshold
    above = 0.5 + 0.5 * (scores - threshold) / max(1 - threshold, 1e-9)
    return np.where(scores < threshold, below, above)
