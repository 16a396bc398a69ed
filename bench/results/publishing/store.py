"""The store on disk: a JSON file per row, and compressed tables named by their contents."""

import gzip
import re
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from msgspec import structs

from bench.core.storage.atomic import write_atomically
from bench.errors import UserError
from bench.results.publishing.code import FileChoices, remove_unused_code, stored_files, write_code
from bench.results.publishing.credits import Credit, credits_bytes, read_credits
from bench.results.publishing.packing import FORMAT_VERSION, PublishedRow, pack, table_hash
from bench.results.publishing.verification import Verification, read_verification
from bench.results.reporting.folder import write_if_changed
from bench.results.source import Source, SourceFile
from bench.results.suites import FORMAT_VERSION as SUITE_VERSION
from bench.results.suites import SuiteRecord, run_folders, suite_in
from bench.results.versioned import json_bytes, read_json

_TABLE_HASH = re.compile(r"[0-9a-f]{20}")
_CREDITS = "store/credits.json"
_TABLE_SUFFIX = ".csv.gz"
_REMEDY = "Restore it, or publish its run again."


@dataclass(frozen=True)
class Store:
    """Rows under their file names, tables under their hashes, and the rest under their names.

    Attributes:
        copies: The plugins' files that are about to be published, under their hashes.
        verified: The records that still count, under their rows' file names.
    """

    rows: Mapping[str, PublishedRow]
    tables: Mapping[str, bytes]
    suites: Sequence[SuiteRecord] = ()
    credits: Mapping[str, Credit] = field(default_factory=dict)
    copies: Mapping[str, bytes] = field(default_factory=dict)
    verified: Mapping[str, Verification] = field(default_factory=dict)

    @property
    def sources(self) -> list[Source]:
        """The source of each row that has one."""
        return [published.row.source for published in self.rows.values() if published.row.source]

    def only(self, key: str) -> "Store":
        """The part of it that one board needs."""
        rows = {stem: published for stem, published in self.rows.items() if published.key == key}
        tables = {name: self.tables[name] for one in rows.values() for name in one.tables.values()}
        return replace(self, rows=rows, tables=tables)


def holds_store(folder: Path) -> bool:
    """Whether anything has been published to a folder."""
    return (folder / "store" / "rows").is_dir()


def gather(folders: Sequence[Path], choices: FileChoices | None = None) -> Store:
    """The rows of some runs and suites. Their order makes no difference."""
    found: dict[str, tuple[PublishedRow, Path]] = {}
    tables: dict[str, bytes] = {}
    copies: dict[str, bytes] = {}
    files: list[SourceFile] = []
    choices = choices or FileChoices()
    for run in (run for folder in folders for run in run_folders(folder)):
        for published, own_tables in pack(run):
            tables |= own_tables
            files += published.row.source.files if published.row.source else ()
            published = structs.replace(published, row=choices.applied(run, published.row, copies))
            rival, rival_run = found.get(published.stem, (published, run))
            if _results(rival) != _results(published):
                raise UserError(
                    f"{rival_run} and {run} hold different results for {published.row.method} "
                    "on the same board. Publish the older run first, then the newer."
                )
            found[published.stem] = min(published, rival, key=_preference), run
    choices.check(files)
    suites = sorted(filter(None, map(suite_in, folders)), key=json_bytes)
    rows = {stem: published for stem, (published, _) in found.items()}
    return Store(rows, tables, suites, copies=copies)


def read_store(folder: Path) -> Store:
    """The store in a leaderboard's folder."""
    return merge(folder, Store({}, {}))


def merge(folder: Path, new: Store) -> Store:
    """The store in `folder`, with the rows of `new` in place of their older selves."""
    paths = sorted((folder / "store" / "rows").glob("[!.]*.json"))
    rows = {path.stem: _read_row(path) for path in paths if path.stem not in new.rows}
    rows = dict(sorted({**rows, **new.rows}.items()))
    if not rows:
        raise UserError(f"{folder} holds no published rows. Name a run: bench publish RUN.")
    used = sorted({name for published in rows.values() for name in published.tables.values()})
    tables = {name: new.tables.get(name) or _read_table(folder, name) for name in used}
    older = [
        read_json(path, SuiteRecord, SUITE_VERSION, _REMEDY)
        for path in sorted((folder / "store" / "suites").glob("[!.]*.json"))
    ]
    suites = _joined([*older, *new.suites], {published.key for published in rows.values()})
    verified = {
        stem: record
        for stem, published in rows.items()
        if (record := read_verification(folder, published))
        and (stem in new.rows or _code_is_intact(folder, published.row.source))
    }
    return Store(rows, tables, suites, read_credits(folder / _CREDITS), verified=verified)


