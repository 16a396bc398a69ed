"""What a run stores: the record of how it was made, and its tables."""

import os
import platform
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from msgspec.structs import replace

from bench.commands.options import plain
from bench.commands.preparation import board_notes, hashed_s
from bench.core.plugins.code import code_digest
from bench.core.storage.cache import Cache
from bench.core.storage.hashing import digest
from bench.core.storage.reads import users_files
from bench.data.followed import reads_signal
from bench.data.recording import LeftOut
from bench.design.plan import Design
from bench.engine.batches import Picks
from bench.engine.clinical import clinical_columns
from bench.engine.extraction import Extraction
from bench.engine.keys import signal_digest
from bench.engine.rows import TUNED, Evaluation
from bench.engine.task import load_inputs
from bench.engine.windows import (
    front_end_of,
    sampling_rate,
    times_of,
    treatment_for,
)
from bench.learning.devices import Gpu
from bench.results.files import (
    FEATURE_COLUMNS,
    OUTCOME_COLUMNS,
    PREDICTION_COLUMNS,
    SPLIT_COLUMNS,
    table,
)
from bench.results.record import DesignRecord, FollowUpRecord, Row
from bench.results.scoring.no_skill import no_skill


def describe_rows(rows: Sequence[Evaluation], gpus: Sequence[Gpu]) -> list[Row]:
    """A record for each row."""
    describe_design = cache(_describe_design)
    records = []
    for row in rows:
        method = row.method
        design = None if row.design is None else describe_design(row.design)
        record = Row(
            method=row.label,
            plugin=method.name or row.label,
            params=_params(row, gpus),
            plugin_hash=code_digest(type(method)),
            status="ok",
            design_name=row.design_name,
            design=None if design is None else replace(design, claims=tuple(row.claims)),
            control=method.control,
            citation=method.paper.citation if method.paper else "",
            variant=row.variant,
            trials=row.trials,
        )
        if row.failure:
            records.append(replace(record, status=row.failure.status, reason=row.failure.reason))
            continue
        level = no_skill(row.permutations, row.claims) if row.permutations else None
        times = {"fit_s": round(row.fit_s, 3), "predict_s": round(row.predict_s, 3)}
        found = {"notes": _notes(row), "files": users_files(row.files), "no_skill": level}
        assert row.design is not None
        note = str(method.row_note(min(method.context_s, row.design.cohort.history_s)))
        records.append(replace(record, note=note, **found, **times))
    return records


def with_ablations(rows: Sequence[Row], ablation_of: Mapping[str, str]) -> tuple[Row, ...]:
    """Name the row that each later row of an ablation is compared with. Tuned rows pair up too."""
    firsts = {**ablation_of, **{a + TUNED: b + TUNED for a, b in ablation_of.items()}}
    return tuple(replace(row, ablation_of=firsts.get(row.method, "")) for row in rows)


def predictions_table(rows: Sequence[Evaluation]) -> pd.DataFrame:
    """A line for each test decision of each row that ran."""
    ran = [
        r.predictions.assign(method=r.label, design=r.design_name) for r in rows if not r.failure
    ]
    frame = pd.concat(ran, ignore_index=True) if ran else table([], PREDICTION_COLUMNS)
    frame = frame[list(PREDICTION_COLUMNS)].astype(PREDICTION_COLUMNS)
    outcomes = {
        patient: (one.outcome, one.days)
        for design in _first_rows(rows)
        for patient, one in design.cohort.follow_up.items()
    }
    if not outcomes:
        return frame
    return frame.join(table(list(map(outcomes.__getitem__, frame["patient"])), OUTCOME_COLUMNS))


def splits_table(rows: Sequence[Evaluation]) -> pd.DataFrame:
    """A line for each patient of each split. A design's variants share its first row's lines."""
    lines = [
        (split.repeat, split.fold, patient, role, row.label if design.name else "", design.name)
        for design, row in _first_rows(rows).items()
        for split in design.splits
        for role, decisions in (("train", split.train), ("test", split.test))
        for patient in sorted({decision.recording.patient for decision in decisions})
    ]
    return table(lines, SPLIT_COLUMNS)


