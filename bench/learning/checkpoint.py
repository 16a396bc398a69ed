"""Lets a long fit save its progress, so that a killed run resumes in mid-fit."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from bench.core.storage.cache import Arrays, Cache

_KIND = "checkpoints"


@dataclass(frozen=True)
class Checkpoint:
    """The saved state of one fit."""

    cache: Cache
    key: str

    def load(self) -> Arrays | None:
        """The last state saved, if there is a sound one."""
        return self.cache.load(_KIND, self.key)

    def save(self, state: Arrays) -> None:
        """Replace the saved state."""
        self.cache.store(_KIND, self.key, state)


_issuer: ContextVar[Callable[[], Checkpoint | None]] = ContextVar("issuer", default=lambda: None)


def next_checkpoint() -> Checkpoint | None:
    """A checkpoint for the fit that is starting, or None outside the harness."""
    return _issuer.get()()


@contextmanager
def checkpointing(cache: Cache, key: str) -> Iterator[None]:
    """Offer checkpoints to the fits inside, and remove them if all goes well.

    A task may fit several networks. It does so in a fixed order, so their count tells them apart.
    """
    issued: list[Checkpoint] = []

    def issue() -> Checkpoint:
        issued.append(Checkpoint(cache, f"{key}-{len(issued)}"))
        return issued[-1]

    token = _issuer.set(issue)
    try:
        yield
    finally:
        _issuer.reset(token)
    for checkpoint in issued:
        cache.discard(_KIND, checkpoint.key)
