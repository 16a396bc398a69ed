"""Seeded, synthetic Holter recordings, for trying the benchmark without files or a network."""

from dataclasses import dataclass

from bench import Dataset, Recording
from bench.data import DataFolder, FollowUp

from .patient import Patient
from .rhythm import SimulatedBeats
from .waveform import SimulatedEcg

_RANGES = {"effect": (0, 10), "patients": (2, 10_000), "minutes": (1, 2880), "seed": (0, 2**32 - 1)}


@dataclass
class Simulated(Dataset):
    """Synthetic ECG with an effect that grows toward onset. Needs no files.

    Attributes:
        effect: Scales every change before onset. At 0, cases and controls are alike.
        patients: Half are cases and half are controls.
        minutes: The length of each recording. A case's onset is at its end.
        seed: Another seed gives other patients.
    """

    name = "simulated"
    simulated = True

    effect: float = 1.0
    patients: int = 24
    minutes: float = 270
    seed: int = 0

    def __post_init__(self) -> None:
        for name, (low, high) in _RANGES.items():
            if not low <= getattr(self, name) <= high:
                raise ValueError(f"{name} must be from {low} to {high}, not {getattr(self, name)}.")
        if self.patients % 2:
            raise ValueError(f"patients must be even, as half are cases, not {self.patients}.")
        if self.seed % 1:
            raise ValueError(f"seed must be a whole number, not {self.seed}.")

    def recordings(self, folder: DataFolder) -> list[Recording]:
        """One recording for each patient. Those with even numbers are cases."""
        return [self._recording(number) for number in range(int(self.patients))]

    def follow_up(self, folder: DataFolder) -> list[FollowUp]:
        """Cases have the event within a year. Their age and LVEF differ, whatever `effect` is."""
        return [self._follow_up(number) for number in range(int(self.patients))]

    def _follow_up(self, number: int) -> FollowUp:
        is_case = number % 2 == 0
        rng = Patient(int(self.seed), number, 0, 0).random("follow-up")
        age, lvef = rng.normal([65 + 3 * is_case, 38 - 6 * is_case], 10).round().tolist()
        name, clinical = self._name(number), {"age": age, "lvef": lvef}
        if is_case:
            return FollowUp(name, "event", float(rng.integers(1, 366)), clinical)
        days = float(rng.integers(200, 1826))
        return FollowUp(name, "other" if rng.random() < 0.2 else "none", days, clinical)

    def _name(self, number: int) -> str:
        return f"simulated/{int(self.seed)}-{number:02d}"

    def _recording(self, number: int) -> Recording:
        is_case = number % 2 == 0
        end_s = float(round(60 * self.minutes))
        patient = Patient(int(self.seed), number, end_s, float(self.effect) if is_case else 0.0)
        name = self._name(number)
        return Recording(
            name=name,
            patient=name,
            end_s=end_s,
            onset_s=end_s if is_case else None,
            ecg=SimulatedEcg(patient),
            beats=SimulatedBeats(patient),
            event="simulated VF" if is_case else "",
        )
