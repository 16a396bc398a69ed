"""T-wave ends by the area method of Zhang et al., IEEE Trans Biomed Eng, 2006."""

import math

import numpy as np
import scipy.signal
from numpy.typing import ArrayLike
from scipy.ndimage import uniform_filter1d

from bench.errors import UserError
from bench.signal.checks import check_rate, one_lead
from bench.signal.gaps import bridge_gaps

_ZHANG_FS = 250  # The published search range is in samples at this rate.
_SMOOTHING_REACH_S = 0.016
_POLARITY_RATIO = 6
_BASELINE_HZ = 0.5
_LONE_BEAT_RR_S = 0.8
# A longer interval is a pause or a run of lost beats, and says nothing about the T wave.
_MAX_RR_S = 2.0


def t_wave_ends(
    ecg: ArrayLike, r_peaks: ArrayLike, fs: float, *, window_s: float = 0.128
) -> np.ndarray:
    """Find the end of the T wave after each R peak, by Zhang's area method.

    Parameters
    ----------
    ecg : array-like of shape (n_samples,)
        One lead of raw ECG, in any unit.
    r_peaks : array-like of int
        The sample index of each R peak.
    fs : float
        The sampling rate in Hz.
    window_s : float, default 0.128
        The width of the area window in seconds. The default is Zhang's 32 samples at 250 Hz.

    Returns
    -------
    numpy.ndarray of int
        A sample index for each R peak, or -1 if no end is found. That happens if the search range
        is flat or meets a gap or the end of the signal, or if the next beat comes within about a
        third of a second.

    Examples
    --------
    >>> import numpy as np
    >>> from bench.signal import t_wave_ends
    >>> phase_s = np.arange(900) / 250 % 1
    >>> ecg = np.exp(-(((phase_s - 0.4) / 0.02) ** 2))
    >>> ecg += 0.3 * np.maximum(1 - np.abs(phase_s - 0.7) / 0.1, 0)  # Ends 100 samples after R.
    >>> t_wave_ends(ecg, [100, 350, 600, 850], fs=250).tolist()
    [199, 449, 699, -1]
    """
    samples = one_lead(ecg)
    check_rate("fs", fs, above_hz=2 * _BASELINE_HZ)
    if not 0 < window_s < 1:
        raise UserError(f"window_s is {window_s}. Pass a width in seconds, between 0 and 1.")
    peaks = np.asarray(r_peaks)
    if peaks.ndim != 1 or not np.isfinite(peaks).all() or np.any(peaks % 1):
        raise UserError("r_peaks must be a 1-D list of whole sample indices, not times.")
    beats, given_order = np.unique(peaks.astype(np.int64), return_inverse=True)
    ends = np.full(len(beats), -1, dtype=np.int64)
    if len(beats) == 0 or len(samples) < 2:
        return ends[given_order]

    reach = round(_SMOOTHING_REACH_S * fs)
    area = _area(_without_baseline(samples, fs), max(round(window_s * fs), 2), reach)
    intervals = np.diff(beats).tolist()
    intervals.append(intervals[-1] if intervals else _LONE_BEAT_RR_S * fs)
    for i, (peak, rr) in enumerate(zip(beats.tolist(), intervals, strict=True)):
        first, last = (peak + offset for offset in _search_range(rr, fs))
        if peak < 0 or first >= last or last + reach >= len(samples):
            continue
        wave = samples[peak : last + reach + 1]
        if np.isfinite(wave).all() and np.ptp(wave[(first - peak) // 2 :]) > 0:
            ends[i] = first + _choose_end(area[first : last + 1])
    return ends[given_order]


def _without_baseline(ecg: np.ndarray, fs: float) -> np.ndarray:
    sos = scipy.signal.butter(4, _BASELINE_HZ, "highpass", fs=fs, output="sos")
    padding = min(round(fs / _BASELINE_HZ), len(ecg) - 1)
    return scipy.signal.sosfiltfilt(sos, bridge_gaps(ecg), padtype="even", padlen=padding)


def _area(ecg: np.ndarray, width: int, reach: int) -> np.ndarray:
    """Mean height of the `width` samples up to each one, over the signal's level there."""
    trailing = uniform_filter1d(ecg, width, origin=(width - 1) // 2, mode="nearest")
    return trailing - uniform_filter1d(ecg, 2 * reach + 1, mode="nearest")


def _search_range(rr: float, fs: float) -> tuple[int, int]:
    """First and last sample after the R peak at which the T wave may end."""
    scale = fs / _ZHANG_FS
    rr = min(rr, _MAX_RR_S * fs)
    if rr < 220 * scale:
        return math.floor(0.15 * rr + 37 * scale), math.ceil(0.7 * rr - 9 * scale)
    return math.floor(70 * scale), math.ceil(0.2 * rr + 101 * scale)


def _choose_end(area: np.ndarray) -> int:
    """Take the later of the upright and the inverted wave's end, unless the earlier dwarfs it."""
    earlier, later = sorted((int(area.argmax()), int(area.argmin())))
    return earlier if abs(area[earlier]) > _POLARITY_RATIO * abs(area[later]) else later
