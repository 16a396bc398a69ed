"""A suite's tables: a line for each method, and a column for each board."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean

from msgspec import structs

from bench.engine.rows import TUNED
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

_MOST_OTHER_BOARDS = 3
_BEST = f"{BEST_SIGN} marks a row that could be the best, because no other row is clearly higher."
_UNITS = {
    "auroc": "Boards show AUROC, where 0.5 is chance.",
    ABOVE_RANDOM: "Alarms is the share of events caught, minus the share that random alarms catch.",
}


def ranking_board(catalogue: Catalogue, suite: SuiteRecord) -> Listed:
    """The board that ranks, or its substitute if that one has no rows."""
    boards = catalogue.of(suite)
    return boards[suite.ranking_among([*boards])]


def main_boards(catalogue: Catalogue, suite: SuiteRecord) -> list[Listed]:
    """The boards on which every ranked method can run."""
    without_ecg = ranking_board(catalogue, suite).rr_only
    return [one for one in catalogue.of(suite).values() if without_ecg or not one.rr_only]


def other_boards(catalogue: Catalogue, suite: SuiteRecord) -> list[Listed]:
    """The main boards that are scored by AUROC, without the one that ranks."""
    ranking, boards = ranking_board(catalogue, suite), main_boards(catalogue, suite)
    return [one for one in boards if one is not ranking and one.board.metric == "auroc"]


def claims_of(catalogue: Catalogue, suite: SuiteRecord) -> dict[str, PaperRows]:
    """For each method, the run of its paper that reaches the headline claim on most patients."""

    def reach(study: PaperRows) -> tuple[bool, bool, int, str]:
        has_data = study.headline is not None and study.headline.has_data
        return has_data, not study.skipped_headline, study.main.patients(), study.dataset

    if all(board.key != OWN_DESIGNS for board in suite.boards):
        return {}
    main = sorted((s for s in catalogue.studies if not s.only_variant and s.headline), key=reach)
    return {study.main.row.method: study for study in main}


def short_table(catalogue: Catalogue, suite: SuiteRecord, name: str) -> Table:
    """The ranking for a phone: its score, and the first few other boards as plain numbers."""
    ranking, boards = ranking_board(catalogue, suite), main_boards(catalogue, suite)
    board, first = ranking.board, ranking.board.ranked[0]
    others = other_boards(catalogue, suite)[:_MOST_OTHER_BOARDS]
    lines = []
    for entry in board.ranked:
        method = _method(catalogue, entry, boards, brief=True)
        line = _standing(board, entry, method) | {_column(ranking): board.estimate(entry)}
        for one in others:
            own = entry_on(one.board, entry.row.method)
            line[_column(one)] = own.estimate("auroc").value if own else None
        lines.append(line)
    task = f"The ranking measures how good a method is at {ranking.task}." if ranking.task else ""
    verified = sum(bool(entry.verified_on) for entry in board.ranked)
    notes = [
        task,
        f"Its score is the mean {metric_title(board.metric)} of "
        f"{counted(first.repeats, 'repeat')}, on {first.patients(1)} cases and "
        f"{first.patients(0)} controls.",
        "The other columns show AUROC on other tests, and each test has its own training."
        if others
        else "",
        INTERVALS,
        _BEST if board.has_verdicts else "",
        "A baseline is a simple method that a new method should beat.",
        f"Ranking scores that were verified by a second computation: {verified} of {len(lines)}.",
        *context.tries(board.ranked),
    ]
    title = f"Ranked on {in_sentence(ranking.title)}"
    return Table(name, title, lines, _marks([ranking, *others]), " ".join(filter(None, notes)))


def tuning_table(catalogue: Catalogue, suite: SuiteRecord, name: str) -> Table | None:
    """Tuned rows beside their untuned ones, from the ranking's design with other repeats."""
    ranking = ranking_board(catalogue, suite)
    form, lines = metric_form(ranking.board.metric), []
    for board in (one.board for one in catalogue.boards.values() if one.twin is ranking.board):
        for tuned in (entry for entry in board.ranked if entry.row.trials):
            if untuned := entry_on(board, tuned.row.method.removesuffix(TUNED)):
                line: Line = {
                    METHOD: context.noted(tuned, untuned.row.method),
                    Column("Untuned", form): board.estimate(untuned).value,
                    Column("Tuned", form): board.estimate(tuned).value,
                    Column("Gain", form): board.difference(tuned, untuned),
                    Column("Trials", "count"): tuned.row.trials,
                    Column("Repeats", "count"): tuned.repeats,
                }
                lines.append(line)
    note = (
        "Each fold is tuned on its own training patients, with this number of trials. The untuned "
        "score has the same repeats as the tuned one, so it can differ from the ranking."
    )
    title = f"The effect of tuning on {in_sentence(ranking.title)}"
    return Table(name, title, lines, note=note) if lines else None


