"""Columns of numbers, whichever file they come from, and the part that each plays."""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from bench.data.own.channels import choose_channel
from bench.data.own.options import ReadingOptions, mv_per_unit, standard_unit
from bench.data.own.text.cells import split_heading
from bench.data.recording import MV_PER_UNIT, EcgSource

HEAD_ROWS = 400

_TIME_NAME = re.compile(r"^(t|s|ms|sec(ond)?s?|zeit|temps|tiempo|tempo|tijd)$|time|^elapsed")
_COUNTER_NAME = re.compile(
    r"(|n|no|nr|i|id|idx|index|unnamed: 0|(sample|beat)s? ?(no|nr|number|index)?)\.?"
)
# A clock that falls has started again only if it then is under this many of its units further.
_WRAP_STEP = 3600
_LOWEST_STEP = -(2**15)


@dataclass(frozen=True)
class Piece:
    """Consecutive rows.

    Attributes:
        rows: Their numbers in the file, from 1.
        values: NaN for an empty cell.
        times: In the file's own unit. NaN where there is no clock.
        empty: Marks the rows that hold nothing at all.
        note: A warning that these rows gave rise to. The file's name will be put before it.
    """

    rows: np.ndarray
    values: np.ndarray
    times: np.ndarray
    empty: np.ndarray
    note: str = ""

    @classmethod
    def of_note(cls, note: str) -> "Piece":
        """A warning without rows."""
        return cls(np.empty(0, int), np.empty(0), np.empty(0), np.empty(0, bool), note)

    def __getitem__(self, which: np.ndarray | slice) -> "Piece":
        return Piece(self.rows[which], self.values[which], self.times[which], self.empty[which])


