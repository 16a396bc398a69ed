"""RR intervals in a table, in seconds, milliseconds or samples."""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np

from bench.core.console import warn
from bench.core.storage.cache import Arrays, Cache
from bench.data.own import limits
from bench.data.own.content import CACHE_KIND, changed, conversion_key
from bench.data.own.options import S_PER_UNIT, ReadingOptions, contradicted_unit
from bench.data.own.reading import Beats
from bench.data.own.tables.table import Loader, Piece, SignalTable
from bench.data.recording import BeatSource
from bench.errors import UserError

_SAMPLES = "samples"
_TYPICAL_S = (0.2, 3.0)
# Beyond these an interval is more likely in the other unit than an artefact or a pause.
_SHORTEST_S, _LONGEST_S = 0.004, 200.0
# Samples that are taken for milliseconds mostly give a faster heart than this.
_SUSPECT_BPM = 140
_CLOCK_SLACK_S = 5.0


@dataclass(frozen=True)
class RrList(BeatSource):
    """The first beat is at 0 s, and each interval ends at the next."""

    file_format: ClassVar[str] = "RR list"

    path: Path
    load: Loader
    options: ReadingOptions
    column: int
    key: str
    samples_hz: float | None

    @property
    def grid_hz(self) -> float | None:
        return self.samples_hz

    def times_s(self) -> np.ndarray:
        return Cache.default().remember(CACHE_KIND, self.key, self._convert_again)["times_s"]

    def digest(self) -> str:
        return self.key

    def _convert_again(self) -> Arrays:
        if conversion_key(self.path, "rr", self.options, self.column) != self.key:
            raise changed(self.path)
        return _convert(self.load(self.path, self.options), self.column, self.options)


def open_intervals(load: Loader, table: SignalTable, column: int, options: ReadingOptions) -> Beats:
    """Parse a column of intervals, unless the cache already holds it."""
    path, fs = table.path, _samples_hz(table, column, options)
    limits.check_size(path, limits.RR_BYTES)
    key = conversion_key(path, "rr", options, column)
    parsed = Cache.default().remember(CACHE_KIND, key, lambda: _convert(table, column, options))
    unit, times_s = str(parsed["unit"]), parsed["times_s"]
    bpm = 60 * (times_s.size - 1) / times_s[-1]
    if unit != _SAMPLES and not _stated_unit(table, column, options):
        if options.fs:
            warn(f"{path} is read in {unit}, as its intervals cannot be samples at {fs:g} Hz.")
        elif unit == "ms" and bpm > _SUSPECT_BPM:
            warn(
                f"{path} is read in ms, which gives {bpm:.0f} bpm. Set fs if its intervals are in "
                "samples, or set unit to ms to confirm."
            )
    source = RrList(path, load, options, column, key, fs if unit == _SAMPLES else None)
    shown = f"samples at {fs:g} Hz" if unit == _SAMPLES else unit
    return Beats(source, "RR list", f"channel {table.channel(column)}", shown)


def typical_unit(values: np.ndarray, fs: float | None = None) -> str | None:
    """The unit in which the median is a heart's interval. With `fs`, samples come first."""
    median = np.median(values)
    sizes_s = {"s": 1.0, "ms": 1e-3}
    if fs is not None:
        # Too long for samples, they may be ms. Too short, and `fs` is wrong unless they are s.
        sizes_s = {_SAMPLES: 1 / fs, "s": 1.0} | (sizes_s if median / fs > _TYPICAL_S[1] else {})
    low_s, high_s = _TYPICAL_S
    return next((unit for unit, s in sizes_s.items() if low_s <= median * s <= high_s), None)


def _stated_unit(table: SignalTable, column: int, options: ReadingOptions) -> str:
    in_file = _SAMPLES if table.units[column] in ("sample", _SAMPLES) else table.units[column]
    if in_file != _SAMPLES and in_file not in S_PER_UNIT:
        return options.unit or ""
    if options.unit not in (None, in_file):
        raise contradicted_unit(table.path, str(options.unit), in_file)
    return in_file


