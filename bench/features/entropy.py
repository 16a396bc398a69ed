"""Sample entropy (Richman and Moorman, 2000) and approximate entropy (Pincus, 1991)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from bench.errors import UserError
from bench.features.compiling import compiled
from bench.features.series import series_and_sd


def sample_entropy(x: ArrayLike, *, m: int = 2, r: float = 0.2) -> float:
    """Measure the irregularity of a series by its sample entropy.

    This is minus the log of the probability that two runs which match for `m` samples also match
    for one more.

    Parameters
    ----------
    x : array-like of shape (n_samples,)
        The series, in any unit.
    m : int, default 2
        The length of a run in samples.
    r : float, default 0.2
        Samples match if they are less than `r` standard deviations apart.

    Returns
    -------
    float
        The entropy in nats. NaN if no runs match, or `x` is too short, constant or not finite.

    Examples
    --------
    >>> from bench.features import sample_entropy
    >>> sample_entropy([0.6, 1.0] * 20)  # Strict bigeminy is fully predictable.
    0.0
    """
    _check(m, r)
    series, sd = series_and_sd(x)
    if not sd or len(series) < m + 2:
        return math.nan
    shorter, longer = _count_pairs(series, int(m), r * sd)
    return math.log(shorter / longer) if longer else math.nan


def approximate_entropy(x: ArrayLike, *, m: int = 2, r: float = 0.2) -> float:
    """Measure the irregularity of a series by its approximate entropy.

    This is the mean log frequency of runs of `m` samples, minus that of runs of `m + 1` samples.
    A run matches itself.

    Parameters
    ----------
    x : array-like of shape (n_samples,)
        The series, in any unit.
    m : int, default 2
        The length of a run in samples.
    r : float, default 0.2
        Samples match if they are at most `r` standard deviations apart.

    Returns
    -------
    float
        The entropy in nats. NaN if `x` is too short, constant or not finite.

    Examples
    --------
    >>> import numpy as np
    >>> from bench.features import approximate_entropy
    >>> coin = np.random.default_rng(0).integers(2, size=2000)
    >>> round(approximate_entropy(coin), 2)  # A fair coin gives log(2).
    0.69
    """
    _check(m, r)
    series, sd = series_and_sd(x)
    if not sd or len(series) < m + 2:
        return math.nan
    return _approximate_entropy(series, int(m), r * sd)


def _check(m: int, r: float) -> None:
    if m < 1 or m % 1 or not r > 0:
        raise UserError(f"m is {m} and r is {r}. Pass a whole m of 1 or more, and r above 0.")


# Both kernels compare each sample with all later ones. `run[d]` counts the samples in a row that
# have matched the one d + 1 ahead, so each pair is looked at once, whatever `m` is, and the inner
# loop has no branch and no chain to keep it from being vectorised.


@compiled
def _count_pairs(x: np.ndarray, m: int, tolerance: float) -> tuple[int, int]:
    run = np.zeros(len(x), np.int64)
    shorter = longer = 0
    for i in range(len(x)):
        own, later = x[i], x[i + 1 :]
        for d in range(len(later)):
            # Counted before the update, so only runs that have a next sample take part.
            shorter += run[d] >= m
            length = run[d] + 1 if abs(later[d] - own) < tolerance else 0
            longer += length > m
            run[d] = length
    return shorter, longer


@compiled
def _approximate_entropy(x: np.ndarray, m: int, tolerance: float) -> float:
    n = len(x)
    run = np.zeros(n, np.int64)
    # Matches with earlier runs, indexed by each run's last sample.
    shorter, longer = np.zeros(n, np.int64), np.zeros(n, np.int64)
    entropy = 0.0
    for i in range(n):
        own, later = x[i], x[i + 1 :]
        later_shorter, later_longer = shorter[i + 1 :], longer[i + 1 :]
        own_shorter, own_longer = shorter[i] + 1, longer[i] + 1
        for d in range(len(later)):
            length = run[d] + 1 if abs(later[d] - own) <= tolerance else 0
            run[d] = length
            own_shorter += length >= m
            own_longer += length > m
            later_shorter[d] += length >= m
            later_longer[d] += length > m
        if i >= m - 1:
            entropy += math.log(own_shorter / (n - m + 1)) / (n - m + 1)
        if i >= m:
            entropy -= math.log(own_longer / (n - m)) / (n - m)
    return entropy
