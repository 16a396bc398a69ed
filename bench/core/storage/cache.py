"""A store of arrays under keys. Entries are checksummed and atomic, so runs can share it."""

import hashlib
import json
import os
import shutil
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import msgspec
import numpy as np
from platformdirs import user_cache_path

from bench.core.storage.atomic import WriteError, write_atomically
from bench.core.storage.paths import expanded
from bench.core.storage.reads import Reads, unchanged, unwatched, watched
from bench.errors import UserError

Arrays = Mapping[str, np.ndarray]

FORMAT_FOLDER = "store-v1"
_CHECKSUM_BYTES = 32
_STAMP = "files read"

WINDOWS = "windows"
_WINDOWS_GB = 5
_SPARE_BYTES = 2e9
# Listing all windows is slow, so a process does so only after it has added this share of the limit.
_TRIM_AFTER_SHARE = 0.02
_untrimmed: Counter[Path] = Counter()


@dataclass(frozen=True)
class Cache:
    """Results that can be computed again. `kind` groups them for `bench cache`.

    An entry that is stored while a plugin runs lists the files that the plugin has read, and lasts
    only as long as they do.

    Attributes:
        only: If set, a plugin's entries are reused only if they were stored under this token.
    """

    root: Path
    only: str = ""

    @classmethod
    def default(cls) -> "Cache":
        """The cache in `BENCH_CACHE`, or in the user's cache folder."""
        folder = os.environ.get("BENCH_CACHE") or user_cache_path("scd-bench")
        return cls(expanded(folder).absolute())

    def load(self, kind: str, key: str) -> Arrays | None:
        """Return an entry, or None if it is absent, corrupt or stale."""
        try:
            with unwatched():
                stored = memoryview(self._path(kind, key).read_bytes())
        except OSError:
            return None
        checksum, body = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if hashlib.sha256(body).digest() != checksum:
            return None
        arrays = {
            name: np.frombuffer(content, dtype).reshape(shape).copy()
            for name, (dtype, shape, content) in msgspec.msgpack.decode(body).items()
        }
        if _STAMP in arrays:
            token, reads = json.loads(arrays[_STAMP].tobytes())
            if self.only not in ("", token) or not unchanged(reads):
                return None
            # What is made from this entry depends on the same files.
            if (current := watched()) is not None:
                current |= reads | current
        return arrays

    def stamped(self, arrays: Arrays) -> Arrays:
        """The arrays, with the files that the running plugin has read."""
        if (reads := watched()) is None:
            return arrays
        stamp = json.dumps([self.only, reads]).encode()
        return {**arrays, _STAMP: np.frombuffer(stamp, np.uint8)}

    def store(self, kind: str, key: str, arrays: Arrays) -> None:
        """Write an entry, replacing any under the same key."""
        # Far quicker to open than `.npz`, which matters when thousands of fits each read dozens.
        body = msgspec.msgpack.encode(
            {
                name: (array.dtype.str, array.shape, array.tobytes())
                for name, array in self.stamped(arrays).items()
            }
        )
        with unwatched():
            checksum = hashlib.sha256(body).digest()
            write_atomically(self._path(kind, key), (checksum, body), durable=False)

    def remember(self, kind: str, key: str, compute: Callable[[], Arrays]) -> Arrays:
        """Return an entry, computing and storing it first if need be."""
        arrays = self.load(kind, key)
        if arrays is None:
            arrays = compute()
            self.store(kind, key, arrays)
        return arrays

    def remember_window(self, key: str, compute: Callable[[], Arrays]) -> Arrays:
        """`remember` for ECG windows, which are large: they have a limit and must leave space."""
        if (arrays := self.load(WINDOWS, key)) is not None:
            with suppress(OSError):
                os.utime(self._path(WINDOWS, key))
            return arrays
        arrays, limit = compute(), windows_limit_bytes()
        with suppress(OSError, WriteError):
            self.root.mkdir(parents=True, exist_ok=True)
            if limit and shutil.disk_usage(self.root).free > _SPARE_BYTES:
                self.store(WINDOWS, key, arrays)
                _untrimmed[self.root] += sum(array.nbytes for array in arrays.values())
        if _untrimmed[self.root] > _TRIM_AFTER_SHARE * limit:
            self.trim_windows()
        return arrays

    def trim_windows(self) -> None:
        """Remove the windows that were used longest ago, until the rest fit in their limit."""
        _untrimmed[self.root], files = 0, []
        with suppress(OSError), os.scandir(self.folder(WINDOWS)) as entries:
            for entry in (entry for entry in entries if not entry.name.startswith(".")):
                with suppress(OSError):  # Another process may be removing it.
                    files.append((entry.stat().st_mtime_ns, entry.stat().st_size, entry.path))
        room = windows_limit_bytes()
        for _, size, path in sorted(files, reverse=True):
            if (room := room - size) < 0:
                with suppress(OSError):
                    Path(path).unlink()

    def discard(self, kind: str, key: str) -> None:
        """Remove an entry if it exists."""
        self._path(kind, key).unlink(missing_ok=True)

    def folder(self, kind: str) -> Path:
        """Where entries of a kind lie."""
        return self.root / FORMAT_FOLDER / kind

    def sizes(self) -> dict[str, int]:
        """Bytes on disk for each kind of entry."""
        return {
            folder.name: sum(f.stat().st_size for f in folder.rglob("[!.]*") if f.is_file())
            for folder in sorted((self.root / FORMAT_FOLDER).glob("*"))
        }

    def clear(self) -> None:
        """Remove every entry, and nothing else that lies in the cache folder."""
        shutil.rmtree(self.root / FORMAT_FOLDER, ignore_errors=True)

    def _path(self, kind: str, key: str) -> Path:
        return Path(self.root, FORMAT_FOLDER, kind, key)


def windows_limit_bytes() -> float:
    """How much the cached ECG windows may take in all, from `BENCH_WINDOWS_GB`."""
    given = os.environ.get("BENCH_WINDOWS_GB") or _WINDOWS_GB
    with suppress(ValueError):
        if (gigabytes := float(str(given).replace(",", "."))) >= 0:
            return gigabytes * 1e9
    raise UserError(f"BENCH_WINDOWS_GB is '{given}'. Set it to a number of gigabytes, or to 0.")


def files_behind(arrays: Arrays) -> Reads:
    """The files that an entry depends on."""
    return json.loads(arrays[_STAMP].tobytes())[1] if _STAMP in arrays else {}
