"""Choosing feature families and leaf size by folds of the training patients."""

from itertools import product

import numpy as np
from sklearn.compose import ColumnTransformer
from sklearn.ensemble import RandomForestClassifier
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import Pipeline, make_pipeline

from bench.design import deal_folds

from .features import FAMILIES, NAMES

# All families first, so that a tie keeps them; then all but one.
FAMILY_SETS = [tuple(FAMILIES), *(tuple(f for f in FAMILIES if f != out) for out in FAMILIES)]
LEAF_SHARES = (0.01, 0.04)
INNER_FOLDS = 3
# Ranking ten candidates needs fewer trees than the final forest.
INNER_TREES = 40


def patient_weights(labels: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Weights under which the classes, and the patients within a class, count equally."""
    cells, cell_of, sizes = np.unique(2 * groups + labels, return_inverse=True, return_counts=True)
    patients_in_class = np.bincount(cells % 2, minlength=2)
    return 1 / (sizes[cell_of] * patients_in_class[labels])


def fit_forest(
    forest: RandomForestClassifier,
    families: tuple[str, ...],
    rows: np.ndarray,
    labels: np.ndarray,
    groups: np.ndarray,
) -> Pipeline:
    """Fit a forest on the columns of some families."""
    columns = [NAMES.index(name) for family in families for name in FAMILIES[family]]
    pipeline = make_pipeline(ColumnTransformer([("families", "passthrough", columns)]), forest)
    weights = patient_weights(labels, groups)
    return pipeline.fit(rows, labels, randomforestclassifier__sample_weight=weights)


def choose_and_fit(
    rows: np.ndarray,
    labels: np.ndarray,
    groups: np.ndarray,
    *,
    trees: int,
    max_features: float,
    seed: int,
) -> Pipeline:
    """Fit the candidate with the best inner AUROC, or the first if patients are too few."""
    folds = min(INNER_FOLDS, *(np.unique(groups[labels == label]).size for label in (0, 1)))

    def forest(size: int, leaf_share: float) -> RandomForestClassifier:
        return RandomForestClassifier(
            size, min_samples_leaf=leaf_share, max_features=max_features, random_state=seed
        )

    def inner_auroc(candidate: tuple[tuple[str, ...], float]) -> float:
        families, leaf_share = candidate
        fold_of = deal_folds(groups.tolist(), labels.tolist(), folds, seed)
        aurocs = []
        for held in (fold_of == fold for fold in range(folds)):
            small = forest(INNER_TREES, leaf_share)
            model = fit_forest(small, families, rows[~held], labels[~held], groups[~held])
            weights = patient_weights(labels[held], groups[held])
            risk = model.predict_proba(rows[held])[:, 1]
            aurocs.append(roc_auc_score(labels[held], risk, sample_weight=weights))
        return float(np.mean(aurocs))

    candidates = list(product(FAMILY_SETS, LEAF_SHARES))
    families, leaf_share = max(candidates, key=inner_auroc) if folds > 1 else candidates[0]
    return fit_forest(forest(trees, leaf_share), families, rows, labels, groups)
