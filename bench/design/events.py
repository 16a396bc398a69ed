"""What a board's events are, and how often its positive windows already show one starting."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bench.data.recording import Recording
from bench.design.decisions import Decision, distinct
from bench.design.plan import Design

Runs = Sequence[tuple[float, float]] | np.ndarray

HOLDS_VT = "holds VT"
_FAST_BPM = 150
_RUN_INTERVALS = 4


def describe_events(design: Design) -> list[str]:
    """Sentences on the positive test decisions. Empty if there are none."""
    times_s: dict[Recording, set[float]] = {}
    tested = distinct(d for split in design.splits for d in split.test if d.label == 1)
    for decision in (d for d in tested if d.recording.onset_s is not None):
        times_s.setdefault(decision.recording, set()).add(decision.time_s)
    if not times_s:
        return []
    kinds = Counter(recording.event or "of no stated kind" for recording in times_s)
    events = " and ".join(f"{count} {kind}" for kind, count in kinds.most_common())
    patients = len({recording.patient for recording in times_s})
    sentences = [f"Tested recordings by their event: {events}, from {patients} patients."]
    history_s = design.cohort.history_s
    tallies: dict[str, list[bool]] = {}
    for recording, times in times_s.items():
        runs_s, finding = _runs(recording)
        tallies.setdefault(finding, []).extend(_holds(runs_s, t, history_s) for t in times)
    for finding, held in tallies.items():
        windows = f"{len(held):,} positive windows of {history_s:g} s"
        sentences.append(
            f"{sum(held):,} of {windows} already hold {finding}."
            if finding
            else f"It is not known how many of {windows} already hold VT or flutter."
        )
    return sentences


def mark_runs(decisions: Sequence[Decision], history_s: float) -> list[Decision]:
    """Tag the decisions whose history already holds a run of VT or flutter.

    A board with `mean_of_folds` also gives its score without these decisions.

    Parameters
    ----------
    decisions : sequence of Decision
        The runs come from each recording's `runs_s`, or else from its fast annotated beats.
    history_s : float
        The seconds before a decision in which to look.

    Returns
    -------
    list of Decision
        The same decisions, with the tag `holds VT` on those that hold a run.

    Examples
    --------
    >>> from bench import Recording
    >>> from bench.design import Decision, mark_runs
    >>> case = Recording(name="a", patient="a", end_s=900, onset_s=900, runs_s=[(700, 705)])
    >>> [d.tag for d in mark_runs([Decision(case, t, 1) for t in (690, 750, 870)], 120)]
    ['', 'holds VT', '']
    """
    runs_s = {r: _runs(r)[0] for r in {decision.recording for decision in decisions}}
    return [
        replace(d, tag=HOLDS_VT) if _holds(runs_s[d.recording], d.time_s, history_s) else d
        for d in decisions
    ]


def fast_runs_s(beats_s: np.ndarray) -> np.ndarray:
    """The first and last beat of every `_RUN_INTERVALS` fast intervals in a row."""
    fast = np.append(0, np.cumsum(np.diff(beats_s) < 60 / _FAST_BPM))
    first = np.flatnonzero(fast[_RUN_INTERVALS:] - fast[:-_RUN_INTERVALS] == _RUN_INTERVALS)
    return np.column_stack([beats_s[first], beats_s[first + _RUN_INTERVALS]])


def _holds(runs_s: Runs, time_s: float, history_s: float) -> bool:
    starts_s, ends_s = np.reshape(runs_s, (-1, 2)).T
    return bool(((starts_s < time_s) & (ends_s > time_s - history_s)).any())


def _runs(recording: Recording) -> tuple[Runs, str]:
    """A recording's runs, and what they are. Nothing tells them in a bare ECG."""
    if recording.runs_s is not None:
        return recording.runs_s, "VT or flutter, by the database's rhythm notes"
    if recording.beats is None:
        return (), ""
    return fast_runs_s(np.asarray(recording.beats.times_s())), (
        f"{_RUN_INTERVALS + 1} beats in a row above {_FAST_BPM} a minute, a model-labelled "
        "stand-in for VT or flutter"
    )
