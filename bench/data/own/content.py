"""Cache keys that follow what a file holds, wherever it lies."""

import hashlib
import time
from functools import cache
from pathlib import Path

import numpy as np

from bench.core.storage.cache import Cache
from bench.core.storage.hashing import digest, source_digest
from bench.errors import UserError

CACHE_KIND = "own-data"
# Some file systems stamp files in steps of two seconds, so a newer file can change unnoticed.
_SETTLED_S = 3


def file_digest(path: Path) -> str:
    """The SHA-256 of a file, read again only when the file has been touched."""
    try:
        status = path.stat()
        if time.time() - max(status.st_mtime, status.st_ctime) < _SETTLED_S:
            return _sha256(path)
        stamp = (status.st_size, status.st_ino, status.st_mtime_ns, status.st_ctime_ns)
        key = digest("file", str(path.absolute()), stamp)
        entry = Cache.default().remember(CACHE_KIND, key, lambda: {"sha": np.array(_sha256(path))})
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror or error}.") from error
    return str(entry["sha"])


def conversion_key(path: Path, *options: object) -> str:
    """Changes with the file's content, the options and the code that reads it."""
    return digest(file_digest(path), options, _reader_version())


def changed(path: Path) -> UserError:
    """The error for a file that no longer holds what it held when it was listed."""
    return UserError(f"{path} changed while it was in use. Repeat the command.")


@cache
def _reader_version() -> str:
    return source_digest(Path(__file__).parent)


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
