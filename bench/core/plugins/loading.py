"""Importing a plugin file or package from its path, with the helper modules beside it."""

import importlib.util
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from weakref import WeakKeyDictionary

from bench.core.plugins.imports import local_imports
from bench.core.storage.hashing import digest, source_digest
from bench.core.storage.reads import CLOCK, Reads, unchanged, unwatched, watching

MODULE_PREFIX = "bench_plugin_"
_lock = threading.RLock()


@dataclass(eq=False)
class Loaded:
    """One import of a plugin.

    Each has its own copy of its helpers. Two plugins may then both have a `helpers.py`, and what a
    helper reads once and remembers is known to be read by every plugin that uses it.

    Attributes:
        helpers: The files beside it that it imports, from its folder.
        version: A fingerprint of its source and theirs.
        used_up: Whether it holds state from a run, and must not serve another.
    """

    path: Path
    helpers: Sequence[Path]
    version: str
    reads: Reads = field(default_factory=dict)
    set_aside: dict[str, Mapping[str, ModuleType]] = field(default_factory=dict)
    used_up: bool = False

    @classmethod
    def at(cls, path: Path) -> "Loaded":
        """The plugin as it lies on disk now, not yet imported."""
        imported = set() if is_builtin(path) else local_imports(path)
        beside = sorted(file for file in imported if file.is_relative_to(path.parent))
        version = digest(source_digest(path), [source_digest(file) for file in beside])
        return cls(path, [file.relative_to(path.parent) for file in beside], version)

    @property
    def helper_names(self) -> set[str]:
        """The top-level names that its helpers are imported under."""
        return {file.parts[0].removesuffix(".py") for file in self.helpers}

    @contextmanager
    def running(self) -> Iterator[None]:
        """Give the code inside this plugin's helpers, and note the files that it reads."""
        for name in self.helper_names:
            _hand_over(name, self)
        try:
            with watching(self.reads):
                yield
        finally:
            # A script or notebook that had imported a helper itself gets its own copy back.
            for name in self.helper_names.intersection(_CALLER.set_aside):
                _hand_over(name, _CALLER)


_CALLER = Loaded(Path(), (), "")
_owners: dict[str, Loaded] = {}
_defined_in: WeakKeyDictionary[type, Loaded] = WeakKeyDictionary()
DEFINED_AT: WeakKeyDictionary[type, int] = WeakKeyDictionary()


def owner_of(module: str) -> Loaded | None:
    """The plugin that a module is, or is a part or helper of. None for an ordinary import."""
    owner = _owners.get(module.partition(".")[0])
    return None if owner is _CALLER else owner


def note_class(cls: type) -> None:
    """Remember when a class is defined, and in which import."""
    DEFINED_AT[cls] = next(CLOCK)
    if owner := owner_of(cls.__module__):
        _defined_in[cls] = owner


def import_of(cls: type) -> Loaded | None:
    """The import that a class came from, which a newer one may have replaced."""
    return _defined_in.get(cls) or owner_of(cls.__module__)


def forget(cls: type) -> None:
    """Have a class's plugin imported again when it is next named, without the state that it has."""
    if loaded := _defined_in.get(cls):
        loaded.used_up = True


@lru_cache(maxsize=1)
def start_epoch(epoch: str) -> None:
    """Have all of the user's plugins imported again, unless the last call had the same name."""
    for loaded in _owners.values():
        loaded.used_up = not is_builtin(loaded.path)


def is_outdated(cls: type) -> bool:
    """Whether a class's plugin has been imported again since, with other code or other files."""
    loaded = _defined_in.get(cls)
    return loaded is not None and _owners.get(module_name(loaded.path)) is not loaded


def builtin_folder(kind: str) -> Path:
    """Where a folder such as `methods` or `suites` lies, in a checkout or a wheel."""
    package = Path(__file__).parents[2]
    beside = package.parent / kind
    checkout = (package.parent / "pyproject.toml").is_file() and beside.is_dir()
    return beside if checkout else package / "builtin" / kind


def is_builtin(path: Path) -> bool:
    """Whether a plugin lies among the built-in ones."""
    kinds = ("methods", "datasets", "protocols")
    return path.parent.name in kinds and path.parent == builtin_folder(path.parent.name).resolve()


def module_name(path: Path) -> str:
    """The name that a plugin is imported under. It is the same on every machine."""
    return f"{MODULE_PREFIX}{path.stem.replace('.', '_')}_{digest(path.parent.name)[:6]}"


def imported(path: Path, version: str) -> ModuleType | None:
    """The module of this version of a plugin, if it is imported and its files have not changed."""
    known = _owners.get(name := module_name(path))
    same = known is not None and (known.path, known.version, known.used_up) == (
        path,
        version,
        False,
    )
    return sys.modules.get(name) if known and same and unchanged(known.reads) else None


def load_module(path: Path) -> ModuleType:
    """Import a `.py` file or a package folder, again only if what it was made from has changed."""
    path = path.resolve()
    name = module_name(path)
    with _lock:
        with unwatched():
            loaded = Loaded.at(path)
        if module := imported(path, loaded.version):
            return module
        _take(name)
        _owners[name] = loaded
        if _Finder not in sys.meta_path:
            sys.meta_path.insert(0, _Finder)
        file = path / "__init__.py" if path.is_dir() else path
        spec = importlib.util.spec_from_file_location(
            name, file, loader=_FreshLoader(name, str(file))
        )
        assert spec is not None and spec.loader is not None
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            with loaded.running():
                spec.loader.exec_module(module)
        except BaseException:
            del sys.modules[name], _owners[name]
            raise
        return module


class _FreshLoader(SourceFileLoader):
    """Ignores bytecode files, which miss an edit that keeps the size within the same second."""

    def get_code(self, fullname: str) -> CodeType:
        with unwatched():
            return self.source_to_code(self.get_data(self.path), self.path)


class _Finder:
    """Finds helpers, and the parts of users' packages. Nothing else beside a plugin is run."""

    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        owner = owner_of(name)
        if owner is None or is_builtin(owner.path):
            return None
        PathFinder.invalidate_caches()
        spec = PathFinder.find_spec(name, path or [str(owner.path.parent)])
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _FreshLoader(name, spec.loader.path)
        return spec


def _hand_over(name: str, owner: Loaded) -> None:
    """Make a top-level name mean this owner's module."""
    previous = _owners.get(name, _CALLER)
    if previous is not owner:
        if modules := _take(name):
            previous.set_aside[name] = modules
        sys.modules.update(owner.set_aside.pop(name, {}))
        _owners[name] = owner


def _take(top: str) -> dict[str, ModuleType]:
    return {key: sys.modules.pop(key) for key in list(sys.modules) if key.partition(".")[0] == top}
