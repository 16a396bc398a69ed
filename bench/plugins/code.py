"""The source behind a plugin: fingerprinted for cache keys, and packed to travel to workers."""

import inspect
import sys
import uuid
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType

from bench.plugins.imports import local_imports
from bench.plugins.loading import load_module
from bench.storage.atomic import write_atomically
from bench.storage.hashing import digest, source_digest, source_files

_unpinned: dict[type, str] = {}


@dataclass(frozen=True)
class PluginSource:
    """A copy of a plugin file or package, as it was when the run began."""

    path: Path
    digest: str
    files: dict[str, bytes]

    def load(self, spare_folder: Path) -> ModuleType:
        """Import it from its own path if that holds the same source, or else from the copy."""
        path = self.path
        if not (path.exists() and source_digest(path) == self.digest):
            home = spare_folder / self.digest / path.parent.name
            path = home / path.name
            if not (path.exists() and source_digest(path) == self.digest):
                for name, content in self.files.items():
                    write_atomically(home / name, content, durable=False)
        return load_module(path)


@cache
def plugin_source(cls: type) -> PluginSource | None:
    """The source of a class that was loaded from a path. None for an ordinary import."""
    top = sys.modules.get(cls.__module__.partition(".")[0])
    if not hasattr(top, "__bench_version__"):
        return None
    path, version = vars(top)["__bench_version__"]
    files = {f.relative_to(path.parent).as_posix(): f.read_bytes() for f in source_files(path)}
    return PluginSource(path, version, files)


def code_digest(cls: type) -> str:
    """A fingerprint of a class's own file or package, and of the user's modules that it imports."""
    module = sys.modules.get(cls.__module__)
    if cls.__module__.partition(".")[0] == "bench":
        return "harness"
    in_script = cls.__module__ == "__main__" or "<locals>" in cls.__qualname__
    if module is None or _file(module) is None or in_script:
        # It may depend on any variable of a notebook or a script, so no file pins it down.
        return _unpinned.setdefault(cls, uuid.uuid4().hex)
    return _digest_files(cls)


def forget_unpinned() -> None:
    """Give the classes that no file pins down new fingerprints, so that a run reuses nothing."""
    _unpinned.clear()


@cache
def _digest_files(cls: type) -> str:
    source, top = plugin_source(cls), _file(sys.modules[cls.__module__.partition(".")[0]])
    home = top.parent if top and top.stem == "__init__" else Path(inspect.getfile(cls))
    own = source.digest if source else source_digest(home)
    inherited = [code_digest(base) for base in cls.__bases__ if plugin_source(base)]
    return digest(own, _imports_digest(home, own), inherited)


@cache
def _imports_digest(home: Path, version: str) -> str:
    """`version` keeps the answer for an edited plugin from being remembered."""
    return digest(sorted(map(source_digest, local_imports(home))))


def _file(module: ModuleType) -> Path | None:
    name = vars(module).get("__file__")
    return Path(name) if name and Path(name).is_file() else None
