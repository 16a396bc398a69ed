"""Changing the sampling rate."""

from fractions import Fraction
from functools import lru_cache

import numpy as np
import scipy.signal
from numpy.typing import ArrayLike

from bench.errors import UserError
from bench.signal.checks import check_rate, one_lead

# The polyphase filter has 20 taps for each unit of the ratio's denominator.
_MAX_DENOMINATOR = 50_000


def resample(ecg: ArrayLike, fs: float, to_fs: float) -> np.ndarray:
    """Change the sampling rate of one lead.

    Downsampling uses an anti-aliasing polyphase filter, and upsampling uses the FFT.

    Parameters
    ----------
    ecg : array-like of shape (n_samples,)
        The lead, in any unit. It must be finite.
    fs : float
        Its sampling rate in Hz.
    to_fs : float
        The new sampling rate in Hz.

    Returns
    -------
    numpy.ndarray
        A new array of `round(len(ecg) * to_fs / fs)` samples, in the same unit.

    Examples
    --------
    >>> from bench.signal import resample
    >>> resample([0, 1, 2, 3, 4, 5], fs=250, to_fs=125).tolist()
    [0.0, 2.0, 4.0]
    """
    samples = one_lead(ecg)
    check_rate("fs", fs)
    check_rate("to_fs", to_fs)
    if not np.isfinite(samples).all():
        raise UserError("ecg holds NaN or infinity. Fill or cut out the gaps before resampling.")
    length = round(len(samples) * to_fs / fs)
    if to_fs == fs or length == 0:
        return samples[:length].copy()
    if len(samples) == 1:
        return np.full(length, samples[0])

    # Both routes would ring at a step between the signal and what they assume lies beyond it.
    # Taking out the line through the end points leaves no step, and keeps a constant exact.
    slope = (samples[-1] - samples[0]) / (len(samples) - 1)
    level = samples - (samples[0] + slope * np.arange(len(samples)))
    if to_fs < fs:
        ratio = Fraction(float(to_fs / fs)).limit_denominator(_MAX_DENOMINATOR)
        ratio = max(ratio, Fraction(1, _MAX_DENOMINATOR))
        up, down = ratio.as_integer_ratio()
        if up < down:
            level = scipy.signal.resample_poly(level, up, down, window=_anti_aliasing(down))
        level = np.pad(level[:length], (0, max(length - len(level), 0)))
        step = float(1 / ratio)
    else:
        level = scipy.signal.resample(level, length)
        step = len(samples) / length
    return level + (samples[0] + slope * step * np.arange(length))


@lru_cache(maxsize=8)
def _anti_aliasing(down: int) -> np.ndarray:
    """The filter that `resample_poly` would design again for every window."""
    return scipy.signal.firwin(20 * down + 1, 1 / down, window=("kaiser", 5.0))
