"""A text file as a table, whose columns are read a piece at a time."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from bench.data.own import limits
from bench.data.own.tables.table import Piece, SignalTable
from bench.data.own.text import cells as text
from bench.data.own.text.layout import Layout, is_words
from bench.data.own.text.times import is_calendar, parse_clock_s, parse_time_s
from bench.errors import UserError

_PIECE_CHARS = 2**20


def table_of(layout: Layout) -> SignalTable:
    """The columns of a file, with the part that each plays."""
    width = len(layout.names)
    columns = [layout.cells(column) for column in range(width)]
    head = np.full((len(layout.sample), width), np.nan)
    for column in range(width):
        parse = _time_parser(layout, column)
        for at, row in enumerate(layout.sample):
            with suppress(ValueError, IndexError):
                head[at, column] = parse(row[column])
    head[np.isinf(head)] = np.nan
    firsts = [cells[0] if cells else "" for cells in columns]
    words = [at for at in range(width) if is_words(columns[at]) or is_calendar(firsts[at])]
    dated = [at for at in range(width) if ":" in firsts[at] and not is_words(columns[at])]
    rows = "".join(f"{layout.delimiter.join(row)}\r\n" for row in layout.sample)
    # Later rows may be longer than the first ones, as their times have more digits.
    row_bytes = 2 * len(rows.encode(layout.encoding, "replace")) / len(layout.sample)
    table = SignalTable(
        path=layout.path,
        names=layout.names,
        units=layout.units,
        head=head,
        read=partial(_read_pieces, layout),
        least_rows=layout.path.stat().st_size / row_bytes,
        notes=layout.notes,
    ).with_roles(words, dated)
    if table.clock not in dated:
        return table
    units = tuple("s" if at == table.clock else unit for at, unit in enumerate(table.units))
    time_of_day = parse_clock_s(firsts[table.clock].strip("'[]"), half_days=True) is not None
    return replace(table, units=units, period=86_400 * time_of_day)


def _time_parser(layout: Layout, column: int | None) -> Callable[[str], float]:
    cells = [] if column is None else layout.cells(column)
    return partial(parse_time_s, first=cells[0] if cells else "")


def _read_pieces(layout: Layout, column: int, clock: int | None) -> Iterator[Piece]:
    layout.check_thousands(column)
    for row, content in read_rows(layout):
        yield parse_rows(layout, column, clock, content, row)


def read_rows(layout: Layout) -> Iterator[tuple[int, str]]:
    """The text below the headings in pieces of bounded size, and the first row of each."""
    with text.open_text(layout.path, layout.encoding) as file:
        for _ in layout.titles:
            file.readline()
        row = len(layout.titles) + 1
        while content := file.read(_PIECE_CHARS):
            rest = file.readline(limits.LINE_CHARS)
            content = (content + rest).removesuffix("\n")
            last = row + content.count("\n")
            if len(rest) == limits.LINE_CHARS:
                raise UserError(
                    f"{layout.path}, row {last} is over {limits.LINE_CHARS:,} characters long. "
                    "The file may be damaged: save it again."
                )
            yield row, content
            row = last + 1


def parse_rows(layout: Layout, column: int, clock: int | None, content: str, row: int) -> Piece:
    """A column and a clock from a piece of text that starts at a row."""
    piece = _parse_clean(layout, column, clock, content, row)
    return piece or _parse_each(layout, column, clock, content.split("\n"), row)


def _parse_clean(
    layout: Layout, column: int, clock: int | None, content: str, first_row: int
) -> Piece | None:
    """The fast road, for rows that are all complete. None leaves them to `_parse_each`."""
    if layout.delimiter != ",":
        content = content.replace(",", ".")
    lines = content.split("\n")
    spaced = layout.delimiter == " "
    cells = len(content.split()) if spaced else content.count(layout.delimiter) + len(lines)
    if cells != len(lines) * len(layout.names) or "#" in content or not content.strip():
        return None
    try:
        table = np.loadtxt(
            lines,
            delimiter=None if spaced else layout.delimiter,
            usecols=[column] if clock is None else [clock, column],
            quotechar='"',
            comments=None,
            ndmin=2,
        )
    except ValueError:
        return None
    if len(table) != len(lines) or np.isinf(table).any():
        return None
    times = np.full(len(table), np.nan) if clock is None else table[:, 0]
    return Piece(first_row + np.arange(len(table)), table[:, -1], times, np.zeros(len(table), bool))


def _parse_each(
    layout: Layout, column: int, clock: int | None, lines: Sequence[str], first_row: int
) -> Piece:
    width, parse_time, parsed = len(layout.names), _time_parser(layout, clock), []
    for row, line in enumerate(lines, first_row):
        if line.startswith("#") and not text.SHEET_ERROR.match(line):
            continue
        # A spreadsheet writes an empty row as delimiters, which one column may lack otherwise.
        bare = width == 1 and not line.strip(",; ")
        cells = text.split_line("" if bare else line, layout.delimiter)
        if not cells and (layout.double_spaced or width > 1):
            continue
        extra = next(filter(None, cells[width:]), "")
        if extra and not (extra.startswith("#") or (layout.has_comments and is_words([extra]))):
            raise UserError(
                f"{layout.path}, row {row} has {len(cells)} cells where other rows have {width}: "
                f"'{line[:60]}'. Check its delimiters and decimal marks."
            )
        empty = not any(cells) and '"' not in line
        cells += [""] * (width - len(cells))
        value = _number(layout, row, cells[column], text.parse_number)
        time = "" if clock is None else cells[clock]
        parsed.append((row, value, _number(layout, row, time, parse_time), empty))
    rows, values, times, empties = np.array(parsed, dtype=float).reshape(-1, 4).T
    return Piece(rows.astype(int), values, times, empties.astype(bool))


def _number(layout: Layout, row: int, cell: str, parse: Callable[[str], float]) -> float:
    if cell.lower() in text.MISSING or cell == "#N/A":
        return math.nan
    try:
        if math.isfinite(number := parse(cell)):
            return number
    except ValueError:
        pass
    raise UserError(
        f"{layout.path}, row {row}: '{cell[:40]}' is not a finite number. Correct it, empty the "
        "cell if the value is missing, or start the row with # if it is a remark."
    )
