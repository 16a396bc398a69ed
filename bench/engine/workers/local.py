"""Doing jobs on this machine: in worker processes, or in this one."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from functools import cached_property
from itertools import chain
from typing import Any, TypeVar

from bench.core.storage.cache import Cache
from bench.core.waiting import STEP_S, first_done
from bench.engine.jobs import Job, Outcome, attempt
from bench.engine.task import Task
from bench.engine.workers.packing import Parcel
from bench.engine.workers.placement import assign_gpus, next_job
from bench.engine.workers.process import WorkerProcess
from bench.errors import UserError
from bench.learning.devices import Gpu, may_have_gpu

T = TypeVar("T")

# Each worker may load torch, which takes half a gigabyte.
_MOST_BY_DEFAULT = 8


class LocalWorkers:
    """Processes that each do one job at a time, so that a crash or a stop affects no other job.

    With a count of 1, jobs run in this process, where a debugger can follow them. A time limit
    needs a process all the same, since nothing else can stop native code.
    """

    def __init__(self, count: int | None, limit_s: float | None) -> None:
        self._count, self._limit_s = count, limit_s
        self._gpus: dict[WorkerProcess, Gpu] = {}
        self._running: dict[WorkerProcess, tuple[Job, Future[Outcome]]] = {}
        self._in_this_process = count == 1 and limit_s is None

    def find_gpus(self, wanted: str) -> list[Gpu]:
        """The GPUs that tasks will run on under `--device`."""
        if self._in_this_process:
            return list(assign_gpus(wanted, [0], lambda _, function: function()).values())
        if wanted != "cpu" and may_have_gpu():
            self._gpus = assign_gpus(wanted, self._processes, _call)
        return list(self._gpus.values())

    def perform(
        self, for_gpu: Iterator[Task], for_cpu: Iterator[Job], cache: Cache, epoch: str
    ) -> Iterator[tuple[Job, Outcome]]:
        """Yield each job with its outcome as it ends. Jobs are drawn as workers fall free."""
        if self._in_this_process:
            yield from ((job, attempt(job, cache)) for job in chain(for_gpu, for_cpu))
            return
        running = self._running
        while True:
            for process in (process for process in self._processes if process not in running):
                while job := next_job(self._gpus.get(process), for_gpu, for_cpu):
                    if parcel := Parcel.of(job, epoch):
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

    def call_all(self, calls: Sequence[Callable[[], T]]) -> list[T]:
        """The results of some calls, which are shared among the processes that have started."""
        free = [process for process in vars(self).get("_processes", ()) if process.started]
        if len(free) < 2:
            return [call() for call in calls]
        futures, running = [], dict[Future[T], WorkerProcess]()
        for call in calls:
            free += [] if free else [running.pop(future) for future in first_done(running)]
            futures.append((process := free.pop()).call(call))
            running[futures[-1]] = process
        return [first_done([future]).pop().result() for future in futures]

    def places(self) -> list[tuple[str, str]]:
        """The method of each job that runs in another process, and its line if that is known."""
        return [(job.method.name, process.place()) for process, (job, _) in self._running.items()]

    def close(self) -> None:
        """Stop at once, leaving no process behind."""
        for process in vars(self).get("_processes", ()):
            process.stop()

    @cached_property
    def _processes(self) -> list[WorkerProcess]:
        from joblib import cpu_count

        return [WorkerProcess() for _ in range(self._count or min(cpu_count(), _MOST_BY_DEFAULT))]


def _call(process: WorkerProcess, function: Callable[[], Any]) -> Any:
    (future,) = first_done([process.call(function)])
    if isinstance(future.exception(), BrokenExecutor):
        raise UserError("A worker died as it tried the GPU. Use --device cpu.")
    return future.result()
