"""How often follow-up finds a gain, and what 1,000 patients cost.

python -m benchmarks.follow_up [gains] [speed] [--cohorts N]
"""

import argparse
import io
import os
import tempfile
from collections.abc import Iterator
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from unittest.mock import patch

import edfio
import numpy as np
import pandas as pd
from tabulate import tabulate

import bench
from bench.commands.records import hardware
from bench.data import DataFolder
from benchmarks import clinic
from benchmarks.commands import measure

SCENARIOS = {
    "Heart rate adds to LVEF": "rate=0.8",
    "Heart rate is unrelated": "rate=0",
    "Heart rate only reflects LVEF": "rate=0,correlation=0.8",
    "Nothing predicts, 150 patients": "rate=0,lvef=0,patients=150,per_year=0.05",
}
_FS, _MINUTES = 200, 30


def added_value(scenario: str, seed: int) -> pd.Series:
    """The scores of "heart-rate + clinical" in a whole run on one cohort."""
    with (
        tempfile.TemporaryDirectory() as scratch,
        patch.dict(os.environ, BENCH_CACHE=scratch),
        redirect_stdout(io.StringIO()),
        redirect_stderr(io.StringIO()),
    ):
        result = bench.run(
            "heart-rate",
            "follow-up:days=1460,windows=1",
            dataset=f"{clinic.__file__}:{scenario},seed={seed}",
            clinical="age,lvef",
            jobs=1,
            plots=False,
            out=Path(scratch) / "run",
        )
    return result.scores.set_index("method").loc["heart-rate + clinical"]


def write_clinic(folder: Path, patients: int) -> Path:
    """Write a manifest, and an EDF file of half an hour for each patient."""
    cohort, lines = clinic.Clinic(patients, rate=0.8), list[dict[str, object]]()
    folder.mkdir(parents=True)
    for one, bpm in zip(cohort.follow_up(DataFolder(folder)), cohort.rates_bpm(), strict=True):
        signal = edfio.EdfSignal(_ecg(bpm, len(lines)), _FS, label="ECG", physical_dimension="mV")
        edfio.Edf([signal]).write(folder / f"{one.patient}.edf")
        ending = {"outcome": one.outcome, "follow_up_days": one.days}
        lines.append(
            {"path": f"{one.patient}.edf", "patient": one.patient, **ending, **one.clinical}
        )
    pd.DataFrame(lines).to_csv(folder / "cohort.csv", index=False)
    return folder / "cohort.csv"


def _ecg(bpm: float, seed: int) -> np.ndarray:
    """An R wave and a T wave at each beat, and noise."""
    rng, ecg = np.random.default_rng(seed), np.zeros(60 * _MINUTES * _FS)
    beats = np.cumsum(rng.normal(1, 0.05, round(_MINUTES * bpm)) * 60 / bpm * _FS).astype(int)
    ecg[beats[beats < ecg.size]] = 1
    lag_s = np.arange(-0.1, 0.45, 1 / _FS)
    shape = np.exp(-0.5 * (lag_s / 0.012) ** 2) + 0.25 * np.exp(-0.5 * ((lag_s - 0.26) / 0.04) ** 2)
    return np.convolve(ecg, shape, "same") + rng.normal(0, 0.02, ecg.size)


def gains(cohorts: int) -> Iterator[dict[str, object]]:
    """How often a gain is claimed, in each scenario."""
    for name, scenario in SCENARIOS.items():
        found = pd.DataFrame([added_value(scenario, seed) for seed in range(cohorts)])
        yield {
            "Scenario": name,
            "Mean cases": round(found["patients_positive"].mean()),
            "Mean difference": round(found["added_auroc"].mean(), 3),
            "Gain claimed": f"{(found['added_verdict'] == 'gain').sum()} of {cohorts}",
        }


def speed() -> Iterator[dict[str, object]]:
    """A run from EDF files, with an empty cache."""
    with tempfile.TemporaryDirectory() as scratch:
        write_clinic(Path(scratch) / "holters", 1000)
        flags = "--protocol follow-up:days=1460 --dataset holters/cohort.csv --clinical age,lvef"
        cost = measure(f"run --method heart-rate {flags} --jobs 2", Path(scratch))
    yield {"Patients": 1000, "Seconds": round(cost.seconds), "GB": round(cost.gigabytes, 2)}


def main() -> None:
    """Print a table for each part that is asked for, or for both."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="gains, speed")
    parser.add_argument("--cohorts", type=int, default=100, help="For each scenario.")
    options = parser.parse_args()
    parts = {"gains": gains(options.cohorts), "speed": speed()}
    if unknown := set(options.parts) - set(parts):
        parser.error(f"unknown part {min(unknown)}")
    for part in options.parts or parts:
        print(tabulate(list(parts[part]), "keys", "github"), end="\n\n", flush=True)
    print(hardware())


if __name__ == "__main__":
    main()
