"""OpenSignals text files, from BITalino and biosignalsplux. A line of JSON names their columns."""

import json
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bench.data.own.channels import is_counter
from bench.data.own.options import ReadingOptions
from bench.data.own.reading import Format, Head
from bench.data.own.tables.kind import open_table
from bench.data.own.tables.table import SignalTable
from bench.data.own.text.columns import table_of
from bench.data.own.text.layout import find_layout
from bench.errors import UserError

# The converter's whole range at the electrodes: the supply in mV over the sensor's gain.
_BITALINO_MV, _PLUX_MV = 3300 / 1100, 3000 / 1019
_HIGHEST_MV = 5


@dataclass(frozen=True)
class _Column:
    name: str
    unit: str = ""
    zero: float = 0


def _recognises(head: Head) -> bool:
    return "opensignals text file format" in head.text[:500].lower()


def _load(path: Path, options: ReadingOptions) -> SignalTable:
    layout = find_layout(path)
    # A spoilt first row must not pass for a title.
    ends = [at + 1 for at, line in enumerate(layout.titles) if "endofheader" in line.lower()]
    layout = replace(layout, titles=layout.titles[: min(ends, default=None)])
    try:
        line = next(line for line in layout.titles if "{" in line)
        # A spreadsheet quotes the line, and doubles the quotes within it.
        line = line.replace('""', '"') if line.startswith('"') else line
        heading = json.loads(line[line.index("{") : line.rindex("}") + 1])
        devices = sorted(heading.values(), key=lambda device: device.get("position", 0))
        fs = float(devices[0]["sampling rate"])
        # Steps per mV from the user stand for a sensor with another gain.
        in_steps = "/" in (options.unit or "")
        columns = [column for device in devices for column in _columns(device, in_steps)]
    except (StopIteration, ValueError, LookupError, TypeError, AttributeError):
        raise UserError(
            f"{path}: its OpenSignals heading does not give the columns and the sampling rate. "
            "Export it again."
        ) from None
    width = max(at + 1 for at in range(len(layout.names)) if layout.cells(at))
    if width != len(columns):
        raise UserError(
            f"{path}: its OpenSignals heading names {len(columns)} columns, but its rows have "
            f"{width}. Export it again."
        )
    padding = ("",) * (len(layout.names) - width)
    names = (*(column.name for column in columns), *padding)
    table = table_of(replace(layout, names=names, units=("",) * len(names), notes=()))
    columns = [_as_stored(column, table.head[:, at]) for at, column in enumerate(columns)]
    units = (*(column.unit for column in columns), *padding)
    zeros = {at: column.zero for at, column in enumerate(columns)}
    table = replace(table, units=units, fs=fs, zeros=zeros, kind="ecg")
    if names[0] != "nSeq" or not is_counter(table.head[:, 0]):
        return table
    # The packets' counter shows where some were lost. BITalino's has 4 bits.
    return replace(table, clock=0, period=16 if table.head[:, 0].max() < 16 else 2**16)


def _columns(device: dict[str, Any], in_steps: bool) -> list[_Column]:
    """The sensors' columns come last, and their resolutions do too."""
    names, sensors = device["column"], device["sensor"]
    first = len(names) - len(sensors)
    columns = [_Column(str(name)) for name in names[:first]]
    resolutions = device.get("resolution", [])[-len(sensors) :] or [None] * len(sensors)
    for name, sensor, bits in zip(names[first:], sensors, resolutions, strict=True):
        label = sensor if name == sensor else f"{name} {sensor}"
        if "ECG" not in sensor.upper() or in_steps:
            columns.append(_Column(label))
        elif device.get("convertedValues"):
            columns.append(_Column(label, "mv"))
        elif bits not in range(1, 33):
            columns.append(_Column(label))
        else:
            is_bitalino = "bitalino" in device.get("device", "") or bits in (6, 10)
            steps_per_mv = 2**bits / (_BITALINO_MV if is_bitalino else _PLUX_MV)
            columns.append(_Column(label, f"{steps_per_mv:.7g}/mv", 2 ** (bits - 1)))
    return columns


def _as_stored(column: _Column, head: np.ndarray) -> _Column:
    """Steps are whole and never negative. A converted file may keep the heading of a raw one."""
    values = head[np.isfinite(head)]
    if not column.zero or np.all((values % 1 == 0) & (values >= 0)):
        return column
    level = np.median(np.abs(values))
    if abs(level - column.zero) < column.zero / 2 and values.min() >= 0:
        return column
    return _Column(column.name, "mv" if level < _HIGHEST_MV and np.any(values % 1) else "")


OPENSIGNALS = Format("OpenSignals", _recognises, partial(open_table, _load))
