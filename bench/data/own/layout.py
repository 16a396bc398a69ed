"""The layout of a table of numbers, worked out from its first lines."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path

from bench.data.own import limits, text
from bench.data.own.options import S_PER_UNIT, standard_unit
from bench.data.own.text import Row
from bench.data.recording import MV_PER_UNIT
from bench.errors import UserError

_HEAD_LINES = 400
_HEAD_BYTES = 2**16
_TIME_NAME = re.compile(r"^(t|s|ms|sec(ond)?s?|zeit|temps|tiempo|tempo|tijd)$|time|^elapsed")
_COUNTER_NAME = re.compile(
    r"(|n|no|nr|i|id|idx|index|unnamed: 0|(sample|beat)s? ?(no|nr|number|index)?)\.?"
)
_COMMA_NUMBER = re.compile(r"([-+]?\d+)(?:,(\d+(?:[eE][-+]?\d+)?))?")


@dataclass(frozen=True)
class Layout:
    """Where a file's numbers are.

    Attributes:
        skip: The lines of titles and headings above them.
        names, units: For each column, empty where the file has none.
        clock: The column that holds times or counts rows.
        double_spaced: An empty line follows every row, as after a doubled carriage return.
        sample: The first rows.
    """

    path: Path
    encoding: str
    delimiter: str
    skip: int
    names: tuple[str, ...]
    units: tuple[str, ...]
    clock: int | None
    double_spaced: bool
    sample: tuple[Row, ...]

    @property
    def signals(self) -> list[int]:
        """The columns that may hold a signal: neither the clock, nor row numbers, nor words."""
        return [
            column
            for column, name in enumerate(self.names)
            if column != self.clock
            and not (self.clock is not None and _is_counter(name, self.sample, column))
            and (name or _cells(self.sample, column))
            and not _is_words(_cells(self.sample, column))
        ]

    def check_thousands(self, column: int) -> None:
        """Refuse a column in which `1,250` stands among whole numbers such as `980`."""
        cells = _cells(self.sample, column)
        marked = [cell for cell in cells if "," in cell or "." in cell]
        large = any(re.fullmatch(r"[-+]?[1-9]\d\d", cell) for cell in cells)
        if marked and large and all(map(text.may_group_thousands, marked)):
            raise UserError(
                f"{self.path}: '{marked[0]}' stands among whole numbers, so its mark may separate "
                "thousands or decimals. Save the numbers without thousands separators."
            )


def find_layout(path: Path) -> Layout:
    """Find the delimiter, headings and clock of a text recording."""
    # A code page can only change a heading, and the micro sign is the same in most of them.
    encoding = text.unicode_encoding(path, _HEAD_BYTES) or text.CODE_PAGES[0]
    lines = _first_lines(path, encoding)
    # Titles come first, so the later lines are the ones to judge by.
    written = [line for line in lines if line.strip()]
    delimiter = text.find_delimiter(written[len(written) // 2 :], _numbers_in)
    if delimiter == "," and _commas_are_decimal(path, lines):
        delimiter = ";"
    rows = [text.split_line(line, delimiter) for line in lines]
    first, width = _first_data_row(path, rows)
    above = [index for index in range(first) if any(rows[index])]
    names, units = _headings([rows[index] for index in above], width, delimiter)
    # Under a heading, an empty row may be a missing sample.
    skip = above[-1] + 1 if any(names) else first
    sample = tuple(row for row in rows[first:] if any(row))
    filled = [bool(line.strip()) for line in lines[first:]]
    double_spaced = len(sample) > 2 and not any(a and b for a, b in pairwise(filled))
    clock = _clock_column(names, sample)
    return Layout(path, encoding, delimiter, skip, names, units, clock, double_spaced, sample)


def parse_time_s(cell: str) -> float:
    """A cell of the clock: a number, H:MM:SS or an ISO date and time. Else raises ValueError."""
    cell = cell.strip("'[]")
    if ":" not in cell:
        return text.parse_number(cell)
    if (seconds := text.parse_clock_s(cell)) is not None:
        return seconds
    moment = datetime.fromisoformat(cell)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _first_lines(path: Path, encoding: str) -> list[str]:
    lines: list[str] = []
    with text.open_text(path, encoding) as file:
        while len(lines) < _HEAD_LINES and (line := file.readline(limits.LINE_CHARS)):
            lines.append(line.rstrip("\n"))
            if len(line) == limits.LINE_CHARS:
                raise UserError(
                    f"{path}, row {len(lines)} is over {limits.LINE_CHARS:,} characters long. "
                    "Save one sample or interval on each row."
                )
    return lines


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
        index: (len(row), tuple(at for at, cell in enumerate(row) if _is_words([cell])))
        for index, row in enumerate(rows)
        if any(map(_is_number, row)) or (any(row) and not any(_is_words([cell]) for cell in row))
    }
    if len(shapes) < 2:
        raise UserError(
            f"{path} has no column of numbers in its first {_HEAD_LINES} rows. Save one sample or "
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
        width > 1 and all(_is_words([cell]) for cell in above)
    )
    return spoilt and headed and len(row) == len(above) == width


def _headings(
    above: Sequence[Row], width: int, delimiter: str
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Names and units, from the last row above the numbers, or two if the last holds units."""
    if delimiter == " ":
        above = [re.findall(r"[^\s#%]\S*(?: [(\[].*?[)\]])?", " ".join(row)) for row in above]
        above = [row for row in above if len(row) == width]
    rows = [[cell.strip("'") for cell in row] for row in above[-2:]]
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


def _cells(sample: Sequence[Row], column: int) -> Row:
    cells = (row[column] for row in sample if column < len(row))
    return [cell for cell in cells if cell.lower() not in text.MISSING]


def _is_words(cells: Row) -> bool:
    stated = [cell for cell in cells if cell.lower() not in text.MISSING]
    return bool(stated) and not any(map(_is_number, stated))


def _rises(sample: Sequence[Row], column: int) -> bool:
    times = [parse_time_s(cell) for cell in _cells(sample, column) if _is_number(cell)]
    return len(times) > 1 and sum(a < b for a, b in pairwise(times)) > 0.95 * (len(times) - 1)


def _is_counter(name: str, sample: Sequence[Row], column: int) -> bool:
    counts = _COUNTER_NAME.fullmatch(text.split_heading(name)[0])
    return counts is not None and _rises(sample, column)


def _clock_column(names: Sequence[str], sample: Sequence[Row]) -> int | None:
    if sum(bool(name or _cells(sample, column)) for column, name in enumerate(names)) < 2:
        return None
    for column, name in enumerate(names):
        if _TIME_NAME.search(text.split_heading(name)[0]):
            return column
    in_volts = standard_unit(text.split_heading(names[0])[1]) in MV_PER_UNIT
    return 0 if _rises(sample, 0) and not in_volts else None
