"""Scoring under follow-up: one risk for each patient, Harrell's C, and cumulative incidence."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bench.results.scoring.intervals import AS_FITTED, Statistic
from bench.results.scoring.metrics import Share, auroc, ratio
from bench.results.scoring.resampling import REFITTING, jackknife

THIRDS = ("low", "middle", "high")
_SAME_FOR_A_PATIENT = ["label", "outcome", "follow_up_days"]


@dataclass(frozen=True, eq=False)
class Incidence:
    """The cumulative incidence of the event in one group of patients.

    Attributes:
        days: Each patient's length of follow-up, in ascending order.
        shares: The incidence once that patient's day has ended.
    """

    days: np.ndarray
    shares: np.ndarray

    @classmethod
    def of(cls, days: np.ndarray, outcomes: np.ndarray) -> "Incidence":
        """Aalen and Johansen's estimate, in which `other` competes and `none` is censored."""
        times, place, leaving = np.unique(days, return_inverse=True, return_counts=True)
        at_risk = leaving[::-1].cumsum()[::-1]
        events, endings = (
            np.bincount(place, chosen, times.size) / at_risk
            for chosen in (outcomes == "event", outcomes != "none")
        )
        free_before = np.append(1, np.cumprod(1 - endings))[:-1]
        return cls(times.repeat(leaving), (free_before * events).cumsum().repeat(leaving))

    def at(self, day: float) -> float:
        """The incidence up to and including a day. NaN if nobody was followed for so long."""
        if not self.at_risk(day):
            return np.nan
        return float(np.append(0, self.shares)[np.searchsorted(self.days, day, "right")])

    def at_risk(self, day: float) -> int:
        """How many patients are still followed at the start of a day."""
        return int((self.days >= day).sum())


def patient_risks(predictions: pd.DataFrame) -> pd.DataFrame:
    """A line for each patient and repeat. Its score is the mean of the windows answered."""
    keys = ["repeat", "patient", "fold", *_SAME_FOR_A_PATIENT]
    return predictions.groupby(keys, as_index=False)["score"].mean()


def patient_auroc(labels: np.ndarray, scores: np.ndarray, patients: np.ndarray) -> float:
    """The AUROC of each patient's mean over their windows."""
    means = pd.DataFrame({"label": labels, "score": scores}).groupby(patients).mean()
    return auroc(means["label"], means["score"], means.index)


def mean_risks(risks: pd.DataFrame) -> pd.DataFrame:
    """A line for each patient, with the mean over repeats and its third. An abstention counts 0."""
    answered = risks.assign(score=risks["score"].fillna(0))
    means = answered.groupby(["patient", *_SAME_FOR_A_PATIENT], as_index=False)["score"].mean()
    # Equal risks share a rank, and so a third.
    place = (means["score"].rank() - 0.5) / len(means)
    return means.assign(third=np.array(THIRDS)[(3 * place).astype(int)])


def incidence_by_third(risks: pd.DataFrame) -> dict[str, Incidence]:
    """The incidence in each third of predicted risk that has patients, highest first."""
    means = mean_risks(risks)
    return {
        third: Incidence.of(own["follow_up_days"].to_numpy(), own["outcome"].to_numpy())
        for third in reversed(THIRDS)
        if len(own := means[means["third"] == third])
    }


def harrell_c(risks: pd.DataFrame) -> Statistic:
    """Harrell's C over all patients and all of their follow-up, as the mean over repeats."""
    scores = risks.pivot(index="patient", columns="repeat", values="score").fillna(0)
    patients = risks.drop_duplicates("patient").set_index("patient").loc[scores.index]
    days, event = patients["follow_up_days"].to_numpy(), (patients["outcome"] == "event").to_numpy()
    repeats = [_concordance(own, days, event) for own in scores.to_numpy().T]
    return jackknife(repeats, event, REFITTING if risks["fold"].nunique() > 1 else AS_FITTED)


def _concordance(scores: np.ndarray, days: np.ndarray, event: np.ndarray) -> Share:
    """Of the pairs whose earlier event is known, the share in which that patient's risk is higher.

    A patient who is censored on the day of an event is taken to have outlived it.
    """
    wins, pairs = np.zeros((2, scores.size))
    for first in np.flatnonzero(event):
        later = (days > days[first]) | ((days == days[first]) & ~event)
        won = later * (1 + np.sign(scores[first] - scores)) / 2
        for sums, own in ((wins, won), (pairs, later)):
            sums += own
            sums[first] += own.sum()
    # Each pair is now counted for both of its patients.
    above, below = (sums.sum() / 2 - np.append(0, sums) for sums in (wins, pairs))
    return Share(ratio(above, below), 2.0 * max(min(event.sum(), (~event).sum()), 1))
