"""Made-up stored runs, for testing what is computed from them."""

import numpy as np
import pandas as pd

from bench.core.storage.hashing import derive_seed
from bench.design import Claim, Replay
from bench.results.files import (
    FEATURE_COLUMNS,
    PREDICTION_COLUMNS,
    SPLIT_COLUMNS,
    StoredRun,
    table,
    write_run,
)
from bench.results.record import DesignRecord, Row, RunRecord
from bench.results.scoring.boards import Board
from bench.results.scoring.entries import entries_of
from bench.results.suites import NamedBoard, SuiteRecord
from bench.results.versioned import json_bytes

REPLAY = Replay(horizon_s=3600, refractory_s=1800, specificity=0.95)
SKILLS = {"strong": 4.0, "weak": 0.8, "chance": 0.0}


def design(**fields):
    defaults = {
        "name": "",
        "dataset": "cases+healthy",
        "beats": "annotated",
        "fs": None,
        "history_s": 600.0,
        "simulated": False,
        "leaks_patients": False,
        "data_hash": "data",
        "splits_hash": "splits",
    }
    return DesignRecord(**defaults | fields)


def row(method, plan=None, **fields):
    defaults = {
        "plugin": method.partition(":")[0],
        "params": {},
        "plugin_hash": "plugin",
        "status": "ok" if plan else "not applicable",
        "design_name": plan.name if plan else "",
        "control": method in ("chance", "heart-rate", "recorder"),
    }
    return Row(method=method, design=plan, **defaults | fields)


def frame(**columns):
    """Predictions from the columns that matter to a test."""
    defaults = {"method": "m", "repeat": 0, "fold": 0, "lead_s": np.nan, "row": np.nan}
    defaults |= {"group": "healthy", "design": "", "tag": "", "record": columns["patient"]}
    defaults["time_s"] = 60.0 * np.arange(len(columns["score"]))
    return pd.DataFrame(defaults | columns)[list(PREDICTION_COLUMNS)].astype(PREDICTION_COLUMNS)


def predictions(method, skill, cases=8, controls=9, minutes=12, near=60, name="", group="healthy"):
    """A decision a minute. Patients differ, and `skill` shifts the last `near` minutes of cases."""
    rng = np.random.default_rng(derive_seed(method, skill))
    number = np.repeat(np.arange(cases + controls), minutes)
    minute = np.tile(np.arange(minutes), cases + controls)
    case, left = number < cases, minutes - 1 - minute
    label = case & (left < near)
    risk = rng.normal(size=cases + controls)[number] + rng.normal(size=number.size)
    return frame(
        method=method,
        fold=number % 5,
        patient=[f"{'case' if n < cases else 'control'}/{n:02}" for n in number],
        time_s=600.0 + 60 * minute,
        lead_s=np.where(case, 30.0 + 60 * left, np.nan),
        label=label,
        score=1 / (1 + np.exp(-risk - skill * (label - 0.5))),
        group=np.where(case, "cases", group),
        design=name,
        tag=np.where(left < minutes / 2, "late", "early"),
    )


def stored(rows, frames, protocol="inter-patient", features=(), **fields):
    defaults = {
        "bench_version": "0.1.0",
        "command": f"python -m bench run --protocol {protocol}",
        "question": "Does it work?",
        "seed": 0,
        "simulated": any(r.design.simulated for r in rows if r.design),
        "parameters": {"out": "/home/someone/runs"},
        "harness_hash": "harness",
        "libraries": {},
        "hardware": {},
        "timings": {},
    }
    return StoredRun(
        RunRecord(protocol=protocol, rows=tuple(rows), **defaults | fields),
        pd.concat(frames, ignore_index=True) if frames else table([], PREDICTION_COLUMNS),
        table([], SPLIT_COLUMNS),
        table(list(features), FEATURE_COLUMNS),
    )


def board_run(skills=SKILLS, protocol="inter-patient", plan=None, extra=(), **sizes):
    rows = [row(method, plan or design()) for method in skills]
    frames = [predictions(method, skill, **sizes) for method, skill in skills.items()]
    return stored([*rows, *extra], frames, protocol)


def alarms_run(skills=SKILLS, **sizes):
    return board_run(skills, "alarms", design(replay=REPLAY), **{"minutes": 200} | sizes)


def write_suite(folder, runs, **fields):
    """A suite's folder, from a run for each board's name."""
    boards = []
    for name, run in runs.items():
        write_run(run, folder / name)
        key = "paper" if name == "paper" else Board(entries_of(run)).key
        boards.append(NamedBoard(name=name, title=name.capitalize(), task=f"task {name}", key=key))
    defaults = {"name": "core", "version": 1, "ranks": "sick", "caveat": "Who, and not when."}
    record = SuiteRecord(boards=tuple(boards), **defaults | fields)
    (folder / "suite.json").write_bytes(json_bytes(record))
    return folder


def core_runs(sick, healthy=None, timing=None):
    """Runs in the shape of the suite core, from each method's skill on each board."""

    def board(name, skills, protocol="inter-patient", **sizes):
        plan = design(dataset=name, beats="detected", data_hash=name)
        return board_run(skills, protocol, plan, **{"minutes": 2} | sizes)

    return {
        "paper": paper_run(),
        "healthy": board("healthy", healthy or dict.fromkeys(sick, 9) | {"chance": 0}),
        "sick": board("sick", sick, cases=15, controls=30),
        "timing": board("own", timing or dict.fromkeys(sick, 0), "own-control", near=1, controls=0),
        "alarms": alarms_run({"strong": 4}, minutes=90),
    }


def paper_run(method="strong", claims=None):
    """Two experiments, the comparison, a variant, and a method with no paper."""
    claims = claims or (Claim("late", 0.99, tags=("late",)), Claim("all", None, "sensitivity"))
    variant = f"{method}:bins=4"
    rows = [
        row(method, design(name="main", claims=claims, notes=("Fewer patients.",)), variant="full"),
        row(method, design(name="reuse", claims=(Claim("reused", 0.9),), leaks_patients=True)),
        row(method, design(name="inter-patient")),
        row(variant, design(name="main", claims=(Claim("few bins", 0.8),)), variant="4 bins"),
        row("chance", reason="It has no paper."),
    ]
    frames = [
        predictions(r.method, skill, name=r.design_name)
        for r, skill in zip(rows, (3, 6, 1, 2), strict=False)
    ]
    rng = np.random.default_rng(0)
    features = [
        (method, "cases against controls", group, f"{group}/{n % 5}", feature, rng.normal(shift))
        for feature in ("sdrr", "entropy")
        for group, shift in (("cases", 1), ("controls", 0))
        for n in range(20)
    ]
    return stored(rows, frames, "paper", features)
