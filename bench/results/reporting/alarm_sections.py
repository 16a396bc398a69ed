"""The parts of a page that show a replay as alarms."""

from collections.abc import Iterator
from functools import partial

from bench.results.reporting import context, plots
from bench.results.reporting.document import Block, Cell, Column, Heading, Plot, Table
from bench.results.reporting.wording import INTERVALS, counted
from bench.results.scoring.alarms import Alarms
from bench.results.scoring.boards import Board
from bench.results.scoring.entries import Entry

_BURDEN = [Column("False alarms per 24 h", "amount"), Column("Time in warning", "percent")]
_DESCRIPTIVE = (
    "Only the threshold 0.5, a marker in the plot, was set on training patients. The other points "
    "use thresholds taken from the test scores: they describe, and promise nothing."
)


def alarm_summary(board: Board) -> list[Block]:
    """Events caught, at what cost, and against a random predictor. Empty without a replay."""
    replay = board.ranked[0].design.replay
    if replay is None:
        return []
    results = list(_results(board))
    first = results[0][1]
    columns = [
        Column("Method"),
        Column("Events caught", "percent"),
        Column("Warning (min)", "amount"),
        Column("False alarms", "count"),
        *_BURDEN,
        Column("Random catches", "percent"),
        Column("Random p", "p"),
        Column("Own-rate random catches", "percent"),
        Column("Own-rate p", "p"),
    ]
    note = (
        f"{counted(first.events, 'event')} and {first.overall.hours:,.0f} h with no event near. An "
        f"event is caught if an alarm sounds in the {replay.horizon_s / 60:g} min before it. After "
        f"an alarm the patient is in warning for {replay.refractory_s / 60:g} min, and no other "
        f"sounds. Thresholds leave {100 * replay.specificity:g} % of the training patients' "
        "negative windows unflagged. The random predictor raises as many false alarms as the "
        "method does overall; the own-rate one as many as it does in the cases' earlier hours, so "
        "beating that one shows a sense of timing. Their p-values are one-sided and not corrected "
        "for the number of methods. Rates here are means over patients, and the count is a mean "
        f"over repeats. {INTERVALS}"
    )
    lines = [_line(entry, alarms) for entry, alarms in results]
    marks = context.marks(board.entries)
    draw = partial(plots.alarm_curves, {entry.row.method: entry for entry in board.ranked})
    return [
        Table("alarms", "Alarms", columns, lines, marks, note),
        _by_group(board),
        Plot("alarm-curve", "Events caught against false alarms", draw, marks, _DESCRIPTIVE),
    ]


def alarm_details(board: Board) -> list[Block]:
    """The points of the curve. Empty without a replay."""
    lines: list[list[Cell]] = [
        [entry.row.method, *point] for entry, alarms in _results(board) for point in alarms.curve
    ]
    if not lines:
        return []
    columns = [
        Column("Method"),
        Column("Threshold", "general"),
        Column("Events caught", "percent"),
        _BURDEN[0],
    ]
    title = "Events caught against false alarms"
    marks = context.marks(board.entries)
    return [Heading("Other thresholds"), Table("curve", title, columns, lines, marks, _DESCRIPTIVE)]


def _results(board: Board) -> Iterator[tuple[Entry, Alarms]]:
    return ((entry, entry.alarms) for entry in board.ranked if entry.alarms)


def _line(entry: Entry, alarms: Alarms) -> list[Cell]:
    return [
        context.method_cell(entry),
        alarms.caught,
        alarms.warning_s.times(1 / 60),
        alarms.overall.false_alarms,
        alarms.overall.false_alarms_per_day,
        alarms.overall.time_in_warning,
        alarms.random_overall.caught,
        alarms.random_overall.p,
        alarms.random_earlier.caught,
        alarms.random_earlier.p,
    ]


def _by_group(board: Board) -> Table:
    results = list(_results(board))
    groups = results[0][1].groups
    columns = [Column(f"{c.name}, {name}", c.form) for name in groups for c in _BURDEN]
    lines: list[list[Cell]] = []
    for entry, alarms in results:
        lines.append([entry.row.method])
        for name in groups:
            burden = alarms.groups.get(name)
            lines[-1] += (
                [burden.false_alarms_per_day, burden.time_in_warning] if burden else [None, None]
            )
    sizes = "; ".join(
        f"{name}, {counted(burden.patients, 'patient')} and {burden.hours:,.0f} h"
        for name, burden in groups.items()
    )
    title, marks = "False alarms by group", context.marks(board.entries)
    note = f"Groups: {sizes or 'none'}."
    return Table("false-alarms", title, [Column("Method"), *columns], lines, marks, note)
