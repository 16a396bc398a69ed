"""RR intervals in a text file, in seconds or milliseconds."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np

from bench.data.own import limits
from bench.data.own.columns import Piece, read_pieces
from bench.data.own.content import CACHE_KIND, changed, conversion_key
from bench.data.own.layout import Layout, find_layout
from bench.data.own.options import S_PER_UNIT, Options, agreed_unit, choose_channel
from bench.data.own.text import split_heading
from bench.data.recording import BeatSource
from bench.errors import UserError
from bench.storage.cache import Arrays, Cache

_RR_NAME = re.compile(r"^(r-?r|nn|ibi)|^(beat )?intervals?$")
_TYPICAL_S = (0.2, 3.0)
# Beyond these an interval is more likely in the other unit than an artefact or a pause.
_SHORTEST_S, _LONGEST_S = 0.004, 200.0
_CLOCK_SLACK_S = 5.0


@dataclass(frozen=True)
class RrList(BeatSource):
    """The first beat is at 0 s, and each interval ends at the next."""

    file_format: ClassVar[str] = "RR list"

    path: Path
    options: Options
    key: str

    def times_s(self) -> np.ndarray:
        return Cache.default().remember(CACHE_KIND, self.key, self._convert)["times_s"]

    def digest(self) -> str:
        return self.key

    def _convert(self) -> Arrays:
        if conversion_key(self.path, "rr", self.options) != self.key:
            raise changed(self.path)
        return {"times_s": _beat_times_s(find_layout(self.path), self.options)}


def open_rr_list(path: Path, options: Options) -> RrList:
    """A list of intervals, parsed when its beats are first asked for."""
    limits.check_size(path, limits.RR_BYTES)
    return RrList(path, options, conversion_key(path, "rr", options))


def named_rr_columns(layout: Layout) -> list[int]:
    """The columns whose heading says that they hold intervals."""
    names = {column: split_heading(layout.names[column])[0] for column in layout.signals}
    return [column for column, name in names.items() if _RR_NAME.search(name)] or [
        column for column in names if layout.units[column] in ("s", "ms")
    ]


def resembles_rr(layout: Layout) -> bool:
    """Whether a file's only signal starts with values that a heart's intervals could have."""
    if len(layout.signals) != 1:
        return False
    values = next(read_pieces(layout, layout.signals[0])).values
    values = values[np.isfinite(values)]
    return values.size > 0 and values.min() > 0 and _typical_unit(values) is not None


def _typical_unit(values: np.ndarray) -> str | None:
    median = np.median(values)
    low_s, high_s = _TYPICAL_S
    return next(
        (unit for unit in ("s", "ms") if low_s <= median * S_PER_UNIT[unit] <= high_s), None
    )


def _beat_times_s(layout: Layout, options: Options) -> np.ndarray:
    path, named = layout.path, named_rr_columns(layout)
    if named and options.channel is None:
        column = named[0]
    else:
        names = [layout.names[column] for column in layout.signals]
        column = layout.signals[choose_channel(path, names, options.channel)]
    pieces = [piece[~piece.empty] for piece in read_pieces(layout, column)]
    fields = zip(*((p.rows, p.values, p.times, p.empty) for p in pieces), strict=True)
    table = Piece(*map(np.concatenate, fields))
    # A table with a row for each beat has no interval for the first.
    table = table[1:] if np.isnan(table.values[:1]).all() else table
    values = table.values
    if values.size < 2:
        raise UserError(f"{path} holds fewer than two intervals. Choose another file or channel.")

    missing = "is missing, so later beats have no time. Write the length of the gap there"
    _refuse(path, table, np.isnan(values), missing)
    _refuse(path, table, values <= 0, "is not positive. Remove it, or set fs if this is an ECG")
    if values.size > 20 and np.all(np.diff(values) > 0):
        raise UserError(f"{path} only rises, as beat times do. Save the intervals between them.")
    stated, unit = agreed_unit(path, options.unit, layout.units[column]), _typical_unit(values)
    if unit is None or stated not in ("", unit):
        raise UserError(
            f"{path}: the median interval, {np.median(values):g}, is not a heart's in "
            f"{stated or 's or ms'}. Check unit, kind and channel."
        )
    rr_s = values * S_PER_UNIT[unit]
    odd = (rr_s < _SHORTEST_S) | ((rr_s > _LONGEST_S) & (unit == "s") & (not stated))
    mixed = (
        f"is out of scale with the rest, in {unit}. Use one unit, and state it if this is a pause"
    )
    _refuse(path, table, odd, mixed)
    limits.check_duration(path, rr_s.max())
    times_s = np.concatenate([[0], np.cumsum(values) * S_PER_UNIT[unit]])
    _check_clock(path, table, times_s)
    return times_s


def _check_clock(path: Path, table: Piece, times_s: np.ndarray) -> None:
    """Intervals that were edited out would move every later beat away from the onset."""
    steps = np.diff(table.times)
    if not np.isfinite(steps).all() or np.all(steps == 1) or np.median(steps) <= 0:
        return
    ratio = np.median(np.diff(times_s)) / np.median(steps)
    tick_s = min(S_PER_UNIT.values(), key=lambda tick: abs(np.log(tick / ratio)))
    clock_s = (table.times - table.times[0]) * tick_s
    # A row's time may be that of either end of its interval.
    apart_s = np.minimum(np.abs(clock_s - times_s[:-1]), np.abs(clock_s - times_s[1:] + times_s[1]))
    _refuse(
        path,
        table,
        apart_s > _CLOCK_SLACK_S + 1e-4 * clock_s,
        "has a time that the intervals before it do not add up to. List each gap as one interval",
    )


def _refuse(path: Path, table: Piece, wrong: np.ndarray, problem: str) -> None:
    if wrong.any():
        at = wrong.argmax()
        value = "" if np.isnan(table.values[at]) else f" {table.values[at]:g}"
        raise UserError(f"{path}, row {table.rows[at]}: the interval{value} {problem}.")
