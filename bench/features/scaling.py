"""How fluctuations grow with scale: the Hurst exponent and detrended fluctuation analysis."""

import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from numba import njit
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from bench.errors import UserError
from bench.features.series import ROUNDING, series_and_sd


def hurst_exponent(x: ArrayLike) -> float:
    """log(R/S) / log(L) at the single scale of the series' length L.

    R is the range of the summed deviations from the mean, and S the standard deviation.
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
    """The slope of log F(s) against log s, over windows of s samples for each of `scales`.

    F(s) is the mean over windows of the RMS distance between the summed series and a polynomial of
    degree `order`. A window starts at every sample. Peng's original form has `overlap=False`, for
    windows end to end, and `pooled=True`, for one RMS over all of them.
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


@njit(cache=True)
def _walk_range(x: np.ndarray) -> float:
    mean = walk = lowest = highest = 0.0
    for value in x:
        mean += value
    mean /= len(x)
    for value in x:
        walk += value - mean
        lowest, highest = min(lowest, walk), max(highest, walk)
    return highest - lowest
