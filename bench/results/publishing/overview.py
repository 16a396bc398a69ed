"""A suite's tables: a line for each method, and a column for each board."""

from collections.abc import Sequence
from statistics import fmean

from bench.results.publishing.catalogue import Catalogue, Listed
from bench.results.publishing.credits import is_address
from bench.results.reporting import context
from bench.results.reporting.document import Cell, Column, Noted, Table
from bench.results.reporting.ranking import metric_column
from bench.results.reporting.wording import (
    BEST_SIGN,
    INTERVALS,
    LEAKS,
    counted,
    gathered,
    in_sentence,
    metric_title,
    number,
    sentence,
)
from bench.results.scoring.boards import ABOVE_BLIND, Board
from bench.results.scoring.entries import Entry
from bench.results.scoring.studies import PaperRows
from bench.results.suites import OWN_DESIGNS, SuiteRecord


def ranking_board(catalogue: Catalogue, suite: SuiteRecord) -> Listed:
    """The board that ranks, or the first if that one has no rows."""
    boards = catalogue.of(suite)
    return boards.get(suite.ranks) or next(iter(boards.values()))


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
    form = metric_column(board.metric).form
    columns = [Column("Rank", "count"), Column("Method"), Column("Score", form)]
    columns += [Column("Claimed", "percent"), Column("Reproduced", "percent")] * bool(studies)
    lines = [
        [
            *_standing(catalogue, board, entry),
            *(_paper_cells(studies.get(entry.row.method)) if studies else []),
            *(cell for one in boards for cell in _cells(one.board, entry.row.method)),
        ]
        for entry in _methods([board, *(one.board for one in boards)])
    ]
    first = board.ranked[0]
    notes = [
        f"The score is {metric_title(board.metric)} on {first.patients(1)} cases and "
        f"{first.patients(0)} controls, as the mean of {counted(first.repeats, 'repeat')}.",
        *[f"{BEST_SIGN} could be the best: no other row is clearly higher."] * board.has_verdicts,
        *["Claimed and reproduced are accuracy, each under its paper's own design."]
        * bool(studies),
        _units(boards),
        "Control rows show how much of a score needs no cardiology.",
        *_gaps(boards),
    ]
    columns += [column for one in boards for column in _columns(one)]
    title = f"Ranked by {in_sentence(ranking.title)}"
    return Table(name, title, columns, lines, _marks(boards), " ".join(notes))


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
        [_method(catalogue, e), *(c for one in boards for c in _cells(one.board, e.row.method))]
        for e in entries
    ]
    columns = [Column("Method"), *(column for one in boards for column in _columns(one))]
    title = "Methods that need only beat intervals, on whole tapes and more patients"
    return Table(
        name, title, columns, lines, _marks(boards), " ".join([_units(boards), *_gaps(boards)])
    )


def entry_on(board: Board, method: str) -> Entry | None:
    """A method's row, if it ran."""
    return next((entry for entry in board.ranked if entry.row.method == method), None)


def _methods(boards: Sequence[Board]) -> list[Entry]:
    """Each method's row on the first of these boards that has one."""
    found: dict[str, Entry] = {}
    for entry in (entry for board in boards for entry in board.ranked):
        found.setdefault(entry.row.method, entry)
    return list(found.values())


def _standing(catalogue: Catalogue, board: Board, entry: Entry) -> list[Cell]:
    if entry not in board.ranked:
        return [None, _method(catalogue, entry), None]
    best = board.has_verdicts and board.could_be_best(entry)
    spread = number(board.spread(entry), metric_column(board.metric).form)
    return [
        Noted(board.rank(entry), BEST_SIGN * best) if board.has_verdicts else None,
        _method(catalogue, entry),
        Noted(board.estimate(entry).value, f"(SD {spread})" * (entry.repeats > 1)),
    ]


def _method(catalogue: Catalogue, entry: Entry) -> Noted:
    credit = catalogue.credit(entry)
    remarks = [context.method_cell(entry).note.strip("()"), credit.note]
    links = ("paper", credit.paper), ("code", credit.code)
    return Noted(
        entry.row.method,
        f"({'; '.join(filter(None, remarks))})" * any(remarks),
        credit.page,
        [(name, url) for name, url in links if is_address(url)],
    )


def _paper_cells(study: PaperRows | None) -> list[Cell]:
    if study is None or (result := study.headline) is None:
        return [None, None]
    claim = result.claim
    shown = study.skipped_headline if claim.value is None and study.skipped_headline else claim
    about = [*[metric_title(shown.metric)] * (shown.metric != "accuracy"), shown.name]
    claimed = Noted(shown.value, f"({', '.join(about)})")
    if not result.has_data:
        return [claimed, Noted(None, "(no data)")]
    remarks = [claim.name] * (shown is not claim) + ["leaks patients"] * study.main.leaks_patients
    if levels := study.main.no_skill(claim):
        remarks.append(f"no skill {number(fmean(levels), 'percent')}")
    return [claimed, Noted(result.estimate, f"({'; '.join(remarks)})" * bool(remarks))]


def _columns(listed: Listed) -> list[Column]:
    metric = listed.board.metric
    if metric == ABOVE_BLIND:
        return [Column(listed.title, "percent"), Column("False alarms per day", "amount")]
    title = listed.title if metric == "auroc" else f"{listed.title}, {metric}"
    return [Column(title, metric_column(metric).form)]


def _cells(board: Board, method: str) -> list[Cell]:
    monitors = board.metric == ABOVE_BLIND
    if (entry := entry_on(board, method)) is None:
        tried = any(entry.row.method == method for entry in board.unscored)
        return [Noted(None, "(cannot run)" if tried else "(not run)"), *[None] * monitors]
    if not (monitors and entry.alarms):
        return [board.estimate(entry)]
    burden = entry.alarms.overall
    warned = number(100 * burden.time_in_warning.value, "count")
    return [board.estimate(entry), Noted(burden.pooled_per_day, f"({warned} % in warning)")]


def _units(boards: Sequence[Listed]) -> str:
    metrics = {one.board.metric for one in boards}
    return " ".join(
        ["Boards show AUROC, where 0.5 is chance."] * ("auroc" in metrics)
        + ["Alarms are events caught, less those that blind alarms catch."]
        * (ABOVE_BLIND in metrics)
        + [INTERVALS]
    )


def _gaps(boards: Sequence[Listed]) -> list[str]:
    reasons = [
        (f"{in_sentence(one.title)}: {entry.row.reason}", entry.row.method)
        for one in boards
        for entry in one.board.unscored
    ]
    return [sentence(f"{names} cannot run on {text}") for text, names in gathered(reasons)]


def _marks(boards: Sequence[Listed]) -> tuple[str, ...]:
    leaking = [one.title for one in boards if one.board.ranked[0].leaks_patients]
    return (f"{', '.join(leaking)}: {LEAKS}",) if leaking else ()
