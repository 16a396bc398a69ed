"""The published rows, sorted into named boards and papers."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from bench.core.plugins.params import split_spec
from bench.errors import UserError
from bench.results.publishing.credits import Credit
from bench.results.publishing.packing import PublishedRow, unpack
from bench.results.publishing.store import Store
from bench.results.reporting.board_sections import board_title
from bench.results.reporting.document import slug
from bench.results.reporting.wording import counted
from bench.results.scoring.added_value import has_line_per_patient
from bench.results.scoring.boards import Board, board_key, boards_of
from bench.results.scoring.entries import Entry
from bench.results.scoring.studies import PaperRows, is_paper
from bench.results.suites import SuiteRecord

PAPERS, OVERVIEW = "paper", "all-boards"


@dataclass(frozen=True)
class Listed:
    """A board under a name.

    Attributes:
        suite: Empty for a board that no suite has.
        twin: The suite's board from which it differs only in the number of repeats.
    """

    name: str
    title: str
    board: Board
    suite: str = ""
    task: str = ""
    twin: Board | None = None

    @property
    def rr_only(self) -> bool:
        """Whether it has no ECG."""
        return _first(self.board).design.beats == "annotated"


@dataclass(frozen=True)
class Catalogue:
    """What a store holds. The suite that opens the page comes first.

    Attributes:
        boards: Under names that tell them apart, even between suites, and that suit files.
        studies: Each method's runs of its paper.
    """

    suites: Sequence[SuiteRecord]
    boards: Mapping[str, Listed]
    studies: Sequence[PaperRows]
    credits: Mapping[str, Credit]

    def of(self, suite: SuiteRecord) -> dict[str, Listed]:
        """The boards of a suite that have rows, under the suite's own names."""
        return {one.name: one for one in self.boards.values() if one.suite == suite.name}

    def credit(self, entry: Entry) -> Credit:
        """What is known of an entry's plugin."""
        return self.credits.get(entry.row.plugin, Credit())


def catalogue_of(store: Store) -> Catalogue:
    """Sort the store. The result depends on its contents alone."""
    rows = sorted(store.rows.values(), key=lambda p: (p.row.plugin, p.position, p.row.method))
    _check_decisions([published for published in rows if not is_paper(published.protocol)])
    parsed: dict[tuple[str, str, bool], pd.DataFrame] = {}
    stored = {_annotated(unpack(p, store.tables, parsed), p.stem, store): p for p in rows}
    shared = boards_of(entry for entry in stored if not is_paper(entry.protocol))
    boards = {board.key: board for board in shared if any(e.scored for e in board.entries)}
    papers: dict[tuple[str, str], list[Entry]] = {}
    for entry, published in stored.items():
        if is_paper(published.protocol):
            key = published.row.method, published.paper_dataset
            papers.setdefault(key, []).append(entry)
    # That a method could not run on one machine says nothing once it has run on another.
    ran = {method for (method, _), own in papers.items() if any(e.scored for e in own)}
    studies = [
        PaperRows(own) for (method, data), own in papers.items() if data or method not in ran
    ]
    suites = [s for s in store.suites if any(board.key in boards for board in s.boards)]
    suites.sort(key=lambda suite: (suite.name != "core", suite.name))
    return Catalogue(suites, _named(suites, boards), studies, store.credits)


def _annotated(entry: Entry, stem: str, store: Store) -> Entry:
    note, record = store.credits.get(entry.row.plugin, Credit()).note, store.verified.get(stem)
    return replace(entry, publishers_note=note, verified_on=record.date if record else "")


def _check_decisions(rows: Sequence[PublishedRow]) -> None:
    """Equal hashes promise equal decisions, but a file of predictions can be cut or edited."""
    first: dict[tuple[object, ...], PublishedRow] = {}
    for published in rows:
        if published.row.status == "ok":
            key = board_key(published.protocol, published.seed, published.row)
            other = first.setdefault((key, has_line_per_patient(published.row)), published)
            if other.tables.get("decisions") != published.tables.get("decisions"):
                raise UserError(
                    f"{published.row.method} and {other.row.method} claim the same splits under "
                    f"{published.protocol}, but scored different decisions. Repeat their runs."
                )


def _named(suites: Sequence[SuiteRecord], boards: Mapping[str, Board]) -> dict[str, Listed]:
    listed = [
        Listed(own.name, own.title, boards[own.key], suite.name, own.task)
        for suite in suites
        for own in suite.boards
        if own.key in boards
    ]
    others = [board for board in boards.values() if all(board is not one.board for one in listed)]
    overviews = {OVERVIEW, *(f"{suite.name}-{OVERVIEW}" for suite in suites)}
    named: dict[str, Listed] = {}
    for one in [*listed, *sorted(_titled(others, listed), key=lambda one: one.title)]:
        prefixed = one.suite and one.suite != suites[0].name
        own = f"{one.suite}-{one.name}" if prefixed else one.name
        name, number = own, 1
        while name in named or name == PAPERS or name in overviews:
            name = f"{own}-{(number := number + 1)}"
        named[name] = one if one.suite else replace(one, name=name)
    return named


def _titled(boards: Sequence[Board], listed: Sequence[Listed]) -> Iterator[Listed]:
    """Boards that no suite has. One that differs from a suite's only in repeats is named for it."""
    uses = Counter(board_title(board) for board in boards)
    for board in boards:
        title, first = board_title(board), _first(board)
        twin = next((one for one in listed if _but_repeats(one.board) == _but_repeats(board)), None)
        if twin and _first(twin.board).repeats != first.repeats:
            repeats = counted(first.repeats, "repeat")
            name = slug(f"{twin.name} {repeats}")
            yield Listed(name, f"{twin.title}, {repeats}", board, task=twin.task, twin=twin.board)
        else:
            apart = f" ({first.design.beats} beats, seed {first.seed}, board {board.key[:6]})"
            yield Listed(slug(title) or "board", title + apart if uses[title] > 1 else title, board)


def _but_repeats(board: Board) -> tuple[object, ...]:
    first = _first(board)
    name, settings = split_spec(first.protocol)
    settings.pop("repeats", None)
    return name, settings, first.seed, first.design.data_hash


def _first(board: Board) -> Entry:
    """A row that ran. Ranking would find one too, but only by scoring them all."""
    return next(entry for entry in board.entries if entry.scored)
