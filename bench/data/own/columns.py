"""One column of a text recording, with its clock, read a piece at a time."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bench.data.own import limits, text
from bench.data.own.layout import Layout, parse_time_s
from bench.errors import UserError

_PIECE_CHARS = 2**20


@dataclass(frozen=True)
class Piece:
    """Consecutive rows.

    Attributes:
        rows: Their numbers in the file, from 1.
        values: NaN for an empty cell.
        times: In the file's own unit. NaN where there is no clock.
        empty: Marks the rows that hold nothing at all.
    """

    rows: np.ndarray
    values: np.ndarray
    times: np.ndarray
    empty: np.ndarray

    def __getitem__(self, which: np.ndarray | slice) -> "Piece":
        return Piece(self.rows[which], self.values[which], self.times[which], self.empty[which])


def read_pieces(layout: Layout, column: int) -> Iterator[Piece]:
    """Every row below the headings, in pieces of bounded size."""
    layout.check_thousands(column)
    with text.open_text(layout.path, layout.encoding) as file:
        for _ in range(layout.skip):
            file.readline()
        row = layout.skip + 1
        while content := file.read(_PIECE_CHARS):
            rest = file.readline(limits.LINE_CHARS)
            content = (content + rest).removesuffix("\n")
            lines = content.split("\n")
            if len(rest) == limits.LINE_CHARS:
                raise UserError(
                    f"{layout.path}, row {row + len(lines) - 1} is over {limits.LINE_CHARS:,} "
                    "characters long. The file may be damaged: save it again."
                )
            piece = _parse_clean(layout, column, content, row)
            yield piece or _parse_each(layout, column, lines, row)
            row += len(lines)


def _parse_clean(layout: Layout, column: int, content: str, first_row: int) -> Piece | None:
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
            usecols=[column] if layout.clock is None else [layout.clock, column],
            quotechar='"',
            comments=None,
            ndmin=2,
        )
    except ValueError:
        return None
    if len(table) != len(lines) or np.isinf(table).any():
        return None
    times = np.full(len(table), np.nan) if layout.clock is None else table[:, 0]
    return Piece(first_row + np.arange(len(table)), table[:, -1], times, np.zeros(len(table), bool))


def _parse_each(layout: Layout, column: int, lines: Sequence[str], first_row: int) -> Piece:
    width, parsed = len(layout.names), []
    for row, line in enumerate(lines, first_row):
        if line.startswith("#") and not text.SHEET_ERROR.match(line):
            continue
        cells = text.split_line(line, layout.delimiter)
        if not cells and (layout.double_spaced or width > 1):
            continue
        if any(cells[width:]):
            raise UserError(
                f"{layout.path}, row {row} has {len(cells)} cells where other rows have {width}: "
                f"'{line[:60]}'. Check its delimiters and decimal marks."
            )
        empty = not any(cells) and '"' not in line
        cells += [""] * (width - len(cells))
        value = _number(layout, row, cells[column], text.parse_number)
        time = "" if layout.clock is None else cells[layout.clock]
        parsed.append((row, value, _number(layout, row, time, parse_time_s), empty))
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
