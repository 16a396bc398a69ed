"""ECG in a text file. It is parsed once, into blocks in the cache that any span is read from."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import ClassVar

import numpy as np

from bench.console import say, warn
from bench.data.own import clock, limits
from bench.data.own.columns import read_pieces
from bench.data.own.content import CACHE_KIND, changed, conversion_key
from bench.data.own.layout import Layout, find_layout
from bench.data.own.options import Options, agreed_unit, choose_channel, mv_per_unit
from bench.data.recording import EcgSource
from bench.errors import UserError
from bench.storage.cache import Arrays, Cache
from bench.storage.hashing import digest

BLOCK = 2**15
# From the lowest to the highest wave. The limits are 1000 apart, as are V, mV and µV.
_PLAUSIBLE_MV = (0.03, 30.0)
_SLOW_BYTES = 10**8


@dataclass(frozen=True)
class TextEcg(EcgSource):
    """One column of a text file. Whatever the cache has lost is parsed again."""

    file_format: ClassVar[str] = "text"

    path: Path
    options: Options
    key: str
    fs: float
    length: int

    def read(self, start: int, stop: int) -> np.ndarray:
        if not 0 <= start <= stop <= self.length:
            raise ValueError(f"{self.path} has {self.length} samples, not {start} to {stop}.")
        first = start // BLOCK
        blocks = [self._entry(key)["mv"] for key in self._keys()[first : -(-stop // BLOCK)]]
        return np.concatenate([np.empty(0), *blocks])[start - first * BLOCK : stop - first * BLOCK]

    def digest(self, start: int, stop: int) -> str:
        # A block's key is its hash, but the last block also holds samples from after the span.
        whole = stop // BLOCK
        rest = super().digest(max(start, whole * BLOCK), stop)
        return digest(start, stop, self._keys()[start // BLOCK : whole], rest)

    def _keys(self) -> list[str]:
        return self._entry(self.key)["blocks"].astype(str).tolist()

    def _entry(self, key: str) -> Arrays:
        cache = Cache.default()
        if entry := cache.load(CACHE_KIND, key):
            return entry
        if conversion_key(self.path, "ecg", self.options) != self.key:
            raise changed(self.path)
        cache.store(CACHE_KIND, self.key, _convert(self.path, self.options))
        if entry := cache.load(CACHE_KIND, key):
            return entry
        raise UserError(f"{cache.root} was emptied while it was in use. Repeat the command.")


def open_text_ecg(layout: Layout, options: Options) -> TextEcg:
    """Parse a text ECG, unless the cache already holds it."""
    path = layout.path
    if path.stat().st_size > _SLOW_BYTES:
        _check_before_reading(layout, options)
    key = conversion_key(path, "ecg", options)
    index = Cache.default().remember(CACHE_KIND, key, lambda: _convert(path, options))
    if empty := int(index["empty_rows"]):
        warn(
            f"{path} has no time column, so its {empty:,} empty rows count as missing samples. "
            "Delete them if they are only spacing."
        )
    return TextEcg(path, options, key, float(index["fs"]), int(index["length"]))


def _check_before_reading(layout: Layout, options: Options) -> None:
    """Judge a large file by its start, so that a refusal does not wait for all of it."""
    head = next(read_pieces(layout, _column(layout, options)))
    fs, _ = clock.find_rate(layout, head, options.fs)
    limits.check_rate(layout.path, fs)
    rows = "".join(f"{layout.delimiter.join(row)}\r\n" for row in layout.sample)
    # Later rows may be longer than the first ones, as their times have more digits.
    row_bytes = 2 * len(rows.encode(layout.encoding, "replace")) / len(layout.sample)
    limits.check_duration(layout.path, layout.path.stat().st_size / row_bytes / fs)


def _column(layout: Layout, options: Options) -> int:
    names = [layout.names[column] for column in layout.signals]
    return layout.signals[choose_channel(layout.path, names, options.channel)]


def _convert(path: Path, options: Options) -> Arrays:
    """Store every block, and return their index."""
    layout = find_layout(path)
    column = _column(layout, options)
    if path.stat().st_size > _SLOW_BYTES:
        say(f"Reading {path}. Later runs will take it from the cache.")
    pieces = read_pieces(layout, column)
    head = next(pieces)
    fs, tick_s = clock.find_rate(layout, head, options.fs)
    limits.check_rate(path, fs)
    unit = agreed_unit(path, options.unit, layout.units[column])
    scale = mv_per_unit(unit or "mv")
    if scale is None:
        raise UserError(
            f"{path}: {unit} is not a unit of ECG. Set kind to rr, or choose a channel."
        )
    if layout.clock is None:
        placed = clock.place_in_order(chain([head], pieces))
    else:
        placed = clock.place_by_clock(layout, chain([head], pieces), fs, tick_s)

    cache, keys, spreads, length, filled = Cache.default(), [], [], 0, 0
    for block, count in _blocks(placed):
        length, filled = length + block.size, filled + count
        limits.check_duration(path, length / fs)
        if (finite := block[np.isfinite(block)]).size:
            spreads.append(np.ptp(np.percentile(finite, [0.5, 99.5])))
        block *= scale
        keys.append(hashlib.sha256(block.tobytes()).hexdigest()[:32])
        cache.store(CACHE_KIND, keys[-1], {"mv": block})
    if not spreads:
        raise UserError(f"{path}: column {column + 1} holds no numbers. Choose another channel.")
    if not unit:
        _check_millivolts(path, [spread for spread in spreads if spread > 0])
    return {
        "blocks": np.array(keys, dtype="S32"),
        "fs": np.array(fs),
        "length": np.array(length),
        "empty_rows": np.array(length - filled if layout.clock is None else 0),
    }


def _blocks(placed: Iterable[clock.Placed]) -> Iterator[tuple[np.ndarray, int]]:
    """Blocks with NaN where no row fell, each with the number of rows that did."""
    block, origin, end, count = np.full(BLOCK, np.nan), 0, 0, 0
    for samples, values in placed:
        while samples.size:
            if samples[0] >= origin + BLOCK:
                yield block, count
                block, origin, count = np.full(BLOCK, np.nan), origin + BLOCK, 0
                continue
            fit = int(np.searchsorted(samples, origin + BLOCK))
            block[samples[:fit] - origin] = values[:fit]
            end, count = samples[fit - 1] + 1, count + fit
            samples, values = samples[fit:], values[fit:]
    yield block[: end - origin], count


def _check_millivolts(path: Path, spreads: list[float]) -> None:
    if spreads and not _PLAUSIBLE_MV[0] <= np.median(spreads) <= _PLAUSIBLE_MV[1]:
        raise UserError(
            f"{path} names no unit, and its waves span {np.median(spreads):.3g}, which is unlikely "
            "in mV. Set unit to V, mV or uV, or to the recorder's steps per mV, such as 200/mV."
        )
