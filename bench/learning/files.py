"""The files that a method depends on: those it is seen to read, and those that it names."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import FunctionType, ModuleType
from weakref import WeakKeyDictionary

from bench.core.plugins.code import code_digest, home_of, users_modules
from bench.core.plugins.imports import local_imports, named_weights, names_weights
from bench.core.plugins.loading import import_of, is_builtin
from bench.core.plugins.references import reachable
from bench.core.storage.hashing import digest, source_files
from bench.core.storage.paths import expanded
from bench.core.storage.reads import AT_IMPORT, Reads, file_digest, unwatched, watching
from bench.errors import UserError
from bench.learning.method import Method

_imported: WeakKeyDictionary[object, Reads] = WeakKeyDictionary()


@contextmanager
def own_code(method: Method) -> Iterator[Reads]:
    """Run a method's code inside, with its helpers, and note the files that it reads."""
    loaded, reads = import_of(type(method)), note_files(method)
    with loaded.running() if loaded else watching(reads):
        yield reads


@unwatched()
def note_files(method: Method) -> Reads:
    """Add the files that a method names to those it has read in this process, and return them all.

    None is ever forgotten, since a method may read its weights once and use them ever after.
    """
    cls: type = type(method)
    if loaded := import_of(cls):
        reads = loaded.reads
    else:
        module = sys.modules[cls.__module__.partition(".")[0]] if home_of(cls) else None
        reads = _imported.setdefault(module or cls, {})
        reads |= _read_at_import(cls) | reads
    for name in map(str, _named(method)):
        if name not in reads:
            reads[name] = file_digest(name)
    return reads


def method_digest(cls: type) -> str:
    """Its code and its place, since a copy in another folder has other files beside it."""
    home = home_of(cls)
    return digest(code_digest(cls), None if home is None or is_builtin(home) else str(home))


@cache
def _read_at_import(cls: type) -> Reads:
    """What the modules that a class uses read as they were imported."""
    used = {
        item.__name__ if isinstance(item, ModuleType) else item.__module__
        for item in reachable(cls)
        if isinstance(item, ModuleType | FunctionType | type)
    }
    used |= {cls.__module__.partition(".")[0], *(m.__name__ for m in users_modules(cls).values())}
    return {name: found for module in used for name, found in AT_IMPORT.get(module, {}).items()}


def _named(method: Method) -> Iterator[Path]:
    cls: type = type(method)
    source = getattr(sys.modules.get(cls.__module__), "__file__", None)
    folder = Path(source).parent if source else Path()
    listed = method.native_files
    for name in [listed] if isinstance(listed, str | Path) else listed:
        if not (path := folder / expanded(name)).exists():
            raise UserError(f"{method.name} lists {name} among its files, and there is no {path}.")
        yield path
    choices = [c for v in method.search_space.values() if isinstance(v, Sequence) for c in v]
    given = filter(names_weights, [*method.get_params().values(), *choices])
    for name in (*given, *_weights_in_source(cls)):
        yield from (folder / name, Path(name))


@cache
def _weights_in_source(cls: type) -> set[str]:
    if (home := home_of(cls)) is None:
        return set()
    own = [file for file in source_files(home) if file.suffix == ".py"]
    return named_weights([*own, *local_imports(home)])
