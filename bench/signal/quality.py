"""Whether a stretch of ECG is noisy, by two published signal quality indices.

Each index alone marks clean arrhythmias: beats of several shapes correlate poorly, and wide or
paced beats have a low kurtosis. docs/signal-processing.md gives the sources and the accuracy.
"""

from functools import cache

import numpy as np
from scipy.signal import butter

from bench.signal.gaps import bridge_gaps, dead_samples
from bench.signal.r_peaks import detect_r_peaks
from bench.signal.resampling import resample
from bench.signal.zero_phase import ZeroPhase

# Every recording is judged at one rate, so that its own rate does not change the mark.
_FS = 128
_PIECE_S = 10
_WAVES_FROM_HZ, _QRS_FROM_HZ, _TOP_HZ = 0.67, 5.0, 40.0
_PADDING = 15
_LIVE_SHARE = 0.5
_FEWEST_BEATS = 3
# Chosen on the development records.
_LOW_CORRELATION, _DOUBTFUL_CORRELATION, _LOW_KURTOSIS = 0.5, 0.85, 9.0


def signal_quality(ecg: np.ndarray, fs: float) -> str:
    """`missing` if most is gaps or flat lines, `noisy` if half its pieces are, and else `good`."""
    dead = dead_samples(ecg, fs) | ~np.isfinite(ecg)
    if dead.size < fs or 1 - dead.mean() < _LIVE_SHARE:
        return "missing"
    correlation, kurtosis = quality_indices(np.where(dead, np.nan, ecg), fs)
    doubtful = (correlation < _DOUBTFUL_CORRELATION) & (kurtosis < _LOW_KURTOSIS)
    noisy = doubtful | (correlation < _LOW_CORRELATION)
    return "noisy" if 2 * noisy.sum() >= noisy.size else "good"


def quality_indices(ecg: np.ndarray, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """The template correlation and the kurtosis of each piece of about 10 s that holds signal."""
    bridged = resample(bridge_gaps(ecg), fs, _FS)
    live = np.isfinite(ecg)[np.linspace(0, ecg.size - 1, bridged.size).round().astype(int)]
    waves = _band_pass(_WAVES_FROM_HZ)(bridged, _PADDING, "odd")
    qrs = _band_pass(_QRS_FROM_HZ)(bridged, _PADDING, "odd")
    peaks = detect_r_peaks(np.where(live, waves, np.nan), _FS)
    pieces = np.array_split(np.arange(waves.size), max(round(waves.size / _FS / _PIECE_S), 1))
    indices = [
        (
            _template_correlation(waves, peaks[(piece[0] <= peaks) & (peaks <= piece[-1])]),
            _kurtosis(qrs[piece[live[piece]]]),
        )
        for piece in pieces
        if live[piece].mean() >= _LIVE_SHARE
    ]
    correlation, kurtosis = np.reshape(indices, (-1, 2)).T
    return correlation, kurtosis


def _template_correlation(ecg: np.ndarray, peaks: np.ndarray) -> float:
    """The mean correlation of the beats, each one median interval wide, with their average."""
    if peaks.size < _FEWEST_BEATS:
        return 0.0
    reach = int(np.median(np.diff(peaks)) / 2)
    beats = ecg.take(peaks[:, None] + np.arange(-reach, reach + 1), mode="clip")
    beats -= beats.mean(axis=1, keepdims=True)
    template = beats.mean(axis=0)
    scale = np.linalg.norm(beats, axis=1) * np.linalg.norm(template)
    return float(np.mean(beats @ template / scale)) if scale.all() else 0.0


def _kurtosis(ecg: np.ndarray) -> float:
    """3 for Gaussian noise."""
    squares = np.square(ecg - ecg.mean())
    return float(np.mean(squares**2) / variance**2) if (variance := squares.mean()) else 0.0


@cache
def _band_pass(from_hz: float) -> ZeroPhase:
    return ZeroPhase(butter(2, [from_hz, _TOP_HZ], "bandpass", fs=_FS, output="sos"))
