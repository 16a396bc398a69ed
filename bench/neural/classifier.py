"""The base class of neural classifiers."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bench.neural.recipe import Recipe


@dataclass(kw_only=True, eq=False)
class NeuralClassifier(Recipe):
    """A base class that trains a PyTorch network as a two-class scikit-learn classifier.

    A subclass defines `network`. Training uses Adam on the cross-entropy, and is seeded. Under the
    harness, an interrupted fit resumes from its last saved epoch. A fitted classifier holds only
    arrays, so it is saved without pickle and predicts with or without a GPU.

    Parameters
    ----------
    epochs : int, default 20
        The number of passes over the training rows.
    batch_size : int, default 32
        The number of rows for each update.
    learning_rate : float, default 0.001
        Adam's learning rate.
    weight_decay : float, default 0.0
        Adam's L2 penalty.
    micro_batch : int, optional
        The number of rows for each pass, whose gradients add up to a batch's. By default it is the
        whole batch. It is halved whenever memory runs out.
    random_state : int, default 0
        The seed of the initial weights and of every epoch.
    device : str, default 'cpu'
        `cpu`, `mps` or `cuda:N`. On CUDA, training uses mixed precision.

    Attributes
    ----------
    weights_ : dict of str to numpy.ndarray
        After `fit`, the network's state.
    n_features_in_ : int
        After `fit`, the length of a row.
    classes_ : numpy.ndarray
        After `fit`, the labels 0 and 1.

    Examples
    --------
    >>> from torch import nn
    >>> from bench.neural import NeuralClassifier
    >>> class Linear(NeuralClassifier):
    ...     def network(self, n_features):
    ...         return nn.Linear(n_features, 2)
    >>> classifier = Linear(learning_rate=0.5).set_params(epochs=10)
    >>> classifier.get_params()["epochs"]
    10
    >>> rows = [[-2.0], [-1.0], [1.0], [2.0]]
    >>> classifier.fit(rows, [0, 0, 1, 1]).predict(rows).tolist()
    [0, 0, 1, 1]
    >>> classifier.predict_proba([[5.0]]).round(2).tolist()
    [[0.0, 1.0]]
    """

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Train a new network.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features)
            The training rows, which must be finite.
        y : array-like of shape (n_rows,)
            The label of each row, 0 or 1.

        Returns
        -------
        self
            The fitted classifier.
        """
        from bench.neural.training import train

        rows, labels = _finite_rows(X), np.asarray(y)
        if not len(rows) or labels.shape != (len(rows),) or not np.isin(labels, (0, 1)).all():
            raise ValueError("fit() needs at least one row, and a label of 0 or 1 for each")
        for name in ("epochs", "batch_size", "micro_batch"):
            if getattr(self, name) is not None and getattr(self, name) < 1:
                raise ValueError(f"{name} must be at least 1")
        self.classes_ = np.array([0, 1])
        self.n_features_in_ = rows.shape[1]
        self.weights_ = train(self, rows, labels.astype(np.int64))
        return self

    def predict_proba(self, X: ArrayLike) -> np.ndarray:
        """Give the probabilities of both classes. Each row is scored independently of the others.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features)
            The rows, which must be finite.

        Returns
        -------
        numpy.ndarray of shape (n_rows, 2)
            The probabilities of the labels 0 and 1.
        """
        from bench.neural.training import probabilities

        return probabilities(self, self.n_features_in_, self.weights_, _finite_rows(X))

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Give the label of each row.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features)
            The rows, which must be finite.

        Returns
        -------
        numpy.ndarray of shape (n_rows,)
            1 where that label has a probability of 0.5 or more, and 0 elsewhere.
        """
        return (self.predict_proba(X)[:, 1] >= 0.5).astype(int)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Give the classifier's parameters.

        Parameters
        ----------
        deep : bool, default True
            Ignored. It is accepted because scikit-learn passes it.

        Returns
        -------
        dict
            The value of each dataclass field, by name.
        """
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def set_params(self, **params: Any) -> Self:
        """Change parameters in place.

        Parameters
        ----------
        **params
            The new values, by name.

        Returns
        -------
        self
            The same instance.
        """
        vars(self).update(replace(self, **params).get_params())
        return self

    def __sklearn_tags__(self) -> Any:
        from sklearn import utils

        two_classes = utils.ClassifierTags(multi_class=False)
        return utils.Tags("classifier", utils.TargetTags(True), classifier_tags=two_classes)


def _finite_rows(values: ArrayLike) -> np.ndarray:
    rows = np.asarray(values, dtype=np.float32)
    if rows.ndim != 2 or not np.isfinite(rows).all():
        raise ValueError("A network needs a 2-D array of finite numbers. Impute missing values.")
    return rows
