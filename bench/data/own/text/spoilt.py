"""Telling damaged first rows of numbers from the titles and headings above them."""

import re
from collections.abc import Sequence
from pathlib import Path

from bench.data.own.options import S_PER_UNIT, mv_per_unit, standard_unit
from bench.data.own.text.cells import MISSING, Row, fold, split_heading

_HEADING = re.compile(
    r"(e[ck]g|lead|mlii|r-?ri?|nn|ibi|time|t|samples?|values?|signal)( ?\w{1,2})?"
)
_SUBJECT = re.compile(r"e[ck]g|\b(lead|r-?r|time|record|patient|subject)")
# What programs and people write where a value should be.
_FAULT = re.compile(r"#\S*|[?*x\ufffd]+|[-+]?inf\w*|err(or)?\d*|invalid|overflow|missing")
_WORD_AND_VALUE = re.compile(r"[^\W\d]+\.? ?[-+]?(\d{3,}|\d*[.,]\d+)|[-+]?\d[\d.,]+ [^\W\d]+")
_KEY = re.compile(r"[^\W\d]{2,}.*[:=]")
_SHORT_NAME = re.compile(r"[^\W\d]+ ?\d\d?")
_OTHER_UNIT = re.compile(r"[(\[].*[)\]]|a\.?u\.?|ad[cu]|raw|counts?|steps?|lsb|bits?|bpm|mmhg")


def count_spoilt(above: Sequence[Row], width: int) -> int:
    """How many of the last rows above the numbers were probably numbers themselves."""
    count = 0
    while count < len(above) and _looks_like_values(above[-1 - count]):
        count += 1
    if count or len(above) < 2:
        return count
    # Only units or more headings belong between a heading and its numbers.
    heading, last = above[-2:]
    headed = len(heading) == width and all(heading[1:]) and any(map(_is_heading, heading))
    cells = [fold(cell).strip("'") for cell in last]
    more = any(_is_heading(c) or _SUBJECT.search(c) or _OTHER_UNIT.fullmatch(c) for c in cells)
    return int(headed and not more and not _is_remark(last) and not _is_rule(last))


def spoilt_note(path: Path, index: int, line: str) -> str:
    """The warning for such a row, by its index from 0."""
    shown = "".join(c if c.isprintable() else " " for c in line.strip()[:40])
    return (
        f"{path}, row {index + 1}: '{shown}' is left out, as it is neither numbers nor a heading. "
        "Correct it, or start it with # if it is a remark."
    )


def _looks_like_values(row: Row) -> bool:
    cells = [fold(cell).strip("'") for cell in row if cell.lower() not in MISSING]
    if _is_remark(row) or any(_is_heading(cell) or _SUBJECT.search(cell) for cell in cells):
        return False
    return 2 * sum(map(_looks_like_value, cells)) >= len(cells) > 0


def _looks_like_value(cell: str) -> bool:
    digits, letters = sum(map(str.isdigit, cell)), sum(map(str.isalpha, cell))
    if _FAULT.fullmatch(cell) and cell not in ("x", "#"):
        return True
    mostly_digits = digits >= max(letters, 1) and not _SHORT_NAME.fullmatch(cell)
    return (mostly_digits and not _KEY.match(cell)) or _WORD_AND_VALUE.fullmatch(cell) is not None


def _is_heading(cell: str) -> bool:
    name, unit = split_heading(cell)
    units = (standard_unit(unit), standard_unit(name))
    return bool(_HEADING.fullmatch(name)) or any(u in S_PER_UNIT or mv_per_unit(u) for u in units)


def _is_remark(row: Row) -> bool:
    return row[0].startswith(("# ", "%")) or row[0] == "#"


def _is_rule(row: Row) -> bool:
    return re.fullmatch(r"[-=_+ ]+", "".join(row)) is not None
