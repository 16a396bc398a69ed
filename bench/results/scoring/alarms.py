"""Scoring a minute-by-minute replay as alarms."""

import math
from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from dataclasses import astuple, dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from bench.design.decisions import STEP_S
from bench.design.plan import Replay
from bench.results.scoring.intervals import AS_FITTED, DECIMALS, Estimate, Statistic, excess
from bench.results.scoring.metrics import THRESHOLD, Share, ratio, share, totals
from bench.results.scoring.resampling import REFITTING, jackknife, mean_over_patients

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
    false_alarms: float

    @property
    def pooled_per_day(self) -> float:
        """All false alarms over all hours, so that long recordings count more."""
        return 24 * self.false_alarms / self.hours if self.hours else math.nan


@dataclass(frozen=True)
class RandomPredictor:
    """The share of events that random alarms catch, and their chance of matching the method."""

    caught: float = math.nan
    p: float = math.nan


class CurvePoint(NamedTuple):
    """The result at one threshold. All but 0.5 are taken from the test scores themselves."""

    threshold: float
    caught: float
    false_alarms_per_day: float


@dataclass(frozen=True)
class Alarms:
    """A replay's result.

    Attributes:
        warning_s: The mean lead of the first true alarm in caught events.
        skill: `above_random`, moved from the range -1 to 1 into 0 to 1.
    """

    events: int
    caught: Estimate
    warning_s: Estimate
    overall: Burden
    groups: Mapping[str, Burden]
    random_overall: RandomPredictor
    random_earlier: RandomPredictor
    skill: Statistic
    _trace: Callable[[], Sequence[CurvePoint]] = field(compare=False, repr=False)

    @cached_property
    def curve(self) -> Sequence[CurvePoint]:
        """The result at other thresholds, which takes longer than all the rest."""
        return self._trace()

    @property
    def above_random(self) -> Estimate:
        """The share of events caught, less what random alarms at the cases' own rate catch."""
        return Estimate(*(round(2 * end - 1, DECIMALS) for end in astuple(self.skill.estimate())))


@dataclass(frozen=True)
class _Series:
    """One recording in one repeat, in order of time. `names` start its line of a tally."""

    names: Mapping[str, object]
    time_s: np.ndarray
    lead_s: np.ndarray
    near: np.ndarray
    scores: np.ndarray


