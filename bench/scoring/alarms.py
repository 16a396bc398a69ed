"""Scoring a minute-by-minute replay as alarms."""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from bench.design.decisions import STEP_S
from bench.design.plan import Replay
from bench.scoring.metrics import THRESHOLD, ratio
from bench.scoring.resampling import DECIMALS, Estimate, mean_over_patients

EARLIER_HOURS = "cases' earlier hours"
STEPS_PER_DAY = 86400 / STEP_S
_CURVE_QUANTILES = (*np.linspace(0, 0.9, 10), 0.93, 0.95, 0.97, 0.98, 0.99, 0.995, 0.999)
_ROUNDING_S = 1e-3


@dataclass(frozen=True)
class Burden:
    """What a method costs a group of patients while no event is near."""

    patients: int
    hours: float
    false_alarms_per_day: Estimate
    time_in_warning: Estimate


@dataclass(frozen=True)
class RandomPredictor:
    """The share of events that blind alarms catch, and their chance of matching the method."""

    caught: float = math.nan
    p: float = math.nan


class CurvePoint(NamedTuple):
    """The result at one threshold. All but 0.5 are taken from the test scores themselves."""

    threshold: float
    caught: float
    false_alarms_per_day: float


@dataclass(frozen=True)
class Alarms:
    """A replay's result. `warning_s` is the mean lead of the first true alarm in caught events."""

    events: int
    caught: Estimate
    warning_s: Estimate
    overall: Burden
    groups: Mapping[str, Burden]
    random_overall: RandomPredictor
    random_earlier: RandomPredictor
    curve: Sequence[CurvePoint]


@dataclass(frozen=True)
class _Tape:
    """One recording in one repeat, in order of time."""

    patient: str
    record: str
    group: str
    time_s: np.ndarray
    lead_s: np.ndarray
    near: np.ndarray
    scores: np.ndarray


def score_alarms(predictions: pd.DataFrame, replay: Replay) -> Alarms:
    """Score the alarms that sound at the threshold set on training patients."""
    tapes = _tapes(predictions)
    tallies = _tally(tapes, THRESHOLD, replay.refractory_s)
    events = tallies[tallies["near_steps"] > 0]
    by_patient = events.groupby("patient")
    far = tallies[tallies["far_steps"] > 0]
    overall = _burden(far)
    groups = {str(name): _burden(part) for name, part in far.groupby("group")}
    earlier = groups.get(EARLIER_HOURS)
    return Alarms(
        events=events["record"].nunique(),
        caught=mean_over_patients(by_patient["caught"].mean()),
        warning_s=mean_over_patients(by_patient["warning_s"].mean()),
        overall=overall,
        groups=groups,
        random_overall=_against_random(events, overall, replay),
        random_earlier=_against_random(events, earlier, replay) if earlier else RandomPredictor(),
        curve=_curve(tapes, replay),
    )


def sounding(time_s: np.ndarray, high: np.ndarray, refractory_s: float) -> np.ndarray:
    """The positions of the high scores at which an alarm sounds."""
    candidates = np.flatnonzero(high)
    times = time_s[candidates].tolist()
    chosen, position = [], 0
    while position < len(times):
        chosen.append(position)
        position = bisect_left(times, times[position] + refractory_s - _ROUNDING_S, position + 1)
    return candidates[chosen]


def chance_of_alarm(per_step: float, steps: int, refractory_steps: int) -> float:
    """The chance of an alarm within `steps`, from a coin tossed at each step outside a warning.

    The coin is set to sound `per_step` alarms on average. A gap between alarms always lasts the
    refractory period, and outlasts each later step with the chance that the coin stays silent.
    """
    if per_step <= 0:
        return 0.0
    per_step = min(per_step, 1 / refractory_steps)
    silent = 1 - 1 / (1 / per_step - refractory_steps + 1)
    later = sum(silent**step for step in range(1, steps - refractory_steps + 1))
    return min(1.0, per_step * (min(steps, refractory_steps) + later))