def main_table(catalogue: Catalogue, suite: SuiteRecord, name: str) -> Table:
    """Every method on every board that has ECG, with the papers' claims."""
    ranking, boards = ranking_board(catalogue, suite), main_boards(catalogue, suite)
    board, studies = ranking.board, claims_of(catalogue, suite)
    score = Column("Score", metric_form(board.metric))
    lines = [
        _standing(board, entry, _method(catalogue, entry, boards))
        | {score: _score(board, entry, score)}
        | (_paper_cells(studies.get(entry.row.method)) if studies else {})
        | _cells(boards, entry.row.method)
        for entry in _methods([board, *(one.board for one in boards)])
    ]
    notes = [
        f"Score repeats the column {ranking.title}, with the standard deviation over repeats.",
        _BEST if board.has_verdicts else "",
        "Claimed and reproduced are accuracy, each under its paper's own design."
        if studies
        else "",
        _note(boards),
    ]
    return Table(name, "Every method", lines, _marks(boards), " ".join(filter(None, notes)))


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
    rank = None
    if entry in board.ranked and board.has_verdicts:
        rank = Noted(board.rank(entry), BEST_SIGN if board.could_be_best(entry) else "")
    return {Column("Rank", "count"): rank, METHOD: method}


def _score(board: Board, entry: Entry, column: Column) -> Cell:
    if entry not in board.ranked:
        return None
    spread = f"(SD {number(board.spread(entry), column.form)})" if entry.repeats > 1 else ""
    return Noted(board.estimate(entry).value, spread)


def _column(listed: Listed) -> Column:
    metric = listed.board.metric
    title = listed.title if listed.board.has_ranks else f"{listed.title}, {metric}"
    return Column(title, metric_form(metric), listed.name)


def _method(
    catalogue: Catalogue, entry: Entry, boards: Sequence[Listed], *, brief: bool = False
) -> Noted:
    """A line's name, with the marks of all its rows. `brief` omits verification and links."""
    own = [found for one in boards if (found := entry_on(one.board, entry.row.method))]
    dates = sorted(e.verified_on for e in own if e.verified_on)
    when = dates[:1] if len(dates) in (0, len(own)) else [f"on {len(dates)} of {len(own)} boards"]
    row = structs.replace(entry.row, tuned_on_test=any(e.row.tuned_on_test for e in own))
    entry = replace(entry, row=row, verified_on="" if brief else "".join(when))
    credit = catalogue.credit(entry)
    links = [
        link for link in (("paper", credit.paper), ("code", credit.code)) if is_address(link[1])
    ]
    return replace(context.method_cell(entry), url=credit.page, links=[] if brief else links)


def _paper_cells(study: PaperRows | None) -> Line:
    if study is None or (result := study.headline) is None:
        return {CLAIMED: None, REPRODUCED: None}
    claim, levels = result.claim, study.main.no_skill(result.claim)
    shown = study.skipped_headline if claim.value is None and study.skipped_headline else claim
    metric = "" if shown.metric == "accuracy" else metric_title(shown.metric)
    remarks = aside(
        "" if shown is claim else claim.name,
        "same patients in training and test" if study.main.leaks_patients else "",
        f"shuffled labels score {number(fmean(levels), 'percent')}" if levels else "",
    )
    reproduced = Noted(result.estimate, remarks) if result.has_data else Noted(None, "(no data)")
    return {CLAIMED: Noted(shown.value, aside(metric, shown.name)), REPRODUCED: reproduced}


def _cells(boards: Sequence[Listed], method: str) -> Line:
    line: Line = {}
    for one in boards:
        metric, entry = one.board.metric, entry_on(one.board, method)
        tried = any(other.row.method == method for other in one.board.unscored)
        absent = Noted(None, "(cannot run)" if tried else "(not run)")
        line[_column(one)] = one.board.estimate(entry) if entry else absent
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
