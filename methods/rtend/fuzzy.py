"""What the two fuzzy classifiers share: Gaussian rules, and a bound on the rows they search."""

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin


class FuzzyClassifier(ClassifierMixin, BaseEstimator):
    """A classifier of labels 0 and 1, whose `risk` of 0.5 or more means 1."""

    def risk(self, rows: np.ndarray) -> np.ndarray:
        """The system's output for each row."""
        raise NotImplementedError

    def predict_proba(self, rows: np.ndarray) -> np.ndarray:
        """Each row's `1 - risk, risk`, within [0, 1]."""
        risk = np.clip(self.risk(rows), 0, 1)
        return np.column_stack([1 - risk, risk])

    def predict(self, rows: np.ndarray) -> np.ndarray:
        """Each row's label."""
        return (self.risk(rows) >= 0.5).astype(int)


def offsets_from(centres: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Every row minus every centre, indexed by rule, feature and row."""
    return np.ascontiguousarray(rows.T) - centres[:, :, None]


def normalise_strengths(log_strengths: np.ndarray) -> np.ndarray:
    """Each rule's share of the firing, by rule and row. Far from all rules the nearest wins."""
    strengths = np.exp(log_strengths - log_strengths.max(axis=0))
    return strengths / strengths.sum(axis=0)


def sample_rows(labels: np.ndarray, limit: int, seed: int) -> np.ndarray:
    """The indices of all rows, or of about `limit` random ones that keep the classes' shares."""
    if labels.size <= limit:
        return np.arange(labels.size)
    rng = np.random.default_rng(seed)
    classes = [np.flatnonzero(labels == label) for label in (0, 1)]
    return np.concatenate(
        [rng.choice(rows, -(-rows.size * limit // labels.size), replace=False) for rows in classes]
    )
