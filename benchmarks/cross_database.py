"""How often the interval of `cross-database` holds the truth, on made-up sources.

python -m benchmarks.cross_database [--trials N]

Each trial draws new patients from the same five sources, and fits a linear discriminant in each
fold. The truth is the mean score over all trials, so it includes the error of refitting.
"""

import argparse
from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd
from tabulate import tabulate

from bench.results.scoring.intervals import Estimate
from bench.results.scoring.metrics import ranking
from bench.results.scoring.resampling import resample_folds

# The patients of each source of cases, and of each source of controls.
SIZES = {"core": ((15, 31), (78, 30, 46)), "small": ((6, 10), (12, 8, 10))}
EFFECTS = 0.0, 1.0, 2.0, 3.5
_FEATURES, _DECISIONS, _SOURCE_SD, _WINDOW_SD = 6, 4, 0.3, 0.6


def estimates(sizes: Sequence[Sequence[int]], effect: float, trials: int) -> list[Estimate]:
    """Each trial's score."""
    rng = np.random.default_rng([6, round(10 * effect)])
    cases, controls = sizes
    source = np.repeat(np.arange(len(cases) + len(controls)), [*cases, *controls])
    centres = _SOURCE_SD * rng.standard_normal((source.max() + 1, _FEATURES))
    centres[: len(cases), 0] += effect
    patient = np.repeat(np.arange(source.size), _DECISIONS)
    label = source[patient] < len(cases)
    found = []
    for _ in range(trials):
        rows = (centres[source] + rng.standard_normal((source.size, _FEATURES)))[patient]
        rows += _WINDOW_SD * rng.standard_normal(rows.shape)
        folds = []
        for fold, pair in enumerate(product(range(len(cases)), range(len(cases), len(centres)))):
            test = np.isin(source[patient], pair)
            weights = rows[~test & label].mean(0) - rows[~test & ~label].mean(0)
            own = {
                "patient": patient[test],
                "label": label[test].astype(int),
                "score": 1 / (1 + np.exp(-rows[test] @ weights)),
            }
            folds.append(pd.DataFrame(own).assign(repeat=0, fold=fold))
        found.append(resample_folds(pd.concat(folds), ranking)["auroc"].estimate())
    return found


def coverage(found: Sequence[Estimate]) -> tuple[float, float]:
    """The truth, and the share of the intervals that hold it."""
    truth = float(np.mean([one.value for one in found]))
    return truth, float(np.mean([one.low <= truth <= one.high for one in found]))


def main() -> None:
    """Print the coverage for each size and effect."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000)
    trials = parser.parse_args().trials
    lines = []
    for (name, sizes), effect in product(SIZES.items(), EFFECTS):
        truth, covered = coverage(estimates(sizes, effect, trials))
        lines.append([name, truth, 100 * covered])
    print(tabulate(lines, ["Sources", "True AUROC", "Covered (%)"], "github", ("", ".2f", ".1f")))


if __name__ == "__main__":
    main()
