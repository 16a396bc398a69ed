"""A user's plugin, whose model holds its own classes, its own function and a network."""

from dataclasses import dataclass

import numpy as np
import torch
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import bench
from bench.neural import NeuralClassifier


def squash(rows):
    return np.tanh(rows)


class Small(NeuralClassifier):
    def network(self, n_features):
        return torch.nn.Linear(n_features, 2)


class Blend:
    def __init__(self, seed):
        network = Small(epochs=3, random_state=seed)
        self.pipeline = make_pipeline(StandardScaler(), FunctionTransformer(squash), network)

    def fit(self, rows, labels):
        self.pipeline.fit(rows, labels)
        self.prior = labels.mean()
        return self

    def predict_proba(self, rows):
        scores = self.pipeline[-1].predict_proba(self.pipeline[:-1].transform(rows))
        return 0.9 * scores + 0.1 * np.array([1 - self.prior, self.prior])


@dataclass
class OwnParts(bench.FeatureMethod):
    name = "own-parts"
    lags: tuple[int, ...] = (1,)
    random_state: int = 0

    def extract(self, window):
        rr = window.rr
        return [rr.mean(), *(np.std(rr[lag:] - rr[:-lag]) for lag in self.lags)]

    def estimator(self):
        return Blend(self.random_state)


@dataclass
class Seeded(OwnParts):
    """Its features depend on the seed, which differed between training and scoring."""

    name = "seeded"

    def extract(self, window):
        weights = np.random.default_rng(self.random_state).normal(size=(3, 2))
        return weights @ super().extract(window)


class Layer(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.linear = torch.nn.Linear(20, 2)

    def forward(self, windows):
        rr = np.array([window.rr[-20:] for window in windows])
        return self.linear(torch.tensor(rr, dtype=torch.float32))


class OwnModule(bench.Method):
    name = "own-module"

    def fit(self, windows, labels):
        self.layer_ = Layer()
        return self

    def predict_proba(self, windows):
        return self.layer_(windows).softmax(1).detach().numpy()
