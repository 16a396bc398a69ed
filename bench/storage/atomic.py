"""Writes that happen whole or not at all."""

import os
import uuid
from collections.abc import Iterable
from pathlib import Path

from bench.errors import UserError


class WriteError(UserError):
    """The disk is full or read-only. No other task can store its result either, so a run stops."""


def write_atomically(
    path: Path,
    content: bytes | str | Iterable[bytes],
    *,
    drafts: Path | None = None,
    durable: bool = True,
) -> None:
    """Replace `path` with `content`, or leave it as it was.

    `drafts` is a folder on the same disk for the unfinished file, by default the file's own.
    `durable=False` skips the flush to disk, for files that a checksum guards.
    """
    data = content.encode() if isinstance(content, str) else content
    draft = (drafts or path.parent) / f".{uuid.uuid4().hex}.tmp"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as file:
                file.writelines([data] if isinstance(data, bytes) else data)
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise WriteError(
            f"Cannot write {path}: {error.strerror or error}. Free some space or choose another "
            "folder, then repeat the command. Nothing that was stored is damaged."
        ) from error
