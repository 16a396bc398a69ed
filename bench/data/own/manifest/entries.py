"""The rows of a manifest, checked and typed, before any recording is opened."""

import os
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from bench.core.console import warn
from bench.data.clinical import column_key
from bench.data.own import limits
from bench.data.own.formats.wfdb_record import main_file
from bench.data.own.manifest.workbook import is_workbook, read_sheets
from bench.data.own.options import ReadingOptions, standard_unit
from bench.data.own.text import cells as text
from bench.data.own.text.cells import Row
from bench.data.own.text.times import parse_clock_s
from bench.errors import UserError

_REQUIRED = ("path", "patient", "onset")
_COLUMNS = (*_REQUIRED, "fs", "channel", "unit", "kind", "group")
_ALIASES = {"units": "unit", "patient id": "patient", "file": "path", "sampling rate": "fs"}
_UNITS = {"onset": ("", "s", "h:mm:ss", "hh:mm:ss"), "fs": ("", "hz")}
_FOLLOW_UP = ("outcome", "follow_up_days")
_DAYS_HEADING = re.compile(r"(days_(of_)?)?(follow_?up|fu)(_time|_period)?(_in)?(_days|_d)?")
_TITLE_LINES = 100
LONG_AFTER = (
    "For an event days or years after the recording, replace the column onset with outcome and "
    "follow_up_days, and use --protocol follow-up."
)
# Where a delimiter is given, so is the decimal mark that goes with it.
_DECIMAL_MARKS = {",": ".", ";": ","}


@dataclass(frozen=True)
class ManifestLine:
    """One row.

    Attributes:
        name: Its path as written, with forward slashes. Under follow-up it may be empty.
        cells: The other cells by heading: `outcome`, `follow_up_days` and the clinical columns.
        decimal: The decimal mark that goes with the manifest's delimiter.
        has_onsets: Whether the manifest has the column `onset`.
    """

    row: int
    name: str
    file: Path
    patient: str
    onset_s: float | None
    group: str
    options: ReadingOptions
    cells: Mapping[str, str] = field(compare=False)
    decimal: str | None
    has_onsets: bool


def read_entries(path: Path) -> list[ManifestLine]:
    """Every row of a CSV or xlsx manifest."""
    limits.check_size(path, limits.MANIFEST_BYTES)
    if is_workbook(path):
        sheets = [rows for rows in read_sheets(path) if any(map(_is_header, filter(None, rows)))]
        if len(sheets) > 1:
            warn(f"{path} has {len(sheets)} sheets that list recordings. Only the first is read.")
        return _entries(path, sheets[0] if sheets else [], ",")
    if encoding := text.unicode_encoding(path, limits.MANIFEST_BYTES):
        return _text_entries(path, encoding)
    return _code_page_entries(path)


@contextmanager
def naming_row(manifest: Path, row: int) -> Iterator[None]:
    """Put the manifest and the row before the message of any error."""
    try:
        yield
    except UserError as error:
        raise type(error)(f"{manifest}, row {row}: {error}") from error


def _code_page_entries(path: Path) -> list[ManifestLine]:
    """The right code page is one under which the listed files exist."""
    for code_page in text.CODE_PAGES:
        entries = _text_entries(path, code_page)
        if all(entry.name.isascii() or entry.file.exists() for entry in entries):
            break
    else:
        code_page = text.CODE_PAGES[0]
        entries = _text_entries(path, code_page)
    if guessed := next((e for e in entries if not (e.patient + e.group).isascii()), None):
        warn(
            f"{path} is not Unicode and is read as {code_page}, which makes row {guessed.row} "
            f"'{f'{guessed.patient} {guessed.group}'.strip()}'. If that is wrong, save it as UTF-8."
        )
    return entries


def _text_entries(path: Path, encoding: str) -> list[ManifestLine]:
    with text.open_text(path, encoding) as file:
        lines = file.read().split("\n")
    delimiter = text.find_delimiter(lines[:_TITLE_LINES], _header_score)
    return _entries(path, text.split_rows(path, lines, delimiter), delimiter)


def _column_name(cell: str) -> str:
    name, unit = text.split_heading(cell)
    key = f"{column_key(cell)}_{unit}".removesuffix("_")
    if _DAYS_HEADING.fullmatch(key) and re.search("days|_d$", key):
        return "follow_up_days"
    return _ALIASES.get(name, name)


def _header_score(row: Row) -> int:
    """How many columns a row names. One alone may be a title or a line that was not split."""
    names = [_column_name(cell) for cell in row]
    known = len(set(names) & {*_COLUMNS, *_FOLLOW_UP})
    return known if known > 1 else 0


def _is_header(row: Row) -> bool:
    return len({_column_name(cell) for cell in row} & {*_REQUIRED, *_FOLLOW_UP}) > 1


def _entries(path: Path, rows: Sequence[Row], delimiter: str) -> list[ManifestLine]:
    top = next((index for index, row in enumerate(rows) if _is_header(row)), None)
    if top is None:
        raise UserError(
            f"{path} has no header. Start it with the row: {','.join(_REQUIRED)} or, for "
            f"--protocol follow-up: path,patient,{','.join(_FOLLOW_UP)}"
        )
    header = rows[top]
    with naming_row(path, top + 1):
        columns = _find_columns(header)
    others = _other_columns(header, columns)
    entries = []
    for number, row in enumerate(rows[top + 1 :], top + 2):
        remark = row[:1] and row[0].startswith("# ")
        if not any(row) or remark or row == header:
            continue
        with naming_row(path, number):
            if any(row[len(header) :]):
                raise UserError(
                    "it has more cells than the header. Name every column, and put quotation "
                    f"marks round a cell that holds '{delimiter}'."
                )
            cells, rest = (
                {name: row[at] if at < len(row) else "" for name, at in places.items()}
                for places in (columns, others)
            )
            entries.append(_entry(path, number, cells, rest, _DECIMAL_MARKS.get(delimiter)))
    if not entries:
        raise UserError(f"{path} lists no recordings. Add a row for each below the header.")
    return entries


