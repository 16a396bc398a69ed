"""A network's state outside torch: its random seed, and its tensors as arrays."""

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager

import numpy as np
import torch

from bench.core.storage.cache import Arrays


def forked(device: torch.device) -> AbstractContextManager[None]:
    """Give the caller's CPU and CUDA generators back after the block."""
    gpus = [device.index or 0] if device.type == "cuda" else []
    return torch.random.fork_rng(gpus, device_type="cuda")


@contextmanager
def seeded(seed: int, device: torch.device) -> Iterator[None]:
    """Seed torch inside the block alone."""
    with forked(device):
        torch.manual_seed(seed)
        yield


def to_arrays(tensors: Mapping[str, torch.Tensor], prefix: str = "") -> dict[str, np.ndarray]:
    """Copies of the tensors, each under `prefix` and its name."""
    return {prefix + name: value.detach().cpu().numpy().copy() for name, value in tensors.items()}


def to_tensors(arrays: Arrays, prefix: str = "") -> dict[str, torch.Tensor]:
    """The inverse of `to_arrays`. Entries with another prefix are passed over."""
    return {
        name.removeprefix(prefix): torch.tensor(value)
        for name, value in arrays.items()
        if name.startswith(prefix)
    }
