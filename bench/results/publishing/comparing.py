"""The tables of a suite: new rows among the published rows of the same boards. Nothing is rerun."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import msgspec
import numpy as np
import pandas as pd

from bench.core.storage.cache import Arrays, Cache
from bench.core.storage.hashing import digest
from bench.results.files import StoredRun
from bench.results.publishing.catalogue import PAPERS, Catalogue, catalogue_of
from bench.results.publishing.credits import Credit
from bench.results.publishing.store import Store
from bench.results.reporting.report import report_key
from bench.results.scoring.boards import Board, board_key, with_shared_design
from bench.results.scoring.entries import Entry, entries_of
from bench.results.scoring.studies import is_paper, studies_of
from bench.results.scoring.summary import board_scores, study_scores
from bench.results.suites import OWN_DESIGNS

Lines = list[dict[str, Any]]
_FIRST = ("method", "board", "auroc", "auroc_low", "auroc_high", "published", "suite", "rank")
_CREDITED = ("authors", "paper", "code")
_DIFFERENCES = ("board", "method", "against", "published", "metric", "difference", "low", "high")
_STANDING = (
    *("rank", "tied_with_best", "beats_control", "against_control"),
    *("control_difference", "control_difference_low", "control_difference_high"),
)


class Comparison(NamedTuple):
    """One board's lines of summary.csv and of differences.csv."""

    summary: Lines
    differences: list[list[object]]


def published_rows(catalogue: Catalogue) -> pd.DataFrame:
    """Every published row that has a score."""
    parts = [
        board_scores([one.board]).assign(board=one.name, suite=one.suite)
        for one in catalogue.boards.values()
    ]
    if catalogue.studies:
        parts.append(study_scores(catalogue.studies).assign(board=PAPERS, suite=""))
    return _summary(_lines([part.assign(published=True) for part in parts], catalogue.credits))


def suite_tables(boards: Mapping[str, Comparison], suite: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables of summary.csv and differences.csv."""
    lines = [x | {"board": name, "suite": suite} for name, b in boards.items() for x in b.summary]
    pairs = [(name, *pair) for name, board in boards.items() for pair in board.differences]
    return _summary(lines), pd.DataFrame(pairs, columns=list(_DIFFERENCES))


def key_of(run: StoredRun) -> str:
    """The key by which a suite and a store know a run's board."""
    record = run.record
    row = next((row for row in record.rows if row.design), record.rows[0])
    key = digest(board_key(record.protocol, record.seed, row))
    return OWN_DESIGNS if is_paper(record.protocol) else key


def compare(run: StoredRun, store: Store) -> Comparison:
    """Rank and pair a run's rows with those of `store`, which holds only the run's board."""

    def compared() -> Arrays:
        found = _compared(entries_of(run), catalogue_of(store))
        return {"json": np.frombuffer(json.dumps(found).encode(), np.uint8)}

    published = msgspec.json.encode([store.rows, store.credits, store.verified])
    key = digest(report_key(run), published.decode())
    stored = Cache.default().remember("reports", key, compared)
    return Comparison(*json.loads(stored["json"].tobytes()))


def _compared(entries: Sequence[Entry], catalogue: Catalogue) -> Comparison:
    if is_paper(entries[0].protocol):
        parts = [study_scores(studies_of(entries)).assign(published=False)]
        parts.append(study_scores(catalogue.studies).assign(published=True))
        return Comparison(_lines(parts, catalogue.credits), [])
    older = [entry for one in catalogue.boards.values() for entry in one.board.ranked]
    # A note holds for a new row of the same plugin too, on a board where it was published.
    notes = {entry.row.plugin: entry.publishers_note for entry in older}
    new = [
        replace(e, publishers_note=notes.get(e.row.plugin, "")) for e in with_shared_design(entries)
    ]
    labels = {entry.row.method for entry in new if entry.scored}
    board = Board([*new, *(entry for entry in older if entry.row.method not in labels)])
    lines = _lines(list(_scores(board, older)), catalogue.credits)
    return Comparison(lines, list(_differences(board, new, older)))


def _lines(parts: Sequence[pd.DataFrame], credits: Mapping[str, Credit]) -> Lines:
    return [
        line | {name: getattr(credit, name) for name in _CREDITED}
        for part in parts
        for line in part.to_dict("records")
        if line["status"] != "not applicable"
        for credit in [credits.get(line["plugin"], Credit()) if line["published"] else Credit()]
    ]


def _summary(lines: Lines) -> pd.DataFrame:
    frame = pd.DataFrame(lines)
    return frame.reindex(columns=list(dict.fromkeys([*_FIRST, *frame.columns])))


def _scores(board: Board, older: Sequence[Entry]) -> Iterator[pd.DataFrame]:
    """A published row whose name a new row has taken is listed after the others, with no rank."""
    listed = [*board.ranked, *board.unscored]
    yield board_scores([board]).assign(published=[entry in older for entry in listed])
    for entry in older:
        if entry not in listed:
            yield (
                board_scores([Board([entry])]).drop(columns=list(_STANDING)).assign(published=True)
            )


def _differences(
    board: Board, new: Sequence[Entry], older: Sequence[Entry]
) -> Iterator[list[object]]:
    rows = [entry for entry in board.ranked if entry in new and board.has_ranks]
    for entry in rows:
        for other in (other for other in (*older, *rows) if other is not entry):
            gap = board.difference(entry, other)
            who = entry.row.method, other.row.method, other in older
            yield [*who, board.metric, gap.value, gap.low, gap.high]
