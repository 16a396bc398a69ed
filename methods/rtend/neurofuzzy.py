"""The neuro-fuzzy classifier of Cetişli and Barkana (2010).

A rule has a centre and a sharpness (one over the Gaussian's width) for each feature. `rules` holds
them in that order, indexed by kind, rule and feature.
"""

from functools import partial
from typing import Self

import numpy as np
from sklearn.cluster import KMeans

from .conjugate import scaled_conjugate_gradient
from .fuzzy import FuzzyClassifier, normalise_strengths, offsets_from, sample_rows

# Every step needs two passes over the rows. The paper's 2,952 beats are used whole.
MAX_ROWS = 10_000
MIN_WIDTH = 0.01
RECOUNT_EVERY = 25


class NeuroFuzzyClassifier(FuzzyClassifier):
    """Gaussian rules that start from k-means within each class, and then follow the gradient."""

    rules_: np.ndarray
    votes_: np.ndarray
    weights_: np.ndarray

    def __init__(
        self, rules_per_class: int = 2, iterations: int = 100, random_state: int = 0
    ) -> None:
        self.rules_per_class = rules_per_class
        self.iterations = iterations
        self.random_state = random_state

    def fit(self, rows: np.ndarray, labels: np.ndarray) -> Self:
        """Train centres and widths. The rules' weights are counted, not trained."""
        self.classes_ = np.array([0, 1])
        chosen = sample_rows(labels, MAX_ROWS, self.random_state)
        rows, labels = rows[chosen], labels[chosen]
        self._start_rules(rows, labels)
        for done in range(0, self.iterations, RECOUNT_EVERY):
            if done:
                self._recount_weights(rows, labels)
            objective = partial(loss_and_gradient, self.weights_, self.votes_, rows, labels)
            steps = min(RECOUNT_EVERY, self.iterations - done)
            self.rules_ = scaled_conjugate_gradient(objective, self.rules_, steps)
        return self

    def risk(self, rows: np.ndarray) -> np.ndarray:
        """The share of the weighted firing that belongs to the rules of class 1."""
        return self.votes_ @ normalise_strengths(
            self._log_strengths(rows) + np.log(self.weights_)[:, None]
        )

    def _log_strengths(self, rows: np.ndarray) -> np.ndarray:
        centres, sharpness = self.rules_
        return _log_gaussians(sharpness, offsets_from(centres, rows) ** 2)

    def _start_rules(self, rows: np.ndarray, labels: np.ndarray) -> None:
        clusters, votes, weights = [], [], []
        for label in (0, 1):
            members = rows[labels == label]
            count = min(self.rules_per_class, len(np.unique(members.round(6), axis=0)))
            nearest = KMeans(count, n_init=3, random_state=self.random_state).fit_predict(members)
            for number in np.unique(nearest):
                clusters.append(members[nearest == number])
                votes.append(float(label))
                weights.append(np.mean(nearest == number))
        widths = np.maximum([cluster.std(axis=0) for cluster in clusters], MIN_WIDTH)
        self.rules_ = np.array([[cluster.mean(axis=0) for cluster in clusters], 1 / widths])
        self.votes_, self.weights_ = np.array(votes), np.array(weights)

    def _recount_weights(self, rows: np.ndarray, labels: np.ndarray) -> None:
        """Weigh each rule by the share of its class for which it is that class's strongest."""
        for label in (0, 1):
            own = self.votes_ == label
            strongest = self._log_strengths(rows[labels == label])[own].argmax(axis=0)
            # One more each, so that a rule which wins nowhere can come back.
            wins = np.bincount(strongest, minlength=own.sum()) + 1
            self.weights_[own] = wins / wins.sum()


def loss_and_gradient(
    weights: np.ndarray, votes: np.ndarray, rows: np.ndarray, labels: np.ndarray, rules: np.ndarray
) -> tuple[float, np.ndarray]:
    """The mean squared error over both outputs, and its gradient with respect to `rules`.

    `votes` is the class of each rule. The two outputs sum to one, so their errors are equal.
    """
    centres, sharpness = rules
    offsets = offsets_from(centres, rows)
    squares = offsets**2
    shares = normalise_strengths(_log_gaussians(sharpness, squares) + np.log(weights)[:, None])
    risk = votes @ shares
    error = risk - labels
    by_log_strength = (4 / len(rows) * error * shares * (votes[:, None] - risk))[:, :, None]
    by_centre = sharpness**2 * (offsets @ by_log_strength)[:, :, 0]
    by_sharpness = -sharpness * (squares @ by_log_strength)[:, :, 0]
    return 2 * float(np.mean(error**2)), np.array([by_centre, by_sharpness])


def _log_gaussians(sharpness: np.ndarray, squared_offsets: np.ndarray) -> np.ndarray:
    return np.einsum("rf,rfn->rn", -0.5 * sharpness**2, squared_offsets)
