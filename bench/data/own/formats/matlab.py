"""MATLAB files up to v7: their vectors and matrices, in structs too, and a rate beside them."""

import re
import struct
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from bench.data.own import limits
from bench.data.own.formats.matlab_stream import damaged, streamed_columns
from bench.data.own.options import S_PER_UNIT, ReadingOptions, standard_unit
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
from bench.errors import UserError

# Fewer numbers than this, beside a signal, are its settings.
_SHORTEST = 32
_NUMBERS = re.compile(r"double|single|logical|u?int\d+")
_RATE = re.compile(r"(ecg)?(fs|sr|srate|s?freq|sampl(e|ing)?(rate|freq(uency)?))(ecg)?(hz)?")
_LABELS = re.compile(r"labels?|(channel|lead|sig|signal)s?(names?|labels?)?")


def _recognises(head: Head) -> bool:
    return head.content[124:128] in (b"\0\1IM", b"\1\0MI") or _is_v4(head.content)


def _is_v4(content: bytes) -> bool:
    """It has no sign but a first variable: a type, a shape, an imaginary flag and a name."""
    for order in "<>" if len(content) > 20 else "":
        kind, _, _, imaginary, size = struct.unpack_from(f"{order}5I", content)
        if kind < 1053 and imaginary < 2 and re.fullmatch(rb"\w+\0", content[20 : 20 + size]):
            return True
    return False


def _load(path: Path, options: ReadingOptions) -> SignalTable:
    try:
        with warnings.catch_warnings():
            # SciPy warns of variables that it passes over.
            warnings.simplefilter("ignore")
            columns, facts = _contents(path)
    except UserError:
        raise
    except Exception as error:  # SciPy meets a damaged file with errors of every type.
        raise damaged(path) from error
    if not columns:
        raise UserError(
            f"{path} holds no vector or narrow matrix of real numbers. Save the signal as one, not "
            "as a table or another object."
        )
    return replace(table_of(path, _labelled(columns, facts)), fs=_rate(facts))


def _contents(path: Path) -> tuple[list[ArrayColumn], dict[str, Any]]:
    """The channels of every array, and the scalars and texts under their plainest names."""
    from scipy.io import loadmat, matlab, whosmat

    variables = whosmat(path, appendmat=False)
    is_v5 = matlab.matfile_version(path, appendmat=False)[0] == 1
    # SciPy loads a variable whole, so it gets only those that cannot be streamed.
    large = {
        name: streamed_columns(path, position, name, shape) if may_be_recording(shape) else []
        for position, (name, shape, kind) in enumerate(variables)
        if is_v5 and _NUMBERS.fullmatch(kind) and prod(shape) >= _SHORTEST
    }
    small = [name for name, *_ in variables if name not in large and not name.startswith("__")]
    loaded = loadmat(path, appendmat=False, variable_names=small, simplify_cells=True)
    columns, facts = [column for streamed in large.values() for column in streamed], {}
    for name, value in _leaves("", {name: loaded.get(name) for name in small}):
        array = np.asarray(value)
        if array.dtype.kind in "iuf" and may_be_recording(array.shape):
            columns += [column_of(*channel) for channel in channels_of(path, name, array)]
        else:
            facts[name.lower().replace("_", "")] = array
    longest = max((column.length for column in columns), default=0)
    return [column for column in columns if column.length >= min(longest, _SHORTEST)], facts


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


def _labelled(columns: list[ArrayColumn], facts: dict[str, Any]) -> list[ArrayColumn]:
    """Name the columns by a list that has a text for each, as BIOPAC's exports do."""
    for name, array in facts.items():
        texts = [text.strip() for text in array.ravel().tolist() if isinstance(text, str)]
        if len(texts) == len(columns) and _LABELS.fullmatch(name):
            columns = [replace(c, name=text) for c, text in zip(columns, texts, strict=True)]
        elif len(texts) == len(columns) and name in ("unit", "units"):
            columns = [replace(c, unit=text) for c, text in zip(columns, texts, strict=True)]
    return columns


def _rate(facts: dict[str, Any]) -> float | None:
    numbers = {n: float(a) for n, a in facts.items() if a.dtype.kind in "iuf" and a.ndim == 0}
    rates = {number for name, number in numbers.items() if _RATE.fullmatch(name)}
    # BIOPAC gives the interval between samples.
    if step_s := numbers.get("isi", 0) * S_PER_UNIT.get(
        standard_unit(str(facts.get("isiunits"))), 0
    ):
        rates.add(round(1 / step_s, 6))
    rates = {fs for fs in rates if limits.LOWEST_FS <= fs <= limits.HIGHEST_FS}
    return rates.pop() if len(rates) == 1 else None


MATLAB = Format("MATLAB", _recognises, partial(open_table, _load))
