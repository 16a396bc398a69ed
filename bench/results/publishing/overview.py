"""A suite's tables: a line for each method, and a column for each board."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean

from msgspec import structs

from bench.results.publishing.catalogue import Catalogue, Listed
from bench.results.publishing.credits import is_address
from bench.results.reporting import context
from bench.results.reporting.context import CLAIMED, REPRODUCED
from bench.results.reporting.document import METHOD, Cell, Column, Line, Noted, Table
from bench.results.reporting.wording import (
    BEST_SIGN,
    INTERVALS,
    LEAKS,
    aside,
    counted,
    gathered,
    in_sentence,
    metric_form,
    metric_title,
    number,
    sentence,
)
from bench.results.scoring.boards import ABOVE_RANDOM, Board
from bench.results.scoring.entries import Entry
from bench.results.scoring.studies import PaperRows
from bench.results.suites import OWN_DESIGNS, SuiteRecord

_UNITS = {
    "auroc": "Boards show AUROC, where 0.5 is chance.",
    ABOVE_RANDOM: "Alarms are events caught, less those that random alarms catch.",
}


def ranking_board(catalogue: Catalogue, suite: SuiteRecord) -> Listed:
    """The board that ranks, or its substitute if that one has no rows."""
    boards = catalogue.of(suite)
    return boards[suite.ranking_among([*boards])]


def main_boards(catalogue: Catalogue, suite: SuiteRecord) -> list[Listed]:
    """The boards on which every ranked method can run."""
    without_ecg = ranking_board(catalogue, suite).rr_only
    return [one for one in catalogue.of(suite).values() if without_ecg or not one.rr_only]


def claims_of(catalogue: Catalogue, suite: SuiteRecord) -> dict[str, PaperRows]:
    """For each method, the run of its paper that reaches the headline claim on most patients."""

    def reach(study: PaperRows) -> tuple[bool, bool, int, str]:
        has_data = study.headline is not None and study.headline.has_data
        return has_data, not study.skipped_headline, study.main.patients(), study.dataset

    if all(board.key != OWN_DESIGNS for board in suite.boards):
        return {}
    main = sorted((s for s in catalogue.studies if not s.only_variant and s.headline), key=reach)
    return {study.main.row.method: study for study in main}


def main_table(catalogue: Catalogue, suite: SuiteRecord, name: str) -> Table:
    """The ranking. Its score comes first, so that a phone shows it beside the method."""
    ranking, boards = ranking_board(catalogue, suite), main_boards(catalogue, suite)
    board, studies = ranking.board, claims_of(catalogue, suite)
    lines = [
        _standing(board, entry, _method(catalogue, entry, boards))
        | (_paper_cells(studies.get(entry.row.method)) if studies else {})
        | _cells(boards, entry.row.method)
        for entry in _methods([board, *(one.board for one in boards)])
    ]
    first = board.ranked[0]
    notes = [
        f"The score is {metric_title(board.metric)} on {first.patients(1)} cases and "
        f"{first.patients(0)} controls, as the mean of {counted(first.repeats, 'repeat')}."
    ]
    if board.has_verdicts:
        notes.append(f"{BEST_SIGN} could be the best: no other row is clearly higher.")
    if studies:
        notes.append("Claimed and reproduced are accuracy, each under its paper's own design.")
    notes += ["Baselines are simple rows that a method should beat.", _note(boards)]
    notes += context.tries(board.ranked)
    title = f"Ranked by {in_sentence(ranking.title)}"
    return Table(name, title, lines, _marks(boards), " ".join(notes))


def rr_table(catalogue: Catalogue, suite: SuiteRecord, name: str) -> Table | None:
    """The boards that have no ECG, if they are not in the main table."""
    main = [one.name for one in main_boards(catalogue, suite)]
    boards = [one for one in catalogue.of(suite).values() if one.name not in main]
    if not boards:
        return None
    order = [entry.row.method for entry in ranking_board(catalogue, suite).board.ranked]
    entries = _methods([one.board for one in boards])
    entries.sort(key=lambda entry: [*order, entry.row.method].index(entry.row.method))
    lines = [
        {METHOD: _method(catalogue, e, boards), **_cells(boards, e.row.method)} for e in entries
    ]
    title = "Methods that need only beat intervals, on whole tapes and more patients"
    return Table(name, title, lines, _marks(boards), _note(boards))


def entry_on(board: Board, method: str) -> Entry | None:
    """A method's row, if it ran."""
    return next((entry for entry in board.ranked if entry.row.method == method), None)


