"""The variables of a MATLAB v5 to v7 file, and a numeric one read in pieces.

After 128 bytes a file is a row of elements, each a type and a size before its content. A variable
is one, which may be compressed, and holds four more: flags, shape, name, and numbers by column.
An object such as a table has no shape. The names of its type system and its class follow its own.
"""

import struct
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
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
_UNICODE_TYPES = (16, 17, 18)
_OBJECT = 17
_KINDS = {1: "cell", 2: "struct", 4: "char", **dict.fromkeys(range(6, 16), "numbers")}


@dataclass(frozen=True)
class MatVariable:
    """A variable that is not yet read.

    Attributes:
        position: Its place among the file's elements. -1 in a v4 file, which is not streamed.
        kind: `numbers` if real, `char`, `cell`, `struct`, an object's class, or else empty.
    """

    position: int
    name: str
    shape: tuple[int, ...]
    kind: str


def list_variables(path: Path) -> list[MatVariable]:
    """SciPy cannot list the variables of a file that holds an object."""
    found: list[MatVariable] = []
    size = path.stat().st_size
    with path.open("rb") as file:
        order = "<" if file.read(128).endswith(b"IM") else ">"
        while file.tell() < size:
            kind, length = struct.unpack(f"{order}2I", file.read(8))
            end, element = file.tell() + length, _Element(path, file, kind == _COMPRESSED)
            element.skip(8 * (kind == _COMPRESSED))
            flags = struct.unpack_from(f"{order}I", element.field(order))[0]
            code = 0 if flags & _COMPLEX_FLAG else flags & 0xFF
            shape = b"" if code == _OBJECT else element.field(order)
            name, what = element.field(order).decode("latin-1"), _KINDS.get(code, "")
            if code == _OBJECT:
                element.field(order)
                what = element.field(order).decode("latin-1")
            sizes = tuple(np.frombuffer(shape, f"{order}i4").tolist())
            # SciPy crashes the interpreter on an unknown type of content.
            if what in ("numbers", "char") and prod(sizes):
                content_type = struct.unpack(f"{order}I", element.read(4))[0] & 0xFFFF
                if content_type not in (*_DTYPES, *_UNICODE_TYPES):
                    raise damaged(path)
            found.append(MatVariable(len(found), name, sizes, what))
            file.seek(end)
    # The one without a name holds the contents of all objects, as bytes.
    return [variable for variable in found if variable.name]


def streamed_columns(
    path: Path, position: int, name: str, shape: Sequence[int]
) -> list[ArrayColumn]:
    """The channels of the variable at a position in the file."""
    names = channel_names(path, name, shape)
    width, length, count = len(names), max(shape), prod(shape)
    interleaved, rows = next(size for size in shape if size != 1) < length, min(length, HEAD_ROWS)

    def values(channel: int) -> Iterator[np.ndarray]:
        spans = ((at, min(at + PIECE_ROWS, length)) for at in range(0, length, PIECE_ROWS))
        if interleaved:
            pieces = read_spans(path, position, count, ((a * width, b * width) for a, b in spans))
            return (piece[channel::width] for piece in pieces)
        first = channel * length
        return read_spans(path, position, count, ((first + a, first + b) for a, b in spans))

    if interleaved:
        blocks = read_spans(path, position, count, [(0, rows * width)])
        heads = [head for block in blocks for head in block.reshape(rows, width).T]
    else:
        heads = list(
            read_spans(
                path, position, count, [(c * length, c * length + rows) for c in range(width)]
            )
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

    def field(self, order: str) -> bytes:
        """The content of the next inner element, which must be a short one."""
        tag = self.read(8)
        kind, size = struct.unpack(f"{order}2I", tag)
        # An element of up to 4 bytes shares 8 with its type and size.
        if kind >> 16:
            return tag[4 : 4 + (kind >> 16)]
        if size > 2**16:
            raise damaged(self._path)
        return self.read(-(-size // 8) * 8)[:size]

    def skip(self, size: int) -> None:
        if self._inflater is None:
            self._file.seek(size, 1)
            return
        for at in range(0, size, _STEP_BYTES):
            self.read(min(_STEP_BYTES, size - at))


def read_spans(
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
        element.skip(8 * compressed)
        for _ in ("flags", "shape", "name"):
            element.field(order)
        kind, size = pair.unpack(element.read(8))
        dtype, at = np.dtype(order + _DTYPES.get(kind, "V1")), 0
        if kind not in _DTYPES or size != count * dtype.itemsize:
            raise damaged(path)
        for start, stop in spans:
            element.skip((start - at) * dtype.itemsize)
            yield np.frombuffer(element.read((stop - start) * dtype.itemsize), dtype)
            at = stop
