"""Times as clocks and calendars write them."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime
from functools import lru_cache

from bench.data.own.text.cells import parse_number

_CLOCK = re.compile(r"(?:(\d{1,9}):)?([0-5]?\d):([0-5]\d(?:[.,]\d+)?)(?: ?([AP])M)?", re.IGNORECASE)
_DATE = re.compile(r"(\d{1,4})[-./](\d\d?|[A-Za-z]{3})[-./](\d{1,4})")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def parse_clock_s(cell: str, *, half_days: bool = False) -> float | None:
    """H:MM:SS or M:SS in seconds, or None if the cell is neither. `half_days` allows AM and PM."""
    match = _CLOCK.fullmatch(cell)
    if not match or (match[4] and not half_days):
        return None
    hours = int(match[1] or 0)
    if match[4]:
        hours = hours % 12 + 12 * (match[4] in "Pp")
    return 3600 * hours + 60 * int(match[2]) + parse_number(match[3])


def parse_time_s(cell: str, first: str = "") -> float:
    """A cell of the clock: a number, H:MM:SS, or a date and a time. Else raises ValueError.

    A date that is not ISO's counts from that of `first`, the clock's first cell.
    """
    cell = cell.strip("'[] ")
    if ":" not in cell:
        return parse_number(cell)
    if (seconds := parse_clock_s(cell, half_days=True)) is not None:
        return seconds
    if not is_calendar(cell):
        moment = datetime.fromisoformat(cell)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    day = _DATE.findall(cell)[0]
    seconds = parse_clock_s(_DATE.sub("", cell, count=1).strip(" ,T_"), half_days=True)
    if seconds is None:
        raise ValueError(cell)
    return 86_400 * _days_between((_DATE.findall(first) or [day])[0], day) + seconds


def is_date(cell: str) -> bool:
    """Whether a cell is a date without a time."""
    return _DATE.fullmatch(cell) is not None


def is_calendar(cell: str) -> bool:
    """Whether a cell has a date in another form than ISO's."""
    return _DATE.search(cell) is not None and not _ISO_DATE.match(cell.strip("'[] "))


@lru_cache
def _days_between(first: tuple[str, ...], later: tuple[str, ...]) -> int:
    """Nothing says whether day or month comes first, but one order makes the dates closer."""
    spans = []
    for order in [(0, 1, 2)] if len(first[0]) == 4 else [(2, 1, 0), (2, 0, 1)]:
        with suppress(ValueError):
            spans.append(
                (_date(*(later[at] for at in order)) - _date(*(first[at] for at in order))).days
            )
    return min(spans, key=lambda days: (days < 0, abs(days)))


def _date(year: str, month: str, day: str) -> date:
    number = int(month) if month.isdecimal() else _MONTHS.index(month.lower()) + 1
    return date(int(year) + 2000 * (len(year) <= 2), number, int(day))
