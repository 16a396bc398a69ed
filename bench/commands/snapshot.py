"""Listing the files behind a method as it ran, and copying those that are safe to publish."""

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

from msgspec import structs

from bench.core.plugins.code import fingerprint, home_of, plugin_source, users_modules
from bench.core.plugins.imports import imported_libraries, local_imports
from bench.core.plugins.loading import is_builtin, is_outdated
from bench.core.storage.hashing import source_files
from bench.core.storage.reads import ABSENT, Reads, file_digest, is_installed, unwatched
from bench.engine.rows import Evaluation
from bench.results.record import Row
from bench.results.source import (
    ARCHIVE,
    UNSAFE_NAME,
    Source,
    SourceFile,
    archive_bytes,
    content_hash,
)

_MOST_BYTES = 1_000_000
# Code, settings and a network's weights. A table, an array or a pickle may hold patients' data.
_SAFE = (".py", ".toml", ".yaml", ".yml", ".pt", ".pth", ".onnx", ".safetensors", ".keras", ".ubj")
_DISTRIBUTIONS = {"sklearn": "scikit-learn", "pywt": "PyWavelets", "PyEMD": "EMD-signal"}


def with_sources(
    records: Sequence[Row], rows: Sequence[Evaluation]
) -> tuple[list[Row], dict[str, bytes]]:
    """The records with their sources, and the run's file that holds the copies, if there are any.

    A plugin's rows get the same source, with every file that any of them read.
    """
    reads: defaultdict[type, Reads] = defaultdict(dict)
    for row in (row for row in rows if not row.failure):
        reads[type(row.method)] |= row.files
    copies: dict[str, bytes] = {}
    sources = {cls: _snapshot(cls, own, copies) for cls, own in reads.items()}
    records = [
        record if row.failure else structs.replace(record, source=sources[type(row.method)])
        for record, row in zip(records, rows, strict=True)
    ]
    return records, {ARCHIVE: archive_bytes(copies)} if copies else {}


@unwatched()
def _snapshot(cls: type, reads: Mapping[str, str], copies: dict[str, bytes]) -> Source | None:
    """The source of a method that read these files. Its copies are added to `copies`, by hash.

    None if it comes from an installed library, or if no file holds the code that ran.
    """
    home = home_of(cls)
    if home is None or (is_installed(home) and not is_builtin(home)) or not _on_disk(cls):
        return None
    code, folder = _code(cls, home), home.parent.resolve()
    hashes = {path: content_hash(content) for path, content in code.items()}
    # A worker on another machine reads its own copy of the code.
    hashes |= {path: found for path, found in _read(reads) if found not in hashes.values()}
    files: dict[str, SourceFile] = {}
    for path, found in hashes.items():
        name, content = _name(path, home.parent), code.get(path)
        size = path.stat().st_size if content is None else len(content)
        if not (reason := _why_withheld(path, name, size, folder)):
            content = path.read_bytes() if content is None else content
            reason = "" if content_hash(content) == found else "it changed during the run"
        if content is not None and not reason:
            copies[found] = content
        place = str(path.absolute()) if reason else ""
        files.setdefault(
            name, SourceFile(name=name, hash=found, size=size, withheld=reason, path=place)
        )
    names = {name for content in code.values() for name in imported_libraries(content)}
    return Source(
        entry=_name(home, home.parent),
        files=tuple(files[name] for name in sorted(files)),
        libraries=dict(filter(None, map(_library, sorted(names)))),
    )


def _on_disk(cls: type) -> bool:
    """Whether the code that ran is still known. A plugin that was given by path has a copy."""
    known = fingerprint(cls)
    now = {module.__name__: file_digest(str(file)) for file, module in users_modules(cls).items()}
    return not (known.outdated or is_outdated(cls)) and known.modules.items() <= now.items()


def _code(cls: type, home: Path) -> dict[Path, bytes]:
    if source := plugin_source(cls):
        code = {home.parent / name: content for name, content in source.files.items()}
        others = [*users_modules(cls)]
    else:
        code, others = {}, [*source_files(home), *local_imports(home)]
    code = {path: path.read_bytes() for path in sorted(others) if path.suffix == ".py"} | code
    return {path: content for path, content in code.items() if path.suffix == ".py"}


def _read(reads: Mapping[str, str]) -> Iterator[tuple[Path, str]]:
    """Each of the user's files that was read, with its hash. A folder stands for its files."""
    for name, found in sorted(reads.items()):
        if found != ABSENT and not is_installed(path := Path(name)):
            if path.is_dir():
                yield from ((file, file_digest(str(file))) for file in source_files(path))
            elif path.is_file():
                yield path, found


def _name(path: Path, folder: Path) -> str:
    """Its path from the plugin's folder. A file from elsewhere goes where a rerun finds it."""
    whole = Path(os.path.abspath(path))  # noqa: PTH100 (a link keeps its own name)
    if whole.is_relative_to(folder):
        path = whole.relative_to(folder)
    elif path.suffix == ".py":
        top = next(parent for parent in whole.parents if not (parent / "__init__.py").is_file())
        path = whole.relative_to(top)
    elif path.is_absolute() or ".." in path.parts:
        path = Path(path.name)
    return UNSAFE_NAME.sub("_", path.as_posix())


def _why_withheld(path: Path, name: str, size: int, folder: Path) -> str:
    if not path.resolve().is_relative_to(folder):
        return "it is outside the plugin's folder"
    if size > _MOST_BYTES:
        return "it is larger than 1 MB"
    if "/." in f"/{name}":
        return "it is hidden"
    return "" if path.suffix.lower() in _SAFE else "it may hold patients' data"


@cache
def _library(module: str) -> tuple[str, str] | None:
    name = _DISTRIBUTIONS.get(module, module)
    with suppress(metadata.PackageNotFoundError):
        return name, metadata.version(name)
    return None
