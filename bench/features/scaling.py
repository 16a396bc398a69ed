"""How fluctuations grow with scale: the Hurst exponent and detrended fluctuation analysis."""

import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from bench.errors import UserError
from bench.features.compiling import compiled
from bench.features.series import ROUNDING, series_and_sd


def hurst_exponent(x: ArrayLike) -> float:
    """Estimate the Hurst exponent of a series from its rescaled range at a single scale.

    Parameters
    ----------
    x : array-like of shape (n_samples,)
        The series, in any unit.

    Returns
    -------
    float
        log(R/S) / log(L). R is the range of the cumulative deviations from the mean, S is the
        standard deviation, and L is the length. NaN if `x` is too short, constant or not finite.

    Examples
    --------
    >>> from bench.features import hurst_exponent
    >>> hurst_exponent([1, 1, -1, -1])  # R = 2, S = 1 and L = 4.
    0.5
    """
    series, sd = series_and_sd(x)
    # Any two values have R = S.
    if not sd or len(series) < 3:
        return math.nan
    return math.log(_walk_range(series) / sd) / math.log(len(series))


def dfa(
    x: ArrayLike,
    *,
    scales: Iterable[int] = range(4, 17),
    order: int = 2,
    overlap: bool = True,
    pooled: bool = False,
) -> float:
    """Estimate the scaling exponent of a series by detrended fluctuation analysis.

    F(s) is the mean, over windows of s samples, of the RMS distance between the cumulative series
    and a fitted polynomial. Peng's original form has `overlap=False` and `pooled=True`.

    Parameters
    ----------
    x : array-like of shape (n_samples,)
        The series, in any unit.
    scales : iterable of int, default range(4, 17)
        Two or more window lengths in samples, each at least `order + 2`.
    order : int, default 2
        The degree of the polynomial.
    overlap : bool, default True
        Whether a window starts at every sample. Otherwise the windows do not overlap.
    pooled : bool, default False
        Whether F(s) is one RMS over all windows, instead of the mean of each window's RMS.

    Returns
    -------
    float
        The slope of log F(s) against log s. NaN if `x` is too short, constant or not finite.

    Examples
    --------
    >>> import numpy as np
    >>> from bench.features import dfa
    >>> noise = np.random.default_rng(0).normal(size=5000)
    >>> round(dfa(noise, scales=[16, 32, 64], order=1), 1)  # White noise gives 0.5.
    0.5
    """
    sizes = sorted(set(scales))
    if order < 0 or len(sizes) < 2 or sizes[0] < order + 2:
        raise UserError(
            f"scales are {sizes} and order is {order}. "
            "Pass an order of 0 or more, and two or more scales of at least order + 2."
        )
    series, sd = series_and_sd(x)
    if not sd or len(series) <= sizes[-1]:
        return math.nan
    walk = np.cumsum((series - series.mean()) / sd)
    fluctuations = []
    for size in sizes:
        windows = sliding_window_view(walk, size)[:: 1 if overlap else size]
        basis = _polynomial_basis(size, order)
        squares = np.mean((windows - windows @ basis @ basis.T) ** 2, axis=1)
        fluctuations.append(np.sqrt(squares.mean()) if pooled else np.sqrt(squares).mean())
    if min(fluctuations) < ROUNDING:
        return math.nan
    return float(np.polyfit(np.log(sizes), np.log(fluctuations), 1)[0])


@lru_cache(maxsize=128)
def _polynomial_basis(size: int, order: int) -> np.ndarray:
    """Orthonormal columns that span the polynomials of degree `order` on `size` points."""
    return np.linalg.qr(np.vander(np.linspace(-1, 1, size), order + 1))[0]


@compiled
def _walk_range(x: np.ndarray) -> float:
    mean = walk = lowest = highest = 0.0
    for value in x:
        mean += value
    mean /= len(x)
    for value in x:
        walk += value - mean
        lowest, highest = min(lowest, walk), max(highest, walk)
    return highest - lowest
