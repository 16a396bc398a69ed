"""A file that may be on disk only in part.

Fetched byte ranges are kept as pieces in a hidden folder, never in a file with holes under the
real name: any WFDB reader would take the holes for a flat ECG.
"""

import os
import re
import shutil
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from bench.core.storage.atomic import write_atomically
from bench.errors import MissingData, UserError

Span = tuple[int, int]

FORMAT_FOLDER = ".scd-bench-parts-v1"
_PIECE = re.compile(r"(\d+)-(\d+)\.part")


def merge(spans: Iterable[Span]) -> list[Span]:
    """The same bytes as ascending spans that neither overlap nor touch."""
    merged: list[Span] = []
    for start, stop in sorted(span for span in spans if span[0] < span[1]):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(stop, merged[-1][1]))
        else:
            merged.append((start, stop))
    return merged


def subtract(wanted: Iterable[Span], held: Iterable[Span]) -> list[Span]:
    """The bytes of `wanted` that `held` lacks."""
    gaps, held = [], merge(held)
    for start, stop in merge(wanted):
        for first, last in held:
            if first < stop and last > start:
                gaps.append((start, first))
                start = last
        gaps.append((start, stop))
    return merge(gaps)


@dataclass(frozen=True)
class PartialFile:
    """The file at `path`, which may be absent or cut short, together with its fetched pieces."""

    path: Path

    @property
    def store(self) -> Path:
        """The folder of the pieces."""
        return self.path.parent / FORMAT_FOLDER / self.path.name

    def size(self) -> int:
        """The length of the file under its real name, or 0."""
        try:
            return self.path.stat().st_size
        except OSError:
            return 0

    def pieces(self) -> dict[Span, str]:
        """The path of each piece. One that has lost bytes counts as never fetched."""
        try:
            with os.scandir(self.store) as entries:
                return {
                    (int(name[1]), int(name[2])): entry.path
                    for entry in entries
                    if (name := _PIECE.fullmatch(entry.name))
                    and entry.stat().st_size == int(name[2]) - int(name[1])
                }
        except OSError:
            return {}

    def gaps(self, wanted: Iterable[Span]) -> list[Span]:
        """The wanted bytes that are not on disk."""
        beyond = subtract(wanted, [(0, self.size())])
        return subtract(beyond, self.pieces()) if beyond else []

    def read(self, start: int, stop: int) -> bytes:
        """Exactly these bytes, or an error."""
        try:
            try:
                return self._read(start, stop)
            except (MissingData, FileNotFoundError):
                # Another run may just have replaced the pieces with the whole file.
                return self._read(start, stop)
        except OSError as error:
            raise UserError(f"Cannot read {self.path}: {error.strerror or error}.") from error

    def add(self, start: int, content: bytes) -> None:
        """Keep bytes that begin at `start`."""
        if content:
            write_atomically(self.store / f"{start}-{start + len(content)}.part", content)

    def drop_pieces(self) -> None:
        """Forget what was fetched. The file under the real name is never touched."""
        shutil.rmtree(self.store, ignore_errors=True)

    def _read(self, start: int, stop: int) -> bytes:
        size, found = self.size(), []
        holders = {(0, size): str(self.path)} if stop <= size else self.pieces()
        holders[0, size] = str(self.path)
        for (first, last), path in sorted(holders.items()):
            if first <= start < min(last, stop):
                with open(path, "rb") as file:  # noqa: PTH123 (a Path per piece is slow)
                    file.seek(start - first)
                    found.append(file.read(min(last, stop) - start))
                start += len(found[-1])
        if start < stop:
            state = f"is cut short at {size:,} bytes" if size else "is missing"
            raise MissingData(
                f"{self.path} {state}, and bytes {start:,} to {stop:,} are needed. "
                "Copy or fetch the whole file."
            )
        return b"".join(found)
