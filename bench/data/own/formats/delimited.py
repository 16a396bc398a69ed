"""Any table of numbers in a text file."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from bench.core.console import warn
from bench.data.own import limits
from bench.data.own.options import ReadingOptions, rates_agree
from bench.data.own.reading import Format
from bench.data.own.tables.kind import open_table
from bench.data.own.tables.table import SignalTable
from bench.data.own.text.columns import table_of
from bench.data.own.text.layout import find_layout
from bench.data.own.text.titles import stated_rate, stated_unit


def _load(path: Path, options: ReadingOptions) -> SignalTable:
    layout = find_layout(path)
    table, fs, unit = table_of(layout), stated_rate(layout.titles), stated_unit(layout.titles)
    # A title is free text, and may have outlived a resampling. The user's word counts for more.
    if fs and options.fs and not rates_agree(options.fs, fs):
        warn(f"{path} says that it is sampled at {fs:g} Hz, but is read at {options.fs:g} Hz.")
    if options.fs or not limits.LOWEST_FS <= (fs or 0) <= limits.HIGHEST_FS:
        fs = None
    units = [own or (unit if at in table.signals else "") for at, own in enumerate(table.units)]
    return replace(table, fs=fs, units=tuple(units))


TEXT = Format("text", lambda head: bool(head.text), partial(open_table, _load))
