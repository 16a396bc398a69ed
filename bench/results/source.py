"""The files behind a method, as a run and a published row list them."""

import hashlib
import io
import re
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path

from msgspec import Struct, field

from bench.errors import UserError

ARCHIVE = "plugin-source.zip"
# A name comes from another person's file, and must not lead out of its folder on any system.
UNSAFE_NAME = re.compile(r"[\\:\x00-\x1f]|(^|/)([. ]*|\.git[^/]*)(/|\Z)", re.IGNORECASE)


class SourceFile(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """One file.

    Attributes:
        name: Its path from the plugin's folder.
        hash: The first 32 hex digits of its SHA-256.
        withheld: Why no copy is kept. Empty if one is.
        link: Where a withheld file can be downloaded.
        path: Where a withheld file lay during the run. It is not published.
    """

    name: str
    hash: str
    size: int
    withheld: str = ""
    link: str = ""
    path: str = ""

    def __post_init__(self) -> None:
        if UNSAFE_NAME.search(self.name):
            raise ValueError(f"{self.name!r} is not a path inside the plugin's folder")


class Source(Struct, frozen=True, kw_only=True):
    """A plugin's code, and the files that it read.

    Attributes:
        entry: The name of the plugin's own file or package.
        libraries: The version of each library that its code imports.
    """

    entry: str
    files: tuple[SourceFile, ...]
    libraries: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if all(file.name.partition("/")[0] != self.entry for file in self.files):
            raise ValueError(f"{self.entry!r} is not among the plugin's files")

    @property
    def kept(self) -> list[SourceFile]:
        """The files of which there is a copy."""
        return [file for file in self.files if not file.withheld]


def content_hash(content: bytes) -> str:
    """A file's `hash`, which is also what `file_digest` gives."""
    return hashlib.sha256(content).hexdigest()[:32]


def archive_bytes(contents: Mapping[str, bytes]) -> bytes:
    """A run's copies, each named by its hash. The same copies give the same bytes."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in sorted(contents.items()):
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def read_archive(run: Path, source: Source) -> dict[str, bytes]:
    """A run's copies of a plugin's files, by hash."""
    try:
        with zipfile.ZipFile(run / ARCHIVE) as archive:
            contents = {file.hash: archive.read(file.hash) for file in source.kept}
        if all(content_hash(content) == name for name, content in contents.items()):
            return contents
    except (OSError, KeyError, zipfile.BadZipFile, zlib.error):
        pass
    raise UserError(f"{run / ARCHIVE} is missing or has changed. Repeat the run to write it.")
