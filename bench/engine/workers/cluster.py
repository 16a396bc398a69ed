"""Workers on a Dask cluster."""

import asyncio
import multiprocessing
import os
import pickle
import socket
import sys
import threading
import time
import traceback
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import wait
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import chain, islice, takewhile
from typing import Any

from bench.core.console import say, warn
from bench.core.plugins.tracebacks import plugin_line
from bench.core.storage.cache import Cache
from bench.core.waiting import STEP_S
from bench.engine.jobs import Failure, Job, Outcome, attempt
from bench.engine.task import Task
from bench.engine.workers.packing import CRASH, Parcel
from bench.engine.workers.placement import assign_gpus, next_job
from bench.engine.workers.process import WorkerProcess
from bench.errors import UserError
from bench.learning.devices import Gpu

_CONNECT_TIMEOUT_S = 10
# As in Dask, a task that takes this many workers with it is a crash.
_MOST_LOSSES = 3
_ANSWER_S = 5

# On a worker: its job's owner with a function that finds its line, and its child process.
_one_job_at_a_time = threading.Lock()
_current: dict[tuple[str, str], Callable[[], str]] = {}
_child = WorkerProcess()


class DaskWorkers:
    """A client of a running scheduler, used like `LocalWorkers`. Lost jobs are repeated."""

    def __init__(self, address: str, limit_s: float | None) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise UserError('--scheduler needs Dask. Run: pip install ".[cluster]"') from None
        try:
            self._client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise UserError(
                f"Cannot reach a Dask scheduler at {address}: {error}. Start one with "
                "`dask scheduler`, and give the address that it prints."
            ) from error
        self._limit_s = limit_s
        self._one_ended = threading.Event()
        self._places: dict[str, object] = {}
        self._gpus: dict[str, Gpu] = {}
        self._planned: list[Gpu] = []
        if not self._client.nthreads():
            say(f"Waiting for workers to join {address}.")

    def find_gpus(self, wanted: str) -> list[Gpu]:
        if wanted != "cpu":
            while not self._client.nthreads():
                time.sleep(STEP_S)
            self._follow_workers(wanted)
            self._planned = list(self._gpus.values())
        return self._planned

    def perform(
        self, for_gpu: Iterator[Task], for_cpu: Iterator[Job], cache: Cache, epoch: str
    ) -> Iterator[tuple[Job, Outcome]]:
        from distributed import KilledWorker

        # Each future's job, and the worker that it is tied to if it needs that worker's GPU.
        running: dict[Any, tuple[Job, str | None]] = {}
        losses: Counter[str] = Counter()

        def start(job: Job, worker: str | None) -> Iterator[tuple[Job, Outcome]]:
            if parcel := Parcel.of(job, epoch):
                running[self._submit(job, parcel, cache, worker)] = job, worker
            else:
                yield job, attempt(job, cache, self._limit_s)

        while True:
            if self._planned:
                self._follow_workers(self._planned[0].kind)
            for future, (job, worker) in list(running.items()):
                if worker and worker not in self._gpus and isinstance(job, Task):
                    del running[future]
                    future.cancel()
                    losses[job.key] += 1
                    if losses[job.key] < _MOST_LOSSES:
                        for_gpu = chain([job], for_gpu)
                    else:
                        yield job, CRASH
            for worker in self._gpus.keys() - {worker for _, worker in running.values()}:
                if task := next_job(self._gpus[worker], for_gpu, iter(())):
                    yield from start(task, worker)
            # A short queue keeps every worker busy, and spares the jobs of a method that fails.
            room = 2 * max(len(self._client.nthreads()), 1) - len(running)
            for job in islice(for_cpu, max(room, 0)):
                yield from start(job, None)
            if not running:
                if (left := next(for_cpu, None)) is not None:
                    yield from start(left, None)
                    continue
                if (waiting := next(for_gpu, None)) is None:
                    return
                for_gpu = chain([waiting], for_gpu)
                if not self._gpus:
                    warn("No worker with a GPU is left. Waiting for one to join.", once=True)
                    time.sleep(STEP_S)
                continue
            self._one_ended.wait(STEP_S)
            self._one_ended.clear()
            for future in [future for future in running if future.done()]:
                with _explained():
                    try:
                        outcome = future.result()
                    except KilledWorker:
                        outcome = CRASH
                yield running.pop(future)[0], outcome

    def call_all(self, calls: Sequence[Callable[[], Any]]) -> list[Any]:
        """The calls write the user's files, so they stay on this machine."""
        return [call() for call in calls]

    def places(self) -> list[tuple[str, str]]:
        found: dict[str, tuple[str, str] | None] = {}

        def ask() -> None:
            with suppress(Exception):
                found.update(self._client.run(*_in_thread(partial(_where, self._client.id))))

        # A worker whose plugin holds the GIL cannot answer.
        asking = threading.Thread(target=ask, daemon=True)
        asking.start()
        asking.join(_ANSWER_S)
        return list(filter(None, found.values()))

    def close(self) -> None:
        self._client.close()

    def _submit(self, job: Job, parcel: Parcel, cache: Cache, worker: str | None) -> Any:
        owner = self._client.id, job.method.name
        sealed = _sealed(partial(_work, owner, parcel, cache, self._limit_s))
        tied: dict[str, Any] = {"workers": [worker], "priority": 1} if worker else {}
        future = self._client.submit(*sealed, pure=False, **tied)
        future.add_done_callback(lambda _: self._one_ended.set())
        return future

    def _follow_workers(self, wanted: str) -> None:
        """Forget the GPUs of workers that left, and look for GPUs wherever workers came or went."""
        present = set(self._client.nthreads())
        changed = {self._places.pop(worker) for worker in self._places.keys() - present}
        self._gpus = {worker: gpu for worker, gpu in self._gpus.items() if worker in present}
        for worker in present - self._places.keys():
            self._places[worker] = self._call(worker, _place)
            changed.add(self._places[worker])
        free = defaultdict(list)
        for worker in sorted(present - self._gpus.keys()):
            free[self._places[worker]].append(worker)
        for place in changed & free.keys():
            self._gpus |= assign_gpus(wanted, free[place], self._call, self._suits)

    def _suits(self, gpu: Gpu) -> bool:
        """Tasks are keyed by the models of GPU that were found first, so no other may join."""
        taken = gpu.uuid in {other.uuid for other in self._gpus.values()}
        return not taken and gpu.name in {planned.name for planned in self._planned or [gpu]}

    def _call(self, worker: str, function: Callable[[], Any]) -> Any:
        with _explained():
            return self._client.run(*_in_thread(function), workers=[worker])[worker]


