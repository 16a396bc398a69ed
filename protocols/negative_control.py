"""Two sources of controls against each other. Nobody has fibrillation, so none can be predicted."""

from dataclasses import dataclass, replace

from bench import Protocol, Setting, UserError
from bench.design import Design, PatientFolds, spread_over

DECISIONS_PER_PATIENT = 5


@dataclass
class NegativeControl(PatientFolds, Protocol):
    """How well does it tell two sources apart, when nobody in either has fibrillation?"""

    name = "negative-control"

    def design(self, setting: Setting) -> Design:
        cohort = setting.cohort()
        sources = sorted({recording.group for recording in cohort.recordings})
        if cohort.cases or len(sources) != 2:
            raise UserError(
                "negative-control needs exactly 2 sources with no onsets, as in qtdb-edb+svdb. "
                f"{cohort.name} has {len(cohort.cases)} onsets. Its sources: {', '.join(sources)}."
            )
        drawn = spread_over(cohort.controls, DECISIONS_PER_PATIENT, cohort.history_s, setting.seed)
        decisions = [replace(d, label=int(d.recording.group == sources[0])) for d in drawn]
        note = (
            f"NEGATIVE CONTROL: nobody has VF. {sources[0]} has the positive label, and "
            f"{sources[1]} the negative one. A high score shows that a method can tell sources "
            "apart, by their recorders or their diseases. It shows no ability to predict VF."
        )
        splits = self.fold(decisions, setting.seed)
        return Design(cohort=cohort, splits=splits, beats=setting.beats_for(cohort), notes=[note])
