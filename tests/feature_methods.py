"""Windows and cohorts for the tests of sv-svm, lcd-te-svm and rtend."""

import numpy as np

from bench import Recording, Window
from bench.data import Cohort
from bench.design import Design


def rr_window(rr, duration_s=600.0, lost_s=(0, 0)):
    """The intervals that fit in the window, apart from those that end within `lost_s`."""
    rr = np.asarray(rr, dtype=float)
    times_s = np.cumsum(rr)
    kept = (times_s <= duration_s) & ~((times_s > lost_s[0]) & (times_s < lost_s[1]))
    return Window(np.empty(0), 0.0, rr[kept], times_s[kept], duration_s)


def recordings(group, count, end_s=80_000.0, onset_s=None):
    names = [f"{group}/{number}" for number in range(count)]
    return [Recording(name=n, patient=n, end_s=end_s, onset_s=onset_s, group=group) for n in names]


def cohort_of(*groups):
    return Cohort("written", tuple(recording for group in groups for recording in group))


def full_cohort(*more):
    """As many cases and controls as sddb and nsrdb, with the shortest lead-in that sddb has."""
    return cohort_of(recordings("sddb", 20, onset_s=5473.0), recordings("nsrdb", 18), *more)


def checked_splits(experiment, cohort, seed=0):
    """An experiment's splits, once the harness has accepted them and the leak flag is true."""
    splits = experiment.splits(cohort, seed)
    Design(cohort=cohort, splits=splits, beats="detected", leaks_patients=experiment.leaks_patients)
    crossing = any(patients(split.train) & patients(split.test) for split in splits)
    assert crossing == experiment.leaks_patients
    return splits


def patients(decisions):
    return {decision.patient for decision in decisions}
