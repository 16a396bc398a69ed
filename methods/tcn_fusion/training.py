"""The two budgets: the paper's schedule on whole minutes, and a quick one on crops."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from bench.neural import NeuralClassifier

if TYPE_CHECKING:
    from torch import nn

CROP_SAMPLES = 500
CROPS_PER_EPOCH = 192


@dataclass(kw_only=True, eq=False)
class PaperClassifier(NeuralClassifier):
    """Section 4.1.1. Rows hold `handcrafted` features, which may be NaN, and then any ECG."""

    handcrafted: int = 6
    fusion: bool = True
    dropout: float = 0.3
    bfloat16: bool = True
    epochs: int = 40

    sharing: ClassVar[int] = 1

    def network(self, n_features: int) -> "nn.Module":
        import torch

        from .fast import FastSeq2Vec, has_bfloat16
        from .network import FusionNetwork, Seq2Vec

        encoder: Seq2Vec | None
        if n_features == self.handcrafted:
            encoder = None
        elif self.device == "cpu":
            dtype = torch.bfloat16 if self.bfloat16 and has_bfloat16() else torch.float32
            encoder = FastSeq2Vec(dtype, self.sharing)
        else:
            encoder = Seq2Vec(self.sharing)
        return FusionNetwork(self.handcrafted, encoder, self.fusion, self.dropout)

    def schedule(self, progress: float) -> float:
        """A tenth after every five epochs."""
        return 0.1 ** (progress // 5)

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Learn the handcrafted features' means and spreads, then train."""
        features = np.ma.masked_invalid(np.asarray(X)[:, : self.handcrafted].astype(float))
        self.mean_ = features.mean(axis=0).filled(0.0)
        spread = features.std(axis=0).filled(0.0)
        self.spread_ = np.where(spread > 1e-9, spread, np.inf)
        return super().fit(self._standardised(X), y)

    def predict_proba(self, X: ArrayLike) -> np.ndarray:
        """Score whole windows, under either budget."""
        return super().predict_proba(self._standardised(X))

    def _standardised(self, X: ArrayLike) -> np.ndarray:
        """A missing feature takes the training mean, as does one that never varied in training."""
        rows = np.array(X, dtype=np.float32)
        features = rows[:, : self.handcrafted]
        features[:] = np.nan_to_num((features - self.mean_) / self.spread_)
        return rows


@dataclass(kw_only=True, eq=False)
class QuickClassifier(PaperClassifier):
    """The same network on 2 s crops. It sees only 0.13 s at once, so crops lose little."""

    epochs: int = 20
    batch_size: int = 16
    learning_rate: float = 3e-3

    # A single crop is too little work for the fast path to be worth a set of sliced weights.
    sharing: ClassVar[int] = 8

    def schedule(self, progress: float) -> float:
        """One cycle: a half cosine up from 1/25 for 30 % of the time, and another down to 0."""
        share = progress / self.epochs
        if share < 0.3:
            return 1 - 0.96 * (1 + math.cos(math.pi * share / 0.3)) / 2
        return (1 + math.cos(math.pi * (share - 0.3) / 0.7)) / 2

    def batches(
        self, rows: np.ndarray, labels: np.ndarray, rng: np.random.Generator
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """A random crop of each of at most `CROPS_PER_EPOCH` windows, beside its features."""
        samples = rows.shape[1] - self.handcrafted
        length = min(CROP_SAMPLES, samples)
        chosen = rng.permutation(len(rows))[:CROPS_PER_EPOCH]
        starts = self.handcrafted + rng.integers(samples - length + 1, size=(len(chosen), 1))
        crops = rows[chosen[:, None], starts + np.arange(length)]
        cropped = np.hstack([rows[chosen, : self.handcrafted], crops])
        return super().batches(cropped, labels[chosen], rng)
