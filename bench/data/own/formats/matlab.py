"""MATLAB files up to v7: their vectors and matrices, in structs too, and a rate beside them."""

import re
import struct
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from bench.data.own import limits
from bench.data.own.formats.matlab_stream import (
    MatVariable,
    damaged,
    list_variables,
    streamed_columns,
)
from bench.data.own.options import ReadingOptions, rate_of_interval
from bench.data.own.reading import Format, Head
from bench.data.own.tables.arrays import (
    ArrayColumn,
    channels_of,
    column_of,
    may_be_recording,
    table_of,
)
from bench.data.own.tables.kind import open_table
from bench.data.own.tables.table import SignalTable
from bench.data.own.text.cells import read_start
from bench.errors import UserError

# Fewer numbers than this, beside a signal, are its settings.
_SHORTEST = 32
_V5_SIGNS = (b"\0\1IM", b"\1\0MI")
_TABLES = ("table", "timetable", "timeseries")
_UNPACK = "save the signal as a vector, or export the table as CSV with writetable."
_RATE = re.compile(r"(ecg)?(fs|sr|srate|s?freq|sampl(e|ing)?(rate|freq(uency)?))(ecg)?(hz)?")
_LABELS = re.compile(r"labels?|(channel|lead|sig|signal)s?(names?|labels?)?|titles")

# Fields of different structs may share a name.
_NamedFacts = list[tuple[str, np.ndarray]]


def _recognises(head: Head) -> bool:
    return head.content[124:128] in _V5_SIGNS or _is_v4(head.content)


def _is_v4(content: bytes) -> bool:
    """It has no sign but a first variable: a type, a shape, an imaginary flag and a name."""
    for order in "<>" if len(content) > 20 else "":
        kind, _, _, imaginary, size = struct.unpack_from(f"{order}5I", content)
        if kind < 1053 and imaginary < 2 and re.fullmatch(rb"\w+\0", content[20 : 20 + size]):
            return True
    return False


def _load(path: Path, options: ReadingOptions) -> SignalTable:
    columns, facts = contents(path)
    tables = [f"the {v.kind} '{v.name}'" for v in variables(path) if v.kind in _TABLES]
    if tables and not columns:
        raise UserError(f"{path} holds {tables[0]}, which is not read. In MATLAB, {_UNPACK}")
    if not columns:
        raise UserError(
            f"{path} holds no vector or narrow matrix of real numbers. Save the signal as one, not "
            "as a table or another object."
        )
    names = {name for name, _ in facts}
    if {"datastart", "dataend"} <= names:
        raise UserError(
            f"{path} holds a LabChart export inside a struct. Save its fields as variables, with "
            "the option -struct of save."
        )
    table = replace(table_of(path, _labelled(columns, facts)), fs=_rate(facts))
    if tables and not any("ecg" in name.lower() for name in table.names):
        note = f"{path}: {tables[0]} is not read. If it holds the ECG, {_UNPACK}"
        table = replace(table, notes=(note,))
    if {"isi", "isiunits", "labels"} <= names:
        # BIOPAC's export has no time column, and its intervals are waveforms too.
        return replace(table, clock=None, signals=tuple(range(len(columns))), kind="ecg")
    return table


def variables(path: Path) -> list[MatVariable]:
    """What a file holds, without reading any of it."""
    from scipy.io import whosmat

    with _readable(path):
        if read_start(path, 128)[124:] in _V5_SIGNS:
            return list_variables(path)
        found = whosmat(path, appendmat=False)
    kinds = {"char": "char", "sparse": ""}
    return [MatVariable(-1, name, shape, kinds.get(kind, "numbers")) for name, shape, kind in found]


def load(path: Path, wanted: Iterable[MatVariable], *, simplify: bool = False) -> dict[str, Any]:
    """Some variables, each whole. Objects are left out."""
    from scipy.io import loadmat

    names = [v.name for v in wanted if v.kind in ("numbers", "char", "cell", "struct")]
    with _readable(path):
        loaded = loadmat(path, appendmat=False, variable_names=names, simplify_cells=simplify)
        return {name: loaded[name] for name in names}


def contents(path: Path) -> tuple[list[ArrayColumn], _NamedFacts]:
    """The channels of every array, and all that is not streamed under its plainest name."""
    found, facts = variables(path), []
    # SciPy loads a variable whole, so it gets only those that cannot be streamed.
    large = [v for v in found if v.position >= 0 and v.kind == "numbers"]
    large = [v for v in large if prod(v.shape) >= _SHORTEST]
    small = load(path, (v for v in found if v not in large), simplify=True)
    with _readable(path):
        columns = [
            column
            for v in large
            if may_be_recording(v.shape)
            for column in streamed_columns(path, v.position, v.name, v.shape)
        ]
        for name, value in _leaves("", small):
            array = np.asarray(value)
            if array.dtype.kind in "iuf" and may_be_recording(array.shape):
                columns += [column_of(*channel) for channel in channels_of(path, name, array)]
            facts.append((name.lower().replace("_", ""), array))
    longest = max((column.length for column in columns), default=0)
    return [column for column in columns if column.length >= min(longest, _SHORTEST)], facts


@contextmanager
def _readable(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # SciPy warns of variables that it passes over.
            warnings.simplefilter("ignore")
            yield
    except UserError:
        raise
    except Exception as error:  # SciPy meets a damaged file with errors of every type.
        raise damaged(path) from error


def _leaves(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """The contents of structs and cells. A cell of texts stays whole."""
    is_cell = isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object)
    if isinstance(value, dict):
        for field, inner in value.items():
            yield from _leaves(field, inner)
    elif is_cell and not all(isinstance(inner, str) for inner in value):
        for at, inner in enumerate(value):
            yield from _leaves(f"{name}[{at}]", inner)
    else:
        yield name, value


def _labelled(columns: list[ArrayColumn], facts: _NamedFacts) -> list[ArrayColumn]:
    """Name the columns by a list that has a text for each, as BIOPAC's exports do."""
    for name, array in facts:
        cells = array.ravel().tolist() if array.dtype.kind in "UO" else []
        texts = [text.strip(" \0") for text in cells if isinstance(text, str)]
        if len(texts) == len(columns) and _LABELS.fullmatch(name):
            columns = [replace(c, name=text) for c, text in zip(columns, texts, strict=True)]
        elif len(texts) == len(columns) and name in ("unit", "units"):
            columns = [replace(c, unit=text) for c, text in zip(columns, texts, strict=True)]
    return columns


def _rate(facts: _NamedFacts) -> float | None:
    numbers = [(n, float(a)) for n, a in facts if a.dtype.kind in "iuf" and a.ndim == 0]
    rates = {number for name, number in numbers if _RATE.fullmatch(name)}
    # BIOPAC gives the interval between samples.
    unit = str(dict(facts).get("isiunits"))
    rates |= {rate_of_interval(f"{n:.7g}", unit) or 0 for name, n in numbers if name == "isi"}
    rates = {fs for fs in rates if limits.LOWEST_FS <= fs <= limits.HIGHEST_FS}
    return rates.pop() if len(rates) == 1 else None


MATLAB = Format("MATLAB", _recognises, partial(open_table, _load))
