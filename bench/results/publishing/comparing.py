"""Setting new rows among the published rows of the same boards. Nothing is rerun or stored."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from bench.results.publishing.catalogue import Catalogue
from bench.results.publishing.summary import summary_of
from bench.results.scoring.boards import Board, with_shared_design
from bench.results.scoring.entries import Entry
from bench.results.scoring.studies import is_paper, studies_of
from bench.results.scoring.summary import board_scores, study_scores
from bench.results.suites import OWN_DESIGNS

_DIFFERENCES = ("board", "method", "against", "published", "metric", "difference", "low", "high")
_STANDING = (
    *("rank", "tied_with_best", "beats_control", "against_control"),
    *("control_difference", "control_difference_low", "control_difference_high"),
)


@dataclass(frozen=True, eq=False)
class Comparison:
    """A suite's tables, and the key of each board on which a method ran."""

    summary: pd.DataFrame
    differences: pd.DataFrame
    keys: Mapping[str, str]


def compare(
    boards: Mapping[str, Sequence[Entry]], suite: str, catalogue: Catalogue | None
) -> Comparison:
    """Rank and pair the entries of each named board with the published ones that share it."""
    stored = {one.board.key: one.board for one in catalogue.boards.values()} if catalogue else {}
    parts: list[pd.DataFrame] = []
    pairs: list[tuple[object, ...]] = []
    keys = {}
    for name, entries in boards.items():
        if is_paper(entries[0].protocol):
            keys[name] = OWN_DESIGNS
            own = [study_scores(studies_of(entries)).assign(published=False)]
            if catalogue and catalogue.studies:
                own.append(study_scores(catalogue.studies).assign(published=True))
        else:
            new = with_shared_design(entries)
            keys[name] = Board(new).key
            older = stored[keys[name]].ranked if keys[name] in stored else []
            notes = {entry.row.plugin: entry.publishers_note for entry in older}
            new = [replace(e, publishers_note=notes.get(e.row.plugin, "")) for e in new]
            labels = {entry.row.method for entry in new if entry.scored}
            board = Board([*new, *(entry for entry in older if entry.row.method not in labels)])
            own = list(_scores(board, older))
            pairs += ((name, *pair) for pair in _differences(board, new, older))
        parts += (part.assign(board=name, suite=suite) for part in own)
    summary = summary_of(parts, catalogue.credits if catalogue else {})
    return Comparison(summary, pd.DataFrame(pairs, columns=list(_DIFFERENCES)), keys)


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
) -> Iterator[tuple[object, ...]]:
    rows = [entry for entry in board.ranked if entry in new and board.has_ranks]
    for entry in rows:
        for other in (other for other in (*older, *rows) if other is not entry):
            gap = board.difference(entry, other)
            who = entry.row.method, other.row.method, other in older
            yield *who, board.metric, gap.value, gap.low, gap.high
