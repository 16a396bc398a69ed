"""Who does the jobs: this process, processes on this machine, or a Dask cluster."""

from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager
from functools import cached_property
from itertools import chain
from typing import Any, Protocol

from bench.core.storage.cache import Cache
from bench.core.waiting import STEP_S, first_done
from bench.engine.jobs import Job, Outcome, attempt
from bench.engine.task import Task
from bench.engine.workers.cluster import DaskWorkers
from bench.engine.workers.packing import Parcel
from bench.engine.workers.placement import assign_gpus, next_job
from bench.engine.workers.process import WorkerProcess
from bench.errors import UserError
from bench.learning.devices import Gpu, may_have_gpu

# Each worker may load torch, which takes half a gigabyte.
_MOST_BY_DEFAULT = 8


class Workers(Protocol):
    """Anything that does jobs."""

    def find_gpus(self, wanted: str) -> list[Gpu]:
        """The GPUs that tasks will run on under `--device`."""

    def perform(
        self, for_gpu: Iterator[Task], for_cpu: Iterator[Job], cache: Cache
    ) -> Iterator[tuple[Job, Outcome]]:
        """Yield each job with its outcome as it ends. Jobs are drawn as workers fall free."""

    def places(self) -> list[tuple[str, str]]:
        """The method of each job that runs in another process, and its line if that is known."""

    def close(self) -> None:
        """Stop at once, leaving no process behind."""


class InProcess:
    """Does one job at a time here, where a debugger can follow it."""

    def find_gpus(self, wanted: str) -> list[Gpu]:
        return list(assign_gpus(wanted, [0], lambda _, function: function()).values())

    def perform(
        self, for_gpu: Iterator[Task], for_cpu: Iterator[Job], cache: Cache
    ) -> Iterator[tuple[Job, Outcome]]:
        for job in chain(for_gpu, for_cpu):
            yield job, attempt(job, cache)

    def places(self) -> list[tuple[str, str]]:
        return []

    def close(self) -> None:
        pass


class LocalProcesses:
    """Worker processes that each do one job at a time, so a crash or a stop affects no other."""

    def __init__(self, count: int | None, limit_s: float | None) -> None:
        self._count, self._limit_s = count, limit_s
        self._gpus: dict[WorkerProcess, Gpu] = {}
        self._running: dict[WorkerProcess, tuple[Job, Future[Outcome]]] = {}

    def find_gpus(self, wanted: str) -> list[Gpu]:
        if wanted != "cpu" and may_have_gpu():
            self._gpus = assign_gpus(wanted, self._processes, _call)
        return list(self._gpus.values())

    def perform(
        self, for_gpu: Iterator[Task], for_cpu: Iterator[Job], cache: Cache
    ) -> Iterator[tuple[Job, Outcome]]:
        running = self._running
        while True:
            for process in (process for process in self._processes if process not in running):
                while job := next_job(self._gpus.get(process), for_gpu, for_cpu):
                    if parcel := Parcel.of(job):
                        running[process] = job, process.begin(parcel, cache, self._limit_s)
                        break
                    yield job, attempt(job, cache, self._limit_s)
            if not running:
                return
            wait([future for _, future in running.values()], STEP_S, FIRST_COMPLETED)
            for process, (job, future) in list(running.items()):
                if (outcome := process.outcome(future)) is not None:
                    del running[process]
                    yield job, outcome

    def places(self) -> list[tuple[str, str]]:
        return [(job.method.name, process.place()) for process, (job, _) in self._running.items()]

    def close(self) -> None:
        for process in vars(self).get("_processes", ()):
            process.stop()

    @cached_property
    def _processes(self) -> list[WorkerProcess]:
        from joblib import cpu_count

        return [WorkerProcess() for _ in range(self._count or min(cpu_count(), _MOST_BY_DEFAULT))]


@contextmanager
def open_workers(
    jobs: int | None, scheduler: str | None, limit_s: float | None = None
) -> Iterator[Workers]:
    """The workers that the options ask for. They are stopped on the way out, Ctrl-C included."""
    workers: Workers
    if scheduler is not None:
        workers = DaskWorkers(scheduler, limit_s)
    else:
        # Only a process of its own lets a job be stopped inside native code.
        workers = InProcess() if jobs == 1 and limit_s is None else LocalProcesses(jobs, limit_s)
    try:
        yield workers
    finally:
        workers.close()


def _call(process: WorkerProcess, function: Callable[[], Any]) -> Any:
    (future,) = first_done([process.call(function)])
    if isinstance(future.exception(), BrokenExecutor):
        raise UserError("A worker died as it tried the GPU. Use --device cpu.")
    return future.result()
