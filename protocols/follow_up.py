"""Risk over years, from a recording that was made at the start of the follow-up."""

import math
import zlib
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from bench import Protocol, Recording, Setting, UserError
from bench.data import Cohort
from bench.design import Decision, Design, PatientFolds, Split, deal_folds, spread_over


@dataclass
class LongTermRisk(PatientFolds, Protocol):
    """Who will have the event within a given number of days, from a recording made long before?

    Attributes:
        days: The horizon. Cases have the event by then, and controls are known to be alive and
            free of it.
        windows: For each patient. Their mean risk is the patient's score.
    """

    name = "follow-up"

    days: float = 365
    windows: int = 4

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < self.days < math.inf:
            raise ValueError("days must be above 0")
        if self.windows < 1:
            raise ValueError("windows must be 1 or more")

    def design(self, setting: Setting) -> Design:
        cohort = setting.followed_cohort()
        labels = {patient: one.label(self.days) for patient, one in cohort.follow_up.items()}
        self._require_both_classes(cohort, Counter(labels.values()))
        moments = spread_over(
            cohort.recordings, self.windows, cohort.history_s, setting.seed, _even_moments
        )
        decisions = [replace(moment, label=labels[moment.patient]) for moment in moments]
        splits = self.fold([d for d in decisions if d.label >= 0], setting.seed)
        others = [decision for decision in decisions if decision.label < 0]
        return Design(
            cohort=cohort,
            splits=_also_testing(splits, others, setting.seed),
            beats=setting.beats_for(cohort),
            follow_up_days=self.days,
        )

    def _require_both_classes(self, cohort: Cohort, counts: Counter[int]) -> None:
        if min(counts[0], counts[1]) >= 2:
            return
        reasons = Counter(one.reason for one in cohort.left_out)
        left_out = "".join(f" Left out: {count}, as {why}." for why, count in reasons.items())
        longest = max((one.days for one in cohort.follow_up.values()), default=None)
        advice = (
            f" The longest follow-up is {longest:g} days. Choose the horizon with follow-up:days=N."
            if longest is not None
            else ""
        )
        raise UserError(
            f"follow-up needs at least 2 cases and 2 controls. In {cohort.name}, {counts[1]} "
            f"patients had the event within {self.days:g} days, and {counts[0]} were known to be "
            f"alive and free of it then.{left_out}{advice}"
        )


def _even_moments(recording: Recording, count: int, history_s: float, seed: int) -> list[Decision]:
    """A random second in each of `count` equal parts, so that day and night are both covered."""
    first_s, last_s = math.ceil(recording.start_s + history_s), math.floor(recording.end_s)
    if first_s > last_s:
        return []
    rng = np.random.default_rng([seed, zlib.crc32(recording.name.encode())])
    shares = (np.arange(count) + rng.random(count)) / count
    times_s = np.unique(first_s + np.floor(shares * (last_s + 1 - first_s)))
    return [Decision(recording, time_s, 0) for time_s in times_s.tolist()]


def _also_testing(splits: list[Split], others: list[Decision], seed: int) -> list[Split]:
    """The splits, with each patient of neither class in one test set of each repeat."""
    folds = 1 + max(split.fold for split in splits)
    patients, labels = [d.patient for d in others], [d.label for d in others]
    dealt = {
        repeat: list(zip(others, deal_folds(patients, labels, folds, seed + repeat), strict=True))
        for repeat in {split.repeat for split in splits}
    }
    return [
        replace(split, test=[*split.test, *(d for d, n in dealt[split.repeat] if n == split.fold)])
        for split in splits
    ]
