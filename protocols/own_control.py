"""Each patient is their own control, so being ill, or on a certain recorder, earns nothing."""

from dataclasses import dataclass, replace
from typing import Literal

from bench import Protocol, Recording, Setting, UserError
from bench.data import LeftOut
from bench.design import (
    STEP_S,
    Decision,
    Design,
    PatientFolds,
    case_decisions,
    random_moments,
    spread_over,
)


@dataclass
class OwnControl(PatientFolds, Protocol):
    """Can it tell the time before an episode from the same patient's ordinary time?

    Attributes:
        gap_s: Ordinary time ends this long before an onset.
        controls: `last` takes the last minutes of ordinary time. mvtdb's control series slow
            down toward their end, so this raises the score of any method that measures a trend.
    """

    name = "own-control"

    gap_s: float = 3 * 3600.0
    controls: Literal["random", "last"] = "random"

    def design(self, setting: Setting) -> Design:
        cohort = setting.cohort()
        if self.gap_s <= cohort.horizon_s:
            raise UserError(f"own-control: gap_s must exceed the horizon, {cohort.horizon_s:g} s.")
        positives = case_decisions(cohort)
        decisions: list[Decision] = []
        left_out = list(cohort.left_out)
        for patient in sorted(cohort.patients):
            own = [recording for recording in cohort.recordings if recording.patient == patient]
            before = [decision for decision in positives if decision.patient == patient]
            ordinary = self._ordinary(own, len(before), cohort.history_s, setting.seed)
            if before and ordinary:
                decisions += before + ordinary
            else:
                reason = "no ordinary time" if before else "no window before an onset"
                left_out += [LeftOut(r.name, f"its patient has {reason}") for r in own]
        patients = {decision.patient for decision in decisions}
        if len(patients) < 2:
            raise UserError(
                f"own-control needs patients with windows before an onset, and others at least "
                f"{self.gap_s / 3600:g} h earlier or in a recording with no onset. {cohort.name} "
                f"has {len(patients)}. Try --dataset mvtdb, or --dataset sddb."
            )
        kept = tuple(recording for recording in cohort.recordings if recording.patient in patients)
        cohort = replace(cohort, recordings=kept, left_out=tuple(left_out))
        splits = self.fold(decisions, setting.seed)
        return Design(cohort=cohort, splits=splits, beats=setting.beats_for(cohort))

    def _ordinary(
        self, recordings: list[Recording], count: int, history_s: float, seed: int
    ) -> list[Decision]:
        """About `count` moments of one patient that are far from any onset."""
        calm = [
            r if r.onset_s is None else replace(r, end_s=min(r.end_s, r.onset_s - self.gap_s))
            for r in recordings
        ]
        whole = dict(zip(calm, recordings, strict=True))
        moments = random_moments if self.controls == "random" else _last_moments
        chosen = spread_over(calm, count, history_s, seed, moments)
        return [replace(decision, recording=whole[decision.recording]) for decision in chosen]


def _last_moments(part: Recording, count: int, history_s: float, seed: int) -> list[Decision]:
    times_s = (float(part.end_s) - STEP_S * minute for minute in reversed(range(count)))
    return [Decision(part, t, 0) for t in times_s if t - history_s >= part.start_s]
