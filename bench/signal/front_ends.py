"""Front ends: the one treatment of every ECG window, so that how it was stored does not show."""

import zlib
from functools import cache, partial

import numpy as np
import scipy.signal

from bench.signal.zero_phase import ZeroPhase

# 40 Hz at a rate of 128 Hz, and that share of any other: below where resampling filters act.
_LOW_PASS = scipy.signal.butter(8, 40, fs=128, output="sos")
_COMMON_FILTER = ZeroPhase(_LOW_PASS)
_HIGH_PASS_HZ = 0.67
# Mains hum, and that of a tape played back at double speed, which half of vfdb's patients have.
_HUM_HZ = (30, 50, 60)
_NOISE_MV = 0.005
_NOISE_PER_SPAN = 0.02
_PIECE_S = 10
_PADDING_S = 3


def common(ecg: np.ndarray, fs: float, seed: int) -> np.ndarray:
    """Low-pass, then bury what remains of the ADC's steps and of resampling in faint noise."""
    return _both_ways(_COMMON_FILTER, ecg, fs) + _noise(_NOISE_MV, ecg.size, seed)


def matched(ecg: np.ndarray, fs: float, seed: int) -> np.ndarray:
    """Also remove offset, wander, hum, amplitude and noise floor. A usual QRS spans about 1."""
    level = _both_ways(_matching_filter(fs), ecg, fs)
    return level / (_usual_span(level, fs) or 1.0) + _noise(_NOISE_PER_SPAN, ecg.size, seed)


def content_seed(samples: np.ndarray) -> int:
    """A seed from samples as recorded: filtered ones differ in their last bits between machines."""
    return zlib.crc32(np.where(np.isfinite(samples), samples, 0).astype("<f4").tobytes())


@cache
def _matching_filter(fs: float) -> ZeroPhase:
    butter = partial(scipy.signal.butter, fs=fs, output="sos")
    notches = [butter(2, [hz - 0.5, hz + 0.5], "bandstop") for hz in _HUM_HZ if hz + 1 < fs / 2]
    # At second order, the wander that is left would stand above the added noise.
    return ZeroPhase(np.vstack([_LOW_PASS, butter(4, _HIGH_PASS_HZ, "highpass"), *notches]))


def _both_ways(filtered: ZeroPhase, ecg: np.ndarray, fs: float) -> np.ndarray:
    return filtered(ecg, min(round(_PADDING_S * fs), ecg.size - 1), "even")


def _usual_span(ecg: np.ndarray, fs: float) -> float:
    width = min(round(_PIECE_S * fs), ecg.size)
    low, high = np.percentile(ecg[ecg.size % width :].reshape(-1, width), [0.5, 99.5], axis=1)
    return float(np.median(high - low))


def _noise(deviation: float, size: int, seed: int) -> np.ndarray:
    return np.random.default_rng(seed).normal(0, deviation, size)
