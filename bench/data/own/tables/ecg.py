"""ECG in a table. It is parsed once, into blocks in the cache that any span is read from."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from bench.core.console import say
from bench.core.storage.cache import Arrays, Cache
from bench.core.storage.hashing import digest
from bench.data.frames import check_range
from bench.data.own import limits
from bench.data.own.content import CACHE_KIND, changed, conversion_key
from bench.data.own.options import S_PER_UNIT, ReadingOptions, mv_per_unit
from bench.data.own.reading import Lead
from bench.data.own.tables import clock
from bench.data.own.tables.rate import find_rate
from bench.data.own.tables.table import Loader, Piece, SignalTable
from bench.data.recording import EcgSource
from bench.errors import UserError

BLOCK = 2**15
_SLOW_BYTES = 10**8


@dataclass(frozen=True)
class CachedEcg(EcgSource):
    """One column of a table. Whatever the cache has lost is parsed again."""

    path: Path
    load: Loader
    options: ReadingOptions
    column: int
    key: str
    fs: float
    length: int

    def read(self, start: int, stop: int) -> np.ndarray:
        check_range(self.path, start, stop, self.length)
        first = start // BLOCK
        blocks = [
            self._entry(key)["mv"] if key else np.full(BLOCK, np.nan)
            for key in self._keys(first, -(-stop // BLOCK))
        ]
        return np.concatenate([np.empty(0), *blocks])[start - first * BLOCK : stop - first * BLOCK]

    def digest(self, start: int, stop: int) -> str:
        # A block's key is its hash, but the last block also holds samples from after the span.
        whole = stop // BLOCK
        rest = super().digest(max(start, whole * BLOCK), stop)
        return digest(start, stop, self._keys(start // BLOCK, whole), rest)

    def _keys(self, first: int, last: int) -> list[str]:
        """Empty for a block that lies in a gap."""
        return self._entry(self.key)["blocks"][first:last].astype(str).tolist()

    def _entry(self, key: str) -> Arrays:
        cache = Cache.default()
        if entry := cache.load(CACHE_KIND, key):
            return entry
        table = self.load(self.path, self.options)
        if self.column not in table.signals or _key(table, self.column, self.options) != self.key:
            raise changed(self.path)
        cache.store(CACHE_KIND, self.key, _convert(table, self.column, self.options.fs))
        if entry := cache.load(CACHE_KIND, key):
            return entry
        raise UserError(f"{cache.root} was emptied while it was in use. Repeat the command.")


def open_ecg(load: Loader, table: SignalTable, options: ReadingOptions) -> Lead:
    """Parse a column, unless it can be read in place or the cache already holds it."""
    path, column = table.path, table.column(options.channel)
    unit, scale = table.stated_unit(column), _scale(table, column)
    if not unit and table.units[column] in S_PER_UNIT:
        raise UserError(
            f"{path}: {table.units[column]} is not a unit of ECG. Set kind to rr, or choose a "
            "channel."
        )
    channel, step_mv = table.channel(column), abs(scale) if column in table.gains else None
    in_place = table.in_place if table.clock is None else None
    if in_place or path.stat().st_size > _SLOW_BYTES:
        # Judge a large file by its start, so that a refusal does not wait for all of it.
        fs = find_rate(table, column, next(table.pieces(column)), options.fs).fs
        limits.check_duration(path, table.least_rows / fs)
        if in_place:
            source = in_place(column, fs, scale, table.invalid_value(column))
            return Lead(source, int(table.least_rows), channel, unit)
    key = _key(table, column, options)
    index = Cache.default().remember(CACHE_KIND, key, lambda: _convert(table, column, options.fs))
    notes = [*table.notes, *(f"{path} {note}" for note in index["notes"])]
    if empty := int(index["empty_rows"]):
        notes.append(
            f"{path} has no time column, so its {empty:,} empty rows count as missing samples. "
            "Delete them if they are only spacing."
        )
    fs, length = float(index["fs"]), int(index["length"])
    source = CachedEcg(path, load, options, column, key, fs, length)
    return Lead(source, length, channel, unit, step_mv, notes=tuple(notes))


def _scale(table: SignalTable, column: int) -> float:
    return (mv_per_unit(table.units[column]) or 1.0) / table.gains.get(column, 1.0)


def _key(table: SignalTable, column: int, options: ReadingOptions) -> str:
    """The calibration is part of it, since that may come from a second file."""
    calibration = (table.fs, table.zeros.get(column), _scale(table, column))
    return conversion_key(table.path, "ecg", options, column, calibration)


def _convert(table: SignalTable, column: int, given_fs: float | None) -> Arrays:
    """Store every block, and return their index."""
    notes: dict[str, None] = {}

    def noting(piece: Piece) -> Piece:
        notes[piece.note] = None
        return piece

    path, pieces = table.path, map(noting, table.pieces(column))
    if path.stat().st_size > _SLOW_BYTES:
        say(f"Reading {path}. Later runs will take it from the cache.")
    head = next(pieces)
    rate = find_rate(table, column, head, given_fs)
    if table.clock is None:
        placed = clock.place_in_order(chain([head], pieces))
    else:
        placed = clock.place_by_clock(path, chain([head], pieces), rate)

    zero, scale = table.zeros.get(column, 0), _scale(table, column)
    invalid = table.invalid_value(column)
    cache, length, filled, has_numbers = Cache.default(), 0, 0, False
    keys: list[str] = []
    for number, block, count in _blocks(placed):
        length, filled = number * BLOCK + block.size, filled + count
        limits.check_duration(path, length / rate.fs)
        if invalid is not None:
            block[block == invalid] = np.nan
        has_numbers = has_numbers or bool(np.isfinite(block).any())
        block = (block - zero) * scale
        keys += [""] * (number - len(keys)) + [hashlib.sha256(block.tobytes()).hexdigest()[:32]]
        cache.store(CACHE_KIND, keys[-1], {"mv": block})
    if not has_numbers:
        where = f"channel {table.channel(column)}" if table.kind else f"column {column + 1}"
        raise UserError(f"{path}: {where} holds no numbers. Choose another channel.")
    return {
        "blocks": np.array(keys, dtype="S32"),
        "fs": np.array(rate.fs),
        "length": np.array(length),
        "notes": np.array([note for note in notes if note], dtype=str),
        "empty_rows": np.array(length - filled if table.clock is None else 0),
    }


def _blocks(placed: Iterable[clock.Placed]) -> Iterator[tuple[int, np.ndarray, int]]:
    """The blocks that rows fell in: the number of each, its values, and how many rows did."""
    block, origin, end, count = np.full(BLOCK, np.nan), 0, 0, 0
    for samples, values in placed:
        while samples.size:
            if samples[0] >= origin + BLOCK:
                yield origin // BLOCK, block, count
                block, origin, count = np.full(BLOCK, np.nan), int(samples[0]) // BLOCK * BLOCK, 0
            fit = int(np.searchsorted(samples, origin + BLOCK))
            block[samples[:fit] - origin] = values[:fit]
            end, count = samples[fit - 1] + 1, count + fit
            samples, values = samples[fit:], values[fit:]
    yield origin // BLOCK, block[: end - origin], count
