"""Subtractive clustering and the Sugeno system built on it (Chiu, 1994)."""

from typing import Self

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.utils import gen_batches

from .fuzzy import FuzzyClassifier, normalise_strengths, offsets_from, sample_rows

SQUASH = 1.25
ACCEPT, REJECT = 0.5, 0.15
MAX_RULES = 40

# Potentials cost the square of this. The paper's 2,952 beats are clustered whole.
MAX_CLUSTERED = 3000

# Rules that overlap make the least squares nearly singular. This much per row steadies them.
RIDGE = 1e-7

_BATCH = 1024


class SubtractiveFuzzyClassifier(FuzzyClassifier):
    """One rule per cluster, each with a linear output. Features must lie in [0, 1]."""

    def __init__(self, radius: float = 0.5, random_state: int = 0) -> None:
        self.radius = radius
        self.random_state = random_state

    def fit(self, rows: np.ndarray, labels: np.ndarray) -> Self:
        """Cluster features and label together, then fit the rules' outputs to every row."""
        self.classes_ = np.array([0, 1])
        points = np.column_stack([rows, labels])[
            sample_rows(labels, MAX_CLUSTERED, self.random_state)
        ]
        self.centres_ = find_centres(points, self.radius)[:, :-1]
        size = len(self.centres_) * (rows.shape[1] + 1)
        gram, moments = RIDGE * len(rows) * np.eye(size), np.zeros(size)
        for batch in gen_batches(len(rows), _BATCH):
            terms = self._terms(rows[batch])
            gram += terms @ terms.T
            moments += terms @ labels[batch]
        self.consequents_ = np.linalg.solve(gram, moments)
        return self

    def risk(self, rows: np.ndarray) -> np.ndarray:
        """The rules' outputs, averaged by how strongly each fires."""
        batches = gen_batches(len(rows), _BATCH)
        return np.concatenate([self.consequents_ @ self._terms(rows[batch]) for batch in batches])

    def _terms(self, rows: np.ndarray) -> np.ndarray:
        """What each coefficient of each rule's output multiplies, by coefficient and row."""
        offsets = offsets_from(self.centres_, rows)
        shares = normalise_strengths(-4 * np.sum(offsets**2, axis=1) / self.radius**2)[:, None]
        return np.concatenate([shares, shares * offsets], axis=1).reshape(-1, len(rows))


def density(points: np.ndarray, sources: np.ndarray, radius: float) -> np.ndarray:
    """Equation 13: the potential that the sources give each point."""
    return np.exp(-4 / radius**2 * cdist(points, sources, "sqeuclidean")).sum(axis=1)


def find_centres(points: np.ndarray, radius: float) -> np.ndarray:
    """Take the densest point, lower the potential around it, and repeat while enough is left."""
    batches = gen_batches(len(points), _BATCH)
    potential = np.concatenate([density(points[batch], points, radius) for batch in batches])
    first = potential.max()
    centres: list[np.ndarray] = []
    while len(centres) < MAX_RULES:
        best = potential.argmax()
        point, ratio = points[best], potential[best] / first
        if ratio <= REJECT:
            break
        # A middling point becomes a centre only if it lies far enough from the others.
        if ratio > ACCEPT or ratio + cdist([point], centres).min() / radius >= 1:
            centres.append(point)
            potential -= potential[best] * density(points, point[None], SQUASH * radius)
        else:
            potential[best] = 0
    return np.array(centres)
