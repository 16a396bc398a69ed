"""The windows that the paper protocol gives a method, and how the checks print."""

from collections.abc import Iterable, Sequence
from functools import cache

from tabulate import tabulate

from bench import Window
from bench.commands.options import Options
from bench.data import Cohort
from bench.data.availability import require_signal
from bench.design import Decision
from bench.engine.windows import Treatment, cut_windows, ecg_needs, times_by_recording

SEED = 0


@cache
def ecg_cohort() -> Cohort:
    """The excerpts that stand in for sddb and nsrdb."""
    return Options().setting().cohort("vfdb+nsrdb-head")


@cache
def rr_cohort() -> Cohort:
    """The papers' own databases, for their annotated beats."""
    return Options().setting().cohort("sddb+nsrdb")


def ecg_minutes(decisions: Sequence[Decision], fs: float | None) -> dict[Decision, Window]:
    """The minute before each decision, where it is usable. No `fs` leaves it as recorded."""
    require_signal(ecg_needs(decisions, 60.0), Options().folder)
    return _cut(decisions, Treatment("ecg", 60.0, "detected", fs))


def rr_windows(decisions: Sequence[Decision]) -> dict[Decision, Window]:
    """The ten minutes of annotated beats before each decision, where they are usable."""
    return _cut(decisions, Treatment("rr", 600.0, "annotated", None))


def show(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table in Markdown."""
    print(f"{title}\n\n{tabulate(rows, headers, tablefmt='github', disable_numparse=True)}\n")


def _cut(decisions: Sequence[Decision], treatment: Treatment) -> dict[Decision, Window]:
    windows = {
        (recording, time_s): window
        for recording, times_s in times_by_recording(decisions).items()
        for time_s, window in zip(times_s, cut_windows(recording, times_s, treatment), strict=True)
    }
    return {d: window for d in decisions if (window := windows[d.recording, d.time_s])}
