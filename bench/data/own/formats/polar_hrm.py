"""Polar's .hrm files: sections in square brackets, of which the last holds the intervals in ms."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

from bench.data.own.options import ReadingOptions
from bench.data.own.reading import Format, Head
from bench.data.own.tables.kind import open_table
from bench.data.own.tables.table import HEAD_ROWS, SignalTable
from bench.data.own.text.columns import table_of
from bench.data.own.text.layout import first_lines, layout_below
from bench.errors import UserError

# Any other `Interval` is the number of seconds between readings of the heart rate.
_EACH_BEAT = "238"
# The laps and notes above the intervals may be many.
_MOST_TITLES = 10_000
_FLAGS = re.IGNORECASE | re.MULTILINE


def _recognises(head: Head) -> bool:
    return all(
        re.search(rf"^\W*{sign}", head.text, _FLAGS) for sign in (r"\[Params]", "SMode|Interval")
    )


def _load(path: Path, options: ReadingOptions) -> SignalTable:
    encoding, lines = first_lines(path, _MOST_TITLES)
    skip = next((at + 1 for at, line in enumerate(lines) if "[hrdata]" in line.lower()), len(lines))
    interval = re.search(r"^\W*Interval\s*=\s*(\d+)", "\n".join(lines[:skip]), _FLAGS)
    if interval and interval[1] != _EACH_BEAT:
        raise UserError(
            f"{path} holds heart rates (Interval={interval[1]}), not RR intervals. Record in the "
            "monitor's R-R mode."
        )
    first = next((line for line in lines[skip:] if line.strip()), None)
    if first is None:
        raise UserError(f"{path} has no intervals under [HRData]. Export it again.")
    # Speed and altitude may follow on each row.
    others = ("",) * first.strip().count("\t")
    lines = lines[: skip + HEAD_ROWS]
    layout = layout_below(path, encoding, "\t", lines, skip, ("RR", *others), ("ms", *others))
    return replace(table_of(layout), clock=None, signals=(0,), kind="rr")


POLAR_HRM = Format("Polar HRM", _recognises, partial(open_table, _load))
