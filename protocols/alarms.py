"""Replay each held-out recording as a monitor would see it."""

from dataclasses import dataclass, replace

import numpy as np

from bench import Protocol, Recording, Setting
from bench.data import Cohort
from bench.design import (
    LAST_LEAD_S,
    STEP_S,
    Decision,
    Design,
    Replay,
    before_onset,
    default_decisions,
    patient_folds,
)


@dataclass
class Alarms(Protocol):
    """As a monitor, how many events does it catch, and how often does it cry wolf?"""

    name = "alarms"

    folds: int = 5
    refractory_s: float = Replay.refractory_s
    specificity: float = Replay.specificity
    repeats: int = 1

    def __post_init__(self) -> None:
        Replay(0, self.refractory_s, self.specificity)  # It checks them.

    def design(self, setting: Setting) -> Design:
        cohort = setting.cohort()
        splits, minutes = [], {r: _minutes(r, cohort) for r in cohort.recordings}
        decisions = default_decisions(cohort, setting.seed)
        for split in patient_folds(decisions, self.folds, setting.seed, self.repeats):
            held_out = {decision.patient for decision in split.test}
            replayed = [r for r in cohort.recordings if r.patient in held_out]
            splits.append(replace(split, test=[d for r in replayed for d in minutes[r]]))
        return Design(
            cohort=cohort,
            splits=splits,
            beats=setting.beats_for(cohort),
            replay=Replay(cohort.horizon_s, self.refractory_s, self.specificity),
        )


def _minutes(recording: Recording, cohort: Cohort) -> list[Decision]:
    """A decision a minute, from the first with enough history to the onset or the end."""
    if recording.onset_s is None:
        times_s = np.arange(recording.start_s + cohort.history_s, recording.end_s, STEP_S)
        return [Decision(recording, float(time_s), 0) for time_s in times_s]
    leads_s = np.arange(LAST_LEAD_S, recording.onset_s, STEP_S).tolist()
    return [
        replace(decision, label=int(decision.lead_s <= cohort.horizon_s))
        for decision in before_onset([recording], leads_s, cohort.history_s)
    ]
