"""Ranking the methods that share data and splits."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import msgspec

from bench.core.storage.hashing import digest
from bench.errors import UserError
from bench.results.record import Row
from bench.results.scoring.comparisons import MultipleComparisons, Outcome, difference
from bench.results.scoring.entries import Entry
from bench.results.scoring.intervals import Estimate, Statistic

# The stored column keeps the name that it was released with.
ABOVE_RANDOM = "events_above_blind"


@dataclass(frozen=True, eq=False)
class Board:
    """Entries that may be ranked together. Those that did not run are listed with them."""

    entries: Sequence[Entry]

    @cached_property
    def metric(self) -> str:
        """What ranks the board, or the one rate that exists on a single class."""
        scored = [entry for entry in self.entries if entry.scored]
        if scored and all(e.alarms and not math.isnan(e.alarms.skill.value) for e in scored):
            return ABOVE_RANDOM
        labels = {label for entry in scored for _, label in entry.classes}
        return "sensitivity" if labels == {1} else "specificity" if labels == {0} else "auroc"

    @property
    def key(self) -> str:
        """A fingerprint of what its rows share."""
        first = self.entries[0]
        return digest(board_key(first.protocol, first.seed, first.row))

    @property
    def has_ranks(self) -> bool:
        """Whether rows can be compared. On one class, a row that knows nothing can be perfect."""
        return self.metric in ("auroc", ABOVE_RANDOM)

    @property
    def has_verdicts(self) -> bool:
        """Whether there are ranks, and more than one row to give them to."""
        return self.has_ranks and len(self.ranked) > 1

    @cached_property
    def ranked(self) -> list[Entry]:
        """The entries that ran: best first, or by name if there are no ranks."""
        scored = sorted((e for e in self.entries if e.scored), key=lambda e: e.row.method)
        if self.has_ranks:
            return sorted(scored, key=lambda entry: -self._statistic(entry).value)
        return sorted(scored, key=lambda entry: entry.row.control)

    @property
    def unscored(self) -> list[Entry]:
        """The entries that failed or did not apply."""
        return sorted((e for e in self.entries if not e.scored), key=lambda e: e.row.method)

    @property
    def methods(self) -> list[Entry]:
        """The entries that ran and are not baselines, in order."""
        return [entry for entry in self.ranked if not entry.row.control]

    @property
    def best_baseline(self) -> Entry | None:
        """The highest baseline, if there are ranks and there is one."""
        return next((e for e in self.ranked if e.row.control and self.has_ranks), None)

    @property
    def detectable(self) -> float:
        """The smallest shortfall from the best that this board would probably show."""
        return self._comparisons.detectable * self._unit if self.has_verdicts else math.nan

    def rank(self, entry: Entry) -> int:
        """The place, which equal scores share."""
        own = self._statistic(entry).value
        return 1 + sum(self._statistic(other).value > own for other in self.ranked)

    def could_be_best(self, entry: Entry) -> bool:
        """Whether no other row is clearly higher."""
        return self._comparisons.could_be_best[self.ranked.index(entry)]

    def difference(self, first: Entry, second: Entry) -> Estimate:
        """`first` minus `second` in the metric that ranks them."""
        return difference(self._statistic(first), self._statistic(second)).times(self._unit)

    def ablated(self, entry: Entry) -> Entry | None:
        """The first row of the ablation that an entry belongs to, if the two can be compared."""
        label = entry.row.ablation_of if entry.scored and self.has_ranks else ""
        return next((other for other in self.ranked if other.row.method == label), None)

    def estimate(self, entry: Entry) -> Estimate:
        """The board's metric with its interval."""
        if entry.alarms and self.metric == ABOVE_RANDOM:
            return entry.alarms.above_random
        return entry.estimate(self.metric)

    def spread(self, entry: Entry) -> float:
        """The standard deviation of the board's metric over repeats."""
        return self._statistic(entry).spread * self._unit

    @cached_property
    def against_baseline(self) -> dict[Entry, Outcome]:
        """Where each method stands against the best baseline. Empty without one."""
        if (baseline := self.best_baseline) is None:
            return {}
        rivals = {e: place for place, e in enumerate(self.ranked) if not e.row.control}
        outcomes = self._comparisons.against(self.ranked.index(baseline), list(rivals.values()))
        return dict(zip(rivals, outcomes, strict=True))

    @cached_property
    def _comparisons(self) -> MultipleComparisons:
        first, *others = self.ranked
        for other in others:
            if odd := sorted({patient for patient, _ in first.classes ^ other.classes}):
                more = ", …" if len(odd) > 5 else ""
                raise UserError(
                    f"{first.row.method} and {other.row.method} cannot be compared, since their "
                    f"patients or labels differ: {', '.join(odd[:5])}{more}. "
                    "Give every method the same patients, with an empty score where it abstains."
                )
        return MultipleComparisons(
            [self._statistic(entry) for entry in self.ranked], first.patients()
        )

    @property
    def _unit(self) -> float:
        return 2.0 if self.metric == ABOVE_RANDOM else 1.0

    def _statistic(self, entry: Entry) -> Statistic:
        if entry.alarms and self.metric == ABOVE_RANDOM:
            return entry.alarms.skill
        return entry.statistics[self.metric]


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
