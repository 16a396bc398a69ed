"""The files of a run from which every score, table and plot is computed."""

import csv
import hashlib
import os
import re
import shutil
import uuid
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import msgspec
import pandas as pd

from bench.core.storage.atomic import move_all, write_atomically
from bench.errors import UserError
from bench.results.record import FORMAT_VERSION, RunRecord
from bench.results.versioned import read_json

# `score` is empty for an abstention, `lead_s` in a recording with no onset, and `row` unless the
# design splits a window's beats.
PREDICTION_COLUMNS: Mapping[str, str] = {
    "method": "str",
    "repeat": "int64",
    "fold": "int64",
    "patient": "str",
    "record": "str",
    "time_s": "float64",
    "lead_s": "float64",
    "label": "int64",
    "score": "float64",
    "group": "str",
    "design": "str",
    "tag": "str",
    "row": "float64",
}
# Predictions have these too under `follow-up`.
OUTCOME_COLUMNS: Mapping[str, str] = {"outcome": "str", "follow_up_days": "float64"}
# `method` and `design` are empty where all methods share the splits.
SPLIT_COLUMNS: Mapping[str, str] = {
    "repeat": "int64",
    "fold": "int64",
    "patient": "str",
    "role": "str",
    "method": "str",
    "design": "str",
}
# One line per value. Each contrast has two groups.
FEATURE_COLUMNS: Mapping[str, str] = {
    "method": "str",
    "contrast": "str",
    "group": "str",
    "patient": "str",
    "feature": "str",
    "value": "float64",
}
# A spreadsheet runs a cell that starts so. Apostrophes count, or escaping could not be undone.
_FORMULA = re.compile(r"'*(?:\s*[-=+@－＝＋＠]|[\t\r])")
REPEAT = "Repeat the run to write it."
_FILES = ("run.json", "predictions.csv", "splits.csv", "features.csv")


@dataclass(frozen=True, eq=False)
class StoredRun:
    """A run as it lies on disk. `features` is empty unless a design has contrasts."""

    record: RunRecord
    predictions: pd.DataFrame
    splits: pd.DataFrame
    features: pd.DataFrame


def write_run(run: StoredRun, folder: Path) -> None:
    """Store a run, replacing an older one only once all of the new one is on disk.

    `run.json` is moved in last, so a folder that has one is whole.
    """
    tables = {"predictions.csv": run.predictions, "splits.csv": run.splits}
    if not run.features.empty:
        tables["features.csv"] = run.features
    staging = folder / f".{uuid.uuid4().hex}.tmp"
    try:
        for name, frame in tables.items():
            write_atomically(staging / name, table_text(frame, run.record.format_version > 1))
        record = msgspec.structs.replace(run.record, predictions_hash=_predictions_hash(staging))
        write_atomically(staging / "run.json", msgspec.json.format(msgspec.json.encode(record)))
        older = [name for name in _FILES if (folder / name).exists()]
        aside = [(folder / name, staging / f"older-{name}") for name in older]
        move_all([*aside, *((staging / name, folder / name) for name in (*tables, "run.json"))])
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def read_run(folder: Path) -> StoredRun:
    """Open a stored run."""
    if not os.path.isfile(folder / "run.json"):  # noqa: PTH113 (Path's may raise)
        raise UserError(f"{folder} is not a finished run: it has no run.json.")
    record = read_json(folder / "run.json", RunRecord, FORMAT_VERSION, REPEAT)
    escaped, features = record.format_version > 1, folder / "features.csv"
    return StoredRun(
        record,
        read_table(folder / "predictions.csv", PREDICTION_COLUMNS, escaped),
        read_table(folder / "splits.csv", SPLIT_COLUMNS, escaped),
        read_table(features, FEATURE_COLUMNS, escaped)
        if features.exists()
        else table([], FEATURE_COLUMNS),
    )


def read_unchanged_run(folder: Path) -> StoredRun:
    """Open a run, unless its predictions differ from those that it recorded."""
    run = read_run(folder)
    if run.record.predictions_hash not in ("", _predictions_hash(folder)):
        raise UserError(
            f"{folder / 'predictions.csv'} has changed since the run: it does not match the hash "
            f"in run.json. Saving it from a spreadsheet is enough to change it. {REPEAT}"
        )
    return run


def _predictions_hash(folder: Path) -> str:
    """Line endings do not count, since git changes them on Windows."""
    content = (folder / "predictions.csv").read_bytes()
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def table(lines: Sequence[Sequence[object]], columns: Mapping[str, str]) -> pd.DataFrame:
    """A typed table from its lines."""
    return pd.DataFrame(lines, columns=list(columns)).astype(columns)


def write_table(frame: pd.DataFrame, path: Path) -> None:
    """Store a table as CSV, at full precision."""
    write_atomically(path, table_text(frame))


def table_text(frame: pd.DataFrame, escaped: bool = True) -> str:
    """A table as CSV, in which an apostrophe keeps a spreadsheet from running text as a formula."""
    if escaped:
        frame = _with_text(frame, escape).rename(columns=escape)
    text = frame.to_csv(index=False, lineterminator="\n")
    # Before Python 3.13 a carriage return gets no quotes, and would end its row.
    if "\r" in text:
        return frame.to_csv(index=False, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    return text


def read_table(path: Path, columns: Mapping[str, str], escaped: bool = True) -> pd.DataFrame:
    """Open a stored table. Text stays text: patient `007` or `NA` is not a number or a gap.

    Tables of format 1 are not `escaped`, so an apostrophe in them is part of the text. Any
    `OUTCOME_COLUMNS` are read too.
    """
    known = {**columns, **OUTCOME_COLUMNS}
    try:
        frame = pd.read_csv(
            path,
            usecols=known.__contains__,
            dtype=known,
            keep_default_na=False,
            na_values={name: [""] for name, kind in columns.items() if kind == "float64"},
        )
        frame = frame[[name for name in known if name in columns or name in frame]]
    except (OSError, KeyError, ValueError) as error:
        raise UserError(f"Cannot read {path}: {error}. {REPEAT}") from error
    return _with_text(frame, _unescape) if escaped else frame


def escape(value: object) -> object:
    """Text with an apostrophe before it if a spreadsheet would run it. Anything else as it is."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def _unescape(value: object) -> object:
    return value.removeprefix("'") if isinstance(value, str) and _FORMULA.match(value) else value


def _with_text(frame: pd.DataFrame, change: Callable[[object], object]) -> pd.DataFrame:
    """A copy with its text changed. Most columns have few distinct values, and none to change."""
    frame = frame.copy(deep=False)
    for at, (_, column) in enumerate(frame.items()):
        if column.dtype.kind == "O" and any(change(v) is not v for v in column.unique()):
            frame.isetitem(at, column.map(change))
    return frame
