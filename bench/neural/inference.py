"""Scoring rows with stored weights."""

from typing import TYPE_CHECKING

import numpy as np
import torch
from torch.nn.utils import parametrize

from bench.neural.state import seeded, to_tensors

if TYPE_CHECKING:
    from bench.neural.classifier import NeuralClassifier


def probabilities(classifier: "NeuralClassifier", rows: np.ndarray) -> np.ndarray:
    """The softmax of the network's output for each row."""
    device = _present_or_cpu(torch.device(classifier.device))
    logits = torch.empty(len(rows), 2)
    with seeded(0, device), torch.no_grad(), parametrize.cached():
        network = classifier.network(classifier.n_features_in_)
        network.load_state_dict(to_tensors(classifier.weights_))
        network.to(device).eval()
        for index, row in enumerate(rows):
            logits[index] = network(torch.tensor(row[None], device=device))[0].cpu()
    return logits.double().softmax(dim=1).numpy()


def _present_or_cpu(device: torch.device) -> torch.device:
    """A saved model may have left the machine that trained it."""
    if device.type == "cuda" and (device.index or 0) < torch.cuda.device_count():
        return device
    if device.type == "mps" and torch.backends.mps.is_available():
        return device
    return torch.device("cpu")
