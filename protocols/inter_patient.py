"""The main protocol: no patient is ever on both sides of a split."""

from dataclasses import dataclass

from bench import Protocol
from bench.data import Cohort
from bench.design import Split, default_decisions, patient_folds


@dataclass
class InterPatient(Protocol):
    """Can it tell the hour before fibrillation from control recordings, in new patients?"""

    name = "inter-patient"

    folds: int = 5
    repeats: int = 1
    leave_one_out: bool = False

    def __post_init__(self) -> None:
        if self.leave_one_out and self.folds != InterPatient.folds:
            raise ValueError("choose either folds or leave_one_out")

    def splits(self, cohort: Cohort, seed: int) -> list[Split]:
        decisions = default_decisions(cohort, seed)
        folds = len({d.patient for d in decisions}) if self.leave_one_out else self.folds
        return patient_folds(decisions, folds, seed, self.repeats)
