"""LabChart's text export. Each block has lines of `Key=` and values above its rows.

A row may start with a time and a date, for which there is no title, and may end with a comment.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from operator import itemgetter
from pathlib import Path

import numpy as np

from bench.data.own.options import ReadingOptions, rate_of_interval, standard_unit
from bench.data.own.reading import Format, Head
from bench.data.own.tables.blocks import DAY_S, Block, table_of_blocks
from bench.data.own.tables.kind import open_table
from bench.data.own.tables.rate import fitting_tick_s
from bench.data.own.tables.table import Piece, SignalTable
from bench.data.own.text import cells as text
from bench.data.own.text import layout as layouts
from bench.data.own.text.columns import parse_rows, read_rows, table_of
from bench.data.own.text.layout import Layout
from bench.data.own.text.times import is_date
from bench.errors import UserError

_FACT = re.compile(r'(?im)^[ "\ufeff]*([a-z]+) ?="?(.*)\n?')
_QUANTITY = re.compile(r"([-+]?\d[\d.,]*(?:[eE][-+]?\d+)?)?\s*(.*)")
# A later header may leave out any other key whose values have not changed.
_OF_ONE_BLOCK = ("exceldatetime", "unitname")
_HZ = {"hz": 1, "khz": 1000}

_Facts = dict[str, text.Row]


@dataclass(frozen=True)
class _BlockHeader:
    fs: float
    names: tuple[str, ...]
    units: tuple[str, ...]
    start_s: float
    restarts: bool


def _recognises(head: Head) -> bool:
    keys = {key.lower() for key, _ in _FACT.findall(head.text)}
    return "channeltitle" in keys or {"interval", "range"} <= keys


def _load(path: Path, options: ReadingOptions) -> SignalTable:
    encoding, lines = layouts.first_lines(path)
    keyed = [at for at, line in enumerate(lines) if _FACT.match(line)]
    top = skip = min(keyed, default=len(lines))
    while skip < len(lines) and (skip in keyed or _is_blank(lines[skip])):
        skip += 1
    lines = lines[: min((at for at in keyed if at > skip), default=None)]
    header = _header(path, _facts("\n".join(lines[top:skip])))
    commas = any(fact[2].startswith(",") for fact in map(_FACT.match, lines[top:skip]) if fact)
    one_column = len(header.names) == 1 and not commas
    delimiter = layouts.delimiter_of(lines[skip:], one_column=one_column)
    layout = layouts.layout_below(path, encoding, delimiter, lines, skip, (), ())
    before = ("",) * _leading_columns(layout, header)
    layout = layouts.named_columns(layout, before + header.names, before + header.units)
    head = table_of(layout).head
    clock = next((at for at in range(len(before)) if np.isfinite(head[:, at]).any()), None)
    tick_s = 1.0 if clock is None else fitting_tick_s(head[:, clock], header.fs)
    layout = replace(layout, titles=layout.titles[:top], has_comments=True)

    def blocks_of(channel: int) -> Iterator[Block]:
        pieces = _pieces(layout, len(before) + channel, clock, tick_s)
        for (row, own), group in groupby(pieces, itemgetter(0, 1)):
            if own.names != header.names:
                raise UserError(
                    f"{path}, row {row}: this block has other channels than the first. Export each "
                    "block as its own file."
                )
            unit = own.units[channel]
            yield Block(own.fs, unit, map(itemgetter(2), group), own.start_s, own.restarts)

    return table_of_blocks(
        path, header.names, header.units, [header.fs] * len(header.names), blocks_of
    )


def _pieces(
    layout: Layout, column: int, clock: int | None, tick_s: float
) -> Iterator[tuple[int, _BlockHeader, Piece]]:
    """Each piece of rows, after the first row and the header of its block."""
    facts: _Facts = {}
    block = None
    for row, rows, fact in _sections(layout):
        if block is None and not _is_blank(rows):
            skipped = len(rows) - len(rows.lstrip("\n"))
            rows, row = rows[skipped:], row + skipped
            block = (row, _header(layout.path, facts))
            facts = {key: cells for key, cells in facts.items() if key not in _OF_ONE_BLOCK}
        if block:
            piece = parse_rows(layout, column, clock, rows, row)
            yield *block, replace(piece, times=piece.times * tick_s)
        if fact:
            facts, block = facts | _facts(fact), None


def _sections(layout: Layout) -> Iterator[tuple[int, str, str]]:
    """Runs of rows: the number of the first, their text, and any line of a header after them."""
    for row, content in read_rows(layout):
        start = 0
        # Most pieces hold no header, and searching them line by line is slow.
        for fact in _FACT.finditer(content) if "=" in content else ():
            rows = content[start : fact.start()]
            yield row, rows.removesuffix("\n"), fact[0]
            row, start = row + rows.count("\n") + 1, fact.end()
        yield row, content[start:], ""


def _is_blank(rows: str) -> bool:
    return not rows.strip("\n\t ,;|")


def _facts(lines: str) -> _Facts:
    """The values of each key. The mark after the `=` is their delimiter."""
    facts = {}
    for key, rest in _FACT.findall(lines):
        rest = rest.strip(" ")
        if rest[:1] in text.DELIMITERS and rest:
            cells = text.split_line(rest[1:], rest[0])
        else:
            cells = text.split_line(rest, next((mark for mark in "\t;" if mark in rest), " "))
            # Where spaces part the values, they also part a number from its unit.
            if key.lower() in ("interval", "range"):
                cells = re.split(r" (?=[-+]?\d|\*)", " ".join(cells))
        facts[key.lower()] = cells
    return facts


def _header(path: Path, facts: _Facts) -> _BlockHeader:
    titles, ranges = facts.get("channeltitle", []), facts.get("range", [])
    count = max((at + 1 for row in (titles, ranges) for at, c in enumerate(row) if c), default=0)
    fs = _rate(" ".join(facts.get("interval", [])))
    if not count or fs is None:
        raise UserError(
            f"{path}: its LabChart header does not give the channels and the interval between "
            "samples. Export it again, with the block header."
        )
    if any(ranges) and any(titles) and sum(map(bool, titles)) > len(ranges):
        raise UserError(
            f"{path}: its LabChart header has {len(titles)} channel titles, but {len(ranges)} "
            "ranges. Export it again, with tabs between the columns."
        )
    titles, ranges, converted = (
        [*row, *[""] * count][:count] for row in (titles, ranges, facts.get("unitname", []))
    )
    # A channel without a unit conversion has * for its unit, and is in the unit of its range.
    units = (
        standard_unit(unit.strip("*") or _quantity(limit)[1].strip("*"))
        for unit, limit in zip(converted, ranges, strict=True)
    )
    try:
        start_s = DAY_S * text.parse_number(facts["exceldatetime"][0])
    except (LookupError, ValueError):
        start_s = np.nan
    restarts = "".join(facts.get("timeformat", [])).lower() in ("", "startofblock")
    return _BlockHeader(fs, tuple(titles), tuple(units), start_s, restarts)


def _quantity(cell: str) -> Sequence[str]:
    """The number and the unit of a cell such as `2.000 mV`."""
    match = _QUANTITY.fullmatch(cell.strip())
    return match.groups("") if match else ("", "")


def _rate(interval: str) -> float | None:
    number, unit = _quantity(interval)
    if unit.lower() in _HZ and re.fullmatch(r"\d+([.,]\d+)?", number):
        return text.parse_number(number) * _HZ[unit.lower()] or None
    return rate_of_interval(number, unit or "s")


def _leading_columns(layout: Layout, header: _BlockHeader) -> int:
    """How many hold a time or a date. The width of the rows cannot tell if a channel is empty."""
    if not layout.sample:
        return 0
    spare = max(map(len, layout.sample)) - len(header.names)
    count = 0
    while count < 2 and _is_time_or_date(layout.cells(count), header.fs, spare > count):
        count += 1
    return max(count, min(layouts.usual_width(layout.sample) - len(header.names), 1))


def _is_time_or_date(cells: text.Row, fs: float, any_step: bool) -> bool:
    if 2 * sum(":" in cell or is_date(cell) for cell in cells) > len(cells):
        return True
    try:
        steps = np.diff([text.parse_number(cell) for cell in cells])
    except ValueError:
        return False
    if steps.size < 2 or not np.isfinite(steps).all() or steps.min() < 0:
        return False
    step = float(np.median(steps))
    is_even = step > 0 and np.mean(np.abs(steps - step) < step / 50) > 0.95
    return bool((is_even and any_step) or abs(steps.mean() * fs - 1) < 0.02)


LABCHART_TEXT = Format("LabChart text", _recognises, partial(open_table, _load))
