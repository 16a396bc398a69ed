"""The layout of a table of numbers, worked out from its first lines."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile
from pathlib import Path
from statistics import median_low

from bench.data.own import limits
from bench.data.own.options import S_PER_UNIT, standard_unit
from bench.data.own.tables.table import HEAD_ROWS
from bench.data.own.text import cells as text
from bench.data.own.text.cells import Row
from bench.data.own.text.spoilt import count_spoilt, spoilt_note
from bench.data.own.text.times import is_date, parse_time_s
from bench.data.own.text.titles import states_a_fact
from bench.data.recording import MV_PER_UNIT
from bench.errors import UserError

_HEAD_BYTES = 2**16
_COMMA_NUMBER = re.compile(r"([-+]?\d+)(?:,(\d+(?:[eE][-+]?\d+)?))?")


@dataclass(frozen=True)
class Layout:
    """Where a file's numbers are.

    Attributes:
        titles: The lines above them, headings included.
        names, units: For each column, empty where the file has none.
        double_spaced: An empty line follows every row, as after a doubled carriage return.
        sample: The first rows.
        marks_are_decimal: The format never separates thousands.
        has_comments: Words may follow the last column, even without a # before them.
        notes: Warnings for the user.
    """

    path: Path
    encoding: str
    delimiter: str
    titles: tuple[str, ...]
    names: tuple[str, ...]
    units: tuple[str, ...]
    double_spaced: bool
    sample: tuple[Row, ...]
    marks_are_decimal: bool = False
    has_comments: bool = False
    notes: tuple[str, ...] = ()

    def cells(self, column: int) -> Row:
        """What the first rows state in a column."""
        cells = (row[column] for row in self.sample if column < len(row))
        return [cell for cell in cells if cell.lower() not in text.MISSING]

    def check_thousands(self, column: int) -> None:
        """Refuse a column in which `1,250` stands among whole numbers such as `980`."""
        cells = [] if self.marks_are_decimal else self.cells(column)
        marked = [cell for cell in cells if "," in cell or "." in cell]
        large = any(re.fullmatch(r"[-+]?[1-9]\d\d", cell) for cell in cells)
        if marked and large and all(map(text.may_group_thousands, marked)):
            raise UserError(
                f"{self.path}: '{marked[0]}' stands among whole numbers, so its mark may separate "
                "thousands or decimals. Save the numbers without thousands separators."
            )


def find_layout(path: Path) -> Layout:
    """Find the delimiter and headings of a text recording."""
    encoding, lines = first_lines(path)
    # Titles come first, so the later lines are the ones to judge by.
    written = [line for line in lines if line.strip()]
    delimiter = text.find_delimiter(written[len(written) // 2 :], _numbers_in)
    if delimiter == "," and _commas_are_decimal(path, lines):
        delimiter = ";"
    rows = [[] if states_a_fact(line) else text.split_line(line, delimiter) for line in lines]
    first, width = _first_data_row(path, rows)
    above = [index for index in range(first) if any(rows[index])]
    spoilt = count_spoilt([rows[index] for index in above], width)
    above, dropped = above[: len(above) - spoilt], above[len(above) - spoilt :]
    names, units = _headings([rows[index] for index in above], width, delimiter)
    # Under a heading, an empty row may be a missing sample.
    headed = any(names) and not any(map(states_a_fact, lines[above[-1] : first]))
    skip = above[-1] + 1 if headed and not dropped else first
    layout = layout_below(path, encoding, delimiter, lines, skip, names, units)
    return replace(layout, notes=tuple(spoilt_note(path, at, lines[at]) for at in dropped))


def layout_below(
    path: Path,
    encoding: str,
    delimiter: str,
    lines: Sequence[str],
    skip: int,
    names: tuple[str, ...],
    units: tuple[str, ...],
) -> Layout:
    """The layout of a file whose first `skip` lines are known to be its titles."""
    rows = (text.split_line(line, delimiter) for line in lines[skip:])
    titles, sample = tuple(lines[:skip]), tuple(row for row in rows if any(row))
    filled = [bool(line.strip()) for line in lines[skip:]]
    double_spaced = len(sample) > 2 and not any(a and b for a, b in pairwise(filled))
    return Layout(path, encoding, delimiter, titles, names, units, double_spaced, sample)


def delimiter_of(lines: Sequence[str], *, one_column: bool) -> str:
    """The delimiter of rows of numbers. In what may be one column, `1,25` is one number."""
    written = [line for line in lines if line.strip()]
    numbers = sum(bool(_COMMA_NUMBER.fullmatch(text.tidy(line))) for line in written)
    if one_column and 2 * numbers > len(written):
        return "\t"
    return text.find_delimiter(written, lambda row: _numbers_in([c for c in row if not is_date(c)]))


def usual_width(rows: Sequence[Row]) -> int:
    """How many cells most rows have up to their last number, which leaves out a comment."""
    widths = []
    for row in rows:
        cells = takewhile(lambda cell: not cell.startswith("#"), row)
        widths.append(max((at + 1 for at, c in enumerate(cells) if _is_number(c)), default=0))
    # A channel with a lower rate than the others fills only some rows.
    return max((width for width, rows in Counter(widths).items() if rows > 2), default=max(widths))


def named_columns(layout: Layout, names: Sequence[str], units: Sequence[str]) -> Layout:
    """A layout with the columns that a device's header declares, if its rows have those."""
    if not layout.sample:
        raise UserError(f"{layout.path} holds no samples below its header. Export it again.")
    width, cells = usual_width(layout.sample), median_low(map(len, layout.sample))
    if width > len(names) or cells < len(names):
        raise UserError(
            f"{layout.path}: its header declares {len(names)} columns, but its rows have "
            f"{max(width, min(cells, len(names)))}. Export it again, with tabs between the columns."
        )
    # Rows may end with delimiters.
    padding = ("",) * (cells - len(names))
    units = tuple(map(standard_unit, units))
    return replace(layout, names=(*names, *padding), units=units + padding, marks_are_decimal=True)


