"""Waiting in short steps. On Windows before Python 3.14, Ctrl-C cannot end a wait on a lock."""

from collections.abc import Collection
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import TypeVar

T = TypeVar("T")

STEP_S = 0.2


def first_done(futures: Collection[Future[T]]) -> set[Future[T]]:
    """Wait until one or more of these have ended, and return them."""
    while not (done := wait(futures, STEP_S, FIRST_COMPLETED).done):
        pass
    return done
