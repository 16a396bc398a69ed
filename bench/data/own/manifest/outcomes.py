"""A manifest's outcomes and clinical columns."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from bench.core.console import warn
from bench.data.clinical import column_key
from bench.data.follow_up import Ending, FollowUp
from bench.data.own.manifest.entries import ManifestLine, naming_row, read_number
from bench.data.own.text import cells as text
from bench.data.recording import LeftOut
from bench.errors import UserError

_CODES: dict[Ending, tuple[str, ...]] = {
    "event": ("event", "1", "yes", "y", "true", "scd", "sudden death", "sudden cardiac death"),
    "none": (
        *("none", "0", "no", "n", "false", "no event"),
        *("alive", "survived", "survivor", "censored", "lost", "lost to follow up"),
    ),
    "other": ("other", "other death", "non sudden death", "non cardiac death", "competing"),
}
_OUTCOMES = {code: outcome for outcome, codes in _CODES.items() for code in codes}
_UNKNOWN = (text.MISSING - {"none"}) | {"?", ".", "unknown", "missing", "#n/a", "–", "—"}
_TRUTHS = dict.fromkeys(("yes", "y", "true"), 1.0) | dict.fromkeys(("no", "n", "false"), 0.0)
_MOST_DAYS = 36_500


def read_follow_up(path: Path, entries: Sequence[ManifestLine]) -> list[FollowUp | LeftOut]:
    """Each patient's follow-up. A patient's rows must agree, and may leave cells empty."""
    for name in ("outcome", "follow_up_days"):
        if name not in entries[0].cells:
            raise UserError(
                f"{path} has no {name} column. The protocol follow-up needs outcome (event, none "
                "or other) and follow_up_days (from the recording to that outcome)."
            )
    rows = defaultdict(list)
    for entry, values in zip(entries, _values(path, entries), strict=True):
        rows[entry.patient].append((entry.row, values))
    merged = {patient: _merged(path, patient, own) for patient, own in rows.items()}
    if not any(values["outcome"] == "none" for values in merged.values()):
        _read_empty_as_none(path, entries, merged)
    found = [_follow_up(patient, values) for patient, values in merged.items()]
    if unknown := [item.record for item in found if isinstance(item, LeftOut)]:
        warn(
            f"{path} gives no outcome or no follow_up_days for {len(unknown)} of its patients, "
            f"such as {unknown[0]}. They are left out.",
            once=True,
        )
    return found


def _values(path: Path, entries: Sequence[ManifestLine]) -> list[dict[str, Any]]:
    """Each row's values by column. A cell that cannot be read holds its error until it is used."""
    keys = {
        heading: heading if heading in ("outcome", "follow_up_days") else column_key(heading)
        for heading in entries[0].cells
    }
    rows: list[dict[str, Any]] = [{} for _ in entries]
    for heading, key in keys.items():
        cells = [entry.cells[heading] for entry in entries]
        decimal = _decimal_mark(cells, entries[0].decimal, key)
        for entry, cell, values in zip(entries, cells, rows, strict=True):
            try:
                with naming_row(path, entry.row):
                    values[key] = _value(key, cell, decimal)
            except UserError as error:
                values[key] = error
        if list(keys.values()).count(key) > 1:
            twice = UserError(f"{path}: two columns are called {key}. Rename or delete one.")
            for values in rows:
                values[key] = twice
        elif any(isinstance(values[key], float) for values in rows):
            for values in (values for values in rows if values[key] == "none"):
                values[key] = 0.0 if _TRUTHS.keys() & set(map(text.fold, cells)) else None
    return rows


def _decimal_mark(cells: Sequence[str], usual: str | None, key: str) -> str | None:
    """The mark that a column's other cells show. `1,460` days is rarely a day and a half."""
    shown = {
        found[1]
        for cell in cells
        if (found := re.fullmatch(r"-?\d*([.,])\d+", cell)) and not text.may_group_thousands(cell)
    }
    return shown.pop() if len(shown) == 1 else None if key == "follow_up_days" else usual


