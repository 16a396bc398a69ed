"""The largest Lyapunov exponent, by the method of Rosenstein, Collins and De Luca (1993)."""

import math

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from bench.errors import UserError
from bench.features.series import ROUNDING, series_and_sd


def lyapunov_exponent(
    x: ArrayLike, *, m: int = 5, lag: int = 1, separation: int = 5, steps: int = 8
) -> float:
    """The rate, per sample, at which the log distance between neighbouring states grows.

    A state is `m` values, `lag` samples apart. Each is paired with the nearest state more than
    `separation` samples away, and the pair is followed for `steps` samples. That takes
    `(m - 1) * lag + steps + 2 * separation + 1` samples: 23 with the defaults.
    """
    if m < 1 or lag < 1 or separation < 0 or steps < 2:
        raise UserError(
            f"m, lag, separation and steps are {m}, {lag}, {separation} and {steps}. "
            "Pass at least 1, 1, 0 and 2."
        )
    series, sd = series_and_sd(x)
    states = len(series) - (m - 1) * lag - steps + 1
    if not sd or states < 2 * separation + 2:
        return math.nan
    nearest = _nearest_states(series, states, m, lag, separation)
    return _divergence_rate(series, nearest, m, lag, steps, (ROUNDING * sd) ** 2)


@njit(cache=True)
def _nearest_states(x: np.ndarray, states: int, m: int, lag: int, separation: int) -> np.ndarray:
    nearest = np.zeros(states, np.int64)
    squares = np.zeros(states)
    for i in range(states):
        for j in range(states):
            squares[j] = 0.0
        for k in range(m):
            coordinate = x[k * lag :]
            own = coordinate[i]
            for j in range(states):
                squares[j] += (coordinate[j] - own) * (coordinate[j] - own)
        # Quantised series tie often. The earliest state wins, whatever the rounding says.
        least = math.inf
        for j in range(states):
            if squares[j] < least and abs(i - j) > separation:
                least = squares[j] * (1 - ROUNDING)
                nearest[i] = j
    return nearest


@njit(cache=True)
def _divergence_rate(
    x: np.ndarray, nearest: np.ndarray, m: int, lag: int, steps: int, least_square: float
) -> float:
    """Least-squares slope of the mean log distance. Coinciding states have none, and are left out."""
    points = sum_t = sum_tt = sum_y = sum_ty = 0.0
    for t in range(steps):
        logs, pairs = 0.0, 0
        for i in range(len(nearest)):
            square = 0.0
            for k in range(m):
                gap = x[i + t + k * lag] - x[nearest[i] + t + k * lag]
                square += gap * gap
            if square > least_square:
                logs += math.log(square)
                pairs += 1
        if pairs:
            y = logs / (2 * pairs)
            points += 1
            sum_t += t
            sum_tt += t * t
            sum_y += y
            sum_ty += t * y
    if points < 2:
        return math.nan
    return (points * sum_ty - sum_t * sum_y) / (points * sum_tt - sum_t * sum_t)
