"""An ECG drawn from plain shapes, so that every R peak and T end is known exactly."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class DrawnEcg:
    ecg: np.ndarray
    peaks: np.ndarray
    t_ends: np.ndarray


def draw_ecg(seconds=60, fs=250, rr_s=0.8, t_mv=0.3, s_mv=0.25, p_mv=0.12, t_end_s=0.36, seed=0):
    """Gaussian P, R and S waves, and half a sine as the T wave, over faint noise."""
    rng = np.random.default_rng(seed)
    times_s = 0.4 + np.cumsum(rr_s * rng.uniform(0.95, 1.05, int(seconds / rr_s * 1.1) + 2)) - rr_s
    peaks = np.round(times_s[times_s < seconds - 0.1] * fs).astype(int)
    ecg = rng.normal(0, 0.003, round(seconds * fs))
    offsets = np.arange(round(-0.3 * fs), round(0.6 * fs))
    t = offsets / fs
    beat = t_mv * np.sin(np.pi * np.clip((t_end_s - t) / 0.18, 0, 1))
    for mv, at_s, width_s in ((p_mv, -0.16, 0.02), (1, 0, 0.011), (-s_mv, 0.04, 0.01)):
        beat += mv * np.exp(-0.5 * ((t - at_s) / width_s) ** 2)
    for peak in peaks:
        inside = (peak + offsets >= 0) & (peak + offsets < len(ecg))
        ecg[peak + offsets[inside]] += beat[inside]
    return DrawnEcg(ecg, peaks, peaks + round(t_end_s * fs))


def with_artefact(ecg, at):
    """The ECG with two tall spikes and a slow third wave, which stall SleepECG's detector.

    The spikes lift its thresholds. It then searches back, and takes the third wave for a T wave.
    """
    samples = np.arange(len(ecg))
    waves = ((100, 0, 2), (100, 60, 2), (20, 125, 5))
    return ecg + sum(mv * np.exp(-0.5 * ((samples - at - lag) / sd) ** 2) for mv, lag, sd in waves)
