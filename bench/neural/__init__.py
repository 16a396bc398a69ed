"""Training PyTorch networks as scikit-learn classifiers. Importing this does not import torch."""

from bench.neural.classifier import NeuralClassifier

__all__ = ["NeuralClassifier"]
