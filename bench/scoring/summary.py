"""The table of scores: a line per method, as fractions."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from bench.scoring.boards import Board
from bench.scoring.entries import Entry
from bench.scoring.resampling import Estimate
from bench.scoring.studies import Study

METRICS = (
    "auroc",
    "auprc",
    "accuracy",
    "balanced_accuracy",
    "sensitivity",
    "specificity",
    "ppv",
    "npv",
    "f1",
    "coverage",
    "coverage_positive",
    "coverage_negative",
    "auroc_within",
    "brier",
)


def board_scores(boards: Iterable[Board]) -> pd.DataFrame:
    """Each board's methods, best first, with the verdicts."""
    lines = []
    for board in boards:
        for entry in [*board.ranked, *board.unscored]:
            verdicts = {
                "ranked_by": board.metric,
                "rank": board.rank(entry) if entry.scored else None,
                "tied_with_best": board.tied_with_best(entry) if entry.scored else None,
                "beats_control": board.beats_control(entry) if entry.scored else None,
            }
            lines.append(_line(entry) | verdicts)
    return pd.DataFrame(lines)


def study_scores(studies: Iterable[Study]) -> pd.DataFrame:
    """Each method's headline experiment. The claim's metric is the reproduced figure."""
    lines = []
    for study in studies:
        headline = study.headline
        line = _line(study.main) | {
            "claim": headline.claim.name if headline else "",
            "claim_metric": headline.claim.metric if headline else "",
            "claim_is_headline": not study.skipped_headline if headline else None,
            "claimed": headline.claim.value if headline else None,
            **_columns("reproduced", headline.estimate if headline else Estimate()),
            **_columns("inter_patient", study.inter_patient_estimate()),
        }
        if headline and headline.claim.metric in METRICS:
            line |= _columns(headline.claim.metric, headline.estimate)
        lines.append(line)
    return pd.DataFrame(lines)


def _line(entry: Entry) -> dict[str, Any]:
    row = entry.row
    line: dict[str, Any] = {"method": row.method, "status": row.status}
    for metric in METRICS:
        line |= _columns(metric, entry.estimate(metric))
    if alarms := entry.alarms:
        line |= _columns("events_caught", alarms.caught)
        line |= _columns("warning_s", alarms.warning_s)
        line |= _columns("false_alarms_per_day", alarms.overall.false_alarms_per_day)
        line |= _columns("time_in_warning", alarms.overall.time_in_warning)
        line |= {
            "random_caught": alarms.random_overall.caught,
            "random_p": alarms.random_overall.p,
            "random_earlier_caught": alarms.random_earlier.caught,
            "random_earlier_p": alarms.random_earlier.p,
        }
    return line | {
        "fit_s": row.fit_s if entry.scored else None,
        "predict_s": row.predict_s if entry.scored else None,
        "trials": row.trials,
        "patients_positive": entry.patients(1),
        "patients_negative": entry.patients(0),
        "dataset": row.design.dataset if row.design else "",
        "variant": row.variant,
        "control": row.control,
        "simulated": entry.simulated,
        "leaks_patients": entry.leaks_patients,
        "reason": row.reason,
    }


def _columns(name: str, estimate: Estimate) -> dict[str, float]:
    return {name: estimate.value, f"{name}_low": estimate.low, f"{name}_high": estimate.high}
