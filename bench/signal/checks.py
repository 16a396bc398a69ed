"""Checks on the arguments that every signal routine takes."""

import math

import numpy as np
from numpy.typing import ArrayLike

from bench.errors import UserError


def one_lead(ecg: ArrayLike) -> np.ndarray:
    """Return `ecg` as a 1-D float64 array, without copying where it is one already."""
    samples = np.asarray(ecg, dtype=np.float64)
    if samples.ndim != 1:
        raise UserError(
            f"ecg has shape {samples.shape}, but must be 1-D. Pass one lead, such as ecg[:, 0]."
        )
    return samples


def check_rate(name: str, rate_hz: float, above_hz: float = 0) -> None:
    """Refuse a sampling rate that is not a finite number over `above_hz`."""
    if not above_hz < rate_hz < math.inf:
        raise UserError(f"{name} is {rate_hz}. Pass a sampling rate above {above_hz:g} Hz.")
