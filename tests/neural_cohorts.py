"""Cohorts without signal, shaped like the databases of the two neural papers."""

from bench import Recording
from bench.data import Cohort

SDDB = (30, 31, 32, 33, 34, 35, 36, 37, 38, 39, 41, 43, 44, 45, 46, 47, 48, 50, 51, 52)


def case(patient, onset_s=6000.0, name=None, end_s=None):
    name = name or patient
    return Recording(
        name=name,
        patient=patient,
        onset_s=onset_s,
        end_s=end_s or onset_s + 60,
        group=name.split("/")[0],
    )


def cohort(cases, controls=18):
    healthy = [
        Recording(name=f"nsrdb/{n}", patient=f"nsrdb/{n}", start_s=30.0, end_s=7800.0)
        for n in range(controls)
    ]
    return Cohort("test", (*cases, *healthy))


def full_cohort():
    return cohort([case(f"sddb/{number}") for number in SDDB])


def short_cohort():
    """Like vfdb: 21 minutes before most onsets, and one patient's second record an hour before."""
    cases = [case(f"sddb/{number}", 1260.0, f"vfdb/{number}") for number in SDDB[:14]]
    return cohort([*cases, case("sddb/41", 4990.0, "vfdb/428", end_s=2100.0)])


def patients(decisions, label):
    return {d.patient for d in decisions if d.label == label}
