"""Shortening scores for the store, without changing what they show."""

import math

import numpy as np
import pandas as pd

from bench.results.scoring.metrics import THRESHOLD, auroc

_AUROC_TOLERANCE = 1e-5


def short_scores(predictions: pd.DataFrame) -> np.ndarray:
    """The scores with the fewest digits, from 4, that leave the AUROC as it is."""
    scores = predictions["score"].to_numpy()
    labels, patients = predictions["label"], pd.factorize(predictions["patient"])[0]
    exact = auroc(labels, scores, patients)
    for digits in range(4, 16):
        short = np.array([_rounded(score, digits) for score in scores.tolist()])
        if not abs(auroc(labels, short, patients) - exact) > _AUROC_TOLERANCE:
            return short
    return scores


def _rounded(score: float, digits: int) -> float:
    """Keep digits of the distance to 0 or to 1, where confident models crowd their scores."""
    if not 0 < score < 1:
        return score
    decimals = digits - 1 - math.floor(math.log10(min(score, 1 - score)))
    short = round(score, decimals)
    return round(THRESHOLD - 10**-decimals, decimals) if score < THRESHOLD <= short else short