def _tapes(predictions: pd.DataFrame) -> list[_Tape]:
    in_order = predictions.sort_values("time_s", kind="stable")
    return [
        _Tape(
            str(patient),
            str(record),
            EARLIER_HOURS if part["lead_s"].notna().any() else part["group"].iloc[0],
            part["time_s"].to_numpy(),
            part["lead_s"].to_numpy(),
            part["label"].to_numpy() == 1,
            part["score"].to_numpy(),
        )
        for (_, patient, record), part in in_order.groupby(["repeat", "patient", "record"])
    ]


def _curve(tapes: list[_Tape], replay: Replay) -> list[CurvePoint]:
    scores = np.nan_to_num(np.concatenate([tape.scores for tape in tapes]))
    levels = np.quantile(scores, _CURVE_QUANTILES, method="lower")
    points = []
    for threshold in np.unique([*levels, THRESHOLD]):
        tallies = _tally(tapes, threshold, replay.refractory_s)
        caught = tallies[tallies["near_steps"] > 0].groupby("patient")["caught"].mean().mean()
        false_per_day = _per_step(tallies, "false").mean() * STEPS_PER_DAY
        points.append(CurvePoint(float(threshold), float(caught), float(false_per_day)))
    return points


def _tally(tapes: list[_Tape], threshold: float, refractory_s: float) -> pd.DataFrame:
    lines = []
    for tape in tapes:
        alarms = sounding(tape.time_s, tape.scores >= threshold, refractory_s)
        true = alarms[tape.near[alarms]]
        last_alarm_s = np.full(tape.time_s.size, -np.inf)
        last_alarm_s[alarms] = tape.time_s[alarms]
        warned = tape.time_s - np.maximum.accumulate(last_alarm_s) < refractory_s - _ROUNDING_S
        false_s, far_s = tape.time_s[alarms[~tape.near[alarms]]], tape.time_s[~tape.near]
        # A tape that ends in a warning would otherwise raise more alarms a day than is possible.
        overrun_s = false_s[-1] + refractory_s - far_s[-1] - STEP_S if false_s.size else 0.0
        lines.append(
            {
                "patient": tape.patient,
                "record": tape.record,
                "group": tape.group,
                "near_steps": tape.near.sum(),
                "far_steps": (~tape.near).sum(),
                "exposed_steps": far_s.size + max(overrun_s, 0.0) / STEP_S,
                "caught": float(true.size > 0),
                "warning_s": tape.lead_s[true[0]] if true.size else math.nan,
                "false": alarms.size - true.size,
                "warned": (warned & ~tape.near).sum(),
            }
        )
    return pd.DataFrame(lines)


def _per_step(tallies: pd.DataFrame, column: str) -> pd.Series:
    steps = "exposed_steps" if column == "false" else "far_steps"
    sums = tallies.groupby("patient")[[column, steps]].sum()
    return pd.Series(ratio(sums[column], sums[steps]), sums.index)


def _burden(tallies: pd.DataFrame) -> Burden:
    steps = tallies.groupby(["patient", "record"])["far_steps"].mean().sum()
    return Burden(
        tallies["patient"].nunique(),
        float(steps) * STEP_S / 3600,
        mean_over_patients(_per_step(tallies, "false") * STEPS_PER_DAY),
        mean_over_patients(_per_step(tallies, "warned")),
    )


def _against_random(events: pd.DataFrame, burden: Burden, replay: Replay) -> RandomPredictor:
    """Each patient is one trial, so several events or repeats add no false certainty."""
    per_step = burden.false_alarms_per_day.value / STEPS_PER_DAY
    if events.empty or math.isnan(per_step):
        return RandomPredictor()
    refractory_steps = max(1, math.ceil(replay.refractory_s / STEP_S))
    chances = [chance_of_alarm(per_step, n, refractory_steps) for n in events["near_steps"]]
    patients = events.assign(chance=chances).groupby("patient")[["chance", "caught"]].mean()
    distribution = np.ones(1)
    for chance in patients["chance"]:
        distribution = np.convolve(distribution, [1 - chance, chance])
    caught = math.floor(round(patients["caught"].sum(), DECIMALS))
    return RandomPredictor(float(patients["chance"].mean()), min(1.0, distribution[caught:].sum()))
