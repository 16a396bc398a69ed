"""The part of a neural classifier that needs torch: training it, and scoring with its weights."""

import time
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager

import numpy as np
import torch
from torch import nn
from torch.nn.utils import parametrize

from bench.core.storage.cache import Arrays
from bench.core.storage.hashing import derive_seed
from bench.errors import UserError
from bench.learning.checkpoint import next_checkpoint
from bench.neural.recipe import Recipe

# An epoch is saved once this much work is at stake, so fast fits never touch the disk.
CHECKPOINT_AFTER_S = 10.0


def train(recipe: Recipe, rows: np.ndarray, labels: np.ndarray) -> dict[str, np.ndarray]:
    """Train the recipe's network, from a checkpoint if there is one, and return its weights."""
    trainer = Trainer(recipe, rows.shape[1])
    checkpoint = next_checkpoint()
    saved = checkpoint.load() if checkpoint else None
    saved_at_s = time.monotonic()
    for epoch in range(trainer.restore(saved) if saved else 0, recipe.epochs):
        # Each epoch has a seed of its own, so a checkpoint need not hold any generator's state.
        seed = derive_seed("epoch", int(recipe.random_state), epoch)
        with _seeded(seed, trainer.device):
            batches = list(recipe.batches(rows, labels, np.random.default_rng(seed)))
            for index, batch in enumerate(batches):
                factor = recipe.schedule(epoch + index / len(batches))
                trainer.step(*batch, recipe.learning_rate * factor)
        if not all(weight.isfinite().all() for weight in trainer.network.parameters()):
            raise UserError(f"Training diverged in epoch {epoch + 1}. Lower the learning rate.")
        if checkpoint and time.monotonic() - saved_at_s >= CHECKPOINT_AFTER_S:
            checkpoint.save(trainer.snapshot(epoch + 1))
            saved_at_s = time.monotonic()
    return _to_arrays(trainer.network.state_dict())


def probabilities(recipe: Recipe, n_features: int, weights: Arrays, rows: np.ndarray) -> np.ndarray:
    """The softmax of the network's output for each row."""
    device = _working_or_cpu(torch.device(recipe.device))
    logits = torch.empty(len(rows), 2)
    with _seeded(0, device), torch.no_grad(), parametrize.cached():
        network = recipe.network(n_features)
        network.load_state_dict(_to_tensors(weights))
        network.to(device).eval()
        for index, row in enumerate(rows):
            # Each row gets the same random draws, if the network makes any when it predicts.
            with _forked(device):
                logits[index] = network(torch.tensor(row[None], device=device))[0].cpu()
    return logits.double().softmax(dim=1).numpy()


