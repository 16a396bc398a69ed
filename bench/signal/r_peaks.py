"""R peaks: SleepECG's Pan-Tompkins detector, and the guards that raw Holter signal needs."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy.ndimage import median_filter
from sleepecg import detect_heartbeats

from bench.core.detector import active_detector
from bench.signal.checks import check_rate, one_lead
from bench.signal.gaps import bridge_gaps, live_stretches

_MIN_FS = 60  # Twice the top of the detector's pass band.
_LEARNING_S = 2.0  # The detector sets its first thresholds from this much signal.
_REFRACTORY_S = 0.2
_MIN_STRETCH_S = 0.5
_BLOCK_S = 600
_BLOCK_MARGIN_S = 10
_QRS_REACH_S = 0.08
_SLOPE_S = 0.02
_CLEARLY_STEEPER = 1.5
# A candidate must reach this share of its neighbours' median height.
_FAINT = 0.1
_FAINT_AT_EDGE = 0.4
_NEIGHBOURS_EACH_SIDE = 15
# After this long without a beat, the detector may have stalled.
_STALL_S = 3.0
_T_WAVE_S = 0.36
# Beats are this many times as steep as the quiet signal between them. Peaks of noise are not.
_DISTINCT = 2.0
# The complexes of a heart are at least this many, and correlate this well with their median.
_RHYTHM_BEATS = 8
_ALIKE = 0.9


def detect_r_peaks(ecg: ArrayLike, fs: float) -> np.ndarray:
    """Find the R peaks in one lead of raw ECG, with the Pan-Tompkins detector.

    Gaps and flat lines hold no beats, and under two seconds of signal give none. Noise is not
    recognised as such.

    Parameters
    ----------
    ecg : array-like of shape (n_samples,)
        The lead, with NaN or infinity in gaps. Its unit, offset and sign do not matter.
    fs : float
        The sampling rate in Hz, above 60.

    Returns
    -------
    numpy.ndarray of int
        The sample index of each R peak, in ascending order.

    Examples
    --------
    >>> import numpy as np
    >>> from bench.signal import detect_r_peaks
    >>> phase_s = np.arange(1000) / 250 % 1
    >>> ecg = np.exp(-(((phase_s - 0.4) / 0.02) ** 2))
    >>> detect_r_peaks(ecg, fs=250).tolist()
    [100, 350, 600, 850]
    """
    samples = one_lead(ecg)
    check_rate("fs", fs, above_hz=_MIN_FS)
    fs = float(fs)
    stretches = [(a, b) for a, b in live_stretches(samples, fs) if b - a >= _MIN_STRETCH_S * fs]
    if sum(stop - start for start, stop in stretches) < _LEARNING_S * fs:
        return np.empty(0, dtype=np.int64)

    found, heights, floors = [], [], []
    for start, stop in stretches:
        peaks, height = _beats_in_stretch(samples[start:stop], fs)
        floor = np.full(len(peaks), _FAINT)
        floor[:1] = floor[-1:] = _FAINT_AT_EDGE
        found.append(start + peaks)
        heights.append(height)
        floors.append(floor)
    peaks, height, floor = map(np.concatenate, (found, heights, floors))
    if len(peaks) == 0:
        return peaks
    # When a beat is overdue the detector halves its thresholds up to 15 times, so it finds
    # something in every pause. At the ends of a stretch, where it has no rhythm to go by, it also
    # takes T waves and cut complexes.
    real = height > floor * _local_median(height)
    return _spaced(peaks[real], height[real], fs)


def _beats_in_stretch(ecg: np.ndarray, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the position and height of each candidate beat.

    Blocks bound the memory, and the detector's search through past intervals, which is quadratic
    in an irregular rhythm. Each block also finds its own polarity.
    """
    block, margin = round(_BLOCK_S * fs), round(_BLOCK_MARGIN_S * fs)
    # Neighbouring blocks may place one beat a little apart, so both report those at their seam.
    seam = round(_REFRACTORY_S * fs / 2)
    found, heights = [], []
    for start in range(0, max(len(ecg) - margin, 1), block):
        first, last = max(start - margin, 0), start + block + margin
        part = ecg[first:last]
        upright = bridge_gaps(part)
        upright -= upright[0]
        upright *= _polarity(upright, fs)
        beats = _pan_tompkins(upright, fs)
        if active_detector() >= 2:
            beats = _restarted(upright, beats, fs)
        peaks, height = _tips(upright, _steepest(upright, beats, fs), np.isfinite(part), fs)
        peaks += first
        stop = len(ecg) if last >= len(ecg) else start + block + seam
        own = (peaks >= start - seam) & (peaks < stop)
        found.append(peaks[own])
        heights.append(height[own])
    return np.concatenate(found), np.concatenate(heights)


