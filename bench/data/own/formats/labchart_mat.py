"""LabChart's MATLAB exports.

On Windows, `data` holds every channel of every block end to end, and matrices with a row for each
channel and a column for each block say where. On a Mac and in Chart, `data_block1`, `data_block2`
and so on each hold a block, or `data` holds them all, with a row for each channel.
"""

import re
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import pairwise
from math import prod
from pathlib import Path

import numpy as np

from bench.data.own.formats import matlab
from bench.data.own.formats.matlab_stream import MatVariable, read_spans
from bench.data.own.options import ReadingOptions, no_rate, standard_unit
from bench.data.own.reading import Format, Head
from bench.data.own.tables.arrays import PIECE_ROWS
from bench.data.own.tables.blocks import DAY_S, Block, table_of_blocks
from bench.data.own.tables.kind import open_table
from bench.data.own.tables.table import Piece, SignalTable
from bench.errors import UserError

_SIGNS = ({"datastart", "dataend"}, {"data_block1"}, {"data", "titles", "boundary"})
_Arrays = dict[str, np.ndarray]
# Each channel's name, and its blocks.
_Channels = list[tuple[str, list[Block]]]


def _recognises(head: Head) -> bool:
    if not matlab.MATLAB.recognises(head):
        return False
    names = {variable.name for variable in matlab.variables(head.path)}
    return any(sign <= names for sign in _SIGNS)


def _load(path: Path, options: ReadingOptions) -> SignalTable:
    variables = {variable.name: variable for variable in matlab.variables(path)}

    def channels() -> _Channels:
        if "datastart" in variables:
            return _of_vector(path, variables["data"], arrays, options)
        return _of_matrices(path, arrays, options)

    streamed = "datastart" in variables and "data" in variables and variables["data"].position >= 0
    arrays = matlab.load(path, [v for v in variables.values() if not streamed or v.name != "data"])
    try:
        names, blocks = zip(*channels(), strict=True)
    except (LookupError, ValueError, TypeError, ArithmeticError):
        raise UserError(
            f"{path}: its LabChart variables do not say where each channel lies in the data. "
            "Export it again."
        ) from None
    # An empty channel keeps its number. It takes another's rate, so as to be refused as empty.
    if not any(blocks):
        raise UserError(f"{path} holds no samples. Export it again.")
    spare = Block(max(own[0].fs for own in blocks if own), "", ())
    firsts = [own[0] if own else spare for own in blocks]
    units, rates = [block.unit for block in firsts], [block.fs for block in firsts]
    return table_of_blocks(path, names, units, rates, lambda channel: channels()[channel][1])


def _of_vector(
    path: Path, data: MatVariable, arrays: _Arrays, options: ReadingOptions
) -> _Channels:
    names = _texts(arrays, "titles") or [""] * len(arrays["datastart"])
    starts = arrays["datastart"].astype(np.int64).reshape(len(names), -1)

    def matrix(name: str, default: float) -> np.ndarray:
        values = arrays.get(name, np.array(default)).astype(float)
        return np.broadcast_to(
            values.reshape(len(names), -1) if values.size > 1 else values, starts.shape
        )

    ends, rates = matrix("dataend", 0).astype(np.int64), matrix("samplerate", options.fs or 0)
    offsets, scales = matrix("scaleoffset", 0), matrix("scaleunits", 1)
    units, unit_numbers = _texts(arrays, "unittext"), matrix("unittextmap", -1).astype(int)
    days = arrays.get("blocktimes", np.full(starts.shape[1], np.nan)).astype(float).ravel()

    def values(start: int, stop: int) -> Iterator[np.ndarray]:
        spans = ((at, min(at + PIECE_ROWS, stop)) for at in range(start, stop, PIECE_ROWS))
        if "data" in arrays:
            vector = arrays["data"].reshape(-1)
            return (vector[first:last] for first, last in spans)
        return read_spans(path, data.position, prod(data.shape), spans)

    channels: _Channels = [(name, []) for name in names]
    # Positions count from 1 and include the end. An empty block starts at -1.
    for channel, block in np.argwhere(starts > 0):
        at = (channel, block)
        if not starts[at] <= ends[at] <= max(data.shape) == prod(data.shape):
            raise ValueError
        if not rates[at] > 0:
            raise no_rate(path)
        unit = standard_unit(units[unit_numbers[at] - 1]) if unit_numbers[at] > 0 else ""
        pieces = _pieces(values(int(starts[at]) - 1, int(ends[at])), offsets[at], scales[at])
        channels[channel][1].append(Block(float(rates[at]), unit, pieces, days[block] * DAY_S))
    return channels


