"""Speed of the per-beat measures and of beat detection, each beside its baseline."""

import math
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from sleepecg import detect_heartbeats

from bench import features
from bench.signal import detect_r_peaks, resample, t_wave_ends
from benchmarks.annotated import mitdb_development

_FS = 250
_BEATS = 600
_REPEATS = 3


def beat_features(data: Path) -> tuple[float, float]:
    """Seconds that nolds and antropy, then we, take for rtend's four measures on 600 mitdb beats.

    The baseline takes each measure from the faster of the two libraries, with our settings.
    """
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "pkg_resources is deprecated")
        import antropy
        from nolds.measures import lyap_r, rs

    def theirs(beat: np.ndarray) -> tuple[float, ...]:
        return (
            lyap_r(beat, emb_dim=5, lag=1, min_tsep=5, trajectory_len=8, fit="poly"),
            math.log(rs(beat, len(beat), unbiased=False)) / math.log(len(beat)),
            antropy.sample_entropy(beat),
            antropy.app_entropy(beat),
        )

    def ours(beat: np.ndarray) -> tuple[float, ...]:
        return (
            features.lyapunov_exponent(beat),
            features.hurst_exponent(beat),
            features.sample_entropy(beat),
            features.approximate_entropy(beat),
        )

    beats = _r_to_t_end_segments(data)
    expected = np.array([theirs(beat) for beat in beats])
    # An undefined sample entropy is infinite in antropy and NaN here.
    expected[np.isinf(expected)] = np.nan
    np.testing.assert_allclose([ours(beat) for beat in beats], expected, rtol=0, atol=1e-9)
    return _best_seconds(lambda: list(map(theirs, beats)), lambda: list(map(ours, beats)))


def beat_detection(data: Path) -> tuple[float, float]:
    """Seconds that SleepECG, then we, take on 24 h at 250 Hz: 12 mitdb records, end to end."""
    joined = np.concatenate([resample(r.ecg, r.fs, _FS) for r in mitdb_development(data)])
    day = np.resize(joined, 24 * 3600 * _FS)
    return _best_seconds(lambda: detect_heartbeats(day, _FS), lambda: detect_r_peaks(day, _FS))


def _r_to_t_end_segments(data: Path) -> list[np.ndarray]:
    """Beats taken evenly from mitdb's 12 development records."""
    segments = []
    for record in mitdb_development(data):
        ecg = resample(record.ecg, record.fs, _FS)
        peaks = detect_r_peaks(ecg, _FS)
        ends = t_wave_ends(ecg, peaks, _FS)
        segments += [ecg[peak : end + 1] for peak, end in zip(peaks, ends, strict=True) if end > 0]
    return segments[:: max(len(segments) // _BEATS, 1)][:_BEATS]


def _best_seconds(
    baseline: Callable[[], object], ours: Callable[[], object]
) -> tuple[float, float]:
    """Least CPU time of each. They take turns, so that a busy spell falls on both."""
    rounds = [(_seconds(baseline), _seconds(ours)) for _ in range(_REPEATS)]
    return min(pair[0] for pair in rounds), min(pair[1] for pair in rounds)


def _seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start