def _sealed(function: Callable[[], Any]) -> tuple[Callable[[bytes], Any], bytes]:
    """A call in which the scheduler sees nothing of scd-bench, and so need not have it."""
    # Being local, this function is pickled whole, and not as a name to import.
    return lambda payload: pickle.loads(payload)(), pickle.dumps(function)


def _in_thread(function: Callable[[], Any]) -> tuple[Callable[[bytes], Any], bytes]:
    """A sealed call for `Client.run`, which would else block the loop that sends heartbeats."""
    call, payload = _sealed(function)

    async def wait_for(payload: bytes) -> Any:
        return await asyncio.to_thread(call, payload)

    return wait_for, payload


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise UserError(
            f"The Dask cluster could not do a job: {error!r}. Check that it is up, that its "
            "workers have scd-bench, and that they and the scheduler have this run's versions of "
            "Python and Dask. Then repeat the command to resume."
        ) from error


def _place() -> tuple[str | None, ...]:
    """Workers in one place see the same GPUs. SLURM numbers each job's from 0."""
    return socket.gethostname(), *map(os.environ.get, ("CUDA_VISIBLE_DEVICES", "SLURM_JOB_ID"))


def _work(owner: tuple[str, str], parcel: Parcel, cache: Cache, limit_s: float | None) -> Outcome:
    """Do a job on a Dask worker. `owner` is the client's id and the method's name."""
    if os.environ.get("BENCH_CACHE"):
        cache = replace(cache, root=Cache.default().root)
    # Seeds and thread limits belong to the whole process, so its threads must take turns.
    with _one_job_at_a_time, ExitStack() as stack:
        stack.callback(_current.clear)
        if limit_s is None:
            _current[owner] = partial(_line_of, threading.get_ident())
            job = parcel.open(cache)
            return job if isinstance(job, Failure) else attempt(job, cache)
        # A thread cannot be stopped, so the job goes to a child, which a daemon may not have.
        multiprocessing.current_process().daemon = False
        future, _current[owner] = _child.begin(parcel, cache, limit_s), _child.place
        while (outcome := _child.outcome(future)) is None:
            wait([future], STEP_S)
        return outcome


def _where(client: str) -> tuple[str, str] | None:
    """The method that this worker runs for a client, and its line."""
    jobs = list(_current.items())
    return next(((name, place()) for (owner, name), place in jobs if owner == client), None)


def _line_of(thread: int) -> str:
    frames = list(traceback.walk_stack(sys._current_frames()[thread]))
    inside = takewhile(lambda frame: frame[0].f_code is not _work.__code__, frames)
    return plugin_line(reversed([(frame.f_code.co_filename, line) for frame, line in inside]))
