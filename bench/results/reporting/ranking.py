"""A board's main table, and its verdicts in words."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

from bench.results.reporting import context
from bench.results.reporting.document import Cell, Column, Noted, Table
from bench.results.reporting.wording import INTERVALS, metric_title, number, one_class
from bench.results.scoring.boards import ABOVE_BLIND, Board
from bench.results.scoring.comparisons import POWER
from bench.results.scoring.entries import Entry
from bench.results.scoring.no_skill import NO_SKILL_METRICS

_BESIDE_AUROC = ("auroc_within", "balanced_accuracy", "sensitivity", "specificity")
_UNITLESS = ("auroc", "auroc_within", "auroc_by_fold", "auprc", "brier")
_AGAINST_CONTROL = {
    "above": "Clearly above the best control row, {}: {}.",
    "inconclusive": "Inconclusive against the best control row, {}: {}.",
    "below": "Clearly below the best control row, {}: {}.",
}

Reader = Callable[[Entry], Cell]


def metric_column(metric: str) -> Column:
    """The column for one metric."""
    title = metric_title(metric)
    return Column(title[0].upper() + title[1:], "score" if metric in _UNITLESS else "percent")


def existing(board: Board, metrics: Sequence[str]) -> list[str]:
    """The metrics that some row has."""
    return [m for m in metrics if any(entry.figures[m].value >= 0 for entry in board.ranked)]


def ranking_table(board: Board, title: str) -> Table:
    """A line for each row, with its rank and verdict if the board gives them."""
    figures = dict(_figures(board))
    columns = [Column("Method"), *figures]
    lines = [
        [context.method_cell(e), *(read(e) for read in figures.values())] for e in board.ranked
    ]
    lines += [[context.method_cell(e), *[None] * len(figures)] for e in board.unscored]
    if board.has_verdicts or board.unscored:
        columns.append(Column("Verdict" if board.has_verdicts else "Status"))
        words = [_standing(board, e) if board.has_verdicts else "ok" for e in board.ranked]
        words += [entry.row.status for entry in board.unscored]
        lines = [[*line, word] for line, word in zip(lines, words, strict=True)]
    if board.has_verdicts:
        columns.insert(0, Column("Rank", "count"))
        ranks = [*map(board.rank, board.ranked), *[None] * len(board.unscored)]
        lines = [[rank, *line] for rank, line in zip(ranks, lines, strict=True)]
    heading = f"Ranking by {metric_title(board.metric)}" if board.has_verdicts else "Results"
    marks = context.marks(board.entries)
    return Table("ranking", f"{heading}: {title}", columns, lines, marks, " ".join(_notes(board)))


def verdicts(board: Board) -> list[str]:
    """Who could be the best, who is above the best control row, and what the board can show."""
    found = [] if board.has_ranks else [one_class(board.metric)]
    if board.has_verdicts:
        found += [_best_rows(board), *_against_control(board)]
        if board.best_control is None:
            found.append("There is no control row to beat.")
        found.append(_resolution(board))
    if board.metric == "auroc" and existing(board, ["auroc_within"]):
        found.append("AUROC also rewards telling patients apart; AUROC within patients does not.")
    return found


def _best_rows(board: Board) -> str:
    kept = [entry for entry in board.ranked if board.could_be_best(entry)]
    if len(kept) == 1:
        return f"The best, {kept[0].row.method}, is clearly above every other row."
    return f"Could be the best: {_names(kept)}."


def _against_control(board: Board) -> Iterator[str]:
    for outcome, text in _AGAINST_CONTROL.items():
        names = _names(entry for entry, own in board.against_control.items() if own == outcome)
        if names and board.best_control:
            yield text.format(board.best_control.row.method, names)


def _figures(board: Board) -> Iterator[tuple[Column, Reader]]:
    """The columns of figures, each with how to read it from an entry."""
    main = metric_column(board.metric)
    yield main, board.estimate
    if board.ranked[0].repeats > 1:
        yield Column("SD over repeats", main.form), board.spread
    if board.against_control:
        yield Column("Against control", main.form), partial(_control_cell, board)
    if board.metric == ABOVE_BLIND:
        yield Column("Time in warning", "percent"), _time_in_warning
        yield Column("False alarms per 24 h, pooled", "amount"), _pooled_rate
    beside = {"auroc": _BESIDE_AUROC, ABOVE_BLIND: ["auroc"]}.get(board.metric, [])
    for metric in existing(board, beside):
        yield metric_column(metric), partial(Entry.estimate, metric=metric)
    for metric in existing(board, NO_SKILL_METRICS) if board.ranked[0].leaks_patients else []:
        form = metric_column(metric).form
        read = partial(context.no_skill_cell, figure=metric, form=form)
        yield Column(f"No skill, {metric_title(metric)}", form), read
    for metric in existing(board, ("coverage_positive", "coverage_negative")):
        yield metric_column(metric), partial(_value, metric)


def _value(metric: str, entry: Entry) -> Cell:
    return entry.figures[metric].value


def _time_in_warning(entry: Entry) -> Cell:
    return entry.alarms.overall.time_in_warning if entry.alarms else None


def _pooled_rate(entry: Entry) -> Cell:
    return entry.alarms.overall.pooled_per_day if entry.alarms else None


def _control_cell(board: Board, entry: Entry) -> Cell:
    outcome, control = board.against_control.get(entry), board.best_control
    return Noted(board.difference(entry, control), f"({outcome})") if outcome and control else None


def _standing(board: Board, entry: Entry) -> str:
    if not board.could_be_best(entry):
        return "below the best"
    return "could be the best" if sum(map(board.could_be_best, board.ranked)) > 1 else "the best"


def _resolution(board: Board) -> str:
    if math.isnan(board.detectable):
        return "With this many patients, no shortfall from the best row can be detected reliably."
    form = metric_column(board.metric).form
    gap = number(board.detectable, form) + (" points" if form == "percent" else "")
    return (
        f"With this many patients, a typical row must be at least {gap} below the best row for "
        f"the difference to be detected with {100 * POWER:.0f} % power."
    )


def _notes(board: Board) -> Iterator[str]:
    yield f"{INTERVALS} Coverage is the share of windows answered."
    if board.metric == ABOVE_BLIND:
        yield "Blind alarms sound as often as the method's do in the cases' earlier hours."
    if board.against_control and board.best_control:
        control = board.best_control.row.method
        yield f"Against control is the row minus {control}, on the same patients."
    if board.has_verdicts:
        yield "Verdicts allow for the number of rows, and intervals do not."
    if board.ranked[0].leaks_patients:
        yield context.NO_SKILL


def _names(entries: Iterable[Entry]) -> str:
    return ", ".join(entry.row.method for entry in entries)
