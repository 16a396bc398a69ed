"""The table of scores: a line per method, as fractions."""

import math
from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import Any

import pandas as pd

from bench.results.scoring.added_value import AddedValue, added_values, neither_class
from bench.results.scoring.boards import ABOVE_RANDOM, Board
from bench.results.scoring.entries import Entry
from bench.results.scoring.intervals import Estimate
from bench.results.scoring.metrics import METRICS
from bench.results.scoring.no_skill import NO_SKILL_METRICS
from bench.results.scoring.studies import PaperRows


def board_scores(boards: Iterable[Board]) -> pd.DataFrame:
    """Each board's methods, best first, with the verdicts."""
    return pd.DataFrame(
        _line(entry) | _standing(board, entry) | _follow_up(entry, added.get(entry, AddedValue()))
        for board in boards
        for added in [added_values(board)]
        for entry in [*board.ranked, *board.unscored]
    )


def study_scores(studies: Iterable[PaperRows]) -> pd.DataFrame:
    """Each method's headline experiment. The claim's metric is the reproduced figure."""
    lines = []
    for study in studies:
        headline = study.headline
        own = study.main.design.claims[0] if headline else None
        line = _line(study.main) | {
            "claim": headline.claim.name if headline else "",
            "claim_metric": headline.claim.metric if headline else "",
            "claim_is_headline": not study.skipped_headline if headline else None,
            "claimed": headline.claim.value if headline else None,
            **_columns("reproduced", headline.estimate if headline else Estimate()),
            **_columns("inter_patient", study.inter_patient_estimate()),
            "headline_claim": own.name if own else "",
            "headline_claimed": own.value if own else None,
            "no_skill_reproduced": _mean(study.main.no_skill(headline.claim) if headline else []),
        }
        if headline and headline.claim.metric in METRICS:
            line |= _columns(headline.claim.metric, headline.estimate)
        lines.append(line)
    return pd.DataFrame(lines)


def _standing(board: Board, entry: Entry) -> dict[str, Any]:
    ranked, baseline = entry.scored and board.has_ranks, board.best_baseline
    outcome = board.against_baseline.get(entry)
    gap = board.difference(entry, baseline) if baseline and outcome else Estimate()
    return {
        "ranked_by": board.metric if board.has_ranks else "",
        "rank": board.rank(entry) if ranked else None,
        "tied_with_best": board.could_be_best(entry) if ranked else None,
        "beats_control": outcome == "above" if outcome else None,
        "against_control": outcome or "",
        **_columns("control_difference", gap),
        "repeat_sd": board.spread(entry) if entry.scored else math.nan,
        "detectable_difference": board.detectable,
    } | _ablation(board, entry)


def _ablation(board: Board, entry: Entry) -> dict[str, Any]:
    if (first := board.ablated(entry)) is None:
        return {}
    gap = board.difference(entry, first)
    return {"ablation_of": first.row.method, **_columns("ablation_difference", gap)}


def _follow_up(entry: Entry, added: AddedValue) -> dict[str, Any]:
    if entry.follow_up is None:
        return {}
    neither = neither_class(entry)
    return {
        "days": entry.follow_up.days,
        **_columns("harrell_c", entry.estimate("harrell_c")),
        **_columns("added_auroc", added.auroc),
        **_columns("added_harrell_c", added.harrell_c),
        "added_verdict": added.verdict,
        "patients_left_out": sum(neither.values()),
        "patients_competing": neither["other"],
        "patients_censored": neither["none"],
        "patients_not_scored": sum(entry.follow_up.not_scored.values()),
    }


def _line(entry: Entry) -> dict[str, Any]:
    row = entry.row
    line: dict[str, Any] = {"method": row.method, "status": row.status}
    for metric in METRICS:
        line |= _columns(metric, entry.estimate(metric))
    if entry.scored and row.design and row.design.mean_of_folds:
        line |= _columns("auroc_without_vt", entry.without_vt)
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
            **_columns(ABOVE_RANDOM, alarms.above_random),
            "false_alarms_per_day_pooled": alarms.overall.pooled_per_day,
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
        "repeats": entry.repeats,
        "plugin": row.plugin,
        "beats": row.design.beats if row.design else "",
        **{f"no_skill_{metric}": _mean(entry.no_skill(metric)) for metric in NO_SKILL_METRICS},
        "note": entry.note,
        "tries": row.tries or None,
        "verified": bool(entry.verified_on),
    }


def _mean(values: Sequence[float]) -> float:
    return fmean(values) if values else math.nan


def _columns(name: str, estimate: Estimate) -> dict[str, float]:
    return {name: estimate.value, f"{name}_low": estimate.low, f"{name}_high": estimate.high}
