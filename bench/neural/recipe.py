"""What training needs to know of a classifier."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from torch import nn


@dataclass(kw_only=True, eq=False)
class Recipe:
    """A network and its training settings. `NeuralClassifier` describes the fields."""

    epochs: int = 20
    batch_size: int = 32
    learning_rate: float = 1e-3
    weight_decay: float = 0.0
    micro_batch: int | None = None
    random_state: int = 0
    device: str = "cpu"

    def network(self, n_features: int) -> "nn.Module":
        """Make a new network. A subclass must define this.

        Parameters
        ----------
        n_features : int
            The length of a row.

        Returns
        -------
        torch.nn.Module
            A network that maps a float32 batch of rows to two logits for each row.
        """
        raise NotImplementedError(f"{type(self).__name__} must define network(n_features)")

    def schedule(self, progress: float) -> float:
        """Give the factor on the learning rate. Override this to change the rate during training.

        Parameters
        ----------
        progress : float
            The number of epochs done so far, such as 2.5.

        Returns
        -------
        float
            The factor, which is 1 by default.

        Examples
        --------
        >>> from bench.neural import NeuralClassifier
        >>> class Decaying(NeuralClassifier):
        ...     def schedule(self, progress):
        ...         return 1 - progress / self.epochs
        >>> Decaying(epochs=10).schedule(2.5)
        0.75
        """
        return 1.0

    def batches(
        self, rows: np.ndarray, labels: np.ndarray, rng: np.random.Generator
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Make one epoch's shuffled batches. Override this to crop or augment the rows.

        Parameters
        ----------
        rows : numpy.ndarray of shape (n_rows, n_features)
            All training rows.
        labels : numpy.ndarray of shape (n_rows,)
            Their labels.
        rng : numpy.random.Generator
            The epoch's generator, for every random choice.

        Returns
        -------
        iterator of (numpy.ndarray, numpy.ndarray)
            The rows and labels of each batch.

        Examples
        --------
        >>> import numpy as np
        >>> from bench.neural import NeuralClassifier
        >>> rows, labels, rng = np.zeros((10, 3)), np.zeros(10), np.random.default_rng(0)
        >>> [len(y) for _, y in NeuralClassifier(batch_size=4).batches(rows, labels, rng)]
        [4, 4, 2]
        """
        order = rng.permutation(len(rows))
        # A last batch of one row would break batch normalisation, so it joins the one before.
        for chosen in np.split(order, range(self.batch_size, len(rows) - 1, self.batch_size)):
            yield rows[chosen], labels[chosen]
