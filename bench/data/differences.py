"""Differences between cases and controls that a method could score on without any cardiology."""

from collections import Counter
from collections.abc import Callable, Sequence

from bench.data.cohort import Cohort
from bench.data.recording import Recording

# The share of one class that would have to change for the two to match.
_NOTABLE_SHARE = 0.25


def class_differences(cohort: Cohort, horizon_days: float | None = None) -> list[str]:
    """A sentence for each of sampling rate, source and file format that gives the class away."""
    classes = [cohort.cases, cohort.controls]
    if horizon_days is not None:
        labels = {name: one.label(horizon_days) for name, one in cohort.follow_up.items()}
        classes = [[r for r in cohort.recordings if labels[r.patient] == n] for n in (1, 0)]
    aspects: list[tuple[str, Callable[[Recording], str], str]] = [
        ("sampling rate", _rate, "No front end removes every trace of the recorder."),
        ("source", _group, "A method may score by telling the sources apart."),
        ("file format", _file_format, "A method may score by telling the recorders apart."),
    ]
    sentences = []
    for aspect, describe, risk in aspects:
        cases, controls = (_tally(recordings, describe) for recordings in classes)
        if cases and controls and _differ(cases, controls):
            sentences.append(
                f"Cases and controls differ in {aspect} (case recordings: {_listing(cases)}; "
                f"control recordings: {_listing(controls)}). {risk}"
            )
    return sentences


def _rate(recording: Recording) -> str:
    return "" if recording.ecg is None else f"{round(recording.ecg.fs, 1):g} Hz"


def _group(recording: Recording) -> str:
    return recording.group


def _file_format(recording: Recording) -> str:
    source = recording.ecg or recording.beats
    if stated := getattr(source, "file_format", ""):
        return stated
    from_wfdb = ("bench.data.wfdb_files", "bench.data.physionet")
    return "WFDB" if type(source).__module__.startswith(from_wfdb) else ""


def _tally(recordings: Sequence[Recording], describe: Callable[[Recording], str]) -> Counter[str]:
    return Counter(filter(None, map(describe, recordings)))


def _differ(cases: Counter[str], controls: Counter[str]) -> bool:
    apart = sum(abs(cases[key] / cases.total() - controls[key] / controls.total()) for key in cases)
    return cases.keys() != controls.keys() or apart / 2 >= _NOTABLE_SHARE


def _listing(tally: Counter[str]) -> str:
    return ", ".join(f"{value} in {count}" for value, count in tally.most_common())
