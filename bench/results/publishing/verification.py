"""A maintainer's record that a published row was rerun, and gave the same results."""

from pathlib import Path
from typing import Any

from msgspec import Struct

from bench.core.storage.atomic import remove, write_atomically
from bench.core.storage.hashing import digest
from bench.results.publishing.packing import PublishedRow
from bench.results.versioned import json_bytes, read_json

FORMAT_VERSION = 1
_FOLDER = "store/verified"


class Verification(Struct, frozen=True, kw_only=True):
    """One file in `store/verified`, named as its row's file is.

    Attributes:
        checked: The row's `fingerprint`. The record counts for nothing else.
        date: In UTC, as `2025-01-31`.
        score_difference: The mean distance between a published score and its rerun.
        metric_difference: The largest change in the board's metric or in AUROC.
        bench_version, harness_hash, libraries, hardware: Those of the rerun.
    """

    format_version: int = FORMAT_VERSION
    checked: str
    date: str
    score_difference: float
    metric_difference: float
    bench_version: str
    harness_hash: str
    libraries: dict[str, str]
    hardware: dict[str, Any]


def fingerprint(published: PublishedRow) -> str:
    """What a verification is about: a row's name, board, predictions and code."""
    row, source = published.row, published.row.source
    code = [source.entry, [(file.name, file.hash) for file in source.files]] if source else []
    claims = row.plugin, row.trials, row.control, row.design and row.design.leaks_patients
    return digest(published.stem, published.tables, row.plugin_hash, code, claims)


def read_verification(folder: Path, published: PublishedRow) -> Verification | None:
    """A row's record, if it has one that is about these predictions and this code."""
    path = _path(folder, published.stem)
    if not path.exists():
        return None
    found = read_json(path, Verification, FORMAT_VERSION, "Remove it, and verify the row again.")
    return found if found.checked == fingerprint(published) else None


def write_verification(folder: Path, stem: str, verification: Verification | None) -> None:
    """Store a row's record, or with None withdraw it."""
    if verification is None:
        remove(_path(folder, stem))
    else:
        write_atomically(_path(folder, stem), json_bytes(verification))


def _path(folder: Path, stem: str) -> Path:
    return folder / _FOLDER / f"{stem}.json"
