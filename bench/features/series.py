"""What every measure first asks of its series."""

import math

import numpy as np
from numpy.typing import ArrayLike

from bench.errors import UserError
from bench.features.compiling import compiled

# Equal RR intervals differ by rounding once they are computed from beat times. Differences under
# this share of the series' size are taken for none.
ROUNDING = 1e-9


def series_and_sd(x: ArrayLike) -> tuple[np.ndarray, float]:
    """Return `x` as the kernels take it, and its SD: 0 if it is empty, constant or not finite."""
    series = np.ascontiguousarray(x, dtype=np.float64)
    if series.ndim != 1:
        raise UserError(f"x has shape {series.shape}, but must be 1-D. Pass one series at a time.")
    return series, _sd(series)


@compiled
def _sd(x: np.ndarray) -> float:
    if len(x) == 0:
        return 0.0
    mean = squares = 0.0
    for value in x:
        mean += value
    mean /= len(x)
    for value in x:
        squares += (value - mean) * (value - mean)
    sd = math.sqrt(squares / len(x))
    return sd if ROUNDING * abs(mean) < sd < math.inf else 0.0
