"""NumPy's .npy files: a vector, a matrix in either orientation, or a vector with named fields."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from bench.data.frames import FramedEcg
from bench.data.own.options import ReadingOptions
from bench.data.own.reading import Format
from bench.data.own.tables.arrays import channels_of, column_of, table_of
from bench.data.own.tables.kind import open_table
from bench.data.own.tables.table import SignalTable
from bench.data.own.text.cells import read_start
from bench.errors import UserError


def _load(path: Path, options: ReadingOptions) -> SignalTable:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except Exception as error:  # NumPy meets a bad header with errors of every type.
        if b"'|O'" in read_start(path, 1024):
            raise UserError(
                f"{path} holds pickled Python objects, which are never loaded. Save an array of "
                "numbers."
            ) from error
        raise UserError(f"{path} is a damaged or cut-short .npy file. Save it again.") from error
    parts = {name: array[name] for name in array.dtype.names or ()} or {"": array}
    vectors = [
        channel
        for name, part in parts.items()
        if part.dtype.kind in "iuf"
        for channel in channels_of(path, name, part)
    ]
    if not vectors:
        raise UserError(f"{path} holds no real numbers. Save an array of samples or intervals.")

    def in_place(column: int, fs: float, gain_mv: float, invalid: int | None) -> FramedEcg:
        vector = vectors[column][1]
        return FramedEcg(
            path=path,
            fs=fs,
            length=vector.size,
            dtype=vector.dtype.str,
            first_byte=array.offset + vector.ctypes.data - array.ctypes.data,
            frame_bytes=vector.strides[0],
            gain_mv=gain_mv,
            invalid=invalid,
        )

    return replace(table_of(path, [column_of(*pair) for pair in vectors]), in_place=in_place)


NPY = Format(
    "NumPy", lambda head: head.content.startswith(b"\x93NUMPY"), partial(open_table, _load)
)
