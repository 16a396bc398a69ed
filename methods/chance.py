"""A baseline that shows how much a score varies by chance with this many patients."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from bench import Method, Window


@dataclass
class Chance(Method):
    """Baseline: a random risk for each window."""

    name = "chance"
    control = True

    random_state: int = 0

    def fit(
        self, windows: Sequence[Window], labels: np.ndarray, groups: np.ndarray | None = None
    ) -> Self:
        return self

    def predict_proba(self, windows: Sequence[Window]) -> np.ndarray:
        # Seeding by content gives a window the same draw in any batch and any order.
        seeds = [(self.random_state, zlib.crc32(window.rr.tobytes())) for window in windows]
        risk = np.array([np.random.default_rng(seed).random() for seed in seeds])
        return np.column_stack([1 - risk, risk])
