"""Signal processing on one lead of raw ECG."""

from bench.signal.r_peaks import detect_r_peaks
from bench.signal.resampling import resample
from bench.signal.t_waves import t_wave_ends

__all__ = ["detect_r_peaks", "resample", "t_wave_ends"]
