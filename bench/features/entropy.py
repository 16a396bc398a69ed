"""Sample entropy (Richman and Moorman, 2000) and approximate entropy (Pincus, 1991)."""

import math

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from bench.errors import UserError
from bench.features.series import series_and_sd


def sample_entropy(x: ArrayLike, *, m: int = 2, r: float = 0.2) -> float:
    """Minus the log of the chance that two runs which match for `m` samples match for one more.

    Samples match if they are less than `r` standard deviations apart. NaN if no runs match.
    """
    _check(m, r)
    series, sd = series_and_sd(x)
    if not sd or len(series) < m + 2:
        return math.nan
    shorter, longer = _count_pairs(series, m, r * sd)
    return math.log(shorter / longer) if longer else math.nan


def approximate_entropy(x: ArrayLike, *, m: int = 2, r: float = 0.2) -> float:
    """How much rarer, in logarithms, runs of `m + 1` samples are than runs of `m`.

    Samples match if they are at most `r` standard deviations apart, and a run matches itself.
    """
    _check(m, r)
    series, sd = series_and_sd(x)
    if not sd or len(series) < m + 2:
        return math.nan
    return _approximate_entropy(series, m, r * sd)


def _check(m: int, r: float) -> None:
    if not (isinstance(m, int | np.integer) and m >= 1 and r > 0):
        raise UserError(f"m is {m} and r is {r}. Pass a whole m of 1 or more, and r above 0.")


# Both kernels compare the series with itself at one shift after another. `run` counts the samples
# that have matched in a row, so each pair of samples is looked at once, whatever `m` is.


@njit(cache=True)
def _count_pairs(x: np.ndarray, m: int, tolerance: float) -> tuple[int, int]:
    shorter = longer = 0
    for shift in range(1, len(x) - m):
        later = x[shift:]
        run = 0
        for i in range(len(later)):
            # Counted before the update, so only runs that have a next sample take part.
            shorter += run >= m
            run = (run + 1) * (abs(x[i] - later[i]) < tolerance)
            longer += run > m
    return shorter, longer


@njit(cache=True)
def _approximate_entropy(x: np.ndarray, m: int, tolerance: float) -> float:
    n = len(x)
    # Matches with other runs, indexed by each run's last sample.
    shorter, longer = np.zeros(n, np.int64), np.zeros(n, np.int64)
    for shift in range(1, n - m + 1):
        later, later_shorter, later_longer = x[shift:], shorter[shift:], longer[shift:]
        run = 0
        for i in range(len(later)):
            run = (run + 1) * (abs(x[i] - later[i]) <= tolerance)
            if run >= m:
                shorter[i] += 1
                later_shorter[i] += 1
                longer[i] += run > m
                later_longer[i] += run > m
    entropy = 0.0
    for i in range(m - 1, n):
        entropy += math.log((shorter[i] + 1) / (n - m + 1)) / (n - m + 1)
    for i in range(m, n):
        entropy -= math.log((longer[i] + 1) / (n - m)) / (n - m)
    return entropy
