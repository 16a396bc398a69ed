"""The record of how a run was made."""

import os
import platform
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from bench.commands.evaluate import Outcomes, board_notes, hashed_s
from bench.commands.options import plain
from bench.core.plugins.code import code_digest
from bench.core.storage.hashing import digest
from bench.core.storage.reads import users_files
from bench.data.recording import LeftOut
from bench.design.plan import Design
from bench.engine.keys import signal_digest
from bench.engine.rows import PlannedRow, Predictions
from bench.engine.windows import front_end_of, sampling_rate, times_by_recording
from bench.learning.devices import Gpu
from bench.results.record import DesignRecord, Row


def describe_rows(outcomes: Outcomes, gpus: Sequence[Gpu]) -> tuple[Row, ...]:
    """A record for each row."""
    describe_design = cache(_describe_design)
    rows = []
    for row, outcome in outcomes.items():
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
        if isinstance(outcome, Predictions):
            times = {"fit_s": round(outcome.fit_s, 3), "predict_s": round(outcome.predict_s, 3)}
            found = {"files": users_files(outcome.files), "no_skill": outcome.no_skill}
            rows.append(replace(record, notes=_notes(row), **found, **times))
        else:
            rows.append(replace(record, status=outcome.status, reason=outcome.reason))
    return tuple(rows)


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


def _params(row: PlannedRow, gpus: Sequence[Gpu]) -> dict[str, Any]:
    """A parameter that tuning may change has a list: its value on each split."""
    params = {name: plain(value) for name, value in row.method.get_params().items()}
    if "device" in params:
        params["device"] = _device(gpus)
    for name in row.method.search_space if row.tuned else ():
        params[name] = [plain(getattr(method, name)) for method in row.tuned]
    return params


def _notes(row: PlannedRow) -> tuple[str, ...]:
    assert row.design is not None
    history_s, context_s = row.design.cohort.history_s, row.method.context_s
    if history_s < context_s:
        return (f"It read {history_s:g} s of the {context_s:g} s that it asks for.",)
    return ()


def _describe_design(design: Design) -> DesignRecord:
    cohort = design.cohort
    times = times_by_recording(design.decisions())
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
    treated = [front_end] * (front_end != "raw")
    return DesignRecord(
        name=design.name,
        dataset=cohort.name,
        beats=design.beats,
        fs=sampling_rate(design),
        history_s=cohort.history_s,
        simulated=cohort.simulated,
        leaks_patients=design.leaks_patients,
        data_hash=digest(data, sampling_rate(design), cohort.history_s, *treated),
        splits_hash=digest(splits, *["balanced"] * design.balanced),
        replay=design.replay,
        notes=(*design.notes, *board_notes(design)),
        left_out=(*cohort.left_out, *unused),
        front_end=front_end,
        balanced=design.balanced,
    )
