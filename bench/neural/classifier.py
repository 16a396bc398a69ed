"""The base class of neural classifiers."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from torch import nn


@dataclass(kw_only=True, eq=False)
class NeuralClassifier:
    """A two-class network, trained with Adam on cross-entropy. Subclasses define `network`.

    Training is seeded, and under the harness a slow fit resumes from its last epoch. Once fitted
    it holds only arrays, so it is saved without pickle and predicts with or without a GPU.

    Attributes:
        micro_batch: Rows per pass, whose gradients add up to a batch's. None is the whole batch.
            It is halved whenever memory runs out.
        device: `cpu`, `mps` or `cuda:N`. On CUDA, training uses mixed precision.
    """

    epochs: int = 20
    batch_size: int = 32
    learning_rate: float = 1e-3
    weight_decay: float = 0.0
    micro_batch: int | None = None
    random_state: int = 0
    device: str = "cpu"

    def network(self, n_features: int) -> "nn.Module":
        """A new network that maps a float32 batch of rows to two logits a row."""
        raise NotImplementedError(f"{type(self).__name__} must define network(n_features)")

    def schedule(self, progress: float) -> float:
        """The factor on the learning rate after `progress` epochs, such as 2.5."""
        return 1.0

    def batches(
        self, rows: np.ndarray, labels: np.ndarray, rng: np.random.Generator
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """One epoch's batches of rows and labels. Override this to crop or augment, using `rng`."""
        order = rng.permutation(len(rows))
        # A last batch of one row would break batch normalisation, so it joins the one before.
        for chosen in np.split(order, range(self.batch_size, len(rows) - 1, self.batch_size)):
            yield rows[chosen], labels[chosen]

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Train on finite rows and their labels, 0 or 1."""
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
        """Both classes' probabilities. Each row is scored alone, so no other row can affect it."""
        from bench.neural.inference import probabilities

        return probabilities(self, _finite_rows(X))

    def predict(self, X: ArrayLike) -> np.ndarray:
        """1 where the second class has a probability of 0.5 or more."""
        return (self.predict_proba(X)[:, 1] >= 0.5).astype(int)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The dataclass fields and their values."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def set_params(self, **params: Any) -> Self:
        """Change fields in place."""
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
