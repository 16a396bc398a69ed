"""The four representations of a minute that the paper compares (section 2.2 and Table 1)."""

from typing import Literal

import numpy as np

FS = 128.0
MINUTE_SAMPLES = 7680
MAX_BINS = MINUTE_SAMPLES // 2
SEGMENT_SAMPLES = 256

Reading = Literal["first", "pooled", "short"]


def dft_magnitudes(ecg: np.ndarray, bins: int, reading: Reading) -> np.ndarray:
    """Equation 1, under one of three readings of "1,024 frequency bins".

    `first` is the lowest bins of the minute's spectrum, `pooled` averages all of it down to
    `bins`, and `short` is the whole transform of the first `bins` samples.
    """
    if reading == "short":
        return np.abs(np.fft.fft(ecg, bins))
    # A window under a minute is filled up with its mean, so each bin keeps its frequency.
    minute = np.pad(ecg, (0, MINUTE_SAMPLES - len(ecg)), "mean")
    spectrum = np.abs(np.fft.rfft(minute))[:MAX_BINS]
    if reading == "first":
        return spectrum[:bins]
    edges = np.arange(bins + 1) * MAX_BINS // bins
    return np.add.reduceat(spectrum, edges[:-1]) / np.diff(edges)


def wavelet_coefficients(ecg: np.ndarray) -> np.ndarray:
    """Every db4 coefficient, from the coarsest band to the finest."""
    import pywt

    return np.concatenate(pywt.wavedec(ecg, "db4", mode="periodization"))


def spectrogram(ecg: np.ndarray) -> np.ndarray:
    """The magnitude spectra of consecutive 2 s Hann segments, one after the other."""
    segments = ecg[len(ecg) % SEGMENT_SAMPLES :].reshape(-1, SEGMENT_SAMPLES)
    return np.abs(np.fft.rfft(segments * np.hanning(SEGMENT_SAMPLES + 1)[:-1])).ravel()