def _of_matrices(path: Path, arrays: _Arrays, options: ReadingOptions) -> _Channels:
    numbers = [int(m[1]) for name in arrays if (m := re.fullmatch(r"data_block(\d+)", name))]
    channels: dict[tuple[str, int], list[Block]] = {}
    for suffix in [f"_block{number}" for number in sorted(numbers)] or [""]:
        data = arrays[f"data{suffix}"]
        data = data.T if data.shape[0] > data.shape[1] else data
        count, length = data.shape
        names = _texts(arrays, f"titles{suffix}") or [""] * count
        units = _texts(arrays, f"units{suffix}") or [""] * count
        scales = arrays.get(f"scale{suffix}", np.tile([1.0, 0.0], (count, 1)))
        ticks_s = arrays.get(f"ticktimes{suffix}", np.empty(0)).astype(float).ravel()
        edges = [0] if suffix else (arrays["boundary"].ravel().astype(int) - 1).tolist()
        for start, stop in pairwise([0, *edges[1:], length]):
            times_s = ticks_s[start:stop] if ticks_s.size == length else ticks_s[:0]
            fs = _rate(path, times_s, options)
            for at, (name, unit, row) in enumerate(zip(names, units, data, strict=True)):
                parts = np.split(row[start:stop], range(PIECE_ROWS, stop - start, PIECE_ROWS))
                pieces = _pieces(parts, scales[at, 1], scales[at, 0])
                block = Block(
                    fs, standard_unit(unit), pieces, times_s[0] if times_s.size else np.nan
                )
                # A block may leave out its empty channels, so only the name tells which this is.
                channels.setdefault((name, names[:at].count(name)), []).append(block)
    return [(name, blocks) for (name, _), blocks in channels.items()]


def _rate(path: Path, times_s: np.ndarray, options: ReadingOptions) -> float:
    if times_s.size < 2:
        if options.fs is None:
            raise no_rate(path)
        return options.fs
    fs = (times_s.size - 1) / float(times_s[-1] - times_s[0])
    if not np.abs(times_s - np.linspace(times_s[0], times_s[-1], times_s.size)).max() * fs < 1:
        raise UserError(
            f"{path}: the tick times of a block are not evenly spaced. Export it again."
        )
    return float(round(fs)) if abs(fs - round(fs)) < 1e-5 * fs else round(fs, 6)


def _texts(arrays: _Arrays, name: str) -> list[str]:
    """The rows of a matrix of characters, or the texts in a cell."""
    rows = arrays.get(name, np.empty(0)).ravel()
    return ["".join(np.ravel(row).tolist()).strip(" \0") for row in rows]


def _pieces(parts: Iterable[np.ndarray], offset: float, scale: float) -> Iterator[Piece]:
    """An export of 16 bits holds steps, and gives their offset and scale."""
    row = 1
    for part in parts:
        values, size = (part.astype(float) + offset) * scale, part.size
        values[np.isinf(values)] = np.nan
        yield Piece(row + np.arange(size), values, np.full(size, np.nan), np.zeros(size, bool))
        row += size


LABCHART_MAT = Format("LabChart MATLAB", _recognises, partial(open_table, _load))