@dataclass(frozen=True, kw_only=True)
class SignalTable:
    """A file's columns.

    Attributes:
        names, units: For each column, empty where the file has none.
        head: The first rows, with NaN for what is no number.
        read: Gives a column and a clock in pieces of bounded size.
        least_rows: The file has at least this many.
        clock: The column that holds times or counts rows.
        signals: The columns that `channel` counts.
        period: Where the clock starts again, as at midnight. 0 if it does not.
        fs, kind: What the file says of them, outside its columns.
        rates: Each column's sampling rate, where the file states it more exactly than its clock.
        zeros: The value that stands for 0 V, in the columns where that is not 0.
        gains: The steps that make one unit, in the columns that hold steps.
        invalid: The value that marks a lost sample, in the columns where the format says so.
        notes: Warnings for the user.
        in_place: Reads a column with a rate, a scale and an invalid value, without copying it.
    """

    path: Path
    names: tuple[str, ...]
    units: tuple[str, ...]
    head: np.ndarray
    read: Callable[[int, int | None], Iterator[Piece]]
    least_rows: float = 0
    clock: int | None = None
    signals: tuple[int, ...] = ()
    period: float = 0
    fs: float | None = None
    kind: str | None = None
    rates: dict[int, float] = field(default_factory=dict)
    zeros: dict[int, float] = field(default_factory=dict)
    gains: dict[int, float] = field(default_factory=dict)
    invalid: dict[int, int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    in_place: Callable[[int, float, float, int | None], EcgSource] | None = None

    def pieces(self, column: int) -> Iterator[Piece]:
        """Every row of a column, with a clock that counts on where the file's starts again."""
        last, lost = np.nan, 0.0
        counts = self.clock is not None and _counts(self.head[:, self.clock])
        for piece in self.read(column, self.clock):
            timed = np.flatnonzero(np.isfinite(piece.times))
            if timed.size and (self.period or counts):
                times = piece.times[timed]
                before = np.concatenate([[last], times[:-1]])
                # A counter starts again where its bits run out.
                period = self.period or 2 ** np.ceil(np.log2(np.maximum(before + 1, 16)))
                wraps = (times < before) & (
                    times - before + period < (_WRAP_STEP if self.period else 4)
                )
                added = lost + np.cumsum(np.where(wraps, period, 0))
                last, lost = times[-1], added[-1]
                piece.times[timed] += added
            yield piece

    def column(self, channel: int | str | None) -> int:
        """The column of a channel, or of the ECG."""
        names = ["time" if at == self.clock else self.names[at] for at in self.signals]
        head = self.head[:, list(self.signals)]
        units = (self.stated_unit(at) for at in self.signals)
        unlikely = [at for at, unit in enumerate(units) if unit and not mv_per_unit(unit)]
        return self.signals[choose_channel(self.path, names, channel, head, unlikely)]

    def stated_unit(self, column: int) -> str:
        """A device's header states units. In any other heading, only a voltage is taken for one."""
        unit = self.units[column]
        return unit if self.kind or mv_per_unit(unit) else ""

    def invalid_value(self, column: int) -> int | None:
        """What marks a lost sample. Among steps of 16 bits that is the lowest, as in WFDB."""
        head = _finite(self.head, column)
        are_steps = head.size > 0 and np.all((head % 1 == 0) & (np.abs(head) <= -_LOWEST_STEP))
        return self.invalid.get(column, _LOWEST_STEP if are_steps else None)

    def channel(self, column: int) -> str:
        """A column as a user would give it."""
        return self.names[column] or str(self.signals.index(column))

    def with_roles(self, words: Collection[int] = (), dated: Collection[int] = ()) -> "SignalTable":
        """Find the clock and the signals. `dated` columns are written as times of day or dates."""
        names, head = self.names, self.head
        filled = [
            at for at, name in enumerate(names) if name or at in words or _finite(head, at).size
        ]
        short = [split_heading(name)[0] for name in names]
        timed = [at for at, name in enumerate(short) if _TIME_NAME.search(name)]
        in_volts = standard_unit(split_heading(names[0])[1]) in MV_PER_UNIT
        if len(filled) < 2:
            return replace(self, signals=tuple(at for at in filled if at not in words))
        timed = timed or ([0] if rises(head[:, 0]) and not in_volts else [])
        counters = [
            at for at in filled if _COUNTER_NAME.fullmatch(short[at]) and rises(head[:, at])
        ]
        others = {*words, *timed[:1], *(counters if timed else ())}
        signals = tuple(at for at in filled if at not in others)
        clocks = [
            *timed,
            *(at for at in dated if at == 0 or _ticks(head[:, at]) or rises(head[:, at])),
        ] or ([0] if _ticks(head[:, 0]) and not in_volts else [])
        # A phone's clock beside the sensor's is the less even one.
        clock = min(clocks, key=lambda at: _unevenness(head, at), default=None)
        period = 0 if clock is None else _period(_finite(head, clock))
        return replace(self, clock=clock, signals=signals, period=period)


Loader = Callable[[Path, ReadingOptions], SignalTable]


def rises(values: np.ndarray) -> bool:
    """Whether nearly every value is above the one before it."""
    steps = np.diff(values[np.isfinite(values)])
    return bool(steps.size) and bool(np.mean(steps > 0) > 0.95)


def _finite(head: np.ndarray, column: int) -> np.ndarray:
    return head[np.isfinite(head[:, column]), column]


def _counts(values: np.ndarray) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return steps.size > 16 and bool(np.mean(steps == 1) > 0.9)


def _period(clock: np.ndarray) -> float:
    """Where a counter starts again, if it does so within these rows. Else 0."""
    wraps = _counts(clock) and np.diff(clock).min() == -np.ptp(clock)
    return float(np.ptp(clock)) + 1 if wraps else 0


def _ticks(values: np.ndarray) -> bool:
    """Whether values climb in equal steps and rest between them, as a rounded clock does."""
    steps = np.diff(values[np.isfinite(values)])
    ticks = steps[steps != 0]
    return ticks.size > 2 and bool(ticks.min() > 0 and np.median(ticks) < 1.01 * ticks.min())


def _unevenness(head: np.ndarray, column: int) -> float:
    steps = np.diff(_finite(head, column))
    if not steps.size or steps.mean() <= 0:
        return np.inf
    return round(float(steps.std() / steps.mean()), 1)
