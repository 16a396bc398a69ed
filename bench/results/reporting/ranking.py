"""A board's main table, and its verdicts in words."""

import math
from collections.abc import Iterable, Iterator, Sequence

from bench.results.reporting import context
from bench.results.reporting.document import METHOD, Column, Line, Noted, Table
from bench.results.reporting.wording import INTERVALS, metric_form, metric_title, one_class
from bench.results.scoring.boards import ABOVE_RANDOM, Board
from bench.results.scoring.comparisons import POWER
from bench.results.scoring.entries import Entry
from bench.results.scoring.no_skill import NO_SKILL_METRICS

_BESIDE_AUROC = ("auroc_within", "balanced_accuracy", "sensitivity", "specificity")
_COVERAGES = ("coverage_positive", "coverage_negative")
IN_RANKING = ("auroc", *_BESIDE_AUROC, "coverage", *_COVERAGES)
_AGAINST_BASELINE = {
    "above": "Clearly above the best baseline, {}: {}.",
    "inconclusive": "Inconclusive against the best baseline, {}: {}.",
    "below": "Clearly below the best baseline, {}: {}.",
}


def metric_column(metric: str) -> Column:
    """The column for one metric."""
    title = metric_title(metric)
    return Column(title[0].upper() + title[1:], metric_form(metric))


def existing(board: Board, metrics: Sequence[str]) -> list[str]:
    """The metrics that some row has."""
    return [m for m in metrics if any(entry.statistics[m].value >= 0 for entry in board.ranked)]


def ranking_table(board: Board, title: str) -> Table:
    """A line for each row, with its rank and verdict if the board gives them."""
    lines = []
    for entry in (*board.ranked, *board.unscored):
        line: Line = {}
        if board.has_verdicts:
            line[Column("Rank", "count")] = board.rank(entry) if entry.scored else None
        line |= {
            METHOD: context.method_cell(entry),
            **(_cells(board, entry) if entry.scored else {}),
        }
        if board.has_verdicts:
            line[Column("Verdict")] = _standing(board, entry)
        elif board.unscored:
            line[Column("Status")] = entry.row.status
        lines.append(line)
    heading = f"Ranking by {metric_title(board.metric)}" if board.has_verdicts else "Results"
    marks = context.marks(board.entries)
    return Table("ranking", f"{heading}: {title}", lines, marks, " ".join(_notes(board)))


def verdicts(board: Board) -> list[str]:
    """Who could be the best, who is above the best baseline, and what the board can show."""
    found = [] if board.has_ranks else [one_class(board.metric)]
    if board.has_verdicts:
        found += [_best_rows(board), *_against_baseline(board)]
        if board.best_baseline is None:
            found.append("There is no baseline to beat.")
        found.append(_resolution(board))
    if board.metric == "auroc" and existing(board, ["auroc_within"]):
        found.append("AUROC also rewards telling patients apart. AUROC within patients does not.")
    return found


def _best_rows(board: Board) -> str:
    kept = [entry for entry in board.ranked if board.could_be_best(entry)]
    if len(kept) == 1:
        return f"The best, {kept[0].row.method}, is clearly above every other row."
    return f"Could be the best: {_names(kept)}."


def _against_baseline(board: Board) -> Iterator[str]:
    for outcome, text in _AGAINST_BASELINE.items():
        names = _names(entry for entry, own in board.against_baseline.items() if own == outcome)
        if names and board.best_baseline:
            yield text.format(board.best_baseline.row.method, names)


def _cells(board: Board, entry: Entry) -> Line:
    """The figures of a row that ran."""
    main, baseline = metric_column(board.metric), board.best_baseline
    line: Line = {main: board.estimate(entry)}
    if entry.repeats > 1:
        line[Column("SD over repeats", main.form, fine=True)] = board.spread(entry)
    if baseline and board.against_baseline:
        outcome = board.against_baseline.get(entry)
        gap = Noted(board.difference(entry, baseline), f"({outcome})") if outcome else None
        line[Column("Against baseline", main.form, fine=True)] = gap
    if board.metric == ABOVE_RANDOM and entry.alarms:
        burden = entry.alarms.overall
        line[Column("Time in warning", "percent")] = burden.time_in_warning
        line[Column("False alarms per 24 h, pooled", "amount")] = burden.pooled_per_day
    beside = {"auroc": _BESIDE_AUROC, ABOVE_RANDOM: ["auroc"]}.get(board.metric, [])
    line |= {metric_column(metric): entry.estimate(metric) for metric in existing(board, beside)}
    for metric in existing(board, NO_SKILL_METRICS) if entry.leaks_patients else []:
        column = Column(f"Shuffled labels, {metric_title(metric)}", metric_form(metric))
        line[column] = context.no_skill_cell(entry, metric, column.form)
    return line | {metric_column(m): entry.statistics[m].value for m in existing(board, _COVERAGES)}


def _standing(board: Board, entry: Entry) -> str:
    if not entry.scored:
        return entry.row.status
    if not board.could_be_best(entry):
        return "below the best"
    return "could be the best" if sum(map(board.could_be_best, board.ranked)) > 1 else "the best"


def _resolution(board: Board) -> str:
    if math.isnan(board.detectable):
        return "With this many patients, no difference from the best row can be detected reliably."
    column = metric_column(board.metric)
    gap = column.text(board.detectable) + (" points" if column.form == "percent" else "")
    return (
        f"With this many patients, a typical row must be at least {gap} below the best row for "
        f"the difference to be detected with {100 * POWER:.0f} % power."
    )


def _notes(board: Board) -> Iterator[str]:
    yield f"{INTERVALS} Coverage is the share of windows answered."
    if board.metric == ABOVE_RANDOM:
        yield "Random alarms occur as often as the method's alarms do in the cases' earlier hours."
    if board.against_baseline and board.best_baseline:
        baseline = board.best_baseline.row.method
        yield f"Against baseline is the row minus {baseline}, on the same patients."
    if board.has_verdicts:
        yield "Verdicts are corrected for the number of rows. Intervals are not."
    if board.ranked[0].leaks_patients:
        yield context.NO_SKILL


def _names(entries: Iterable[Entry]) -> str:
    return ", ".join(entry.row.method for entry in entries)