def _samples_hz(table: SignalTable, column: int, options: ReadingOptions) -> float | None:
    """The rate in a heading is the ECG's, and does not by itself make samples of intervals."""
    return options.fs or (table.fs if _stated_unit(table, column, options) == _SAMPLES else None)


def _convert(table: SignalTable, column: int, options: ReadingOptions) -> Arrays:
    path, rows = table.path, _rows(table, column)
    values, fs = rows.values, _samples_hz(table, column, options)
    if values.size < 2:
        raise UserError(f"{path} holds fewer than two intervals. Choose another file or channel.")
    missing = "is missing, so later beats have no time. Write the length of the gap there"
    _refuse(path, rows, np.isnan(values), missing)
    _refuse(path, rows, values <= 0, "is not positive. Remove it, or set fs if this is an ECG")
    if values.size > 20 and np.all(np.diff(values) > 0):
        raise UserError(f"{path} only rises, as beat times do. Save the intervals between them.")
    stated = _stated_unit(table, column, options)
    if stated == _SAMPLES and fs is None:
        raise UserError(f"{path} has intervals in samples. Set fs to their rate in Hz.")
    unit = typical_unit(values, fs if stated in ("", _SAMPLES) else None)
    if unit is None or stated not in ("", unit):
        tried = f"samples at {fs:g} Hz" if fs and stated in ("", _SAMPLES) else stated or "s or ms"
        raise UserError(
            f"{path}: the median interval, {np.median(values):g}, is not a possible RR interval "
            f"in {tried}. Check unit, kind and channel, and set fs only for intervals in samples."
        )
    size_s = 1 / fs if fs and unit == _SAMPLES else S_PER_UNIT[unit]
    rr_s = values * size_s
    odd = (rr_s < _SHORTEST_S) | ((rr_s > _LONGEST_S) & (unit == "s") & (not stated))
    mixed = (
        f"is out of scale with the rest, in {unit}. Use one unit, and state it if this is a pause"
    )
    _refuse(path, rows, odd & (unit != _SAMPLES or values < 1), mixed)
    limits.check_duration(path, rr_s.max())
    times_s = np.concatenate([[0], np.cumsum(values) * size_s])
    _check_clock(path, rows, times_s, size_s)
    return {"times_s": times_s, "unit": np.array(unit)}


def _rows(table: SignalTable, column: int) -> Piece:
    pieces = [piece[~piece.empty] for piece in table.pieces(column)]
    fields = zip(*((p.rows, p.values, p.times, p.empty) for p in pieces), strict=True)
    numbers, values, times, empty = map(np.concatenate, fields)
    rows = Piece(numbers, values, times, empty)
    absent = np.isnan(rows.values)
    # Beside an ECG, only the row of each beat has an interval.
    if table.clock is not None and absent.sum() > 0.9 * absent.size:
        return rows[~absent]
    # A table with a row for each beat has no interval for the first.
    return rows[1:] if absent[:1].all() else rows


def _check_clock(path: Path, rows: Piece, times_s: np.ndarray, size_s: float) -> None:
    """Intervals that were edited out would move every later beat away from the onset."""
    steps = np.diff(rows.times)
    if not np.isfinite(steps).all() or np.all(steps == 1) or np.median(steps) <= 0:
        return
    ratio = np.median(np.diff(times_s)) / np.median(steps)
    tick_s = min((size_s, *S_PER_UNIT.values()), key=lambda tick: abs(np.log(tick / ratio)))
    clock_s = (rows.times - rows.times[0]) * tick_s
    # A row's time may be that of either end of its interval.
    apart_s = np.minimum(np.abs(clock_s - times_s[:-1]), np.abs(clock_s - times_s[1:] + times_s[1]))
    _refuse(
        path,
        rows,
        apart_s > _CLOCK_SLACK_S + 1e-4 * clock_s,
        "has a time that the intervals before it do not add up to. List each gap as one interval",
    )


def _refuse(path: Path, rows: Piece, wrong: np.ndarray, problem: str) -> None:
    if wrong.any():
        at = wrong.argmax()
        value = "" if np.isnan(rows.values[at]) else f" {rows.values[at]:g}"
        raise UserError(f"{path}, row {rows.rows[at]}: the interval{value} {problem}.")
