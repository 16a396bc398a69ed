"""From a minute of ECG to the measures of each beat: sections 3.2 to 3.4."""

import numpy as np
from scipy.signal import butter, sosfiltfilt

import bench

from .stockwell import denoise

FS = 250.0
PASS_BAND_HZ = (0.5, 49.0)

_BUTTERWORTH = butter(6, PASS_BAND_HZ, "bandpass", fs=FS, output="sos")
# The lower edge of the band rings for seconds, so the filter gets a long mirrored run-in.
_RUN_IN_S = 5.0


def band_pass(ecg: np.ndarray) -> np.ndarray:
    """The 6th-order Butterworth filter, run both ways so that no wave moves."""
    run_in = min(round(_RUN_IN_S * FS), ecg.size - 1)
    return sosfiltfilt(_BUTTERWORTH, ecg, padtype="even", padlen=run_in)


def rtend_segments(window: bench.Window, sigma: float) -> list[np.ndarray]:
    """The filtered ECG at 250 Hz from each R peak to the end of its T wave, where it has one."""
    ecg = bench.signal.resample(window.ecg, window.fs, FS)
    # The detector has its own filter, and knows a flat line only before ours rings into it.
    peaks = bench.signal.detect_r_peaks(ecg, FS)
    if not peaks.size:
        return []
    clean = denoise(band_pass(ecg), FS, sigma)
    ends = bench.signal.t_wave_ends(clean, peaks, FS)
    return [clean[peak : end + 1] for peak, end in zip(peaks, ends, strict=True) if end > peak]


def nonlinear_measures(series: np.ndarray) -> list[float]:
    """Equations 7, 12, 10 and 8: Lyapunov, Hurst, sample entropy and approximate entropy."""
    return [
        bench.features.lyapunov_exponent(series),
        bench.features.hurst_exponent(series),
        bench.features.sample_entropy(series, m=2, r=0.2),
        bench.features.approximate_entropy(series, m=2, r=0.2),
    ]
