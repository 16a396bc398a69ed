"""Plugins' files in the store. They are copied and hashed here, and never imported."""

import re
import shutil
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from msgspec import structs
from rich.filesize import decimal

from bench.core.console import say, warn
from bench.core.storage.hashing import digest
from bench.errors import UserError, unknown_name
from bench.results.publishing.credits import is_address
from bench.results.record import Row
from bench.results.reporting.document import slug
from bench.results.reporting.folder import content_of, write_if_changed
from bench.results.reporting.wording import one_line
from bench.results.source import Source, SourceFile, content_hash, read_archive

_CODE = "store/code"
_OWN_FOLDER = re.compile(r"([a-z0-9-]+-)?[0-9a-f]{12}")


@dataclass(frozen=True)
class FileChoices:
    """What the publisher decided about withheld files: `--include FILE` and `--link FILE=URL`."""

    include: Sequence[str] = ()
    links: Sequence[str] = ()

    def __post_init__(self) -> None:
        for link in self.links:
            if not is_address(link.partition("=")[2]):
                raise UserError(f"Write --link FILE=https://..., unlike '{link}'.")

    def check(self, files: Sequence[SourceFile]) -> None:
        """Refuse a name that fits none of these files."""
        for given in (*self.include, *(link.partition("=")[0] for link in self.links)):
            if not any(_is_named(file, given) for file in files):
                names = {file.name for file in files if file.withheld}
                raise unknown_name("file of the method", given, names)

    def applied(self, run: Path, row: Row, copies: dict[str, bytes]) -> Row:
        """A row as it is published. The contents of its files are added to `copies`, by hash."""
        if row.source is None:
            return row
        copies |= read_archive(run, row.source)
        files = tuple(self._decided(file, copies) for file in row.source.files)
        return structs.replace(row, source=structs.replace(row.source, files=files))

    def _decided(self, file: SourceFile, copies: dict[str, bytes]) -> SourceFile:
        if file.withheld and any(_is_named(file, given) for given in self.include):
            content = content_of(Path(file.path))
            if content is None or content_hash(content) != file.hash:
                raise UserError(f"{file.path} is missing or has changed since the run. Restore it.")
            copies[file.hash] = content
            return structs.replace(file, withheld="", path="")
        links = (link.partition("=") for link in self.links if file.withheld)
        link = next((url for given, _, url in links if _is_named(file, given)), "")
        return structs.replace(file, link=link, path="")


def _is_named(file: SourceFile, given: str) -> bool:
    """A file is named as `publish` lists it, or by its path."""
    same_file = bool(file.path) and Path(given).expanduser().resolve() == Path(file.path).resolve()
    return same_file or PurePosixPath(given.replace("\\", "/")).as_posix() == file.name


def code_folder(source: Source) -> str:
    """Where a plugin's files lie in a leaderboard. Rows with the same files share the folder."""
    mark = digest([(file.name, file.hash) for file in source.kept])[:12]
    return f"{_CODE}/" + f"{slug(source.entry.removesuffix('.py'))}-{mark}".lstrip("-")


def stored_files(folder: Path, source: Source) -> dict[str, bytes]:
    """Those of a plugin's files that are in the store and unchanged, by name."""
    home = folder / code_folder(source)
    found = {file: content_of(home / file.name) for file in source.kept}
    return {
        f.name: own for f, own in found.items() if own is not None and content_hash(own) == f.hash
    }


def write_code(sources: Iterable[Source], copies: Mapping[str, bytes], folder: Path) -> None:
    """Add plugins' files to a store."""
    for source in sources:
        # git must not change line endings here, or the hashes would no longer match.
        write_if_changed(folder / _CODE / ".gitattributes", b"* -text\n")
        for file in source.kept:
            write_if_changed(folder / code_folder(source) / file.name, copies[file.hash])


def remove_unused_code(sources: Iterable[Source], folder: Path) -> None:
    """Remove the folders of all other plugins."""
    used = {folder / code_folder(source) for source in sources}
    for path in (folder / _CODE).glob("*"):
        if _OWN_FOLDER.fullmatch(path.name) and path not in used:
            shutil.rmtree(path, ignore_errors=True)


def list_files(rows: Sequence[Row]) -> None:
    """Say which files are about to be published, and what `verify` will lack."""
    for source in {digest(repr(r.source)): r.source for r in rows if r.source}.values():
        say(f"These files go into {code_folder(source)}:")
        for file in source.kept:
            say(f"  {one_line(file.name)} ({decimal(file.size)})")
        for file in source.files:
            if file.link:
                say(f"  {one_line(file.name)} is named by its hash and by {file.link}")
            elif file.withheld:
                name = one_line(file.name)
                warn(
                    f"{name} is named by its hash alone, because {file.withheld}. If others need "
                    f"it to verify the row, add --link {name}=URL or --include {name}."
                )
    if bare := sorted({row.plugin for row in rows if row.status == "ok" and not row.source}):
        warn(
            f"The run kept no code of {', '.join(bare)}, so verify can rerun such a row only where "
            "the method is installed. To store the code, repeat the run with the plugin's file."
        )
