"""Fingerprints of values and of source code."""

import dataclasses
import hashlib
import json
import os
from pathlib import Path

import numpy as np

# The folders of version control, bytecode, notebooks' checkpoints and checkers' caches.
_NOT_SOURCE = {
    *(".git", ".hg", ".svn", ".bzr", ".jj", "CVS", "_darcs"),
    *("__pycache__", ".ipynb_checkpoints", ".mypy_cache", ".pytest_cache", ".ruff_cache"),
}


def digest(*parts: object) -> str:
    """Hash values that JSON can hold, the same on every machine. Others count by content."""
    text = json.dumps(parts, sort_keys=True, default=_stand_in)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _stand_in(value: object) -> object:
    """A `repr` will not do: that of a large array or estimator leaves parts out."""
    if isinstance(value, np.generic):
        return value.item()
    if type(value) is np.ndarray and not value.dtype.hasobject:
        return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return [type(value).__qualname__, vars(value)]
    import cloudpickle

    return hashlib.sha256(cloudpickle.dumps(value)).hexdigest()


def derive_seed(*parts: object) -> int:
    """A 31-bit seed that depends on the parts alone, never on the order in which work is done."""
    return int(digest(*parts), 16) % 2**31


def source_files(path: Path) -> list[Path]:
    """A source file itself, or every file of a package."""
    if path.is_file():
        return [path]
    files = []
    for folder, inner, names in os.walk(path):
        inner[:] = set(inner) - _NOT_SOURCE
        files += [Path(folder, name) for name in names if not name.startswith(".")]
    return sorted(filter(Path.is_file, files))


def source_digest(path: Path) -> str:
    """Hash a source file or a package, wherever it lies and whatever its line endings."""
    return digest(
        [
            (
                file.relative_to(path).as_posix(),
                hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).hexdigest(),
            )
            for file in source_files(path)
        ]
    )
