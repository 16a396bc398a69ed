"""The CSV files that Apple Health exports from a watch, in any language.

Lines of `key,value` come first, then one sample a row in µV. The keys are translated, and a decimal
comma is not quoted, so the values are known by their form.
"""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

from bench.data.own.options import ReadingOptions, standard_unit
from bench.data.own.reading import Format, Head
from bench.data.own.tables.kind import open_table
from bench.data.own.tables.table import SignalTable
from bench.data.own.text.cells import parse_number, tidy
from bench.data.own.text.columns import table_of
from bench.data.own.text.layout import first_lines, layout_below
from bench.data.own.text.spoilt import count_spoilt, spoilt_note
from bench.data.recording import MV_PER_UNIT

_TITLE_CHARS = 2000
_DEVICE = re.compile(r"[,;\t|][ \"]*Watch\d+[,.;\t]\d")
_SAMPLE = re.compile(r'"?\s*[-+−]?\d+([.,]\d+)?([eE][-+]?\d+)?\s*"?[\s,;|]*')
_FACT = re.compile(r'[^,;\t|]+[,;\t|][\s"]*(.*?)[\s",;|]*')
_RATE = re.compile(r"(\d{3}(?:[.,]\d+)?)\s*[^\W\d]+")
_LEAD = re.compile(r"\D*\bI\b\D*")


def _recognises(head: Head) -> bool:
    titles = head.text[:_TITLE_CHARS]
    is_apple = _DEVICE.search(titles) or re.search(r"(?i)\d\s?hertz\W*\n(.*\n)*.*[µμu]V", titles)
    return bool(is_apple) and _first_sample(head.text.split("\n")[:-1][:100]) is not None


def _first_sample(lines: list[str]) -> int | None:
    """Where the samples start, if they do so soon, and stand alone on their rows."""
    written = [
        (at, bool(_SAMPLE.fullmatch(line))) for at, line in enumerate(map(tidy, lines)) if line
    ]
    samples = [at for at, is_sample in written if is_sample]
    return samples[0] if len(samples) > max(len(written) - 30, 1) else None


def _load(path: Path, options: ReadingOptions) -> SignalTable:
    encoding, lines = first_lines(path)
    skip = _first_sample(lines[:100]) or 0
    facts = [fact[1] for line in lines[:skip] if (fact := _FACT.fullmatch(tidy(line)))]
    rates = [parse_number(rate[1]) for rate in map(_RATE.fullmatch, facts) if rate]
    unit = next((unit for unit in map(standard_unit, facts) if unit in MV_PER_UNIT), "uv")
    lead = next(filter(_LEAD.fullmatch, reversed(facts)), "Lead I")
    # A spreadsheet ends each sample with its delimiter. Any other comma is a decimal one.
    last = tidy(lines[skip])[-1]
    layout = layout_below(
        path, encoding, last if last in ",|" else ";", lines, skip, (lead,), (unit,)
    )
    above = [at for at in range(skip) if tidy(lines[at]).strip(",;|")]
    dropped = above[len(above) - count_spoilt([[tidy(lines[at])] for at in above], 1) :]
    notes = tuple(spoilt_note(path, at, lines[at]) for at in dropped)
    table = table_of(replace(layout, marks_are_decimal=True, notes=notes))
    return replace(table, fs=rates[-1] if rates else None, kind="ecg")


APPLE_WATCH = Format("Apple Watch", _recognises, partial(open_table, _load))
