"""The CSV and text of PhysioNet's web viewer and of `rdsamp -p -v`: names, units, then samples."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

from bench.data.own.options import ReadingOptions, rate_of_interval
from bench.data.own.reading import Format, Head
from bench.data.own.tables.kind import open_table
from bench.data.own.tables.table import SignalTable
from bench.data.own.text import layout as layouts
from bench.data.own.text.cells import split_line
from bench.data.own.text.columns import table_of
from bench.errors import UserError

_HEADINGS = re.compile(
    r"""^[ "'\ufeff]*(?:sample interval|elapsed time|time +(?:and )?date|time)["']*"""
    r"""(?P<names>[\t ,;|].*)\n[\s,;|]*["'(]*(?P<time>(?P<step>\d[\d.,]*(?:e[-+]?\d+)?)\s?sec"""
    r"""|hh:mm:ss[.,m]*?(?: dd/mm/yyyy)?|(?<=['(])(?:seconds|minutes|hours))[)"']*"""
    r"(?P<units>[\t ,;|](?!mmm|dd/).*)$",
    re.IGNORECASE | re.MULTILINE,
)
_QUOTED = re.compile(r"'((?:\\.|[^'\\])*)'")


def _recognises(head: Head) -> bool:
    return _HEADINGS.search(head.text[:4000]) is not None


def _load(path: Path, options: ReadingOptions) -> SignalTable:
    encoding, lines = layouts.first_lines(path)
    content = "\n".join(lines)
    headings = _HEADINGS.search(content)
    names, units = (_cells(headings[row]) if headings else [] for row in ("names", "units"))
    if not headings or len(units) > len(names):
        raise UserError(f"{path}: its headings do not name every signal. Export it again.")
    units = [unit.strip("()") for unit in units] + [""] * (len(names) - len(units))
    skip = content.count("\n", 0, headings.end()) + 1
    delimiter = layouts.delimiter_of(lines[skip:], one_column=False)
    layout = layouts.layout_below(path, encoding, delimiter, lines, skip, (), ())
    # Under an interval, the first column counts samples.
    time_unit = "" if headings["step"] or ":" in headings["time"] else headings["time"]
    table = table_of(layouts.named_columns(layout, ["time", *names], [time_unit, *units]))
    fs = rate_of_interval(headings["step"], "s") if headings["step"] else None
    signals = tuple(range(1, len(names) + 1))
    # Other programs write such headings above intervals too.
    kind = None if {"s", "ms"} & {table.units[at] for at in signals} else "ecg"
    return replace(table, clock=0, signals=signals, fs=fs, kind=kind)


def _cells(row: str) -> list[str]:
    """The cells after the first. In CSV they stand in single quotes, and may hold commas."""
    row = row.strip(" ").rstrip("\t,;|")
    if row[:1] not in ("\t", ",", ";", "|"):
        return _QUOTED.findall(row) or split_line(row, " ")
    cells = split_line(row[1:], row[0])
    quoted = _QUOTED.findall(row)
    return quoted if quoted and row[0] == "," else [cell.strip("'") for cell in cells]


PHYSIONET_TEXT = Format("PhysioNet text", _recognises, partial(open_table, _load))
