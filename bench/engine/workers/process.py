"""One worker process, which can be stopped and can say where its plugin is."""

import faulthandler
import gc
import math
import os
import signal
import tempfile
import threading
import time
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from pathlib import Path
from typing import Any, TextIO

from bench.core.console import any_encoding
from bench.core.plugins.tracebacks import line_in_dump
from bench.core.storage.cache import Cache
from bench.engine.jobs import Failure, Outcome, attempt, timed_out
from bench.engine.workers.packing import CRASH, Parcel
from bench.learning.threads import ONE_THREAD

_ANSWER_S = 1.0
# In a worker: the file to which `faulthandler` writes, even while native code holds the GIL.
_stack_file: TextIO


class WorkerProcess:
    """Starts on first use, and again after it has died or was stopped."""

    def __init__(self) -> None:
        self._pool: Any = None
        self._stack = Path()
        self._limit_s: float | None = None

    @property
    def started(self) -> bool:
        """Whether the process exists."""
        return self._pool is not None

    def call(self, *call: Any) -> Future[Any]:
        """Run a function with its arguments in the process."""
        from joblib.externals.loky import ProcessPoolExecutor

        if self._pool is None:
            handle, name = tempfile.mkstemp(prefix="scd-bench-stack-")
            os.close(handle)
            self._stack = Path(name)
            self._pool = ProcessPoolExecutor(
                1, initializer=_start, initargs=(os.getpid(), name), env=ONE_THREAD
            )
        self._stack.write_bytes(b"")
        return self._pool.submit(*call)

    def begin(self, parcel: Parcel, cache: Cache, limit_s: float | None) -> Future[Outcome]:
        """Start a job."""
        self._limit_s = limit_s
        return self.call(_work, parcel, cache, limit_s)

    def outcome(self, future: Future[Outcome]) -> Outcome | None:
        """The outcome of its job, or None while the job runs within its time."""
        if future.done():
            if not isinstance(future.exception(), BrokenExecutor):
                return future.result()
            self.stop()
            return CRASH
        if self._limit_s is None or "Timeout" not in self._written()[1]:
            return None
        dump = self._whole_dump()
        self.stop()
        return timed_out(self._limit_s, line_in_dump(dump), dump)

    def place(self) -> str:
        """The line of the plugin that it is running, or an empty text if that is not known."""
        pid, _ = self._written()
        if not (pid and hasattr(signal, "SIGUSR1")):
            return ""
        with suppress(ProcessLookupError):
            os.kill(int(pid), signal.SIGUSR1)
        return line_in_dump(self._whole_dump())

    def stop(self) -> None:
        """End the process, and any that it has started."""
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)
            self._pool = None
            self._stack.unlink(missing_ok=True)

    def _written(self) -> tuple[str, str]:
        """The process's id, once its job has begun, and its stack, once it has written that."""
        pid, _, dump = self._stack.read_text("ascii", "replace").partition("\n")
        return pid, dump

    def _whole_dump(self) -> str:
        dump, end_s = "", time.monotonic() + _ANSWER_S
        while (now := self._written()[1]) != dump or not (dump or time.monotonic() > end_s):
            dump = now
            time.sleep(0.05)
        return dump


@any_encoding()
def _work(parcel: Parcel, cache: Cache, limit_s: float | None) -> Outcome:
    job = parcel.open(cache)
    if isinstance(job, Failure):
        return job
    print(os.getpid(), file=_stack_file, flush=True)
    if limit_s is not None:
        faulthandler.dump_traceback_later(limit_s, file=_stack_file)
    try:
        return attempt(job, cache)
    finally:
        faulthandler.cancel_dump_traceback_later()


def _start(parent: int, stack_file: str) -> None:
    """Leave Ctrl-C to the parent, and end if the parent is killed outright."""
    from joblib.externals.loky import process_executor

    # Loky would take the import of torch for a leak, and restart the worker with a warning.
    process_executor._MEMORY_LEAK_CHECK_DELAY = math.inf

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        Path(stack_file).unlink(missing_ok=True)
        os._exit(1)

    gc.set_threshold(100_000)
    global _stack_file
    _stack_file = Path(stack_file).open("a", encoding="ascii")  # noqa: SIM115
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        faulthandler.register(signal.SIGUSR1, _stack_file)
        threading.Thread(target=watch, daemon=True).start()
