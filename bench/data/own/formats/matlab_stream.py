"""A numeric variable of a MATLAB v5 to v7 file, read in pieces.

After 128 bytes a file is a row of elements, each a type and a size before its content. A variable
is one, which may be compressed, and holds four more: flags, shape, name, and numbers by column.
"""

import struct
import zlib
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from math import prod
from pathlib import Path
from typing import BinaryIO

import numpy as np

from bench.data.own.tables.arrays import PIECE_ROWS, ArrayColumn, channel_names
from bench.data.own.tables.table import HEAD_ROWS
from bench.errors import MissingData

_COMPRESSED = 15
_COMPLEX_FLAG = 0x800
_DTYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_STEP_BYTES = 2**20


def streamed_columns(
    path: Path, position: int, name: str, shape: Sequence[int]
) -> list[ArrayColumn]:
    """The channels of the variable at a position in the file. A complex one has none."""
    names = channel_names(path, name, shape)
    width, length, count = len(names), max(shape), prod(shape)
    interleaved, rows = next(size for size in shape if size != 1) < length, min(length, HEAD_ROWS)

    def values(channel: int) -> Iterator[np.ndarray]:
        spans = ((at, min(at + PIECE_ROWS, length)) for at in range(0, length, PIECE_ROWS))
        if interleaved:
            pieces = _spans(path, position, count, ((a * width, b * width) for a, b in spans))
            return (piece[channel::width] for piece in pieces)
        first = channel * length
        return _spans(path, position, count, ((first + a, first + b) for a, b in spans))

    if interleaved:
        blocks = _spans(path, position, count, [(0, rows * width)])
        heads = [head for block in blocks for head in block.reshape(rows, width).T]
    else:
        heads = list(
            _spans(path, position, count, [(c * length, c * length + rows) for c in range(width)])
        )
    return [
        ArrayColumn(names[at], length, head, partial(values, at)) for at, head in enumerate(heads)
    ]


def damaged(path: Path) -> MissingData:
    """The error for a file that is not laid out as it says."""
    return MissingData(f"{path} is a damaged or cut-short MATLAB file. Save it again.")


class _Element:
    """The bytes of an element, read forwards."""

    def __init__(self, path: Path, file: BinaryIO, compressed: bool) -> None:
        self._path, self._file = path, file
        self._inflater = zlib.decompressobj() if compressed else None

    def read(self, size: int) -> bytes:
        content = b"" if self._inflater else self._file.read(size)
        try:
            while self._inflater and len(content) < size and not self._inflater.eof:
                packed = self._inflater.unconsumed_tail or self._file.read(_STEP_BYTES)
                more = self._inflater.decompress(packed, size - len(content))
                if not packed and not more:
                    break
                content += more
        except zlib.error:
            content = b""
        if len(content) < size:
            raise damaged(self._path)
        return content

    def skip(self, size: int) -> None:
        if self._inflater is None:
            self._file.seek(size, 1)
            return
        for at in range(0, size, _STEP_BYTES):
            self.read(min(_STEP_BYTES, size - at))


def _spans(
    path: Path, position: int, count: int, spans: Iterable[tuple[int, int]]
) -> Iterator[np.ndarray]:
    """Ascending spans of a variable's `count` numbers, in the order in which they are stored."""
    with path.open("rb") as file:
        order = "<" if file.read(128).endswith(b"IM") else ">"
        pair = struct.Struct(f"{order}2I")
        for _ in range(position):
            file.seek(pair.unpack(file.read(8))[1], 1)
        compressed = pair.unpack(file.read(8))[0] == _COMPRESSED
        element = _Element(path, file, compressed)
        element.skip(8 * compressed + 8)
        if pair.unpack(element.read(8))[0] & _COMPLEX_FLAG:
            return
        for _ in ("shape", "name"):
            kind, size = pair.unpack(element.read(8))
            # An element of up to 4 bytes shares 8 with its type and size.
            element.skip(0 if kind >> 16 else -(-size // 8) * 8)
        kind, size = pair.unpack(element.read(8))
        dtype, at = np.dtype(order + _DTYPES[kind]), 0
        if size != count * dtype.itemsize:
            raise damaged(path)
        for start, stop in spans:
            element.skip((start - at) * dtype.itemsize)
            yield np.frombuffer(element.read((stop - start) * dtype.itemsize), dtype)
            at = stop
