"""The parts of a page that show a replay as alarms."""

from collections.abc import Mapping, Sequence
from functools import partial

from bench.results.reporting import context, plots
from bench.results.reporting.document import METHOD, Block, Column, Heading, Line, Plot, Table
from bench.results.reporting.wording import INTERVALS, counted
from bench.results.scoring.alarms import Alarms, Burden
from bench.results.scoring.boards import Board
from bench.results.scoring.entries import Entry

_CAUGHT, _PER_DAY = Column("Events caught", "percent"), Column("False alarms per 24 h", "amount")
_THRESHOLD = Column("Threshold", "general")
_DESCRIPTIVE = (
    "Only the threshold 0.5, a marker in the plot, was set on training patients. The other points "
    "use thresholds from the test scores, so they may not hold for new patients."
)


def alarm_summary(board: Board) -> list[Block]:
    """Events caught, at what cost, and against a random predictor. Empty without a replay."""
    replay = board.ranked[0].design.replay
    if replay is None:
        return []
    results = {entry: entry.alarms for entry in board.ranked if entry.alarms}
    first = next(iter(results.values()))
    note = (
        f"There are {counted(first.events, 'event')}, and {first.overall.hours:,.0f} h with no "
        f"event near. An event is caught if there is an alarm in the {replay.horizon_s / 60:g} min "
        f"before it. After an alarm, the patient is in warning for {replay.refractory_s / 60:g} "
        f"min, with no new alarm. {100 * replay.specificity:g} % of the training patients' "
        "negative windows lie below the threshold. The random predictor raises as many false "
        "alarms as the method does overall. The own-rate predictor raises as many as the method "
        "does in the cases' earlier hours. A method that beats it has information about timing. "
        "The p-values are one-sided and not corrected for the number of methods. Rates are means "
        f"over patients, and the count is a mean over repeats. {INTERVALS}"
    )
    lines = [_line(entry, alarms) for entry, alarms in results.items()]
    marks = context.marks(board.entries)
    draw = partial(plots.alarm_curves, {entry.row.method: entry for entry in board.ranked})
    return [
        Table("alarms", "Alarms", lines, marks, note),
        _by_group(results, marks),
        Plot("alarm-curve", "Events caught against false alarms", draw, marks, _DESCRIPTIVE),
    ]


def alarm_details(board: Board) -> list[Block]:
    """The points of the curve. Empty without a replay."""
    lines: list[Line] = [
        {METHOD: context.noted(e), _THRESHOLD: at, _CAUGHT: caught, _PER_DAY: rate}
        for e in board.ranked
        for at, caught, rate in (e.alarms.curve if e.alarms else ())
    ]
    title, marks = "Events caught against false alarms", context.marks(board.entries)
    table = Table("curve", title, lines, marks, _DESCRIPTIVE)
    return [Heading("Other thresholds"), table] if lines else []


def _line(entry: Entry, alarms: Alarms) -> Line:
    return {
        METHOD: context.method_cell(entry),
        _CAUGHT: alarms.caught,
        Column("Warning (min)", "amount"): alarms.warning_s.times(1 / 60),
        Column("False alarms", "count"): alarms.overall.false_alarms,
        **_burden(alarms.overall),
        Column("Random catches", "percent"): alarms.random_overall.caught,
        Column("Random p", "p"): alarms.random_overall.p,
        Column("Own-rate random catches", "percent"): alarms.random_earlier.caught,
        Column("Own-rate p", "p"): alarms.random_earlier.p,
    }


def _burden(burden: Burden, group: str = "") -> Line:
    return {
        Column(_PER_DAY.name + group, "amount"): burden.false_alarms_per_day,
        Column(f"Time in warning{group}", "percent"): burden.time_in_warning,
    }


def _by_group(results: Mapping[Entry, Alarms], marks: Sequence[str]) -> Table:
    lines: list[Line] = []
    for entry, alarms in results.items():
        lines.append({METHOD: context.noted(entry)})
        for name, burden in alarms.groups.items():
            lines[-1] |= _burden(burden, f", {name}")
    sizes = "; ".join(
        f"{name}, {counted(burden.patients, 'patient')} and {burden.hours:,.0f} h"
        for name, burden in next(iter(results.values())).groups.items()
    )
    note = f"Groups: {sizes or 'none'}."
    return Table("false-alarms", "False alarms by group", lines, marks, note)
