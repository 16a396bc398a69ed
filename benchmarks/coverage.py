"""How often intervals hold the truth, and verdicts are right, on made-up cohorts.

python -m benchmarks.coverage [intervals] [boards] [detectable] [alarms] [--trials N]
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from tabulate import tabulate

from bench.design import Replay
from bench.results.scoring.alarms import score_alarms
from bench.results.scoring.comparisons import MultipleComparisons, difference
from bench.results.scoring.intervals import Estimate
from bench.results.scoring.metrics import at_threshold, ranking
from bench.results.scoring.resampling import resample
from benchmarks.cohorts import Cohort, monitored

COHORTS = Cohort(14, 18), Cohort(15, 78), Cohort(11, 0)
AUROCS = 0.5, 0.75, 0.95, 0.99
RATES = 0.5, 0.75, 0.9, 0.98
# A clear best, a row far under it, and the rest spread between chance and the ceiling.
SPREAD = [0.995, 0.657, *np.linspace(0.5, 0.99, 13).tolist()]
_CHANGES: dict[str, dict[str, Any]] = {
    "": {},
    ", one decision": {"decisions": 1},
    ", correlation 0.2": {"correlation": 0.2},
    ", five repeats": {"repeats": 5},
    ", five folds": {"folds": 5},
}
_BOARDS = {
    "healthy": Cohort(14, 18, folds=5),
    "sick": Cohort(15, 78, folds=5),
    "icu": Cohort(75, 225, folds=5),
    "outside": Cohort(29, 30),
    "timing": Cohort(11, 0, folds=5),
}
Line = dict[str, object]


def auroc_coverage(cohort: Cohort, auroc: float, trials: int) -> float:
    """The share of cohorts whose interval holds the true AUROC."""
    rng = np.random.default_rng([1, round(1000 * auroc)])
    found = (resample(cohort.with_auroc(auroc, rng), ranking) for _ in range(trials))
    return float(np.mean([_holds(statistics["auroc"].estimate(), auroc) for statistics in found]))


def rate_coverage(cohort: Cohort, rate: float, trials: int) -> np.ndarray:
    """The same for sensitivity, specificity and balanced accuracy."""
    rng = np.random.default_rng([2, round(1000 * rate)])
    found = (resample(cohort.with_rate(rate, rng), at_threshold) for _ in range(trials))
    names = "sensitivity", "specificity", "balanced_accuracy"
    return np.mean([[_holds(one[name].estimate(), rate) for name in names] for one in found], 0)


def boards(cohort: Cohort, aurocs: list[float], trials: int) -> list[MultipleComparisons]:
    """Boards whose rows have these true AUROCs."""
    rng = np.random.default_rng([3, len(aurocs), round(1000 * aurocs[-1])])
    return [
        MultipleComparisons(
            [resample(row, ranking)["auroc"] for row in cohort.board(aurocs, rng)],
            cohort.cases + cohort.controls,
        )
        for _ in range(trials)
    ]


def kept(fields: list[MultipleComparisons]) -> np.ndarray:
    """How often each row could be the best."""
    return np.mean([field.could_be_best for field in fields], 0)


def _holds(estimate: Estimate, truth: float) -> bool:
    return estimate.low <= truth <= estimate.high


def _intervals(trials: int) -> Iterator[Line]:
    for name, cohort in _variations():
        line: Line = {"Patients": name}
        line |= {f"AUROC {a}": 100 * auroc_coverage(cohort, a, trials) for a in AUROCS}
        for rate in RATES:
            line[f"Rate {rate}"] = " / ".join(
                f"{100 * share:.1f}" for share in rate_coverage(cohort, rate, trials)
            )
        yield line


def _boards(trials: int) -> Iterator[Line]:
    for name, cohort in _variations(", one decision", ", five folds"):
        equal, high = (boards(cohort, [auroc] * 15, trials // 5) for auroc in (0.75, 0.95))
        spread = boards(cohort, SPREAD, trials // 5)
        gaps = [
            _holds(difference(field.statistics[0], figure), SPREAD[0] - truth)
            for field in spread
            for figure, truth in zip(field.statistics[1:], SPREAD[1:], strict=True)
        ]
        false = ["above" in field.against(0, range(1, 15)) for field in equal]
        yield {
            "Patients": name,
            "Kept, all at 0.75": 100 * kept(equal).mean(),
            "Kept, all at 0.95": 100 * kept(high).mean(),
            "0.995 kept": 100 * kept(spread)[0],
            "0.657 dropped": 100 * (1 - kept(spread)[1]),
            "Differences covered": 100 * np.mean(gaps),
            "Any falsely above baseline": 100 * np.mean(false),
        }


def _detectable(trials: int) -> Iterator[Line]:
    """What boards of 12 rows say that they can detect, and how often they then do."""
    for name, cohort in _BOARDS.items():
        cohort = replace(cohort, decisions=1, correlation=0.5)
        line: Line = {"Board": name, "Patients": cohort.name}
        for best in (0.95, 0.8):
            stated = boards(cohort, [best] + [best - 0.25] * 11, trials // 20)
            gap = float(np.nanmean([field.detectable for field in stated]))
            power = 1 - kept(boards(cohort, [best] + [best - gap] * 11, trials // 5))[1:].mean()
            line[f"Best at {best}"] = f"{gap:.2f} ({100 * power:.0f} %)"
        yield line


def _alarms(trials: int) -> Iterator[Line]:
    """The truth is the mean over cohorts."""
    rng, replay = np.random.default_rng(4), Replay(3600, 3600, 0.99)
    monitors = {"rare": (0.001, 0.001), "frequent": (0.05, 0.05), "timely": (0.002, 0.03)}
    for name, chances in monitors.items():
        cohorts = (monitored(*chances, rng) for _ in range(trials // 5))
        found = [score_alarms(cohort, replay).above_random for cohort in cohorts]
        truth = float(np.mean([estimate.value for estimate in found]))
        covered = np.mean([_holds(estimate, truth) for estimate in found])
        yield {"Alarms": name, "Above random": 100 * truth, "Covered": 100 * covered}


def _variations(*only: str) -> Iterator[tuple[str, Cohort]]:
    for cohort in COHORTS:
        for text in ("", *only) if only else _CHANGES:
            yield cohort.name + text, replace(cohort, **_CHANGES[text])


def main() -> None:
    """Print a table for each part that is asked for, or for all."""
    parts = {
        "intervals": _intervals,
        "boards": _boards,
        "detectable": _detectable,
        "alarms": _alarms,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument(
        "--trials", type=int, default=1000, help="Boards and alarms get a fifth of these."
    )
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"unknown part {min(unknown)}")
    for part in options.parts or parts:
        lines = list(parts[part](options.trials))
        print(tabulate(lines, "keys", "github", floatfmt=".1f"), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
