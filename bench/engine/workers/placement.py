"""Which worker gets which GPU, and which job a free worker takes next."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from bench.core.console import warn
from bench.engine.jobs import Job
from bench.engine.task import Task
from bench.errors import UserError
from bench.learning.devices import Gpu, trial, visible_gpus

W = TypeVar("W", bound=Hashable)

_ABSENT = {
    "cuda": "no NVIDIA GPU that works. Check the driver, CUDA_VISIBLE_DEVICES and torch's build",
    "mps": "no Apple GPU that works. That needs a Mac with Apple silicon",
}


def assign_gpus(
    wanted: str,
    workers: Iterable[W],
    call: Callable[[W, Callable[[], Any]], Any],
    suits: Callable[[Gpu], bool] = bool,
) -> dict[W, Gpu]:
    """Give each GPU that works to one worker, the only one that ever opens it.

    `call` runs a function on a worker. The workers are those of one machine, or of one job on it,
    and all see the same GPUs.
    """
    free, assigned = list(workers), {}
    try:
        gpus = call(free[0], partial(visible_gpus, wanted))
    except (RuntimeError, AssertionError, AttributeError) as error:
        warn(f"PyTorch cannot list the GPUs, so none is used: {error}")
        return {}
    for gpu in filter(suits, gpus):
        if not free:
            break
        if problem := call(free[0], partial(trial, gpu)):
            warn(f"{gpu.name} is not used, as this build of PyTorch fails on it: {problem}")
        else:
            assigned[free.pop(0)] = gpu
    return assigned


def require_device(wanted: str, gpus: Sequence[Gpu]) -> None:
    """Refuse to use the CPU in place of a GPU that was asked for by name."""
    if wanted in _ABSENT and not gpus:
        raise UserError(f"--device {wanted}: PyTorch finds {_ABSENT[wanted]}, or use --device cpu.")


def next_job(gpu: Gpu | None, for_gpu: Iterator[Task], for_cpu: Iterator[Job]) -> Job | None:
    """A worker's next job. One without a GPU never waits for one."""
    if gpu is not None and (task := next(for_gpu, None)) is not None:
        return replace(task, gpus=(gpu,))
    return next(for_cpu, None)
