"""Lets a long fit save its progress, so that a killed run resumes in mid-fit."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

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


@dataclass
class _Task:
    cache: Cache
    key: str
    issued: list[Checkpoint] = field(default_factory=list)


_task: ContextVar[_Task | None] = ContextVar("task", default=None)


def next_checkpoint() -> Checkpoint | None:
    """A checkpoint for the fit that is starting, or None outside the harness.

    A task may fit several networks. It does so in a fixed order, so their count tells them apart.
    """
    task = _task.get()
    if task is None:
        return None
    task.issued.append(Checkpoint(task.cache, f"{task.key}-{len(task.issued)}"))
    return task.issued[-1]


@contextmanager
def checkpointing(cache: Cache, key: str) -> Iterator[None]:
    """Offer checkpoints to the fits inside, and remove them if all goes well."""
    task = _Task(cache, key)
    token = _task.set(task)
    try:
        yield
    finally:
        _task.reset(token)
    for checkpoint in task.issued:
        cache.discard(_KIND, checkpoint.key)
