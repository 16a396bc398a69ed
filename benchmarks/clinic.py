"""A made-up heart-failure clinic, in which it is known what the heart rate adds to the LVEF."""

from dataclasses import dataclass

import numpy as np

from bench import Dataset, Recording
from bench.data import BeatSource, DataFolder, FollowUp

_MINUTES = 12


@dataclass(frozen=True)
class SteadyBeats(BeatSource):
    """Beats around one heart rate."""

    rate_bpm: float
    seed: int

    @property
    def grid_hz(self) -> float:
        return 1000.0

    def times_s(self) -> np.ndarray:
        scatter = np.random.default_rng(self.seed).normal(1, 0.05, round(_MINUTES * self.rate_bpm))
        return np.cumsum(scatter * 60 / self.rate_bpm)


@dataclass
class Clinic(Dataset):
    """Exponential times to sudden death, to another death, and to the end of follow-up.

    Attributes:
        lvef, rate: The log hazard ratio of sudden death, per standard deviation of a lower LVEF
            and of a higher heart rate. With `rate` 0 the recordings add nothing.
        correlation: Of the heart rate with a lower LVEF.
        per_year: The hazard of sudden death for an average patient.
    """

    name = "clinic"
    simulated = True
    has_onsets = False

    patients: int = 500
    lvef: float = 0.5
    rate: float = 0.0
    correlation: float = 0.0
    per_year: float = 0.03
    seed: int = 0

    def follow_up(self, folder: DataFolder) -> list[FollowUp]:
        weak, fast = self._traits()
        rng = np.random.default_rng([self.seed, 1])
        hazard = self.per_year * np.exp(self.lvef * weak + self.rate * fast)
        years = [
            rng.exponential(1 / hazard),
            rng.exponential(1 / 0.05, self.patients),
            rng.uniform(3.5, 6, self.patients),
        ]
        outcomes = np.array(["event", "other", "none"])[np.argmin(years, 0)].tolist()
        days = np.ceil(365 * np.min(years, 0)).tolist()
        ages = rng.normal(65, 10, self.patients).round().tolist()
        lvefs = (38 - 10 * weak).round().clip(5).tolist()
        return [
            FollowUp(f"p{n:04}", outcomes[n], days[n], {"age": ages[n], "lvef": lvefs[n]})
            for n in range(self.patients)
        ]

    def recordings(self, folder: DataFolder) -> list[Recording]:
        return [
            Recording(
                name=f"p{n:04}", patient=f"p{n:04}", end_s=60 * _MINUTES, beats=SteadyBeats(bpm, n)
            )
            for n, bpm in enumerate(self.rates_bpm())
        ]

    def rates_bpm(self) -> list[float]:
        """Each patient's heart rate."""
        return list(72 * np.exp(0.13 * self._traits()[1]))

    def _traits(self) -> tuple[np.ndarray, np.ndarray]:
        weak, own = np.random.default_rng([self.seed, 0]).standard_normal((2, self.patients))
        return weak, self.correlation * weak + np.sqrt(1 - self.correlation**2) * own
