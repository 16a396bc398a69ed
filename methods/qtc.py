"""A baseline that shows how much of a score the corrected QT interval alone gets."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

import bench

# The QRS complex starts about this long before its R peak.
Q_TO_R_S = 0.04
FEWEST_BEATS = 10


@dataclass
class Qtc(bench.FeatureMethod):
    """Baseline: the median QT interval with Bazett's correction, into logistic regression."""

    name = "qtc"
    control = True
    needs = "ecg"
    feature_names = ("qtc_s",)
    learner_params = ("C",)
    search_space: ClassVar = {"C": bench.Range(1e-3, 1e2, log=True)}

    C: float = 1.0

    def __post_init__(self) -> None:
        if self.C <= 0:
            raise ValueError("C must be above 0")

    def extract(self, window: bench.Window) -> list[float] | None:
        peaks = np.round(window.rr_times_s * window.fs).astype(int)
        ends = bench.signal.t_wave_ends(window.ecg, peaks, window.fs)
        found = ends >= 0
        if found.sum() < FEWEST_BEATS:
            return None
        qt_s = Q_TO_R_S + (ends - peaks)[found] / window.fs
        return [float(np.median(qt_s / np.sqrt(window.rr[found])))]

    def estimator(self) -> Any:
        from sklearn.linear_model import LogisticRegression
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import StandardScaler

        return make_pipeline(
            StandardScaler(), LogisticRegression(C=self.C, class_weight="balanced")
        )
