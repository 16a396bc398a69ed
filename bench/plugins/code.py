"""The source behind a plugin: fingerprinted for cache keys, and packed to travel to workers."""

import inspect
import sys
import uuid
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType

from bench.plugins.imports import local_imports
from bench.plugins.loading import Loaded, import_of, is_outdated, load_module
from bench.storage.atomic import write_atomically
from bench.storage.hashing import digest, source_digest, source_files

_unpinned: dict[type, str] = {}


@dataclass(frozen=True)
class PluginSource:
    """A copy of a plugin file or package and of its helpers, as they were when the run began."""

    path: Path
    version: str
    files: dict[str, bytes]

    def load(self, spare_folder: Path) -> ModuleType:
        """Import it from its own path if that holds the same source, or else from the copy."""
        if self._lies_at(self.path):
            # Its author may save or move it at any moment, so it is checked again afterwards.
            try:
                module = load_module(self.path)
            except Exception:
                if self._lies_at(self.path):
                    raise
            else:
                if self._lies_at(self.path):
                    return module
        copy = spare_folder / self.version / self.path.parent.name / self.path.name
        if not self._lies_at(copy):
            for name, content in self.files.items():
                write_atomically(copy.parent / name, content, durable=False)
        return load_module(copy)

    def _lies_at(self, path: Path) -> bool:
        try:
            return path.exists() and Loaded.at(path.resolve()).version == self.version
        except OSError:
            return False


@cache
def plugin_source(cls: type) -> PluginSource | None:
    """The source of a class that was loaded from a path. None for an ordinary import."""
    if (loaded := import_of(cls)) is None:
        return None
    folder = loaded.path.parent
    files = [*source_files(loaded.path), *(folder / helper for helper in loaded.helpers)]
    contents = {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}
    return PluginSource(loaded.path, loaded.version, contents)


@cache
def home_of(cls: type) -> Path | None:
    """The file or package that pins a class down. None for one in a script or a function."""
    module = sys.modules.get(cls.__module__)
    in_script = cls.__module__ == "__main__" or "<locals>" in cls.__qualname__
    if module is None or _file(module) is None or in_script:
        return None
    if source := plugin_source(cls):
        return source.path
    top = _file(sys.modules[cls.__module__.partition(".")[0]])
    return top.parent if top and top.stem == "__init__" else Path(inspect.getfile(cls))


def code_digest(cls: type) -> str:
    """A fingerprint of a class's own file or package, and of the user's modules that it imports."""
    if cls.__module__.partition(".")[0] == "bench":
        return "harness"
    if (home := home_of(cls)) is None or is_outdated(cls):
        # It may depend on any variable of a notebook or a script, or on files that are gone.
        return _unpinned.setdefault(cls, uuid.uuid4().hex)
    return _digest_files(cls, home)


def forget_unpinned() -> None:
    """Give the classes that no file pins down new fingerprints, so that a run reuses nothing."""
    _unpinned.clear()


@cache
def _digest_files(cls: type, home: Path) -> str:
    source, own = plugin_source(cls), source_digest(home)
    inherited = [code_digest(base) for base in cls.__bases__ if plugin_source(base)]
    return digest(own, _imports_digest(home, source.version if source else own), inherited)


@cache
def _imports_digest(home: Path, version: str) -> str:
    """`version` keeps the answer for an edited plugin from being remembered."""
    return digest(sorted(map(source_digest, local_imports(home))))


def _file(module: ModuleType) -> Path | None:
    name = vars(module).get("__file__")
    return Path(name) if name and Path(name).is_file() else None
