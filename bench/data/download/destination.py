"""The folder that a download writes to: its lock, its free space, and files that appear whole."""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from bench.core.console import say
from bench.core.storage.atomic import WriteError, write_atomically
from bench.data.download.parts import FORMAT_FOLDER


@contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    """Be the only run that downloads into `folder`. The system frees a killed run's lock."""
    store = folder / FORMAT_FOLDER
    lock = FileLock(store / "lock")
    try:
        store.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            say(f"Waiting for another run that is downloading into {folder}.")
            lock.acquire()
        for draft in store.rglob(".*.tmp"):
            draft.unlink()
    except OSError as error:
        lock.release()
        raise WriteError(
            f"Cannot download into {folder}: {error.strerror or error}. "
            "Choose a writable folder with --data or BENCH_DATA."
        ) from error
    try:
        yield
    finally:
        lock.release()


def require_space(folder: Path, size: float) -> None:
    """Refuse at once a download that cannot fit."""
    free = shutil.disk_usage(folder).free
    if free < size:
        raise WriteError(
            f"{folder} has {megabytes(free)} free, and the download needs {megabytes(size)}. "
            "Free some space or choose another folder with --data, then repeat the command."
        )


def publish(path: Path, blocks: Iterable[bytes]) -> bool:
    """Make a whole file appear at `path`, unless the user has something there."""
    if os.path.lexists(path):
        return False
    write_atomically(path, blocks, drafts=path.parent / FORMAT_FOLDER)
    return True


def megabytes(size: float) -> str:
    """A size as people read it."""
    return f"{size / 1e6:,.1f} MB" if size >= 5e4 else "under 0.1 MB"