def _find_columns(header: Row) -> dict[str, int]:
    columns: dict[str, int] = {}
    for at, cell in enumerate(header):
        name, unit = _column_name(cell), standard_unit(text.split_heading(cell)[1])
        if name in columns:
            raise UserError(f"two columns are called {name}. Rename or delete one.")
        if unit not in _UNITS.get(name, (unit,)):
            advice = f" {LONG_AFTER}" if name == "onset" else ""
            raise UserError(
                f"cannot use '{cell}'. Give onset in seconds or H:MM:SS, and fs in Hz.{advice}"
            )
        if name in _COLUMNS:
            columns[name] = at
    names = [_column_name(cell) for cell in header]
    followed = "onset" not in columns and set(_FOLLOW_UP) & set(names)
    required = ("patient", *_FOLLOW_UP) if followed else _REQUIRED
    if absent := [name for name in required if name not in names]:
        raise UserError(
            f"the header has no {absent[0]} column, only {', '.join(filter(None, header))}. It "
            "needs path, patient and onset, which is left empty for a control. For --protocol "
            "follow-up, it needs outcome and follow_up_days in place of onset."
        )
    return columns


def _other_columns(header: Row, columns: Mapping[str, int]) -> dict[str, int]:
    """The places of the follow-up and clinical columns. A repeated heading stays repeated."""
    others: dict[str, int] = {}
    for at, cell in enumerate(header):
        if column_key(cell) and at not in columns.values():
            name = _column_name(cell) if _column_name(cell) in _FOLLOW_UP else cell
            others[name + " " * at if name in others else name] = at
    return others


def _entry(
    manifest: Path, row: int, cells: Mapping[str, str], rest: Mapping[str, str], decimal: str | None
) -> ManifestLine:
    for name, cell in cells.items():
        if text.SHEET_ERROR.fullmatch(cell):
            raise UserError(f"{name} is a formula without a result ({cell}). Type the value in.")
        if "\n" in cell or "\0" in cell:
            raise UserError(f"{name} holds a line break or a null. Check the quotation marks.")
    for name in ("path", "patient") if "onset" in cells else ("patient",):
        if not cells.get(name):
            raise UserError(f"{name} is empty. Fill it in, or delete the row.")
    given = {name: cell for name, cell in cells.items() if cell.lower() not in text.MISSING}
    name = cells.get("path", "").strip('"').replace("\\", "/")
    return ManifestLine(
        row=row,
        name=name,
        file=_locate(manifest, name) if name else manifest,
        patient=cells["patient"],
        onset_s=_onset_s(given["onset"], decimal) if "onset" in given else None,
        group=given.get("group", ""),
        options=ReadingOptions(
            _rate(given["fs"], decimal) if "fs" in given else None,
            # pandas writes whole numbers as 1.0 in a column that has empty cells.
            re.sub(r"^(\d+)[.,]0+$", r"\1", given["channel"]) if "channel" in given else None,
            given.get("unit"),
            given.get("kind"),
        ),
        cells=rest,
        decimal=decimal,
        has_onsets="onset" in cells,
    )


def _locate(manifest: Path, name: str) -> Path:
    # macOS may have stored an accent apart from its letter.
    spellings = [name, unicodedata.normalize("NFD", name)]
    files = [main_file(manifest.parent / spelling) for spelling in spellings]
    return next(filter(os.path.exists, files), files[0])


def read_number(name: str, cell: str, decimal: str | None, wanted: str) -> float:
    """A cell's number. `wanted` says what to write in place of anything else."""
    if text.may_group_thousands(cell) and cell[-4] != decimal:
        raise UserError(
            f"{name} '{cell}' is ambiguous: its mark may separate thousands or decimals. Write "
            f"{cell[:-4]}{cell[-3:]} or {cell}0."
        )
    try:
        return text.parse_number(cell)
    except ValueError:
        raise UserError(f"cannot read {name} '{cell}'. Write {wanted}.") from None


def _rate(cell: str, decimal: str | None) -> float:
    return read_number("fs", cell.lower().removesuffix("hz").strip(), decimal, "a number of Hz")


def _onset_s(cell: str, decimal: str | None) -> float:
    wanted = "seconds or H:MM:SS from the start of the recording, or nothing for a control"
    if re.fullmatch(r"\d+:\d\d([.,]\d+)?", cell):
        raise UserError(
            f"onset '{cell}' is ambiguous: it may be hours and minutes, or minutes and seconds. "
            f"Write {wanted}."
        )
    if cell[0] in "-\u2212":
        raise UserError(f"onset '{cell}' is negative. Write {wanted}.")
    onset_s = parse_clock_s(cell) if cell.count(":") == 2 else None
    if onset_s is None:
        advised = f"{wanted}. {LONG_AFTER}".removesuffix(".")
        onset_s = read_number("onset", cell.removesuffix("s").strip(), decimal, advised)
    if not onset_s <= limits.DURATION_S:
        raise UserError(f"onset '{cell}' is past the limit of {limits.DAYS} days. {LONG_AFTER}")
    return onset_s
