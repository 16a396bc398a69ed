"""Karna and Reddy, 1-dimensional convolutional neural networks for predicting sudden cardiac."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Literal, get_args

import numpy as np

import bench
from bench.neural import NeuralClassifier

from . import inputs
from .paper import PAPER

if TYPE_CHECKING:
    from torch import nn

Input = Literal["dft", "raw", "dwt", "spectrogram"]
Network = Literal["cnn", "mlp", "rnn", "lstm", "gru"]

_CNN_PARAMS = ("layers", "filters", "kernel", "stride", "pool")
_TRAINING_PARAMS = ("epochs", "batch_size", "learning_rate", "weight_decay")
_CHOICES: dict[str, Any] = {"input": Input, "reading": inputs.Reading, "network": Network}
_LIMITS = {
    "bins": (8, inputs.MAX_BINS),
    "layers": (1, 8),
    "filters": (1, 256),
    "kernel": (1, 256),
    "stride": (1, 256),
    "pool": (1, 256),
    "dense": (1, 1024),
    "epochs": (1, 10_000),
    "batch_size": (2, 10_000),  # Batch normalisation needs two.
    "learning_rate": (1e-8, 1),
    "weight_decay": (0, 1),
}


@dataclass(kw_only=True, eq=False)
class SpectrumClassifier(NeuralClassifier):
    """One of the five networks. `shape` holds the CNN's layers, filters, kernel, stride, pool."""

    kind: str
    dense: int
    shape: dict[str, int]

    def network(self, n_features: int) -> "nn.Module":
        from . import networks

        if self.kind == "cnn":
            return networks.convolutional(n_features, dense=self.dense, **self.shape)
        if self.kind == "mlp":
            return networks.perceptron(n_features, self.dense)
        return networks.recurrent(n_features, self.kind, self.dense)


@dataclass
class DftCnn(bench.FeatureMethod):
    """A one-layer CNN on the DFT magnitudes of a minute of ECG (Karna and Reddy, 2024)."""

    name = "dft-cnn"
    needs = "ecg"
    context_s = 60
    min_context_s = 8
    paper = PAPER
    learner_params = ("network", *_CNN_PARAMS, "dense", *_TRAINING_PARAMS, "random_state", "device")
    search_space: ClassVar = {
        "layers": (1, 2),
        "filters": (8, 16, 32),
        "kernel": (4, 8, 16, 32),
        "stride": (4, 8, 16),
        "pool": (2, 4),
        "dense": bench.Range(16, 128, log=True),
        "epochs": bench.Range(10, 60),
        "learning_rate": bench.Range(1e-4, 1e-2, log=True),
        "weight_decay": (0.0, 1e-4, 1e-3, 1e-2),
    }

    input: Input = "dft"
    bins: int = 1024
    reading: inputs.Reading = "first"
    network: Network = "cnn"
    layers: int = 1
    filters: int = 16
    kernel: int = 8
    stride: int = 8
    pool: int = 2
    dense: int = 40
    epochs: int = 30
    batch_size: int = 32
    learning_rate: float = 1e-3
    weight_decay: float = 0.0
    random_state: int = 0
    device: str = "cpu"

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in get_args(choices):
                raise ValueError(f"{name} must be one of {', '.join(get_args(choices))}.")
        for name, (low, high) in _LIMITS.items():
            if not low <= getattr(self, name) <= high:
                raise ValueError(f"{name} must be from {low} to {high}.")

    def extract(self, window: bench.Window) -> np.ndarray | None:
        """The chosen representation of the window at 128 Hz. A flat line abstains."""
        if np.ptp(window.ecg) == 0:
            return None
        # Rounding at another rate can leave a window a sample off the common length.
        length = min(round(window.duration_s * inputs.FS), inputs.MINUTE_SAMPLES)
        ecg = bench.signal.resample(window.ecg, window.fs, inputs.FS)[-length:]
        row = np.pad(ecg, (length - len(ecg), 0), "edge")
        if self.input == "dft":
            row = inputs.dft_magnitudes(row, self.bins, self.reading)
        elif self.input == "dwt":
            row = inputs.wavelet_coefficients(row)
        elif self.input == "spectrogram":
            row = inputs.spectrogram(row)
        return row.astype(np.float32)

    def estimator(self) -> Any:
        """Each input standardised over the training windows, then the network."""
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import StandardScaler

        network = SpectrumClassifier(
            kind=self.network,
            dense=self.dense,
            shape={name: getattr(self, name) for name in _CNN_PARAMS},
            random_state=self.random_state,
            device=self.device,
            **{name: getattr(self, name) for name in _TRAINING_PARAMS},
        )
        return make_pipeline(StandardScaler(), network)
