"""What identifies a simulated patient, and how far the effect has gone at each moment."""

import hashlib
import zlib
from dataclasses import dataclass

import numpy as np

RAMP_S = 7200.0


@dataclass(frozen=True)
class Patient:
    """All that a recording is generated from. A control is a patient whose `effect` is 0."""

    seed: int
    number: int
    end_s: float
    effect: float

    def random(self, purpose: str, block: int = 0) -> np.random.Generator:
        """A stream of its own for each purpose, so that the effect shifts no other draw."""
        return np.random.default_rng([self.seed, self.number, zlib.crc32(purpose.encode()), block])

    def strain(self, times_s: np.ndarray) -> np.ndarray:
        """The effect's size: 0 until two hours before the end, then rising in a straight line."""
        susceptibility = self.random("susceptibility").uniform(0.6, 1.4)
        return self.effect * susceptibility * np.clip(1 - (self.end_s - times_s) / RAMP_S, 0, 1)

    def drift(self, purpose: str, times_s: np.ndarray, step_s: float) -> np.ndarray:
        """Noise that changes over `step_s`. Its random phase keeps every moment alike."""
        rng = self.random(purpose)
        knots_s = np.arange(-rng.uniform(0, step_s), times_s[-1] + step_s, step_s)
        return np.interp(times_s, knots_s, rng.standard_normal(knots_s.size))

    def digest(self, *span: int) -> str:
        """A fingerprint of the parameters, which settle every sample."""
        return hashlib.sha256(repr((self, *map(int, span))).encode()).hexdigest()
