"""Errors of the beat and T-wave detectors against reference marks, on clean and spoilt signal."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from bench.signal import detect_r_peaks, resample, t_wave_ends
from benchmarks.annotated import Marked

Detector = Callable[[np.ndarray, float], np.ndarray]

TOLERANCE_S = 0.15
GAP_S = 2
GAP_EVERY_S = 30


@dataclass(frozen=True)
class BeatErrors:
    """Counts over all records, and for each matched beat the detection's time less the mark's."""

    false: int
    missed: int
    offsets_ms: np.ndarray

    @property
    def f1(self) -> float:
        matched = len(self.offsets_ms)
        return 2 * matched / (2 * matched + self.false + self.missed)


def beat_errors(detector: Detector, records: Iterable[Marked]) -> BeatErrors:
    """Match each mark to its nearest detection within the tolerance; a detection counts once."""
    false = missed = 0
    offsets_ms = []
    for record in records:
        found = detector(record.ecg, record.fs)
        matched = np.empty(0)
        if len(found):
            nearest = np.searchsorted((found[:-1] + found[1:]) / 2, record.marks)
            offsets_s = (found[nearest] - record.marks) / record.fs
            close = np.abs(offsets_s) <= TOLERANCE_S
            matched = offsets_s[close][np.unique(nearest[close], return_index=True)[1]]
        false += len(found) - len(matched)
        missed += len(record.marks) - len(matched)
        offsets_ms.append(1000 * matched)
    return BeatErrors(false, missed, np.concatenate(offsets_ms))


def t_end_errors_ms(records: Iterable[Marked], **options: float) -> np.ndarray:
    """For each mark, the T end of the last beat detected before it, less the mark.

    A mark with no such T end has an infinite error, so that abstaining cannot improve a score.
    """
    errors = []
    for record in records:
        peaks = detect_r_peaks(record.ecg, record.fs)
        ends = np.append(-1, t_wave_ends(record.ecg, peaks, record.fs, **options))
        found = ends[np.searchsorted(peaks, record.marks)]
        errors.append(np.where(found < 0, np.inf, 1000 * (found - record.marks) / record.fs))
    return np.concatenate(errors)


def at_rate(record: Marked, fs: float) -> Marked:
    """The record resampled, with its marks."""
    ecg = resample(record.ecg, record.fs, fs)
    return Marked(record.name, ecg, fs, np.round(record.marks * fs / record.fs).astype(int))


def negated(record: Marked) -> Marked:
    """The record with its electrodes swapped."""
    return replace(record, ecg=-record.ecg)


def with_gaps(record: Marked) -> Marked:
    """The record with regular runs of NaN, less the marks inside them."""
    gap = np.arange(len(record.ecg)) / record.fs % GAP_EVERY_S >= GAP_EVERY_S - GAP_S
    ecg = np.where(gap, np.nan, record.ecg)
    return replace(record, ecg=ecg, marks=record.marks[~gap[record.marks]])


def with_artefacts(record: Marked) -> Marked:
    """The record with a second of white noise every five minutes, at a deviation of 20 mV."""
    burst = np.arange(len(record.ecg)) / record.fs % 300 // 1 == 150
    return replace(
        record, ecg=record.ecg + burst * np.random.default_rng(0).normal(0, 20, len(burst))
    )


def with_noise(record: Marked, noise: np.ndarray, snr_db: float) -> Marked:
    """The record plus noise throughout.

    Signal power is that of a sine as tall as the median QRS complex. Noise power is the mean
    variance within one second, so that slow drift, which harms no detector, does not count.
    """
    reach, second = round(0.05 * record.fs), round(record.fs)
    complexes = record.ecg.take(record.marks[:, None] + np.arange(-reach, reach + 1), mode="clip")
    signal_power = np.median(np.ptp(complexes, axis=1)) ** 2 / 8
    noise_power = noise[: len(noise) // second * second].reshape(-1, second).var(axis=1).mean()
    gain = np.sqrt(signal_power / noise_power / 10 ** (snr_db / 10))
    return replace(record, ecg=record.ecg + gain * np.resize(noise, len(record.ecg)))


def in_minutes(detector: Detector) -> Detector:
    """The detector run on each minute by itself, as it is on a method's windows."""

    def detect(ecg: np.ndarray, fs: float) -> np.ndarray:
        minute = round(60 * fs)
        starts = range(0, len(ecg), minute)
        return np.concatenate(
            [start + detector(ecg[start : start + minute], fs) for start in starts]
        )

    return detect
