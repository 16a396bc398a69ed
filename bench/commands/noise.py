"""The share of noisy windows in each class, which a run states and records."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from bench.commands.preparation import hashed_s
from bench.core.console import say
from bench.core.storage.cache import Arrays
from bench.design.plan import Design
from bench.engine.keys import cache_key, reader_digest
from bench.engine.quality import count_qualities
from bench.engine.rows import Evaluation
from bench.engine.scheduler import Scheduler
from bench.engine.windows import times_of
from bench.results.record import DesignRecord, QualityCounts, Row


def with_quality(
    records: Sequence[Row], rows: Sequence[Evaluation], scheduler: Scheduler
) -> list[Row]:
    """The rows' records, with the quality of the ECG on each board that reads any."""
    counted: dict[Design, tuple[QualityCounts, ...]] = {}
    marked = []
    for record, row in zip(records, rows, strict=True):
        design, described = row.design, record.design
        if design and described and not design.name and design.beats == "detected":
            if design not in counted:
                counted[design] = _counts(design, described, scheduler)
                say(_note(design, counted[design]))
            notes = (*described.notes, _note(design, counted[design]))
            record = replace(
                record, design=replace(described, quality=counted[design], notes=notes)
            )
        marked.append(record)
    return marked


def _counts(
    design: Design, record: DesignRecord, scheduler: Scheduler
) -> tuple[QualityCounts, ...]:
    """The record's hashes cover the same signal and labels, so a rerun opens just one entry."""

    def count() -> Arrays:
        found = count_qualities(design, hashed_s(design), scheduler)
        return {
            str(label): np.array([found[label, mark] for mark in ("good", "noisy", "missing")])
            for label in (1, 0)
        }

    readers = sorted({reader_digest(recording, "detected") for recording in times_of(design)})
    key = cache_key(record.data_hash, record.splits_hash, hashed_s(design), readers)
    stored = scheduler.cache.remember("quality", key, count)
    return tuple(QualityCounts(int(label), *n.tolist()) for label, n in stored.items() if n.any())


def _note(design: Design, counts: Sequence[QualityCounts]) -> str:
    shares = " and ".join(
        f"{100 * own.noisy / total:.1f} % of the {total:,} "
        f"{'positive' if own.label else 'negative'} windows"
        for own in counts
        for total in [own.good + own.noisy + own.missing]
    )
    return (
        f"On {design.cohort.name}, the last {hashed_s(design):g} s are marked noisy in {shares}. "
        "These windows are scored like the rest. VT and frequent ventricular beats can also get "
        "this mark."
    )