def _value(key: str, cell: str, decimal: str | None) -> float | str | None:
    word = " ".join(text.fold(cell).split())
    if word in _UNKNOWN:
        return None
    if text.SHEET_ERROR.fullmatch(cell):
        raise UserError(f"{key} is a formula without a result ({cell}). Type the value in.")
    if key == "outcome":
        return _outcome(cell, word)
    if key == "follow_up_days":
        return _days(cell, word, decimal)
    if not re.match(r"[-+−<>≤≥~.,]*\s*\d", word):
        return _TRUTHS.get(word, word)
    wanted = "a plain number, a category that starts with a letter, or nothing"
    number = read_number(key, word.removesuffix("%").strip(), decimal, wanted)
    if not math.isfinite(number):
        raise UserError(f"cannot read {key} '{cell}'. Write {wanted}.")
    return number


def _outcome(cell: str, word: str) -> Ending:
    code = re.sub(r"^([01])[.,]0+$", r"\1", re.sub(r"(?<=\w)[-_](?=\w)", " ", word))
    if code not in _OUTCOMES:
        accepted = "; ".join(f"{name} (or {', '.join(rest)})" for name, *rest in _CODES.values())
        raise UserError(
            f"outcome '{cell}' is ambiguous. Write event for the event that is studied, other for "
            "any other death, and none for a patient who was last seen alive. "
            f"Accepted: {accepted}."
        )
    return _OUTCOMES[code]


def _days(cell: str, word: str, decimal: str | None) -> float:
    wanted = f"the number of days from the recording to the outcome, from 0 to {_MOST_DAYS}"
    number = re.sub(r"\s*(d|days?)$", "", word)
    if re.fullmatch(r"\d{3}[.,]\d{3}", number):  # Too many days to be a whole number.
        decimal = number[3]
    days = read_number("follow_up_days", number, decimal, wanted)
    if not 0 <= days <= _MOST_DAYS:
        raise UserError(f"follow_up_days '{cell}' is out of range. Write {wanted}.")
    return days


def _merged(
    path: Path, patient: str, rows: Sequence[tuple[int, Mapping[str, Any]]]
) -> dict[str, Any]:
    merged = {}
    for key in rows[0][1]:
        given = {values[key]: row for row, values in rows if values[key] is not None}
        merged[key] = next((v for v in given if isinstance(v, UserError)), next(iter(given), None))
        if len(given) > 1 and not isinstance(merged[key], UserError):
            first, second, *_ = given.values()
            merged[key] = UserError(
                f"{path}, row {second}: patient {patient} has another {key} than in row {first}. "
                "Give each patient one value, counted from their first recording."
            )
    for key in ("outcome", "follow_up_days"):
        if isinstance(error := merged[key], UserError):
            raise error
    return merged


def _read_empty_as_none(
    path: Path, entries: Sequence[ManifestLine], merged: Mapping[str, dict[str, Any]]
) -> None:
    """In a column that marks only the deaths, an empty cell stands for a survivor."""
    empty = {entry.patient for entry in entries if not entry.cells["outcome"]}
    unmarked = [merged[patient] for patient in empty if merged[patient]["outcome"] is None]
    for values in unmarked:
        values["outcome"] = "none"
    if unmarked:
        warn(
            f"No outcome in {path} is none, so its {len(unmarked)} empty outcomes are read as "
            "none. If one of them is not known, write NA there.",
            once=True,
        )


def _follow_up(patient: str, values: dict[str, Any]) -> FollowUp | LeftOut:
    outcome, days = values.pop("outcome"), values.pop("follow_up_days")
    if outcome is None or days is None:
        return LeftOut(patient, "the outcome or the length of follow-up is not known")
    return FollowUp(patient, outcome, days, values)
