"""A baseline that shows how much of a score the heart rate alone gets."""

from dataclasses import dataclass
from typing import Any, ClassVar

from bench import FeatureMethod, Range, Window


@dataclass
class HeartRate(FeatureMethod):
    """Baseline: the mean heart rate alone, into logistic regression."""

    name = "heart-rate"
    control = True
    context_s = 600
    feature_names = ("rate_bpm",)
    learner_params = ("C",)
    search_space: ClassVar = {"C": Range(1e-3, 1e2, log=True)}

    C: float = 1.0

    def __post_init__(self) -> None:
        if self.C <= 0:
            raise ValueError("C must be above 0")

    def extract(self, window: Window) -> list[float] | None:
        return [60 / window.rr.mean()] if window.rr.size else None

    def estimator(self) -> Any:
        from sklearn.linear_model import LogisticRegression
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import StandardScaler

        return make_pipeline(
            StandardScaler(), LogisticRegression(C=self.C, class_weight="balanced")
        )
