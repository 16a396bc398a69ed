"""The largest Lyapunov exponent, by the method of Rosenstein, Collins and De Luca (1993)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from bench.errors import UserError
from bench.features.compiling import compiled
from bench.features.series import ROUNDING, series_and_sd


def lyapunov_exponent(
    x: ArrayLike, *, m: int = 5, lag: int = 1, separation: int = 5, steps: int = 8
) -> float:
    """Estimate the largest Lyapunov exponent of a series, by Rosenstein's method.

    Each state is paired with its nearest neighbour, and the growth of their distance is measured.
    This needs `(m - 1) * lag + steps + 2 * separation + 1` samples, which is 23 by default.

    Parameters
    ----------
    x : array-like of shape (n_samples,)
        The series, in any unit.
    m : int, default 5
        The embedding dimension, which is the number of values in a state.
    lag : int, default 1
        The number of samples between the values of a state.
    separation : int, default 5
        A neighbour must be more than this many samples away in time.
    steps : int, default 8
        The number of samples for which each pair is followed.

    Returns
    -------
    float
        The growth of the log distance per sample. NaN if `x` is too short, constant or not finite.

    Examples
    --------
    >>> from bench.features import lyapunov_exponent
    >>> x = [0.3]
    >>> for _ in range(2000):
    ...     x.append(4 * x[-1] * (1 - x[-1]))
    >>> round(lyapunov_exponent(x, steps=4), 1)  # This logistic map has log(2).
    0.7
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
    nearest = _nearest_states(series, states, tuple(range(0, m * lag, lag)), separation)
    return _divergence_rate(series, sd, nearest, m, lag, steps)


@compiled
def _nearest_states(
    x: np.ndarray, states: int, delays: tuple[int, ...], separation: int
) -> np.ndarray:
    """For each state, the nearest that is far enough away in time.

    Each candidate is offered to all states at once, which vectorises where a search would not. That
    needs the number of delays fixed at compile time, hence a tuple, and unsigned indices.
    """
    nearest, least = np.zeros(states, np.int64), np.zeros(states)
    for i in range(states):
        least[i] = math.inf
    for candidate in range(states):
        for i in range(states):
            square = 0.0
            for k in range(len(delays)):
                gap = x[np.uint64(i + delays[k])] - x[np.uint64(candidate + delays[k])]
                square += gap * gap
            # Quantised series tie often. The earliest candidate wins, whatever the rounding says.
            nearer = (square < least[i] * (1 - ROUNDING)) & (abs(i - candidate) > separation)
            nearest[i] = candidate if nearer else nearest[i]
            least[i] = square if nearer else least[i]
    return nearest


@compiled
def _divergence_rate(
    x: np.ndarray, sd: float, nearest: np.ndarray, m: int, lag: int, steps: int
) -> float:
    """Least-squares slope of the mean log distance, leaving out states that coincide."""
    gaps = np.zeros(steps + (m - 1) * lag)
    logs, pairs = np.zeros(steps), np.zeros(steps)
    # Logarithms are the costly part, so distances are multiplied for as long as that is safe.
    products = np.zeros(steps)
    for t in range(steps):
        products[t] = 1.0
    for i in range(len(nearest)):
        own, other = x[i:], x[nearest[i] :]
        for t in range(len(gaps)):
            gaps[t] = (own[t] - other[t]) * (own[t] - other[t])
        for t in range(steps):
            square = 0.0
            for k in range(m):
                square += gaps[np.uint64(t + k * lag)]
            square *= 1 / (sd * sd)
            if square > ROUNDING * ROUNDING:
                pairs[t] += 1
                products[t] *= square
                if not 1e-200 < products[t] < 1e200:
                    logs[t] += math.log(products[t])
                    products[t] = 1.0

    points = sum_t = sum_tt = sum_y = sum_ty = 0.0
    for t in range(steps):
        if pairs[t]:
            y = (logs[t] + math.log(products[t])) / (2 * pairs[t])
            points += 1
            sum_t += t
            sum_tt += t * t
            sum_y += y
            sum_ty += t * y
    if points < 2:
        return math.nan
    return (points * sum_ty - sum_t * sum_y) / (points * sum_tt - sum_t * sum_t)
