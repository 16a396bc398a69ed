"""A cohort whose patients were followed up: their outcomes, joined with their recordings."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np

from bench.data.clinical import with_columns
from bench.data.cohort import Cohort, cohort_of
from bench.data.follow_up import FollowUp
from bench.data.recording import BeatSource, DataFolder, Dataset, LeftOut, Recording
from bench.errors import UserError


class NoSignal(BeatSource):
    """The source of a recording that stands for a patient in a run which reads only the table."""

    @property
    def grid_hz(self) -> float:
        return 1.0

    def times_s(self) -> np.ndarray:
        return np.empty(0)


def table_cohort(
    datasets: Sequence[Dataset], folder: DataFolder, columns: Sequence[str] | None
) -> Cohort:
    """The patients of some datasets with these clinical columns, or with all. No signal is read."""
    cohort = reduce(add, (_table_of(dataset, folder) for dataset in datasets))
    if columns is None:
        return cohort
    patients = with_columns(list(cohort.follow_up.values()), columns)
    return replace(cohort, follow_up={one.patient: one for one in patients})


def with_recordings(table: Cohort, recorded: Cohort) -> Cohort:
    """The table's patients who have a recording that is long enough. The rest are left out."""
    recordings = [
        replace(r, onset_s=None, end_s=min(r.end_s, r.onset_s or math.inf))
        for r in recorded.recordings
    ]
    listed = {recording.patient for recording in recordings}
    usable = {
        r.patient
        for r in recordings
        if math.ceil(r.start_s + recorded.history_s) <= r.end_s and r.patient in table.follow_up
    }
    short = f"no recording lasts the {recorded.history_s:g} s of --history-s"
    reasons = dict.fromkeys(sorted(listed - table.patients), "the outcome is not known")
    reasons |= {one.record: one.reason for one in table.left_out}
    for patient in sorted(table.patients - usable):
        reasons[patient] = short if patient in listed else "there is no usable recording"
    return replace(
        recorded,
        recordings=tuple(recording for recording in recordings if recording.patient in usable),
        left_out=tuple(LeftOut(*pair) for pair in reasons.items()),
        follow_up={name: one for name, one in table.follow_up.items() if name in usable},
    )


def reads_signal(cohort: Cohort) -> bool:
    """Whether a cohort holds recordings, and not just the patients of a table."""
    return not any(isinstance(recording.beats, NoSignal) for recording in cohort.recordings)


def _table_of(dataset: Dataset, folder: DataFolder) -> Cohort:
    listed = dataset.follow_up(folder)
    if not listed:
        raise UserError(
            f"{dataset.name} has no follow-up. Use music, or a manifest with the columns outcome "
            "and follow_up_days."
        )
    patients = sorted((one for one in listed if isinstance(one, FollowUp)), key=lambda p: p.patient)
    records = [one for one in listed if isinstance(one, LeftOut)] + [
        Recording(name=one.patient, patient=one.patient, end_s=dataset.history_s, beats=NoSignal())
        for one in patients
    ]
    return replace(cohort_of(dataset, records), follow_up={one.patient: one for one in patients})