class Trainer:
    """A network and its optimiser on one device."""

    def __init__(self, recipe: Recipe, n_features: int) -> None:
        self.device = torch.device(recipe.device)
        if self.device.type == "cuda":
            torch.backends.cudnn.deterministic = True
        with _seeded(derive_seed("weights", int(recipe.random_state)), self.device):
            self.network = recipe.network(n_features).to(self.device).train()
        self.optimiser = torch.optim.Adam(
            self.network.parameters(),
            weight_decay=recipe.weight_decay,
            fused=self.device.type != "mps",
        )
        self.micro_batch = recipe.micro_batch or 0
        self.precision = mixed_precision(self.device)
        self.scaler = self._scaler(2.0**16)

    def step(self, rows: np.ndarray, labels: np.ndarray, learning_rate: float) -> None:
        """One update from a batch, taken in parts as small as memory demands."""
        while True:
            size = min(self.micro_batch or len(rows), len(rows))
            try:
                self._accumulate(rows, labels, size)
                break
            except (RuntimeError, MemoryError) as error:
                if not _out_of_memory(error):
                    raise
                if size == 1:
                    raise UserError(
                        f"{self.device} has too little memory to train on a single window. Close "
                        "other programs, lower --jobs, or choose another --device."
                    ) from error
            # Only here has the traceback let go of the failed pass's tensors.
            self.micro_batch = size // 2
            torch.cuda.empty_cache()
        self.optimiser.param_groups[0]["lr"] = learning_rate
        self.scaler.step(self.optimiser)
        self.scaler.update()

    def snapshot(self, epochs_done: int) -> Arrays:
        """All that training needs to go on from here."""
        state = _to_arrays(self.network.state_dict(), "network/")
        for index, moments in self.optimiser.state_dict()["state"].items():
            state |= _to_arrays(moments, f"adam/{index}/")
        return state | {
            "epochs_done": np.array(epochs_done),
            "micro_batch": np.array(self.micro_batch),
            "loss_scale": np.array(self.scaler.get_scale()),
        }

    def restore(self, state: Arrays) -> int:
        """Take up a snapshot, and return the number of epochs that it had done."""
        self.network.load_state_dict(_to_tensors(state, "network/"))
        adam = self.optimiser.state_dict()
        for index in adam["param_groups"][0]["params"]:
            if moments := _to_tensors(state, f"adam/{index}/"):
                adam["state"][index] = moments
        self.optimiser.load_state_dict(adam)
        self.micro_batch = int(state["micro_batch"])
        self.scaler = self._scaler(float(state["loss_scale"]))
        return int(state["epochs_done"])

    def _accumulate(self, rows: np.ndarray, labels: np.ndarray, size: int) -> None:
        self.optimiser.zero_grad()
        for start in range(0, len(rows), size):
            part = slice(start, start + size)
            inputs = torch.tensor(rows[part], dtype=torch.float32, device=self.device)
            targets = torch.tensor(labels[part], device=self.device)
            with torch.autocast("cuda", self.precision, enabled=self.precision is not None):
                logits = self.network(inputs)
            loss = nn.functional.cross_entropy(logits.float(), targets, reduction="sum")
            self.scaler.scale(loss / len(rows)).backward()

    def _scaler(self, scale: float) -> torch.amp.GradScaler:
        """Gradients underflow in float16 unless the loss is scaled up. bfloat16 has the range."""
        return torch.amp.GradScaler("cuda", scale, enabled=self.precision == torch.float16)


def mixed_precision(device: torch.device) -> torch.dtype | None:
    """The 16-bit type for a CUDA device: bfloat16 from Ampere on, float16 before. Else None."""
    if device.type != "cuda":
        return None
    return torch.bfloat16 if torch.cuda.get_device_capability(device)[0] >= 8 else torch.float16


def _out_of_memory(error: Exception) -> bool:
    # MPS and the CPU's allocator raise a plain RuntimeError.
    phrases = ("out of memory", "can't allocate memory", "not enough memory")
    typed = isinstance(error, MemoryError | torch.cuda.OutOfMemoryError)
    return typed or any(phrase in str(error) for phrase in phrases)


def _working_or_cpu(device: torch.device) -> torch.device:
    """A saved model may have left the machine that trained it, for one with no GPU that works."""
    try:
        torch.ones(1, device=device).add(1).item()
    except (RuntimeError, AssertionError):
        return torch.device("cpu")
    return device


def _forked(device: torch.device) -> AbstractContextManager[None]:
    """Give the caller's CPU and CUDA generators back after the block."""
    gpus = [device.index or 0] if device.type == "cuda" else []
    return torch.random.fork_rng(gpus, device_type="cuda")


@contextmanager
def _seeded(seed: int, device: torch.device) -> Iterator[None]:
    """Seed torch inside the block alone."""
    with _forked(device):
        torch.manual_seed(seed)
        yield


def _to_arrays(tensors: Mapping[str, torch.Tensor], prefix: str = "") -> dict[str, np.ndarray]:
    """Copies of the tensors, each under `prefix` and its name."""
    return {prefix + name: value.detach().cpu().numpy().copy() for name, value in tensors.items()}


def _to_tensors(arrays: Arrays, prefix: str = "") -> dict[str, torch.Tensor]:
    """The inverse of `_to_arrays`. Entries with another prefix are passed over."""
    return {
        name.removeprefix(prefix): torch.tensor(value)
        for name, value in arrays.items()
        if name.startswith(prefix)
    }