def write_store(store: Store, new: Store, folder: Path) -> None:
    """Write the `new` rows of a store. Older ones stay as their release wrote them.

    Tables and code go first and unused ones are removed last, so an interruption breaks no row.
    """
    for name, content in store.tables.items():
        path = _table_path(folder, name)
        # Compressors differ between machines, so a sound table is never compressed again.
        if _unzipped(path) != content:
            write_atomically(path, gzip.compress(content, mtime=0))
    write_code(new.sources, new.copies, folder)
    for stem, published in new.rows.items():
        write_if_changed(folder / "store" / "rows" / f"{stem}.json", json_bytes(published))
    for suite in store.suites:
        write_if_changed(folder / "store" / "suites" / f"{suite.name}.json", json_bytes(suite))
    if store.credits != read_credits(folder / _CREDITS):
        write_atomically(folder / _CREDITS, credits_bytes(store.credits))
    for path in (folder / "store" / "tables").glob(f"*{_TABLE_SUFFIX}"):
        name = path.name.removesuffix(_TABLE_SUFFIX)
        if _TABLE_HASH.fullmatch(name) and name not in store.tables:
            path.unlink()
    remove_unused_code(store.sources, folder)


def _code_is_intact(folder: Path, source: Source | None) -> bool:
    return source is None or len(stored_files(folder, source)) == len(source.kept)


def _joined(suites: Iterable[SuiteRecord], in_use: set[str]) -> list[SuiteRecord]:
    """One record for each name: its highest version, in which a board keeps its first design.

    A run with other data or another seed must not take a name from the rows that hold it.
    """
    found: dict[str, SuiteRecord] = {}
    for suite in sorted(suites, key=lambda suite: (suite.name, suite.version)):
        older = found.get(suite.name, suite)
        same = older.boards if older.version == suite.version else ()
        held = {board.name: board.key for board in same if board.key in in_use}
        boards = tuple(structs.replace(b, key=held.get(b.name, b.key)) for b in suite.boards)
        found[suite.name] = structs.replace(suite, boards=boards)
    return list(found.values())


def _results(published: PublishedRow) -> tuple[str | None, ...]:
    return published.tables.get("decisions"), published.tables.get("scores")


def _preference(published: PublishedRow) -> tuple[object, ...]:
    """Between rows with the same results: the one that says more, then the shorter command."""
    row = published.row
    says_less = not row.tuned_on_test, -len(published.tables), not row.variant, -row.tries
    return (*says_less, len(published.command), json_bytes(published))


def _read_row(path: Path) -> PublishedRow:
    published = read_json(path, PublishedRow, FORMAT_VERSION, _REMEDY)
    row = published.row
    if row.status == "failed" or (row.design is not None and row.design.simulated):
        raise UserError(f"{path} holds a failed or simulated row. Remove it.")
    if published.stem != path.stem or not all(
        map(_TABLE_HASH.fullmatch, published.tables.values())
    ):
        raise UserError(f"{path} was renamed or edited. Remove it, and publish its run again.")
    return published


def _read_table(folder: Path, name: str) -> bytes:
    path = _table_path(folder, name)
    content = _unzipped(path)
    if content is None or table_hash(content) != name:
        raise UserError(f"{path} is missing or damaged. {_REMEDY}")
    return content


def _unzipped(path: Path) -> bytes | None:
    try:
        return gzip.decompress(path.read_bytes())
    except (OSError, EOFError, zlib.error):
        return None


def _table_path(folder: Path, name: str) -> Path:
    return folder / "store" / "tables" / f"{name}{_TABLE_SUFFIX}"
