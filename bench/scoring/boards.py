"""Ranking the methods that share data and splits."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import msgspec

from bench.results.record import Row
from bench.scoring.comparisons import ALPHA, Comparison, compare_all
from bench.scoring.entries import Entry


@dataclass(frozen=True, eq=False)
class Board:
    """Entries that may be ranked together. Those that did not run are listed with them."""

    entries: Sequence[Entry]

    @cached_property
    def metric(self) -> str:
        """What ranks the board: AUROC, or the one rate that exists on a single class."""
        labels = {label for e in self.entries for label in e.predictions["label"].unique()}
        return "sensitivity" if labels == {1} else "specificity" if labels == {0} else "auroc"

    @cached_property
    def ranked(self) -> list[Entry]:
        """The entries that ran, best first."""
        scored = [entry for entry in self.entries if entry.scored]
        return sorted(scored, key=lambda entry: (-self._value(entry), entry.row.method))

    @property
    def unscored(self) -> list[Entry]:
        """The entries that failed or did not apply."""
        return sorted((e for e in self.entries if not e.scored), key=lambda e: e.row.method)

    @property
    def best_control(self) -> Entry | None:
        """The highest control row, if there is one."""
        return next((entry for entry in self.ranked if entry.row.control), None)

    @cached_property
    def comparisons(self) -> list[Comparison]:
        """Every pair, the higher one first."""
        if not self.ranked:
            return []
        best = self.ranked[0]
        draws = {entry.row.method: entry.draws[self.metric] for entry in self.ranked}
        return compare_all(draws, [best.patients(0), best.patients(1)], best.patients())

    def rank(self, entry: Entry) -> int:
        """The place, which equal scores share."""
        return 1 + sum(self._value(other) > self._value(entry) for other in self.ranked)

    def beats(self, first: Entry, second: Entry) -> bool:
        """Whether `first` is higher by more than the choice of patients explains."""
        pair = first.row.method, second.row.method
        return any((c.first, c.second) == pair and c.p_holm < ALPHA for c in self.comparisons)

    def tied_with_best(self, entry: Entry) -> bool:
        """Whether the entry is the best, or cannot be told apart from it."""
        return not self.beats(self.ranked[0], entry)

    def beats_control(self, entry: Entry) -> bool | None:
        """Whether the entry beats the best control row. None for a control, or without one."""
        control = self.best_control
        return None if control is None or entry.row.control else self.beats(entry, control)

    def _value(self, entry: Entry) -> float:
        value = entry.draws[self.metric].value
        return value if value >= 0 else -1.0


def board_key(protocol: str, seed: int, row: Row) -> tuple[object, ...]:
    """What two rows must share to be ranked together."""
    design = row.design
    if design is None:
        return (protocol,)
    data = design.dataset, design.beats, seed, design.data_hash, design.splits_hash
    return (protocol, *data, row.design_name)


def with_shared_design(entries: Sequence[Entry]) -> list[Entry]:
    """Give a run's design to its rows that stopped before they had one."""
    shared = next((entry.row for entry in entries if entry.row.design), None)
    if shared is None:
        return list(entries)
    fields = {"design": shared.design, "design_name": shared.design_name}
    return [
        entry
        if entry.row.design or entry.scored
        else replace(entry, row=msgspec.structs.replace(entry.row, **fields))
        for entry in entries
    ]


def boards_of(entries: Iterable[Entry]) -> list[Board]:
    """Group entries into boards, in order of first appearance."""
    groups: dict[tuple[object, ...], list[Entry]] = {}
    for entry in entries:
        groups.setdefault(board_key(entry.protocol, entry.seed, entry.row), []).append(entry)
    return [Board(group) for group in groups.values()]
