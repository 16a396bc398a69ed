"""Fingerprints of values and of source code."""

import hashlib
import json
from pathlib import Path


def digest(*parts: object) -> str:
    """Hash values that JSON can hold, the same on every machine. Others count by their `repr`."""
    text = json.dumps(parts, sort_keys=True, default=repr)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def derive_seed(*parts: object) -> int:
    """A 31-bit seed that depends on the parts alone, never on the order in which work is done."""
    return int(digest(*parts), 16) % 2**31


def source_digest(path: Path) -> str:
    """Hash a source file, or every file of a package, whatever its line endings."""
    files = [path] if path.is_file() else sorted(path.rglob("*"))
    return digest(
        [
            (
                file.relative_to(path).as_posix(),
                hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).hexdigest(),
            )
            for file in files
            if file.is_file() and "__pycache__" not in file.parts and file.name[0] != "."
        ]
    )
