"""tcn-fusion's training step on whole minutes: the fast path against plain PyTorch."""

import importlib
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from bench.core.plugins.loading import builtin_folder, load_module

BATCH = 32
ROW_LENGTH = 6 + 15_000
FAST_STEPS = 4


def training_step(*, fast: bool = True, bfloat16: bool = False) -> tuple[float, int]:
    """CPU seconds per window on one thread, and the peak memory of a fresh process, in bytes.

    The plain step needs about 4 GB. On a CPU without bfloat16 the fast path uses float32.
    """
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, fast, bfloat16).result()


def _measure(fast: bool, bfloat16: bool) -> tuple[float, int]:
    """Time whole steps, Adam's update included, after one to warm up."""
    import torch

    from bench.neural.training import Trainer

    torch.set_num_threads(1)
    plugin = load_module(builtin_folder("methods") / "tcn_fusion")
    trainer = Trainer(plugin.TcnFusion(budget="paper", bfloat16=bfloat16).estimator(), ROW_LENGTH)
    if not fast:
        plain = importlib.import_module(f"{plugin.__name__}.network").Seq2Vec()
        trainer.network.encoder, trainer.micro_batch = plain, BATCH
        trainer.optimiser = torch.optim.Adam(trainer.network.parameters())
    rows = np.random.default_rng(0).standard_normal((BATCH, ROW_LENGTH), dtype=np.float32)
    labels = np.arange(BATCH) % 2
    trainer.step(rows, labels, 1e-3)
    # The fast path's work varies with the channels that dropout draws, so it gets more steps.
    steps = FAST_STEPS if fast else 1
    start_s = time.process_time()
    for _ in range(steps):
        trainer.step(rows, labels, 1e-3)
    return (time.process_time() - start_s) / (steps * BATCH), _peak_bytes()


def _peak_bytes() -> int:
    if sys.platform == "linux":  # There, getrusage would count the parent's peak too.
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
