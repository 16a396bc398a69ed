"""When a simulated heart beats."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bench.data import BeatSource

from .patient import Patient

# The heart runs for this long before and after the recording, so that its edges are not special.
_MARGIN_S = 30.0
_GRID_S = 0.5
_FASTEST_BPM = 150.0


@dataclass(frozen=True)
class Rhythm:
    """For each beat: its time, whether it is ectopic, the sinus interval and the effect's size."""

    times_s: np.ndarray
    ectopic: np.ndarray
    sinus_rr_s: np.ndarray
    strain: np.ndarray


@dataclass(frozen=True)
class SimulatedBeats(BeatSource):
    """The true time of every R peak."""

    patient: Patient

    def times_s(self) -> np.ndarray:
        times_s = rhythm_of(self.patient).times_s
        return times_s[(times_s >= 0) & (times_s < self.patient.end_s)]

    def digest(self) -> str:
        return self.patient.digest()


@lru_cache(maxsize=32)
def rhythm_of(patient: Patient) -> Rhythm:
    """Integrate the heart rate and fire at each whole number, then make some beats premature."""
    grid_s = np.arange(0, patient.end_s + 2 * _MARGIN_S, _GRID_S)
    phase = np.cumsum(_rate_bpm(patient, grid_s)) * _GRID_S / 60
    rng = patient.random("beats")
    sinus_s = np.interp(np.arange(phase[0] + rng.random(), phase[-1]), phase, grid_s) - _MARGIN_S
    times_s, rr_s = sinus_s[1:], np.diff(sinus_s)
    strain = patient.strain(times_s)

    ectopic_share, coupling = 0.004 * rng.lognormal(0, 0.8), rng.uniform(0.6, 0.72)
    ectopic = rng.random(times_s.size) < np.minimum(ectopic_share * np.exp(1.5 * strain), 0.15)
    ectopic[1:] &= ~ectopic[:-1]
    # The sinus node keeps its time, which makes the pause after an ectopic beat fully compensatory.
    return Rhythm(times_s - ectopic * (1 - coupling) * rr_s, ectopic, rr_s, strain)


def _rate_bpm(patient: Patient, grid_s: np.ndarray) -> np.ndarray:
    rng = patient.random("rate")
    resting_bpm, tone = 68 * rng.lognormal(0, 0.1), rng.lognormal(0, 0.22)
    breathing, mayer, jitter, slow = rng.lognormal(0, 0.25, 4) * [0.03, 0.026, 0.012, 0.016]
    variation = (
        breathing * _oscillation(patient, "breathing", grid_s, rng.uniform(0.19, 0.33))
        + mayer * _oscillation(patient, "mayer", grid_s, rng.uniform(0.075, 0.12))
        + jitter * patient.random("jitter").standard_normal(grid_s.size)
        + slow * patient.drift("slow", grid_s, 25)
    )
    strain = patient.strain(grid_s - _MARGIN_S)
    level_bpm = resting_bpm * np.exp(0.22 * strain + 0.015 * patient.drift("activity", grid_s, 400))
    return np.minimum(level_bpm, _FASTEST_BPM) * np.exp(tone * np.exp(-strain) * variation)


def _oscillation(patient: Patient, purpose: str, grid_s: np.ndarray, hz: float) -> np.ndarray:
    """A sine whose phase wanders, as that of a bodily rhythm does."""
    rng = patient.random(purpose)
    start = rng.random()
    steps = hz * _GRID_S * (1 + 0.25 * rng.standard_normal(grid_s.size))
    return np.sin(2 * np.pi * (start + np.cumsum(steps)))
