"""A baseline that shows how much of a score the ECG's spectrum gets, with no beats at all."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np

from bench import FeatureMethod, Window

EDGES_HZ = (1, 2, 3, 5, 8, 12, 16, 20, 25, 29, 35, 40, 45)
SEGMENT_S = 4
# Keeps the logarithm of an empty band finite.
FLOOR = 1e-12


@dataclass
class Spectrum(FeatureMethod):
    """Baseline: the power in 12 bands from 1 to 45 Hz, into a random forest.

    Attributes:
        leaf: The fewest training windows in a leaf of a tree.
    """

    name = "spectrum"
    control = True
    needs = "ecg"
    feature_names = tuple(f"log_power_{low}_{high}_hz" for low, high in pairwise(EDGES_HZ))
    learner_params = ("leaf", "random_state")
    search_space: ClassVar = {"leaf": (1, 2, 5, 10, 20)}

    leaf: int = 5
    random_state: int = 0

    def __post_init__(self) -> None:
        if self.leaf < 1:
            raise ValueError("leaf must be 1 or more")

    def extract(self, window: Window) -> np.ndarray:
        from scipy.signal import welch

        hz, density = welch(window.ecg, window.fs, nperseg=round(SEGMENT_S * window.fs))
        bands = [density[(hz >= low) & (hz < high)].sum() for low, high in pairwise(EDGES_HZ)]
        return np.log(np.array(bands) * hz[1] + FLOOR)

    def estimator(self) -> Any:
        from sklearn.ensemble import RandomForestClassifier

        return RandomForestClassifier(
            100, min_samples_leaf=self.leaf, random_state=self.random_state
        )
