"""The benchmark's own reference: as good a predictor from RR intervals as we can build honestly."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from bench import FeatureMethod, Range, Window

from . import features


@dataclass
class HrvForest(FeatureMethod):
    """Our reference: ectopy, rate, variability and their change, into a random forest."""

    name = "hrv-forest"
    context_s = 600
    min_context_s = 120
    feature_names = features.NAMES
    allow_missing = True
    learner_params = ("trees", "max_features")
    search_space: ClassVar = {"max_features": Range(0.05, 0.6)}

    trees: int = 300
    max_features: float = 0.2
    random_state: int = 0

    def __post_init__(self) -> None:
        if self.trees < 1 or not 0 < self.max_features <= 1:
            raise ValueError("trees must be 1 or more, and max_features above 0 and at most 1")

    def extract(self, window: Window) -> np.ndarray | None:
        return features.extract(window)

    def fit_estimator(self, rows: np.ndarray, labels: np.ndarray, groups: np.ndarray) -> Any:
        from .choice import choose_and_fit

        return choose_and_fit(
            rows,
            labels,
            groups,
            trees=self.trees,
            max_features=float(self.max_features),
            seed=self.random_state,
        )