def _methods(boards: Sequence[Board]) -> list[Entry]:
    """Each method's row on the first of these boards that has one."""
    found: dict[str, Entry] = {}
    for entry in (entry for board in boards for entry in board.ranked):
        found.setdefault(entry.row.method, entry)
    return list(found.values())


def _standing(board: Board, entry: Entry, method: Noted) -> Line:
    rank, score = Column("Rank", "count"), Column("Score", metric_form(board.metric))
    line: Line = {rank: None, METHOD: method, score: None}
    if entry in board.ranked:
        spread = f"(SD {number(board.spread(entry), score.form)})" if entry.repeats > 1 else ""
        line[score] = Noted(board.estimate(entry).value, spread)
        if board.has_verdicts:
            line[rank] = Noted(board.rank(entry), BEST_SIGN if board.could_be_best(entry) else "")
    return line


def _method(catalogue: Catalogue, entry: Entry, boards: Sequence[Listed]) -> Noted:
    """A line's name. It has the mark of any of its rows, and says if only some are verified."""
    own = [found for one in boards if (found := entry_on(one.board, entry.row.method))]
    dates = sorted(e.verified_on for e in own if e.verified_on)
    when = dates[:1] if len(dates) in (0, len(own)) else [f"on {len(dates)} of {len(own)} boards"]
    row = structs.replace(entry.row, tuned_on_test=any(e.row.tuned_on_test for e in own))
    entry = replace(entry, row=row, verified_on="".join(when))
    credit = catalogue.credit(entry)
    links = [
        link for link in (("paper", credit.paper), ("code", credit.code)) if is_address(link[1])
    ]
    return replace(context.method_cell(entry), url=credit.page, links=links)


def _paper_cells(study: PaperRows | None) -> Line:
    if study is None or (result := study.headline) is None:
        return {CLAIMED: None, REPRODUCED: None}
    claim, levels = result.claim, study.main.no_skill(result.claim)
    shown = study.skipped_headline if claim.value is None and study.skipped_headline else claim
    metric = "" if shown.metric == "accuracy" else metric_title(shown.metric)
    remarks = aside(
        "" if shown is claim else claim.name,
        "leaks patients" if study.main.leaks_patients else "",
        f"no skill {number(fmean(levels), 'percent')}" if levels else "",
    )
    reproduced = Noted(result.estimate, remarks) if result.has_data else Noted(None, "(no data)")
    return {CLAIMED: Noted(shown.value, aside(metric, shown.name)), REPRODUCED: reproduced}


def _cells(boards: Sequence[Listed], method: str) -> Line:
    line: Line = {}
    for one in boards:
        metric, entry = one.board.metric, entry_on(one.board, method)
        title = one.title if one.board.has_ranks else f"{one.title}, {metric}"
        tried = any(other.row.method == method for other in one.board.unscored)
        absent = Noted(None, "(cannot run)" if tried else "(not run)")
        column = Column(title, metric_form(metric), one.name)
        line[column] = one.board.estimate(entry) if entry else absent
        if metric == ABOVE_RANDOM:
            line[Column("False alarms per day", "amount", one.name)] = _false_alarms(entry)
    return line


def _false_alarms(entry: Entry | None) -> Cell:
    if entry is None or entry.alarms is None:
        return None
    warned = number(100 * entry.alarms.overall.time_in_warning.value, "count")
    return Noted(entry.alarms.overall.pooled_per_day, f"({warned} % in warning)")


def _note(boards: Sequence[Listed]) -> str:
    """What the columns of these boards hold, and why some of their cells are empty."""
    metrics = {one.board.metric for one in boards}
    reasons = [
        (f"{in_sentence(one.title)}: {entry.row.reason}", entry.row.method)
        for one in boards
        for entry in one.board.unscored
    ]
    gaps = [sentence(f"{names} cannot run on {text}") for text, names in gathered(reasons)]
    units = [text for metric, text in _UNITS.items() if metric in metrics]
    return " ".join([*units, INTERVALS, *gaps])


def _marks(boards: Sequence[Listed]) -> tuple[str, ...]:
    leaking = [one.title for one in boards if one.board.ranked[0].leaks_patients]
    return (f"{', '.join(leaking)}: {LEAKS}",) if leaking else ()