def score_alarms(predictions: pd.DataFrame, replay: Replay) -> Alarms:
    """Score the alarms that sound at the threshold set on training patients."""
    replays = _replays(predictions)
    tallies = _tally(replays, THRESHOLD, replay.refractory_s)
    events = tallies[tallies["near_steps"] > 0]
    far = tallies[tallies["far_steps"] > 0]
    groups = {str(name): _burden(part, replay) for name, part in far.groupby("group")}
    caught, random = _caught_and_random(tallies, replay)
    widening = REFITTING if predictions["fold"].nunique() > 1 else AS_FITTED
    return Alarms(
        events=events["record"].nunique(),
        caught=caught.estimate(),
        warning_s=mean_over_patients(
            events.groupby("patient")["warning_s"].mean(), replay.horizon_s
        ),
        overall=_burden(far, replay),
        groups=groups,
        random_overall=_against_random(events, far, replay),
        random_earlier=_against_random(events, far[far["group"] == EARLIER_HOURS], replay),
        skill=replace(excess(caught, random), widening=widening),
        _trace=partial(_curve, replays, replay),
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
    return min(per_step * (min(steps, refractory_steps) + later), 1.0)


def _replays(predictions: pd.DataFrame) -> list[_Series]:
    in_order = predictions.sort_values("time_s", kind="stable")
    replays = []
    for (repeat, patient, record), part in in_order.groupby(["repeat", "patient", "record"]):
        group = EARLIER_HOURS if part["lead_s"].notna().any() else part["group"].iloc[0]
        names = {"repeat": repeat, "patient": patient, "record": record, "group": group}
        time_s, lead_s, scores = (part[name].to_numpy() for name in ("time_s", "lead_s", "score"))
        replays.append(_Series(names, time_s, lead_s, part["label"].to_numpy() == 1, scores))
    return replays


def _curve(replays: list[_Series], replay: Replay) -> list[CurvePoint]:
    scores = np.nan_to_num(np.concatenate([series.scores for series in replays]))
    levels = np.quantile(scores, _CURVE_QUANTILES, method="lower")
    points = []
    for threshold in np.unique([*levels, THRESHOLD]):
        tallies = _tally(replays, threshold, replay.refractory_s)
        caught = tallies[tallies["near_steps"] > 0].groupby("patient")["caught"].mean().mean()
        false_per_day = _per_step(tallies, "false").mean() * STEPS_PER_DAY
        points.append(CurvePoint(float(threshold), float(caught), float(false_per_day)))
    return points


def _tally(replays: list[_Series], threshold: float, refractory_s: float) -> pd.DataFrame:
    lines = []
    for series in replays:
        alarms = sounding(series.time_s, series.scores >= threshold, refractory_s)
        true = alarms[series.near[alarms]]
        last_alarm_s = np.full(series.time_s.size, -np.inf)
        last_alarm_s[alarms] = series.time_s[alarms]
        warned = series.time_s - np.maximum.accumulate(last_alarm_s) < refractory_s - _ROUNDING_S
        false_s, far_s = series.time_s[alarms[~series.near[alarms]]], series.time_s[~series.near]
        # A series that ends in a warning would otherwise raise more alarms a day than is possible.
        overrun_s = false_s[-1] + refractory_s - far_s[-1] - STEP_S if false_s.size else 0.0
        lines.append(
            {
                **series.names,
                "near_steps": series.near.sum(),
                "far_steps": (~series.near).sum(),
                "exposed_steps": far_s.size + max(overrun_s, 0.0) / STEP_S,
                "caught": float(true.size > 0),
                "warning_s": series.lead_s[true[0]] if true.size else math.nan,
                "false": alarms.size - true.size,
                "warned": (warned & ~series.near).sum(),
            }
        )
    return pd.DataFrame(lines)


def _per_step(tallies: pd.DataFrame, column: str) -> pd.Series:
    steps = "exposed_steps" if column == "false" else "far_steps"
    sums = tallies.groupby("patient")[[column, steps]].sum()
    return pd.Series(ratio(sums[column], sums[steps]), sums.index)


def _burden(tallies: pd.DataFrame, replay: Replay) -> Burden:
    per_repeat = tallies.groupby(["patient", "record"])[["far_steps", "false"]].mean().sum()
    always = 86400 / replay.refractory_s
    return Burden(
        tallies["patient"].nunique(),
        float(per_repeat["far_steps"]) * STEP_S / 3600,
        mean_over_patients(_per_step(tallies, "false") * STEPS_PER_DAY, always),
        mean_over_patients(_per_step(tallies, "warned")),
        float(per_repeat["false"]),
    )


def _caught_and_random(tallies: pd.DataFrame, replay: Replay) -> tuple[Statistic, Statistic]:
    """The shares of events that the method catches, and random alarms at the cases' own rate."""
    cases = tallies[tallies["group"] == EARLIER_HOURS]
    patients = pd.Index(sorted(set(cases["patient"])))

    def mean(values: pd.Series) -> Share:
        own = values.reindex(patients).to_numpy(dtype=float)
        return share(totals(np.nan_to_num(own)), totals(1.0 * ~np.isnan(own)))

    caught, random = [], []
    for _, repeat in cases.groupby("repeat"):
        events = repeat[repeat["near_steps"] > 0]
        caught.append(mean(events.groupby("patient")["caught"].mean()))
        rates = mean(_per_step(repeat, "false")).values
        # Each patient's share of events with each length of horizon, as some replays are short.
        lengths = pd.crosstab(events["patient"], events["near_steps"], normalize="index")
        chances = rates * 0
        for steps, own in lengths.items():
            at_rates = [chance_of_alarm(rate, steps, _refractory_steps(replay)) for rate in rates]
            chances = chances + mean(own).values * at_rates
        random.append(Share(chances, caught[-1].patients))
    alike = np.zeros(patients.size)
    return jackknife(caught, alike, AS_FITTED), jackknife(random, alike, AS_FITTED)


def _against_random(events: pd.DataFrame, far: pd.DataFrame, replay: Replay) -> RandomPredictor:
    """Each patient is one trial, so several events or repeats add no false certainty."""
    if events.empty or far.empty:
        return RandomPredictor()
    rates = {repeat: _per_step(own, "false").mean() for repeat, own in far.groupby("repeat")}
    chances = [
        chance_of_alarm(rates.get(repeat, math.nan), steps, _refractory_steps(replay))
        for repeat, steps in zip(events["repeat"], events["near_steps"], strict=True)
    ]
    patients = events.assign(chance=chances).groupby("patient")[["chance", "caught"]].mean()
    distribution = np.ones(1)
    for chance in patients["chance"]:
        distribution = np.convolve(distribution, [1 - chance, chance])
    caught = math.floor(round(patients["caught"].sum(), DECIMALS))
    return RandomPredictor(float(patients["chance"].mean()), min(1.0, distribution[caught:].sum()))


def _refractory_steps(replay: Replay) -> int:
    return max(1, math.ceil(replay.refractory_s / STEP_S))
