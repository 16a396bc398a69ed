"""Doing a job, and what comes of it."""

import signal
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Literal

from bench.core.console import say, warn
from bench.core.plugins.loading import forget
from bench.core.plugins.tracebacks import describe_failure, line_in_traceback
from bench.core.storage.atomic import WriteError
from bench.core.storage.cache import Arrays, Cache
from bench.engine.extraction import Extraction
from bench.engine.task import Task
from bench.errors import MissingData, NotApplicable, UserError
from bench.learning.order import OrderDependence

Job = Task | Extraction


@dataclass(frozen=True)
class Failure:
    """Why a job gave no result. A `fatal` one is no fault of the method, and stops the run.

    Attributes:
        everywhere: Whether it discredits the method's results on other designs too.
    """

    status: Literal["not applicable", "failed", "fatal"]
    reason: str
    traceback: str = ""
    everywhere: bool = False


Outcome = Arrays | Failure


class _TimeUp(BaseException):
    """Not an `Exception`, which a plugin might catch."""


def attempt(job: Job, cache: Cache, limit_s: float | None = None) -> Outcome:
    """Do a job in this process, and turn whatever goes wrong into a value."""
    try:
        with supervised(job.method.name, limit_s):
            return job.perform(cache)
    except NotApplicable as error:
        return Failure("not applicable", str(error))
    except (MissingData, WriteError) as error:
        return Failure("fatal", str(error))
    except OrderDependence as error:
        # With all the windows in its memory, it might give steady answers from now on.
        forget(type(job.method))
        return Failure("failed", str(error), everywhere=True)
    except UserError as error:
        return Failure("failed", str(error))
    except (Exception, SystemExit) as error:
        return Failure("failed", describe_failure(error), traceback.format_exc())


@contextmanager
def supervised(name: str, limit_s: float | None) -> Iterator[None]:
    """Stop a method's code in this process after `limit_s`. On Ctrl-C, say where it was."""
    try:
        with _alarm(name, limit_s) if limit_s else nullcontext():
            yield
    except _TimeUp as stop:
        assert limit_s is not None
        raise UserError(timed_out(limit_s, line_in_traceback(stop.__traceback__)).reason) from None
    except KeyboardInterrupt as stop:
        say_where(name, line_in_traceback(stop.__traceback__))
        raise


def timed_out(limit_s: float, place: str, stack: str = "") -> Failure:
    """The failure of a job that was stopped at this line of its plugin."""
    where = f" It was at {place}." if place else ""
    return Failure(
        "failed",
        f"It timed out: a task was stopped after {limit_s:g} s.{where} Make it quicker, or raise "
        "--task-timeout-s.",
        stack,
    )


def say_where(name: str, place: str) -> None:
    """Tell the user of a method that Ctrl-C has interrupted."""
    say(f"{name} was at {place}" if place else f"{name} was running.")


@contextmanager
def _alarm(name: str, limit_s: float) -> Iterator[None]:
    if not hasattr(signal, "setitimer") or threading.current_thread() != threading.main_thread():
        warn(f"{name} runs in this process, where --task-timeout-s cannot stop it.", once=True)
        yield
        return

    def ring(*_: object) -> None:
        raise _TimeUp

    handler = signal.signal(signal.SIGALRM, ring)
    timer = signal.setitimer(signal.ITIMER_REAL, limit_s, 1.0)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, *timer)
        signal.signal(signal.SIGALRM, handler)
