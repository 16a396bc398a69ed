"""From a run to the rows and tables that are published, and back to entries."""

import hashlib
import io
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from msgspec import Struct

from bench.core.console import warn
from bench.core.storage.hashing import digest
from bench.errors import UserError
from bench.results.files import (
    FEATURE_COLUMNS,
    OUTCOME_COLUMNS,
    PREDICTION_COLUMNS,
    read_table,
    read_unchanged_run,
    table,
    table_text,
)
from bench.results.record import Row
from bench.results.reporting.document import file_stem
from bench.results.scoring.boards import board_key, with_shared_design
from bench.results.scoring.entries import Entry, entries_of
from bench.results.scoring.metrics import THRESHOLD, auroc
from bench.results.scoring.studies import is_paper, studies_of
from bench.results.suites import OWN_DESIGNS

FORMAT_VERSION = 3
_AUROC_TOLERANCE = 1e-5

_COLUMNS: Mapping[str, Mapping[str, str]] = {
    "decisions": {
        name: kind
        for name, kind in PREDICTION_COLUMNS.items()
        if name not in ("method", "design", "score")
    },
    "scores": {"score": "float64"},
    "features": {name: kind for name, kind in FEATURE_COLUMNS.items() if name != "method"},
}


class PublishedRow(Struct, frozen=True, kw_only=True):
    """One file in `store/rows`. It leaves out the run's options, which hold local paths.

    Attributes:
        paper_dataset: Under the paper protocol, the dataset of the method's headline experiment.
        position: Under the paper protocol, the row's place among those of its plugin.
        tables: The hashes that name its `decisions`, `scores` and `features` in `store/tables`.
    """

    format_version: int = FORMAT_VERSION
    bench_version: str
    command: str
    protocol: str
    question: str
    seed: int
    harness_hash: str
    libraries: dict[str, str]
    hardware: dict[str, Any]
    row: Row
    paper_dataset: str = ""
    position: int = 0
    tables: dict[str, str]

    @property
    def key(self) -> str:
        """The key by which a suite knows its board."""
        if is_paper(self.protocol):
            return OWN_DESIGNS
        return digest(board_key(self.protocol, self.seed, self.row))

    @property
    def stem(self) -> str:
        """The file's name. A newer row of the same name replaces this one."""
        row = self.row
        if is_paper(self.protocol):
            return file_stem(f"paper {row.method}", row.design_name, self.paper_dataset)
        key = board_key(self.protocol, self.seed, row)
        return file_stem(f"{self.protocol} {row.method}", row.method, key)


def pack(folder: Path) -> Iterator[tuple[PublishedRow, dict[str, bytes]]]:
    """Each row of a run that is fit to publish, with its tables under their hashes."""
    run = read_unchanged_run(folder)
    record, paper = run.record, is_paper(run.record.protocol)
    try:
        entries = entries_of(run)
    except UserError as error:
        raise UserError(f"Cannot publish {folder}: {error}") from error
    _refuse_unfit(folder, entries)
    if not record.predictions_hash:
        warn(f"{folder} has no hash of its predictions, so its rows are published as unverified.")
    datasets = {study.main.row.method: study.dataset for study in studies_of(entries)}
    seen: Counter[str] = Counter()
    for entry in entries if paper else with_shared_design(entries):
        contents = _tables(entry)
        published = PublishedRow(
            bench_version=record.bench_version,
            command=record.command,
            protocol=record.protocol,
            question=record.question,
            seed=record.seed,
            harness_hash=record.harness_hash,
            libraries=record.libraries,
            hardware=record.hardware,
            row=entry.row,
            paper_dataset=datasets[entry.row.method] if paper else "",
            position=seen[entry.row.plugin] if paper else 0,
            tables={kind: table_hash(content) for kind, content in contents.items()},
        )
        seen[entry.row.plugin] += 1
        yield published, {table_hash(content): content for content in contents.values()}


def unpack(
    published: PublishedRow,
    tables: Mapping[str, bytes],
    parsed: dict[tuple[str, str, bool], pd.DataFrame],
) -> Entry:
    """The entry behind a published row. `parsed` keeps the tables, which many rows share."""

    def read(kind: str) -> pd.DataFrame:
        if kind not in published.tables:
            return table([], _COLUMNS[kind])
        name, escaped = published.tables[kind], published.format_version > 1
        if (kind, name, escaped) not in parsed:
            # `read_table` hands its source to pandas, which reads a buffer as it does a file.
            source: Any = io.BytesIO(tables[name])
            parsed[kind, name, escaped] = read_table(source, _COLUMNS[kind], escaped)
        return parsed[kind, name, escaped]

    row = published.row
    decisions, scores = read("decisions"), read("scores")
    if len(decisions) != len(scores) or decisions.empty == (row.status == "ok"):
        raise UserError(
            f"The stored row {published.stem} lacks a score for each decision. Publish it again."
        )
    return Entry(
        row,
        decisions.assign(score=scores["score"]),
        read("features"),
        published.protocol,
        published.question,
        published.seed,
        published.command,
        simulated=False,
    )


def table_hash(content: bytes) -> str:
    """The name of a table. Rows that share their decisions thereby share one file."""
    return hashlib.sha256(content).hexdigest()[:20]


def _refuse_unfit(folder: Path, entries: list[Entry]) -> None:
    if any(entry.simulated for entry in entries):
        raise UserError(
            f"Cannot publish {folder}: it ran on simulated data. Repeat it on real recordings."
        )
    if failed := sorted({entry.row.method for entry in entries if entry.row.status == "failed"}):
        raise UserError(
            f"Cannot publish {folder}: {', '.join(failed)} failed. Fix that or leave it out, "
            "and repeat the run."
        )
    if not any(entry.scored for entry in entries):
        raise UserError(f"Cannot publish {folder}: no method ran. Its leaderboard.md says why.")


def _tables(entry: Entry) -> dict[str, bytes]:
    if not entry.scored:
        return {}
    # Under follow-up the AUROC is that of means, whose order any rounding could change.
    scores = entry.predictions["score"] if entry.follow_up else short_scores(entry.predictions)
    frames = {
        "decisions": entry.predictions,
        "scores": pd.DataFrame({"score": scores}),
        "features": entry.features.assign(
            value=[float(f"{value:.5g}") for value in entry.features["value"]]
        ),
    }
    return {
        kind: table_text(frame.filter([*_COLUMNS[kind], *OUTCOME_COLUMNS])).encode()
        for kind, frame in frames.items()
        if not frame.empty
    }


def short_scores(predictions: pd.DataFrame) -> np.ndarray:
    """The scores with the fewest digits, from 4, that leave the AUROC as it is."""
    scores = predictions["score"].to_numpy()
    labels, patients = predictions["label"], pd.factorize(predictions["patient"])[0]
    exact = auroc(labels, scores, patients)
    for digits in range(4, 16):
        short = np.array([_rounded(score, digits) for score in scores.tolist()])
        if not abs(auroc(labels, short, patients) - exact) > _AUROC_TOLERANCE:
            return short
    return scores


def _rounded(score: float, digits: int) -> float:
    """Keep digits of the distance to 0 or to 1, where confident models crowd their scores."""
    if not 0 < score < 1:
        return score
    decimals = digits - 1 - math.floor(math.log10(min(score, 1 - score)))
    short = round(score, decimals)
    return round(THRESHOLD - 10**-decimals, decimals) if score < THRESHOLD <= short else short
