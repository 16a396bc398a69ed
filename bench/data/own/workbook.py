"""The cells of an xlsx workbook, as the text that its author sees."""

import re
import warnings
import zipfile
from contextlib import closing
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

from bench.data.own import limits
from bench.data.own.text import Row, tidy
from bench.errors import UserError

# Stands for a formula whose result was never saved, which must not pass for an empty cell.
UNCALCULATED = "#FORMULA!"
_PADDED = re.compile(r'(?:"([^"]*)"|\\(.))?(0+)')


def read_sheets(path: Path) -> list[list[Row]]:
    """The rows of every visible sheet."""
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size <= limits.MANIFEST_BYTES:
            with warnings.catch_warnings():
                # openpyxl warns of styles and extensions that it drops. Only values matter here.
                warnings.simplefilter("ignore")
                return _read(path)
    except Exception as error:  # A damaged workbook raises errors of every type.
        raise UserError(
            f"{path} is not a readable xlsx workbook ({type(error).__name__}: {error}). Save it "
            "again as xlsx without a password, or as CSV."
        ) from error
    raise UserError(
        f"{path} unpacks to over the limit of {limits.MANIFEST_BYTES // 10**6} MB. Save the sheet "
        "that lists the recordings on its own."
    )


def _read(path: Path) -> list[list[Row]]:
    from openpyxl import load_workbook

    sheets = []
    with (
        path.open("rb") as file,
        closing(load_workbook(file, read_only=True, data_only=True)) as results,
        closing(load_workbook(file, read_only=True)) as formulas,
    ):
        for shown, typed in zip(results.worksheets, formulas.worksheets, strict=True):
            if shown.sheet_state == "visible":
                # Some programs record a wrong size, which would cut rows off.
                shown.reset_dimensions()
                typed.reset_dimensions()
                sheets.append(
                    [
                        [_as_text(*pair, results.epoch) for pair in zip(*rows, strict=True)]
                        for rows in zip(shown.rows, typed.rows, strict=True)
                    ]
                )
    return sheets


def _as_text(cell: Any, typed: Any, epoch: datetime) -> str:
    from openpyxl.utils.datetime import to_excel

    value = cell.value
    if value is None:
        return UNCALCULATED if typed.data_type == "f" and cell.data_type == "n" else ""
    style = cell.number_format or ""
    if isinstance(value, date | time | timedelta):
        return _time_as_text(value, to_excel(value, epoch), style.lower())
    if isinstance(value, bool) or not isinstance(value, int | float):
        return tidy(str(value))
    if value % 1:
        return repr(value)
    if padded := _PADDED.fullmatch(style):
        return (padded[1] or padded[2] or "") + str(int(value)).zfill(len(padded[3]))
    return str(int(value))


def _time_as_text(value: date | time | timedelta, days: float, style: str) -> str:
    """A duration as H:MM:SS. A date, a time of day or H:MM is kept so, to be refused."""
    codes = re.sub(r'\[\$[^\]]*\]|"[^"]*"', "", style)
    if days < 0 or days > 2 * limits.DAYS or "y" in codes:
        return str(value)
    minutes, seconds = divmod(round(days * 86_400, 3), 60)
    hours_minutes = f"{int(minutes) // 60}:{int(minutes) % 60:02d}"
    if "s" not in codes and not seconds:
        return hours_minutes
    return f"{hours_minutes}:{seconds:06.3f}{' AM/PM' if 'am/pm' in codes else ''}"
