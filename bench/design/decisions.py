"""Decisions, the unit of evaluation, and the rules that place them."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from bench.core.storage.hashing import derive_seed
from bench.data.cohort import Cohort
from bench.data.recording import Recording

STEP_S = 60.0
LAST_LEAD_S = 30.0

# Control moments come from a few stretches spread over the recording. That covers day and night,
# while their windows overlap enough to keep a download small.
_STRETCHES = 6
_STRETCH_S = 1200


@dataclass(frozen=True)
class Decision:
    """One recording at one moment. A method sees only signal from before `time_s`.

    Attributes:
        label: 1 if fibrillation is near, else 0.
        tag: Names the part of a paper's table that this decision counts toward.
        row: For designs that split a window's beats: the one row of its features to use.
    """

    recording: Recording
    time_s: float
    label: int
    tag: str = ""
    row: int | None = None

    @property
    def patient(self) -> str:
        """The patient's id."""
        return self.recording.patient

    @property
    def lead_s(self) -> float:
        """Time left until onset. NaN in a recording that has none."""
        onset_s = self.recording.onset_s
        return math.nan if onset_s is None else round(onset_s - self.time_s, 6)


def distinct(decisions: Iterable[Decision]) -> list[Decision]:
    """Each object once. Splits share their decisions, and comparing them by value is slow."""
    decisions = list(decisions)
    return list(dict(zip(map(id, decisions), decisions, strict=True)).values())


def before_onset(
    recordings: Iterable[Recording],
    leads_s: Iterable[float],
    history_s: float,
    *,
    label: int = 1,
    tag: str = "",
) -> list[Decision]:
    """A decision at each lead time, in every recording that holds the history for it."""
    leads_s = sorted(leads_s, reverse=True)
    return [
        Decision(recording, time_s, label, tag)
        for recording in recordings
        if recording.onset_s is not None
        for time_s in (round(recording.onset_s - lead_s, 6) for lead_s in leads_s)
        if recording.start_s + history_s <= time_s <= recording.end_s
    ]


def random_moments(
    recording: Recording, count: int, history_s: float, seed: int, *, tag: str = ""
) -> list[Decision]:
    """Up to `count` negative decisions at whole seconds, before any onset.

    They depend on this recording and the seed alone, and a smaller count gives a subset.
    """
    last_s = min(recording.end_s, math.inf if recording.onset_s is None else recording.onset_s)
    seconds = np.arange(math.ceil(recording.start_s + history_s), math.floor(last_s) + 1)
    rng = np.random.default_rng(derive_seed("moments", seed, recording.name))
    stretches = []
    for part in np.array_split(seconds, _STRETCHES):
        start = rng.integers(max(part.size - _STRETCH_S, 0) + 1)
        stretches.append(part[start : start + _STRETCH_S])
    chosen = rng.permutation(np.concatenate(stretches))[:count]
    return [Decision(recording, float(time_s), 0, tag) for time_s in np.sort(chosen)]


def case_decisions(cohort: Cohort) -> list[Decision]:
    """One a minute, from 30 s before each onset back to the cohort's horizon."""
    return before_onset(cohort.cases, _leads_s(cohort), cohort.history_s)


def default_decisions(cohort: Cohort, seed: int) -> list[Decision]:
    """The cases' decisions, and about as many per patient at random moments of the controls."""
    cases = case_decisions(cohort)
    patients = {decision.patient for decision in cases}
    per_patient = len(cases) / len(patients) if cases else len(_leads_s(cohort))
    return cases + spread_over(cohort.controls, per_patient, cohort.history_s, seed)


def spread_over(
    recordings: Sequence[Recording],
    per_patient: float,
    history_s: float,
    seed: int,
    moments: Callable[[Recording, int, float, int], list[Decision]] = random_moments,
) -> list[Decision]:
    """About `per_patient` moments of each patient, and one or more in each recording."""
    usable = [r for r in recordings if r.end_s - r.start_s >= history_s]
    patients = [recording.patient for recording in usable]
    return [
        decision
        for recording in usable
        for decision in moments(
            recording,
            max(1, round(per_patient / patients.count(recording.patient))),
            history_s,
            seed,
        )
    ]


def _leads_s(cohort: Cohort) -> list[float]:
    count = math.floor((cohort.horizon_s - LAST_LEAD_S) / STEP_S) + 1
    return [LAST_LEAD_S + STEP_S * minute for minute in range(count)]