def features_table(rows: Sequence[Evaluation], store: Cache) -> pd.DataFrame:
    """The named features of each contrast's decisions, for each design's first row that ran."""
    lines = []
    for design, row in _first_rows([row for row in rows if not row.failure]).items():
        if not design.contrasts or (extraction := Extraction.of(row.method)) is None:
            continue
        names, treatment = extraction.method.feature_names, treatment_for(row.method, design)
        groups = ((c.name, *group) for c in design.contrasts for group in c.groups.items())
        for contrast, group, decisions in groups:
            loaded = load_inputs(Picks.of(decisions, design, treatment), extraction, store)
            lines += [
                (row.label, contrast, group, decisions[index].patient, names[column], value)
                for index, features in sorted(item for own, _ in loaded for item in own.items())
                for (_, column), value in np.ndenumerate(features[:, : len(names)])
                if np.isfinite(value)
            ]
    return table(lines, FEATURE_COLUMNS)


def _first_rows(rows: Sequence[Evaluation]) -> dict[Design, Evaluation]:
    first: dict[Design, Evaluation] = {}
    for row in rows:
        if row.design is not None:
            first.setdefault(row.design, row)
    return first


def hardware(gpus: Sequence[Gpu] = ()) -> dict[str, Any]:
    """The machine, without its name, and the device that networks trained on."""
    processor = platform.processor()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(x.partition(":")[2].strip() for x in lines if x.startswith("model name"))
    return {
        "system": platform.system(),
        "machine": platform.machine(),
        "processor": processor,
        "cores": os.cpu_count(),
        "device": _device(gpus),
        "gpus": [gpu.name for gpu in gpus],
        "python": platform.python_version(),
    }


def _device(gpus: Sequence[Gpu]) -> str:
    return gpus[0].kind if gpus else "cpu"


def _params(row: Evaluation, gpus: Sequence[Gpu]) -> dict[str, Any]:
    """A parameter that tuning may change has a list: its value on each split."""
    params = {name: plain(value) for name, value in row.method.get_params().items()}
    if "device" in params:
        params["device"] = _device(gpus)
    for name in row.method.search_space if row.tuned else ():
        params[name] = [plain(getattr(method, name)) for method in row.tuned]
    return params


def _notes(row: Evaluation) -> tuple[str, ...]:
    assert row.design is not None
    history_s, context_s = row.design.cohort.history_s, row.method.context_s
    if history_s < context_s:
        return (f"It read {history_s:g} s of the {context_s:g} s that it asks for.",)
    return ()


def _describe_design(design: Design) -> DesignRecord:
    cohort = design.cohort
    times = times_of(design)
    data = [(r.name, signal_digest(r, t, hashed_s(design), design.beats)) for r, t in times.items()]
    splits = [
        digest(
            split.repeat,
            split.fold,
            [(d.patient, d.recording.name, d.time_s, d.label, d.tag, d.row) for d in decisions],
        )
        for split in design.splits
        for decisions in (split.train, split.test)
    ]
    used = {recording.name for recording in times}
    unused = [
        LeftOut(recording.name, "the protocol places no decision in it")
        for recording in cohort.recordings
        if recording.name not in used
    ]
    # Raw, unbalanced designs keep the hashes that format 1 gave them, and so stay on their boards.
    front_end = front_end_of(design)
    treated: list[str] = [] if front_end == "raw" else [front_end]
    if cohort.follow_up:
        treated += [repr(one) for one in cohort.follow_up.values()]
    return DesignRecord(
        name=design.name,
        dataset=cohort.name,
        beats=design.beats,
        fs=sampling_rate(design),
        history_s=cohort.history_s,
        simulated=cohort.simulated,
        leaks_patients=design.leaks_patients,
        data_hash=digest(data, sampling_rate(design), cohort.history_s, *treated),
        splits_hash=digest(splits, "balanced") if design.balanced else digest(splits),
        replay=design.replay,
        mean_of_folds=design.mean_of_folds,
        notes=(*design.notes, *board_notes(design)),
        left_out=(*cohort.left_out, *unused),
        front_end=front_end,
        balanced=design.balanced,
        follow_up=_describe_follow_up(design),
        citations=dict(cohort.citations),
    )


def _describe_follow_up(design: Design) -> FollowUpRecord | None:
    if design.follow_up_days is None:
        return None
    patients = design.cohort.follow_up.values()
    return FollowUpRecord(
        days=design.follow_up_days,
        clinical={
            name: sum(one.clinical[name] is None for one in patients)
            for name in clinical_columns(design)
        },
        reads_signal=reads_signal(design.cohort),
        not_scored=dict(Counter(one.reason for one in design.cohort.left_out)),
    )
