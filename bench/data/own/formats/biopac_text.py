"""The text export of BIOPAC's AcqKnowledge and Student Lab.

Its header gives the interval between samples, the count of channels, and a line each for every
channel's name and unit. A row of headings such as `min CH1 CH2` follows, and one of sample counts.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from bench.data.own.options import ReadingOptions, rate_of_interval
from bench.data.own.reading import Format, Head
from bench.data.own.tables.kind import open_table
from bench.data.own.tables.table import HEAD_ROWS, Piece, SignalTable
from bench.data.own.text import layout as layouts
from bench.data.own.text.cells import tidy
from bench.data.own.text.columns import table_of
from bench.errors import UserError

_START = re.compile(
    r'^[ "\ufeff]*(\d[\d.,]*(?:[eE][-+]?\d+)?)[ \xa0\t,;|"]*([^\s/\d]+) ?/ ?[^\W\d].*\n[\s,;|"]*'
    r'(\d{1,3})[ \xa0\t,;|"]+[^\W\d]+[ \t,;|"]*$',
    re.MULTILINE,
)
_LABEL = re.compile(r"\bCH ?\d+", re.IGNORECASE)
_HEADINGS = re.compile(r"\W*([^\W\d][^\s,;|]*?(?:[ :(][^\d\t,;|]*?)?\W+?)??(CH ?\d+\W*)+", re.I)
_NO_UNIT = re.compile(r".*\bCH ?\d+|\d[-+\d\W]*|\d+ samples.*")
_PADDING = ' \t,;|"'
_MOST_TITLES = 2000


def _recognises(head: Head) -> bool:
    start = _START.search(head.text)
    return start is not None and rate_of_interval(start[1], start[2]) is not None


def _load(path: Path, options: ReadingOptions) -> SignalTable:
    encoding, lines = layouts.first_lines(path, _MOST_TITLES)
    content = "\n".join(lines)
    start = _START.search(content)
    fs = start and rate_of_interval(start[1], start[2])
    if not start or not fs or not (count := int(start[3])):
        raise _unclear(path)
    facts, skip = _channel_lines(path, lines, content.count("\n", 0, start.end()) + 1, count)
    names, units = facts[::2], facts[1::2]
    skip, timed = _next_row(lines, skip), None
    if skip < len(lines) and (headings := _HEADINGS.fullmatch(tidy(lines[skip]))):
        labels, timed = _LABEL.findall(lines[skip]), headings[1] is not None
        if len(labels) != count:
            raise _unclear(path)
        names = [f"{name} ({label})".strip() for name, label in zip(names, labels, strict=True)]
        skip = _next_row(lines, skip + 1)
    lengths = _sample_counts(lines[skip : skip + 1], count)
    skip = _next_row(lines, skip + bool(lengths))
    lines = lines[: skip + HEAD_ROWS]
    delimiter = layouts.delimiter_of(lines[skip:], one_column=count == 1 and not timed)
    layout = layouts.layout_below(path, encoding, delimiter, lines, skip, (), ())
    if timed is None:
        timed = bool(layout.sample) and layouts.usual_width(layout.sample) > count
    before = ["time"] if timed else []
    table = table_of(layouts.named_columns(layout, before + names, before + units))
    signals = tuple(range(len(before), len(before) + count))
    declared = dict(zip(signals, lengths, strict=False))
    # A channel's rate is that of the file, divided by a power of two.
    strides = {at: 2 ** round(np.log2(max(lengths) / n)) if n else 1 for at, n in declared.items()}
    return replace(
        table,
        read=partial(_read, table, strides, max(lengths, default=0)),
        clock=0 if timed else None,
        period=table.period if table.clock == 0 and timed else 0,
        signals=signals,
        kind="ecg",
        rates={at: fs / strides.get(at, 1) for at in signals},
    )


def _channel_lines(path: Path, lines: list[str], first: int, count: int) -> tuple[list[str], int]:
    """Each channel's name and unit, and the row after them. A unit may be an empty line."""
    written = [at for at in range(first, len(lines)) if lines[at].strip(_PADDING)]
    spaced = not any(lines[first::2][: 2 * count])
    for rows in (range(first + spaced, len(lines), 1 + spaced), written):
        if len(rows) > 2 * count:
            facts = [tidy(lines[at]).strip(_PADDING) for at in rows[: 2 * count]]
            end = rows[2 * count - 1] + 1
            after = tidy("".join(lines[_next_row(lines, end) :][:1]))
            is_table = _HEADINGS.fullmatch(after) or re.match(r'[\s,;|"]*-?\d', after)
            are_units = not any(map(_NO_UNIT.fullmatch, facts[1::2]))
            if is_table and any(facts[::2]) and are_units:
                return facts, end
    raise _unclear(path)


def _next_row(lines: Sequence[str], first: int) -> int:
    return next((at for at in range(first, len(lines)) if lines[at].strip(_PADDING)), len(lines))


def _sample_counts(lines: Sequence[str], count: int) -> list[int]:
    """Empty if the row holds samples. Student Lab writes the word `samples` after each count."""
    cells = re.split(r'[\s,;|"]+', tidy("".join(lines)).strip(_PADDING))
    numbers = [cell.removesuffix(".0") for cell in cells if not cell.isalpha()]
    if not all(re.fullmatch(r"0|[1-9]\d{0,11}", number) for number in numbers):
        return []
    counts = list(map(int, numbers))
    if len(counts) == count + 1 and counts[0] == max(counts):
        del counts[0]
    return counts if len(counts) == count and max(counts) > 1 else []


def _read(
    table: SignalTable, strides: dict[int, int], declared: int, column: int, clock: int | None
) -> Iterator[Piece]:
    """A slower channel repeats each sample, or leaves cells empty, until its next sample."""
    stride, phase = strides.get(column, 1), 0
    if stride > 1:
        filled = np.flatnonzero(np.isfinite(table.head[:, column]))
        phases = filled[1:][np.diff(table.head[filled, column]) != 0] % stride
        if phases.size < 2 or np.ptp(phases):
            raise UserError(
                f"{table.path}: channel '{table.names[column]}' has fewer samples than others, "
                "so its sampling rate is not clear. Export that channel alone, or resample it to "
                "the rate of the others."
            )
        phase = phases[0]
    count = held = 0
    for piece in table.read(column, clock):
        yield piece[(count + np.arange(piece.rows.size)) % stride == phase]
        count, held = count + piece.rows.size, held + int((~piece.empty).sum())
    if declared and abs(held - declared) > max(strides.values()):
        yield Piece.of_note(
            f"holds {held:,} rows, but its header declares {declared:,}. If it is not an excerpt, "
            "export it again."
        )


def _unclear(path: Path) -> UserError:
    return UserError(
        f"{path}: its BIOPAC header does not give a name and a unit for each channel. Export it "
        "again, with the header."
    )


BIOPAC_TEXT = Format("BIOPAC text", _recognises, partial(open_table, _load))
