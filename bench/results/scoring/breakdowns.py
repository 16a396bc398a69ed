"""Where a score comes from: lead times, patients, levels of risk and thresholds."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bench.results.scoring.intervals import Estimate
from bench.results.scoring.metrics import THRESHOLD, Measured, Outcomes, ranking, share, totals
from bench.results.scoring.resampling import Resample, outcomes_of, resample, resample_folds

LEAD_EDGES_MIN = (0, 5, 10, 20, 30, 45, 60, 90, 120, 180, 360, 720, math.inf)
RISK_BINS = 10


@dataclass(frozen=True)
class LeadBand:
    """The windows of one label that end over `from_min`, and up to `to_min`, before an onset.

    `auroc` sets a band of positive windows against all negative ones.
    """

    from_min: float
    to_min: float
    label: int
    patients: int
    flagged: Estimate
    auroc: Estimate

    @property
    def name(self) -> str:
        """The band in minutes."""
        return (
            f"over {self.from_min}" if math.isinf(self.to_min) else f"{self.from_min}–{self.to_min}"
        )


def lead_band(lead_s: pd.Series) -> np.ndarray:
    """The position of each lead time's band in `LEAD_EDGES_MIN`, or -1 without an onset."""
    bands = np.searchsorted(LEAD_EDGES_MIN[1:], lead_s.to_numpy() / 60)
    return np.where(lead_s.isna(), -1, bands)


def by_lead_time(predictions: pd.DataFrame, resample: Resample = resample) -> list[LeadBand]:
    """Scores in each band that has windows, nearest to the onset first."""
    frame = predictions[["repeat", "fold", "label", "score"]].assign(
        patient=pd.factorize(predictions["patient"], sort=True)[0]
    )
    bands, labels = lead_band(predictions["lead_s"]), predictions["label"].to_numpy()
    found = []
    for band, label in sorted(set(zip(bands.tolist(), labels.tolist(), strict=True))):
        if band < 0:
            continue
        chosen = (bands == band) & (labels == label)
        flagged = resample(frame[chosen], _flagged)["sensitivity"]
        area = resample(frame[chosen | (labels == 0)], ranking)["auroc"] if label else None
        found.append(
            LeadBand(
                LEAD_EDGES_MIN[band],
                LEAD_EDGES_MIN[band + 1],
                label,
                frame["patient"][chosen].nunique(),
                flagged.estimate(),
                area.estimate() if area else Estimate(),
            )
        )
    return found


def by_fold(predictions: pd.DataFrame) -> dict[tuple[str, str], Estimate]:
    """Each fold's AUROC, under the sources of its cases and of its controls."""
    found = {}
    for _, own in predictions.groupby("fold"):
        cases, controls = (", ".join(sorted(set(own["group"][own["label"] == x]))) for x in (1, 0))
        found[cases, controls] = resample_folds(own, ranking)["auroc"].estimate()
    return found


def by_patient(predictions: pd.DataFrame) -> pd.DataFrame:
    """For each patient and label: the mean score, and the shares flagged and answered."""
    scores = predictions["score"]
    measures = pd.DataFrame(
        {"score": scores.fillna(0), "flagged": scores >= THRESHOLD, "coverage": scores.notna()}
    )
    return measures.groupby([predictions["patient"], predictions["label"]]).mean()


def reliability(predictions: pd.DataFrame) -> pd.DataFrame:
    """For each tenth of the score's range in use: its mean score, positives and patients."""
    outcomes = outcomes_of(predictions)
    weights = outcomes.weights()
    bins = np.minimum(outcomes.scores * RISK_BINS, RISK_BINS - 1).astype(int)
    used = np.unique(bins)
    total, score, positive = (
        np.bincount(bins, weights * values)[used]
        for values in (1, outcomes.scores, outcomes.positive)
    )
    return pd.DataFrame(
        {
            "from": used / RISK_BINS,
            "to": (used + 1) / RISK_BINS,
            "weight": total / total.sum(),
            "score": score / total,
            "positive": positive / total,
            "patients": predictions["patient"].groupby(bins).nunique().to_numpy(),
        }
    )


def roc_curve(predictions: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """False and true positive rates over all repeats. It needs both classes."""
    outcomes = outcomes_of(predictions)
    _, levels = np.unique(-outcomes.scores, return_inverse=True)
    false, true = (
        np.append(0, np.bincount(levels, outcomes.weights() * chosen).cumsum())
        for chosen in (~outcomes.positive, outcomes.positive)
    )
    return false / false[-1], true / true[-1]


def _flagged(outcomes: Outcomes) -> Measured:
    """The share of alarms among windows that all have one label."""
    label = bool(outcomes.positive[0])
    alarms = totals(outcomes.means(outcomes.scores >= THRESHOLD, label))
    return {"sensitivity": share(alarms, totals(outcomes.present(label)))}
