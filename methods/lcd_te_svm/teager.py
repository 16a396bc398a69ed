"""The Teager-Kaiser energy operator, and the amplitude and frequency that follow from it."""

import numpy as np


def teager_energy(series: np.ndarray) -> np.ndarray:
    """Equation 2, for every sample but the first and last."""
    return series[1:-1] ** 2 - series[:-2] * series[2:]


def demodulate(series: np.ndarray, fs_hz: float) -> tuple[np.ndarray, np.ndarray]:
    """Equations 4 and 3: amplitude, and frequency in Hz, for all but two samples at each end.

    The equations hold only where both energies are positive. Values in between are interpolated,
    and all are NaN if there is no such place. Frequencies above `fs_hz / 4` fold back below it.
    """
    energy = teager_energy(series)[1:-1]
    slope_energy = teager_energy(series[2:] - series[:-2])
    valid = np.flatnonzero((energy > 0) & (slope_energy > 0))
    if not valid.size:
        return np.full(energy.size, np.nan), np.full(energy.size, np.nan)
    amplitude = 2 * energy[valid] / np.sqrt(slope_energy[valid])
    cosine = np.maximum(1 - slope_energy[valid] / (2 * energy[valid]), -1)
    # The paper prints this factor as 1/(4πf), which is not a frequency.
    frequency_hz = fs_hz / (4 * np.pi) * np.arccos(cosine)
    samples = np.arange(energy.size)
    return np.interp(samples, valid, amplitude), np.interp(samples, valid, frequency_hz)
