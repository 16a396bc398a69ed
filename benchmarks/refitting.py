"""How often intervals hold 0.5 when sv-svm is refitted on real patients with permuted labels.

BENCH_DATA=/path/to/physionet python -m benchmarks.refitting [BOARD...] [--permutations N]
"""

import argparse
from collections.abc import Iterator
from typing import Any, cast

import numpy as np
import pandas as pd
from tabulate import tabulate

from bench.commands.options import Options
from bench.commands.run import Run
from bench.core.storage.cache import Cache
from bench.core.storage.hashing import derive_seed
from bench.design.splits import Split, balance, patient_folds, permuted
from bench.engine.batches import Picks
from bench.engine.extraction import Extraction
from bench.engine.task import load_inputs
from bench.engine.windows import treatment_for
from bench.learning.method import FeatureMethod, fit_tables, score_tables
from bench.results.scoring.metrics import at_threshold, ranking, ranking_by_fold
from bench.results.scoring.resampling import resample

BOARDS: dict[str, dict[str, Any]] = {
    "healthy": {"dataset": "vfdb+nsrdb-head"},
    "sick": {"dataset": "vfdb+svdb", "front_end": "matched", "history_s": 300},
    "timing": {
        "dataset": "vfdb",
        "protocol": "own-control:gap_s=600",
        "history_s": 240,
        "horizon_s": 240,
    },
    "mvtdb": {"dataset": "mvtdb", "protocol": "own-control"},
}
FOLDS = REPEATS = 5


def refitted(board: str, permutations: int, seed: int) -> Iterator[pd.DataFrame]:
    """The predictions of five repeats, with new folds and fits, for each permutation."""
    run = Run("run", Options.of({"method": "sv-svm", **BOARDS[board]}))
    (row,) = run.rows
    assert row.design is not None
    method = cast(FeatureMethod, row.method)
    decisions = [decision for split in row.design.splits for decision in split.test]
    picks, features = Picks.of(decisions, row.design, treatment_for(method, row.design)), {}
    for tables, _ in load_inputs(picks, Extraction.of(method), Cache.default()):
        for index, table in tables.items():
            features[decisions[index].recording.name, decisions[index].time_s] = table
    for number in range(permutations):
        own = derive_seed(seed, number)
        (relabelled,) = permuted([Split(decisions, [])], own)
        lines = []
        for split in patient_folds(relabelled.train, FOLDS, own, REPEATS):
            taught = balance(split.train, derive_seed(own, split.repeat, split.fold))
            train, test = (
                [features[d.recording.name, d.time_s] for d in part]
                for part in (taught, split.test)
            )
            fit_tables(method, train, np.array([d.label for d in taught]), None)
            lines += [
                (split.repeat, split.fold, d.patient, d.label, score)
                for d, score in zip(split.test, score_tables(method, test), strict=True)
            ]
        yield pd.DataFrame(lines, columns=["repeat", "fold", "patient", "label", "score"])


def _lines(board: str, permutations: int, seed: int) -> Iterator[dict[str, object]]:
    frames = list(refitted(board, permutations, seed))
    for repeats in (1, REPEATS):
        parts = [frame[frame["repeat"] < repeats] for frame in frames]
        found = [resample(part, ranking, ranking_by_fold, at_threshold) for part in parts]
        estimates = {name: [one[name].estimate() for one in found] for name in found[0]}
        fixed = [resample(part.assign(fold=0), ranking)["auroc"].estimate() for part in parts]
        line: dict[str, object] = {"Board": board, "Repeats": repeats}
        for title, own in (
            ("AUROC", estimates["auroc"]),
            ("Balanced accuracy", estimates["balanced_accuracy"]),
            ("AUROC, not widened", fixed),
        ):
            line[title] = 100 * np.mean([one.low <= 0.5 <= one.high for one in own])
        line["Above 0.5"] = 100 * np.mean([one.low > 0.5 for one in estimates["auroc"]])
        rates = estimates["sensitivity"]
        mean = np.mean([rate.value for rate in rates])
        line["Sensitivity"] = 100 * np.mean([rate.low <= mean <= rate.high for rate in rates])
        for title, name in (("Pooled", "auroc"), ("Within folds", "auroc_by_fold")):
            values = [one.value for one in estimates[name]]
            line[title] = f"{np.mean(values):.3f} ± {np.std(values):.3f}"
        yield line


def main() -> None:
    """Print a table for the boards that are asked for, or for all."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("boards", nargs="*", help=", ".join(BOARDS))
    parser.add_argument("--permutations", type=int, default=300)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    if unknown := set(options.boards) - set(BOARDS):
        parser.error(f"unknown board {min(unknown)}")
    lines = [
        line
        for board in options.boards or BOARDS
        for line in _lines(board, options.permutations, options.seed)
    ]
    print(tabulate(lines, "keys", "github", floatfmt=".1f"))


if __name__ == "__main__":
    main()
