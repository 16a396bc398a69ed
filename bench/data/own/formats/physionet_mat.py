"""The MATLAB export of PhysioNet's web viewer and of `wfdb2mat`.

The matrix `val` has a row of steps for each signal. A text file beside it, `.info`, has the rest.
"""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from bench.data.own.formats import matlab
from bench.data.own.options import ReadingOptions, standard_unit
from bench.data.own.reading import HEAD_BYTES, Format, Head
from bench.data.own.tables.arrays import table_of
from bench.data.own.tables.kind import open_table
from bench.data.own.tables.table import SignalTable
from bench.data.own.text import cells as text
from bench.data.physionet.header import beside
from bench.errors import MissingData, UserError

_SIGN = re.compile(r"(?im)^\W*(Row\W+Signal\W+Gain\W+Base\W+Units|val has \d+ rows?\b)")
_HEADINGS = re.compile(r'(?im)^\W*?Row"?( *[\t,;|]| )\W*Signal.*')
_RATE = re.compile(r"(?i)Sampling frequency\W+(\d+(?:[.,]\d+)?)\W*Hz")
_LENGTH = re.compile(r"(?i)and (\d+) columns?")


def _recognises(head: Head) -> bool:
    if matlab.MATLAB.recognises(head):
        return bool(_info_beside(head.path))
    return ".info" in head.path.name.lower() and _SIGN.search(head.text) is not None


def _info_beside(path: Path) -> tuple[Path, str] | None:
    """A browser may add .txt to the name."""
    for info in (beside(path, f"{path.stem}.info{added}") for added in ("", ".txt")):
        content = text.as_text(text.read_start(info, HEAD_BYTES)) if info.is_file() else ""
        if _SIGN.search(content):
            return info, content
    return None


def _load(named: Path, options: ReadingOptions) -> SignalTable:
    path = beside(named, re.sub(r"(?i)\.info(\.txt)?$", ".mat", named.name))
    if not path.is_file() or not (found := _info_beside(path)):
        raise MissingData(f"{named} needs both a .mat and an .info file. Copy them to one folder.")
    info, content = found
    fs, names, gains, bases, units = _parse(info, content)
    columns = [c for c in matlab.contents(path)[0] if c.name.partition("[")[0] == "val"]
    if len(columns) != len(names):
        raise UserError(
            f"{info} lists {len(names)} signals, but the matrix val in {path.name} has "
            f"{len(columns)}. Export both again."
        )
    declared, length = _LENGTH.search(content), columns[0].length
    note = (
        f"{path} holds {length:,} samples, but {info.name} declares {declared and declared[1]}. "
        "Check that the two belong together."
    )
    # The lowest step marks a lost sample. Steps of 8 bits are stored with 128 added.
    dtype = columns[0].head.dtype
    lowest = -(2**31) if dtype.name == "int32" else 0 if dtype.name == "uint8" else -(2**15)
    return replace(
        table_of(path, columns),
        names=tuple(names),
        # A gain of 0 means that the signal is not calibrated.
        units=tuple(standard_unit(u) if g else "" for u, g in zip(units, gains, strict=True)),
        clock=None,
        signals=tuple(range(len(names))),
        fs=fs,
        kind="ecg",
        zeros=dict(enumerate(bases)),
        gains={at: gain for at, gain in enumerate(gains) if gain},
        invalid={at: lowest for at, base in enumerate(bases) if lowest or base},
        notes=(note,) if declared and int(declared[1]) != length else (),
    )


def _parse(
    info: Path, content: str
) -> tuple[float, list[str], list[float], list[float], list[str]]:
    """The sampling rate, and each signal's name, gain, base and unit."""
    rate, headings = _RATE.search(content), _HEADINGS.search(content)
    try:
        if rate is None or headings is None:
            raise ValueError
        lines = content[headings.end() :].split("\n")
        rows = [text.split_line(line.rstrip("\t,;| "), headings[1][-1]) for line in lines]
        rows = [row for row in rows if row and row[0].isdecimal()]
        gains, bases = ([text.parse_number(row[at]) for row in rows] for at in (-3, -2))
        if not rows or min(map(len, rows)) < 4 or not np.isfinite([gains, bases]).all():
            raise ValueError
    except (ValueError, IndexError):
        raise UserError(
            f"{info} does not give the sampling frequency, and each signal's gain, base and unit. "
            "Export it again."
        ) from None
    names, units = [" ".join(row[1:-3]) for row in rows], [row[-1] for row in rows]
    return text.parse_number(rate[1]), names, gains, bases, units


PHYSIONET_MAT = Format("PhysioNet MATLAB", _recognises, partial(open_table, _load))