def first_lines(path: Path, count: int = HEAD_ROWS) -> tuple[str, list[str]]:
    """A file's encoding, and the lines that its layout is judged by."""
    # A code page can only change a heading, and the micro sign is the same in most of them.
    encoding = text.unicode_encoding(path, _HEAD_BYTES) or text.CODE_PAGES[0]
    lines: list[str] = []
    with text.open_text(path, encoding) as file:
        while len(lines) < count and (line := file.readline(limits.LINE_CHARS)):
            lines.append(line.rstrip("\n"))
            if len(line) == limits.LINE_CHARS:
                raise UserError(
                    f"{path}, row {len(lines)} is over {limits.LINE_CHARS:,} characters long. "
                    "Save one sample or interval on each row."
                )
    return encoding, lines


def is_words(cells: Row) -> bool:
    """Whether cells state something, and none of it is a number or a time."""
    stated = [cell for cell in cells if cell.lower() not in text.MISSING]
    return bool(stated) and not any(map(_is_number, stated))


def _is_number(cell: str) -> bool:
    try:
        parse_time_s(cell)
    except ValueError:
        return False
    return cell.lower() not in text.MISSING


def _numbers_in(row: Row) -> float:
    """A point each for holding a number, for being split and for holding nothing but numbers."""
    numbers = sum(map(_is_number, row))
    return (numbers > 0) + (numbers > 0 and len(row) > 1) + (0 < numbers == sum(map(bool, row)))