def _polarity(ecg: np.ndarray, fs: float) -> float:
    """Return 1 if the sharpest waves point up and -1 if down; always the opposite for `-ecg`."""
    lag = round(0.04 * fs)
    width = min(round(_LEARNING_S * fs), len(ecg))
    pieces = sliding_window_view(ecg, width)[:: max(width, len(ecg) // 60)]
    sharpness = 2 * pieces[:, lag:-lag] - (pieces[:, : -2 * lag] + pieces[:, 2 * lag :])
    lean = np.median(sharpness.max(axis=1) + sharpness.min(axis=1))
    return float(np.sign(lean or ecg[np.argmax(ecg != 0)]))


def _pan_tompkins(ecg: np.ndarray, fs: float) -> np.ndarray:
    """Call the detector within the bounds that its C code leaves unchecked.

    It reads two seconds however short the signal, and overruns its list of intervals if it finds
    a beat in every refractory period, as it can in noise. A quiet tail prevents both. The tail
    opens with a dummy beat, or the silence would send the detector searching back for a real one.
    """
    if not ecg.any():
        return np.empty(0, dtype=np.int64)
    time_s = np.arange(round((_LEARNING_S + 1) * fs)) / fs
    dummy = np.maximum(1 - np.abs(time_s - _REFRACTORY_S) / 0.03, 0)
    tail = ecg[-1] + dummy * np.ptp(ecg[-len(dummy) :])
    beats = detect_heartbeats(np.concatenate([ecg, tail]), fs)
    return beats[beats < len(ecg)].astype(np.int64)


def _restarted(ecg: np.ndarray, beats: np.ndarray, fs: float) -> np.ndarray:
    """Add the beats that a new detector finds in each long silence, unless the heart paused there.

    A large artefact lifts the thresholds above every beat, and only a search back lowers them. If
    that search finds what it takes for a T wave, the detector does not search back again until
    it has found a beat, which it no longer can.
    """
    found, silences = [beats], _silences(beats, 0, len(ecg), fs)
    while silences:
        start, stop = silences.pop()
        again = start + _pan_tompkins(ecg[start:stop] - ecg[start], fs)
        if len(again) and _holds_beats(ecg, again, beats, fs):
            found.append(again)
            silences += _silences(again, start, stop, fs)
    return np.sort(np.concatenate(found))


def _silences(beats: np.ndarray, start: int, stop: int, fs: float) -> list[tuple[int, int]]:
    """The long spans without a beat, clear of the waves of the beats at their ends."""
    long = np.flatnonzero(np.diff(beats, prepend=start, append=stop) > _STALL_S * fs)
    starts = np.append(start, beats + round(_T_WAVE_S * fs))
    stops = np.append(beats - round(_REFRACTORY_S * fs), stop)
    return [span for span in zip(starts[long], stops[long], strict=True) if span != (start, stop)]


def _holds_beats(ecg: np.ndarray, inside: np.ndarray, outside: np.ndarray, fs: float) -> bool:
    """Whether the detections in a silence are beats, and not the noise or P waves of a pause."""
    steepness = np.median(_steepness(ecg, inside, fs))
    beside = np.median(_steepness(ecg, outside, fs))
    if steepness > _FAINT_AT_EDGE * beside:
        return True
    throughout = np.arange(inside[0], inside[-1] + 1, round(_REFRACTORY_S * fs))
    if steepness <= _DISTINCT * np.quantile(_steepness(ecg, throughout, fs), 0.25):
        return False
    # Beside artefacts alone, real beats are faint too.
    return bool(steepness > _FAINT * beside) or not _is_rhythm(_complexes(ecg, outside, fs))


def _complexes(ecg: np.ndarray, beats: np.ndarray, fs: float) -> np.ndarray:
    reach = round(_QRS_REACH_S * fs)
    return ecg.take(beats[:, None] + np.arange(-reach, reach + 1), mode="clip")


def _steepness(ecg: np.ndarray, beats: np.ndarray, fs: float) -> np.ndarray:
    """The steepest slope near each of these samples."""
    waves, lag = _complexes(ecg, beats, fs), round(_SLOPE_S * fs)
    return np.abs(waves[:, lag:] - waves[:, :-lag]).max(axis=1)


def _is_rhythm(complexes: np.ndarray) -> bool:
    waves = complexes - complexes.mean(axis=1, keepdims=True)
    usual = np.median(waves, axis=0)
    alike = waves @ usual > _ALIKE * np.linalg.norm(waves, axis=1) * np.linalg.norm(usual)
    return bool(alike.sum() >= max(_RHYTHM_BEATS, len(waves) / 2))


def _steepest(ecg: np.ndarray, beats: np.ndarray, fs: float) -> np.ndarray:
    """Move each detection to the steepest slope of its complex.

    The detector fires on the first wave that is high enough, then ignores 200 ms. If a clearly
    steeper wave lies in that time, it fired on a P wave or on noise and the later wave is the beat.
    """
    reach, lag = round(_QRS_REACH_S * fs), round(_SLOPE_S * fs)
    offsets = np.arange(-reach, round(_REFRACTORY_S * fs) + lag)
    waves = ecg.take(beats[:, None] + offsets, mode="clip")
    slopes = np.abs(waves[:, lag:] - waves[:, :-lag])
    slopes[:, : 2 * reach] *= _CLEARLY_STEEPER
    return beats - reach + lag // 2 + slopes.argmax(axis=1)


def _tips(
    ecg: np.ndarray, beats: np.ndarray, measured: np.ndarray, fs: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the tip and the height of the complex round each beat.

    The tip is the upward one unless the complex clearly points down, so that it does not hop
    between R and S from beat to beat.
    """
    reach = round(_QRS_REACH_S * fs)
    around = np.clip(beats[:, None] + np.arange(-reach, reach + 1), 0, len(ecg) - 1)
    waves = ecg[around]
    level = (waves[:, 0] + waves[:, -1]) / 2
    top, bottom = waves.max(axis=1), waves.min(axis=1)
    waves[level - bottom > 2 * (top - level)] *= -1
    waves[~measured[around]] = -np.inf
    tips = around[np.arange(len(beats)), waves.argmax(axis=1)]
    return tips[measured[tips]], (top - bottom)[measured[tips]]


def _local_median(height: np.ndarray) -> np.ndarray:
    side = _NEIGHBOURS_EACH_SIDE
    return median_filter(np.pad(height, side, mode="symmetric"), 2 * side + 1)[side:-side]


def _spaced(peaks: np.ndarray, height: np.ndarray, fs: float) -> np.ndarray:
    """Of two peaks within the refractory period, keep the taller."""
    order = np.argsort(peaks, kind="stable")
    peaks, height = peaks[order], height[order]
    while len(close := np.flatnonzero(np.diff(peaks) < int(_REFRACTORY_S * fs))):
        lower = close + (height[close + 1] <= height[close])
        peaks, height = np.delete(peaks, lower), np.delete(height, lower)
    return peaks
