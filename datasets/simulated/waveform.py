"""The ECG of a simulated heart, as a Holter recorder would store it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bench.data import EcgSource

from .patient import Patient
from .rhythm import rhythm_of

FS = 250
_BLOCK = 120 * FS
_STEPS_PER_MV = 1000
# Each wave of a beat: its time from the R peak (s), its width (s) and its height (mV).
_SINUS = [(-0.16, 0.022, 0.12), (-0.026, 0.008, -0.11), (0, 0.010, 1.15), (0.028, 0.009, -0.25)]
_ECTOPIC = [(0, 0.024, 1.4), (0.062, 0.024, -0.45), (0.26, 0.055, -0.42)]
_SPREAD = [0.08, 0.12, 0.22]
_REACH = 4.0


@dataclass(frozen=True)
class _Shape:
    sinus: np.ndarray
    ectopic: np.ndarray
    qtc_s: float
    t_width_s: float
    t_height_mv: float


@dataclass(frozen=True)
class _Recorder:
    gain: float
    noise_mv: float
    wander: np.ndarray


@dataclass(frozen=True)
class SimulatedEcg(EcgSource):
    """Generated in fixed blocks, so a sample is the same in every read that holds it."""

    patient: Patient
    fs: float = float(FS)

    def read(self, start: int, stop: int) -> np.ndarray:
        ecg = np.full(max(stop - start, 0), np.nan)
        first, last = max(start, 0), min(stop, round(self.patient.end_s * FS))
        for block in range(first // _BLOCK, -(-last // _BLOCK)):
            origin = block * _BLOCK
            low, high = max(first, origin), min(last, origin + _BLOCK)
            ecg[low - start : high - start] = _block(self.patient, block)[
                low - origin : high - origin
            ]
        return ecg

    def digest(self, start: int, stop: int) -> str:
        return self.patient.digest(start, stop)


@lru_cache(maxsize=32)
def _block(patient: Patient, block: int) -> np.ndarray:
    recorder = _recorder_of(patient)
    times_s = (block * _BLOCK + np.arange(_BLOCK)) / FS
    coarse_s = np.linspace(times_s[0], times_s[0] + _BLOCK / FS, _BLOCK // 10 + 1)
    hz, phase, height_mv = recorder.wander
    wander = np.interp(
        times_s, coarse_s, np.sin(2 * np.pi * (coarse_s[:, None] * hz + phase)).dot(height_mv)
    )
    noise = recorder.noise_mv * patient.random("noise", block).standard_normal(_BLOCK)
    ecg = recorder.gain * _heart_mv(patient, times_s[0]) + wander + noise
    return np.round(ecg * _STEPS_PER_MV) / _STEPS_PER_MV


def _heart_mv(patient: Patient, origin_s: float) -> np.ndarray:
    rhythm, shape = rhythm_of(patient), _shape_of(patient)
    beats = np.arange(*np.searchsorted(rhythm.times_s, [origin_s - 2, origin_s + _BLOCK / FS + 1]))
    sinus, ectopic = beats[~rhythm.ectopic[beats]], beats[rhythm.ectopic[beats]]
    sinus_s, ectopic_s = rhythm.times_s[sinus] - origin_s, rhythm.times_s[ectopic] - origin_s

    ecg = np.zeros(_BLOCK)
    for peaks_s, waves in ((sinus_s, shape.sinus), (ectopic_s, shape.ectopic)):
        for delay_s, width_s, height_mv in waves:
            ecg += _bells(peaks_s + delay_s, width_s, width_s, height_mv)

    # QT follows Fridericia's cube root. It starts 40 ms before R and ends two widths after T peaks.
    rr_s, strain = rhythm.sinus_rr_s[sinus], rhythm.strain[sinus]
    qt_s = shape.qtc_s * np.cbrt(rr_s) * (1 + 0.25 * np.tanh(0.25 * strain))
    width_s = shape.t_width_s * np.cbrt(rr_s) * (1 + 0.4 * np.tanh(0.4 * strain))
    height_mv = shape.t_height_mv * np.exp(-0.35 * strain)
    return ecg + _bells(sinus_s - 0.04 + qt_s - 2 * width_s, 1.4 * width_s, width_s, height_mv)


def _bells(
    peaks_s: np.ndarray,
    rise_s: np.ndarray | float,
    fall_s: np.ndarray | float,
    height_mv: np.ndarray | float,
) -> np.ndarray:
    """One block holding a Gaussian bell at each peak, with its own width on either side."""
    if not peaks_s.size:
        return np.zeros(_BLOCK)
    reach = np.arange(-int(_REACH * FS * np.max(rise_s)), int(_REACH * FS * np.max(fall_s)) + 2)
    samples = reach[:, None] + np.floor(peaks_s * FS).astype(int)
    lag_s = samples / FS - peaks_s
    bells = height_mv * np.exp(-0.5 * (lag_s / np.where(lag_s < 0, rise_s, fall_s)) ** 2)
    inside = (samples >= 0) & (samples < _BLOCK)
    return np.bincount(samples[inside], bells[inside], _BLOCK)


@lru_cache(maxsize=32)
def _shape_of(patient: Patient) -> _Shape:
    rng = patient.random("shape")
    return _Shape(
        sinus=_SINUS * rng.lognormal(0, _SPREAD, (len(_SINUS), 3)),
        ectopic=_ECTOPIC * rng.lognormal(0, _SPREAD, (len(_ECTOPIC), 3)),
        qtc_s=0.40 * rng.lognormal(0, 0.04),
        t_width_s=0.04 * rng.lognormal(0, 0.1),
        t_height_mv=0.3 * rng.lognormal(0, 0.22),
    )


@lru_cache(maxsize=32)
def _recorder_of(patient: Patient) -> _Recorder:
    rng = patient.random("recorder")
    hz = rng.uniform([0.01, 0.04, 0.1, 0.2], [0.04, 0.1, 0.2, 0.35])
    height_mv = np.array([0.06, 0.04, 0.025, 0.02]) * rng.lognormal(0, 0.4)
    return _Recorder(
        gain=rng.lognormal(0, 0.2),
        noise_mv=0.011 * rng.lognormal(0, 0.35),
        wander=np.array([hz, rng.random(hz.size), height_mv]),
    )
