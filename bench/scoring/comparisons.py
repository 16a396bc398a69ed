"""Paired comparisons of methods on shared samples of patients."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import stdtr

from bench.scoring.resampling import DECIMALS, Draws, Estimate

ALPHA = 0.05


@dataclass(frozen=True)
class Comparison:
    """`first` minus `second`. `p_holm` is corrected for all pairs; the interval is not."""

    first: str
    second: str
    difference: Estimate
    p: float
    p_holm: float


def compare_all(
    draws: Mapping[str, Draws], class_sizes: Sequence[int], cohort_size: int
) -> list[Comparison]:
    """Test every pair. The best is chosen after the fact, so its pairs alone are too few."""
    pairs = list(combinations(draws, 2))
    gaps = [Draws(draws[a].values - draws[b].values, draws[a].patients) for a, b in pairs]
    freedom = min(_welch_freedom(class_sizes), cohort_size - 1)
    # Where all patients agree the spread is 0, yet n patients are only n votes in a sign test.
    p_values = [max(_p_value(gap, freedom), 0.5 ** (cohort_size - 1)) for gap in gaps]
    return [
        Comparison(first, second, gap.estimate(), p, corrected)
        for (first, second), gap, p, corrected in zip(
            pairs, gaps, p_values, holm(p_values), strict=True
        )
    ]


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down correction."""
    order = np.argsort(p_values, kind="stable")
    corrected = np.empty(order.size)
    steps = np.asarray(p_values)[order] * np.arange(order.size, 0, -1)
    corrected[order] = np.maximum.accumulate(steps).clip(max=1)
    return corrected.tolist()


def _welch_freedom(class_sizes: Sequence[int]) -> float:
    """The degrees of freedom if patients vary alike in both classes. 0 if a class has just one."""
    sizes = [size for size in class_sizes if size]
    if min(sizes) < 2:
        return 0
    return sum(1 / n for n in sizes) ** 2 / sum(1 / (n**2 * (n - 1)) for n in sizes)


def _p_value(gap: Draws, freedom: float) -> float:
    """A two-sided t-test whose standard error is the spread over the samples."""
    if not freedom or not abs(gap.value) > 0:
        return 1.0
    unbiased = math.sqrt(gap.patients / (gap.patients - 1))
    error = round(float(np.nanstd(gap.values[1:])) * unbiased, DECIMALS)
    return float(2 * stdtr(freedom, -abs(gap.value) / error)) if error else 0.0
