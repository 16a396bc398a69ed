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
    """One recording at one moment. This is the unit of evaluation.

    Parameters
    ----------
    recording : bench.Recording
        The recording.
    time_s : float
        Seconds from the start of the recording. A method sees only signal from before this time.
    label : int
        1 if fibrillation is near, and 0 otherwise. Under `follow-up`, see `FollowUp.label`.
    tag : str, default ''
        The part of a paper's table that this decision counts toward.
    row : int, optional
        For a design that splits a window's beats, the one row of the window's features to use.

    Attributes
    ----------
    patient : str
        The patient's id.
    lead_s : float
        Seconds until the onset. It is NaN in a recording that has no onset.

    Examples
    --------
    >>> from bench import Recording
    >>> from bench.design import Decision
    >>> case = Recording(name="a", patient="a", end_s=780, onset_s=780)
    >>> decision = Decision(case, 600.0, 1)
    >>> decision.patient, decision.lead_s
    ('a', 180.0)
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
    """Place a decision at each lead time, in every recording that holds the history for it.

    Parameters
    ----------
    recordings : iterable of bench.Recording
        The recordings. Those with no onset are skipped.
    leads_s : iterable of float
        Seconds before the onset.
    history_s : float
        Seconds of signal that must precede a decision.
    label : int, default 1
        The label of every decision.
    tag : str, default ''
        The tag of every decision.

    Returns
    -------
    list of Decision
        The decisions, by recording and then by time.

    Examples
    --------
    >>> from bench import Recording
    >>> from bench.design import before_onset
    >>> case = Recording(name="a", patient="a", end_s=780, onset_s=780)
    >>> [decision.time_s for decision in before_onset([case], [60, 120, 300], history_s=600)]
    [660, 720]
    """
    leads_s = sorted(leads_s, reverse=True)
    return [
        Decision(recording, time_s, label, tag)
        for recording in recordings
        if recording.onset_s is not None
        for time_s in (round(recording.onset_s - lead_s, 6) for lead_s in leads_s)
        if recording.start_s + history_s <= time_s <= recording.end_s
        if recording.decision_s in (None, time_s)
    ]


def random_moments(
    recording: Recording, count: int, history_s: float, seed: int, *, tag: str = ""
) -> list[Decision]:
    """Place negative decisions at random whole seconds of a recording, before any onset.

    They depend on this recording and the seed alone, and a smaller count gives a subset.

    Parameters
    ----------
    recording : bench.Recording
        The recording.
    count : int
        The number of decisions. A short recording may give fewer.
    history_s : float
        Seconds of signal that must precede a decision.
    seed : int
        The seed of the random choice.
    tag : str, default ''
        The tag of every decision.

    Returns
    -------
    list of Decision
        The decisions, ordered by time, with the label 0.

    Examples
    --------
    >>> from bench import Recording
    >>> from bench.design import random_moments
    >>> control = Recording(name="b", patient="b", end_s=602)
    >>> [decision.time_s for decision in random_moments(control, 5, history_s=600, seed=0)]
    [600.0, 601.0, 602.0]
    """
    last_s = min(recording.end_s, math.inf if recording.onset_s is None else recording.onset_s)
    seconds = np.arange(math.ceil(recording.start_s + history_s), math.floor(last_s) + 1)
    if (fixed_s := recording.decision_s) is not None:
        fits = count and recording.start_s + history_s <= fixed_s <= last_s
        return [Decision(recording, fixed_s, 0, tag)] if fits else []
    rng = np.random.default_rng(derive_seed("moments", seed, recording.name))
    stretches = []
    for part in np.array_split(seconds, _STRETCHES):
        start = rng.integers(max(part.size - _STRETCH_S, 0) + 1)
        stretches.append(part[start : start + _STRETCH_S])
    chosen = rng.permutation(np.concatenate(stretches))[:count]
    return [Decision(recording, float(time_s), 0, tag) for time_s in np.sort(chosen)]


def case_decisions(cohort: Cohort) -> list[Decision]:
    """Place one decision a minute, from 30 s before each onset back to the cohort's horizon.

    Parameters
    ----------
    cohort : bench.data.Cohort
        The recordings, with their history and horizon.

    Returns
    -------
    list of Decision
        The decisions of the cases, with the label 1.

    Examples
    --------
    >>> from bench.design import case_decisions
    >>> from bench import Recording
    >>> from bench.data import Cohort
    >>> case = Recording(name="a", patient="a", end_s=780, onset_s=780)
    >>> control = Recording(name="b", patient="b", end_s=3600)
    >>> cohort = Cohort("ward", (case, control))
    >>> [decision.lead_s for decision in case_decisions(cohort)]
    [150.0, 90.0, 30.0]
    """
    return before_onset(cohort.cases, _leads_s(cohort), cohort.history_s)


def default_decisions(cohort: Cohort, seed: int) -> list[Decision]:
    """Place the cases' decisions, and about as many per patient at random moments of the controls.

    Parameters
    ----------
    cohort : bench.data.Cohort
        The recordings, with their history and horizon.
    seed : int
        The seed of the controls' moments.

    Returns
    -------
    list of Decision
        The decisions of the cases, and then those of the controls.

    Examples
    --------
    >>> from bench.design import default_decisions
    >>> from bench import Recording
    >>> from bench.data import Cohort
    >>> case = Recording(name="a", patient="a", end_s=780, onset_s=780)
    >>> control = Recording(name="b", patient="b", end_s=3600)
    >>> cohort = Cohort("ward", (case, control))
    >>> [decision.label for decision in default_decisions(cohort, seed=0)]
    [1, 1, 1, 0, 0, 0]
    """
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
    """Divide a number of decisions for each patient among that patient's recordings.

    Parameters
    ----------
    recordings : sequence of bench.Recording
        The recordings. Those shorter than the history are skipped.
    per_patient : float
        The approximate number of decisions for a patient. Each recording gets at least one.
    history_s : float
        Seconds of signal that must precede a decision.
    seed : int
        The seed that is passed to `moments`.
    moments : callable, default random_moments
        Takes a recording, a count, the history and the seed, and returns decisions.

    Returns
    -------
    list of Decision
        The decisions, in the order of the recordings.

    Examples
    --------
    >>> from bench import Recording
    >>> from bench.design import spread_over
    >>> days = [Recording(name=name, patient="b", end_s=3600) for name in ("mon", "tue")]
    >>> [decision.recording.name for decision in spread_over(days, 4, history_s=600, seed=0)]
    ['mon', 'mon', 'tue', 'tue']
    """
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
