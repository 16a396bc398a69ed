"""Writes that happen whole or not at all."""

import errno
import os
import uuid
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path

from bench.errors import UserError


class WriteError(UserError):
    """A disk is full or a file is locked. No other task could store its result, so a run stops."""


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
        raise write_error(path, error) from error


def move_all(moves: Sequence[tuple[Path, Path]]) -> None:
    """Move each file to its new path or, if one is locked or Ctrl-C comes between, move none."""
    with ExitStack() as undo:
        for source, target in moves:
            try:
                source.replace(target)
            except OSError as error:
                raise write_error(source, error) from error
            undo.callback(target.replace, source)
        undo.pop_all()


def remove(path: Path) -> None:
    """Remove a file if it exists."""
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        raise write_error(path, error) from error


def write_error(path: Path, error: OSError) -> WriteError:
    """Why a file cannot be written, replaced or removed, and what to do about it."""
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        remedy = "Free some space or choose another folder"
    elif isinstance(error, PermissionError) and os.path.isfile(path):  # noqa: PTH113
        remedy = "If it is open in Excel or another program, close it; else choose another folder"
    else:
        remedy = "Choose a folder that you can write to"
    return WriteError(
        f"Cannot write {path}: {error.strerror or error}. {remedy}, then repeat the command. "
        "Nothing that was stored is damaged."
    )
