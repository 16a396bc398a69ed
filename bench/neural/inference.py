"""Scoring rows with stored weights."""

import numpy as np
import torch
from torch.nn.utils import parametrize

from bench.core.storage.cache import Arrays
from bench.neural.recipe import Recipe
from bench.neural.state import forked, seeded, to_tensors


def probabilities(recipe: Recipe, n_features: int, weights: Arrays, rows: np.ndarray) -> np.ndarray:
    """The softmax of the network's output for each row."""
    device = _working_or_cpu(torch.device(recipe.device))
    logits = torch.empty(len(rows), 2)
    with seeded(0, device), torch.no_grad(), parametrize.cached():
        network = recipe.network(n_features)
        network.load_state_dict(to_tensors(weights))
        network.to(device).eval()
        for index, row in enumerate(rows):
            # Each row gets the same random draws, if the network makes any when it predicts.
            with forked(device):
                logits[index] = network(torch.tensor(row[None], device=device))[0].cpu()
    return logits.double().softmax(dim=1).numpy()


def _working_or_cpu(device: torch.device) -> torch.device:
    """A saved model may have left the machine that trained it, for one with no GPU that works."""
    try:
        torch.ones(1, device=device).add(1).item()
    except (RuntimeError, AssertionError):
        return torch.device("cpu")
    return device
