"""Vectors and matrices as a table. Of a matrix's two axes, the longer is time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import repeat
from pathlib import Path

import numpy as np

from bench.data.own.options import standard_unit
from bench.data.own.tables.table import HEAD_ROWS, Piece, SignalTable
from bench.data.own.text.cells import split_heading
from bench.errors import UserError

PIECE_ROWS = 2**17
_MOST_CHANNELS = 512


@dataclass(frozen=True)
class ArrayColumn:
    """One channel of an array. `values` yields it in pieces of `PIECE_ROWS`."""

    name: str
    length: int
    head: np.ndarray
    values: Callable[[], Iterator[np.ndarray]]
    unit: str = ""


def column_of(name: str, vector: np.ndarray) -> ArrayColumn:
    """A vector that is in memory, or mapped there."""
    starts = range(0, vector.size, PIECE_ROWS)
    return ArrayColumn(
        name, vector.size, vector[:HEAD_ROWS], lambda: (vector[s : s + PIECE_ROWS] for s in starts)
    )


def may_be_recording(shape: Sequence[int]) -> bool:
    """Whether an array is a vector or a narrow matrix."""
    sizes = sorted(size for size in shape if size != 1)
    return 0 not in sizes and (len(sizes) == 1 or (len(sizes) == 2 and sizes[0] <= _MOST_CHANNELS))


def channel_names(path: Path, name: str, shape: Sequence[int]) -> list[str]:
    """A name for each channel of an array."""
    sizes = sorted(size for size in shape if size != 1)
    if not may_be_recording(shape):
        raise UserError(
            f"{path} holds an array of shape {tuple(shape)}. Save one recording as a vector, or as "
            f"a matrix of samples and up to {_MOST_CHANNELS} channels."
        )
    return [name] if len(sizes) == 1 else [name and f"{name}[{at}]" for at in range(sizes[0])]


def channels_of(path: Path, name: str, array: np.ndarray) -> list[tuple[str, np.ndarray]]:
    """The name and a view of each channel of a vector or a matrix."""
    names, matrix = channel_names(path, name, array.shape), np.atleast_2d(array.squeeze())
    channels = matrix if matrix.shape[0] < matrix.shape[1] else matrix.T
    return list(zip(names, channels, strict=True))


def table_of(path: Path, columns: Sequence[ArrayColumn]) -> SignalTable:
    """Columns side by side. A clock times only those of its own length."""

    def read(column: int, clock: int | None) -> Iterator[Piece]:
        timed = clock is not None and columns[clock].length == columns[column].length
        clocks = columns[clock].values() if timed and clock is not None else repeat(None)
        row = 1
        for values, times in zip(columns[column].values(), clocks, strict=False):
            size = values.size
            times = np.full(size, np.nan) if times is None else _floats(times)
            yield Piece(row + np.arange(size), _floats(values), times, np.zeros(size, bool))
            row += size

    head = np.full((max(column.head.size for column in columns), len(columns)), np.nan)
    for at, column in enumerate(columns):
        head[: column.head.size, at] = _floats(column.head)
    return SignalTable(
        path=path,
        names=tuple(column.name for column in columns),
        units=tuple(standard_unit(c.unit or split_heading(c.name)[1]) for c in columns),
        head=head,
        read=read,
        least_rows=min(column.length for column in columns),
    ).with_roles()


def _floats(values: np.ndarray) -> np.ndarray:
    floats = np.array(values, dtype=float)
    floats[np.isinf(floats)] = np.nan
    return floats