def _commas_are_decimal(path: Path, lines: Sequence[str]) -> bool:
    """Whether `1,25` is one number, rather than a row of two whole numbers."""
    lines = [text.tidy(line) for line in lines if line.strip()]
    matches = [_COMMA_NUMBER.fullmatch(line) for line in lines]
    numbers = [match for match in matches if match]
    if len(numbers) < len(lines) / 2:
        return False
    wholes = [int(match[1]) for match in numbers]
    if len(wholes) > 2 and all(a < b for a, b in pairwise(wholes)):
        return False
    if max(map(abs, wholes)) < 10 or any(not m[2] or re.match(r"0\d", m[2]) for m in numbers):
        return True
    first = matches.index(numbers[0])
    if first:
        return "," not in lines[first - 1]
    raise UserError(
        f"{path}: the first row, '{lines[0]}', may be one number with a decimal comma or two "
        "whole numbers. Add a first row that names each column."
    )


def _first_data_row(path: Path, rows: Sequence[Row]) -> tuple[int, int]:
    """The first row shaped like most others, and their width. Titles may hold numbers too."""
    shapes = {
        index: (len(row), tuple(at for at, cell in enumerate(row) if is_words([cell])))
        for index, row in enumerate(rows)
        if any(map(_is_number, row)) or (any(row) and not any(is_words([cell]) for cell in row))
    }
    if len(shapes) < 2:
        raise UserError(
            f"{path} has no column of numbers in its first {HEAD_ROWS} rows. Save one sample or "
            "interval on each row."
        )
    # Among equals the last shape wins, as titles come first.
    (width, words), _ = Counter(reversed(shapes.values())).most_common(1)[0]
    first = min(index for index, shape in shapes.items() if shape == (width, words))
    # A remark or a missing last cell does not make a title of the rows just above.
    while first - 1 in shapes and _is_number(rows[first - 1][0]):
        first -= 1
    # pandas heads its index with nothing, and unnamed columns with their numbers.
    if width > 1 and rows[first] == ["", *map(str, range(width - 1))]:
        return first + 1, width
    if first > 1 and _is_spoilt_data(rows[first - 1], rows[first - 2], width):
        first -= 1
    return first, width


def _is_spoilt_data(row: Row, above: Row, width: int) -> bool:
    """Whether a row such as `about 950` is bad data under the headings, not a heading itself."""
    spoilt = any(re.search(r"\b\d+\.\d|\b\d\d|^\d$|^#[A-Z/0]+[!?]?$", cell) for cell in row)
    headed = any(_unit_in(text.split_heading(cell)[1]) for cell in above) or (
        width > 1 and all(is_words([cell]) for cell in above)
    )
    return spoilt and headed and len(row) == len(above) == width


def _headings(
    above: Sequence[Row], width: int, delimiter: str
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Names and units, from the last row above the numbers, or two if the last holds units."""
    if delimiter == " ":
        above = [re.findall(r"[^\s#%]\S*(?: [(\[].*?[)\]])?", " ".join(row)) for row in above]
        above = [row for row in above if len(row) == width]
    rows = [[cell.strip("'") for cell in row] for row in above[-3:]]
    # Shimmer says between name and unit whether a column is calibrated.
    if len(rows) == 3 and {"CAL"} <= set(rows[1]) <= {"CAL", "RAW", "UNCAL", ""}:
        marks = zip(rows[0], rows[1], strict=False)
        rows[1] = [f"{name} UNCAL" if mark in ("RAW", "UNCAL") else name for name, mark in marks]
    rows = rows[-2:]
    if not rows or (width > 1 and sum(map(bool, rows[-1])) < width / 2):
        return ("",) * width, ("",) * width
    has_units = any(map(_unit_in, rows[-1])) and len(rows[0]) == len(rows[-1])
    names = rows[0] if has_units else rows[-1]
    units = [
        _unit_in(under) or standard_unit(text.split_heading(name)[1])
        for name, under in zip(names, rows[-1], strict=True)
    ]
    padding = [""] * (width - len(names))
    return (*names, *padding), (*units, *padding)


def _unit_in(cell: str) -> str:
    unit = standard_unit(cell.strip("()[]"))
    return unit if unit in MV_PER_UNIT or unit in S_PER_UNIT else ""
