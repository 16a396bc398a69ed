"""The source behind a plugin: fingerprinted for cache keys, and packed to travel to workers.

Python keeps a module as it was when it was imported. A fingerprint is made from files, so it is
true only while the modules in memory match them.
"""

import inspect
import sys
import time
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from bench.core.plugins.imports import local_imports
from bench.core.plugins.loading import (
    DEFINED_AT,
    MODULE_PREFIX,
    Loaded,
    import_of,
    imported,
    is_builtin,
    is_outdated,
    load_module,
)
from bench.core.plugins.references import is_users, reachable
from bench.core.storage.atomic import write_atomically
from bench.core.storage.hashing import digest, source_digest, source_files
from bench.core.storage.reads import IMPORTS, file_digest, is_installed, unwatched

# A class or a function.
Code = Any

_fingerprints: dict[Code, "Fingerprint"] = {}
_unpicklable: dict[int, tuple[object, str]] = {}


@dataclass(frozen=True)
class Fingerprint:
    """What a run knows of some code.

    Attributes:
        digest: Stands for the code in cache keys. It is random if no file pins the code down.
        modules: A fingerprint of each of the user's modules that Python imported for it.
        outdated: A file that differs from the code in memory. Only this process can then run it.
    """

    digest: str
    modules: Mapping[str, str] = field(default_factory=dict)
    outdated: Path | None = None


@dataclass(frozen=True)
class PluginSource:
    """A copy of a plugin file or package and of its helpers, as they were when the run began."""

    path: Path
    version: str
    files: dict[str, bytes]

    def load(self, spare_folder: Path) -> ModuleType:
        """Import it from its own path if that holds the same source, or else from the copy."""
        copy = spare_folder / self.version / self.path.parent.name / self.path.name
        if module := imported(self.path, self.version) or imported(copy.resolve(), self.version):
            return module
        if self.lies_at(self.path):
            # Its author may save or move it at any moment, so it is checked again afterwards.
            try:
                module = load_module(self.path)
            except Exception:
                if self.lies_at(self.path):
                    raise
            else:
                if self.lies_at(self.path):
                    return module
        if not self.lies_at(copy):
            for name, content in self.files.items():
                write_atomically(copy.parent / name, content, durable=False)
        return load_module(copy)

    def lies_at(self, path: Path) -> bool:
        """Whether a path holds this source."""
        try:
            return path.exists() and Loaded.at(path.resolve()).version == self.version
        except OSError:
            return False


@cache
def plugin_source(cls: Code) -> PluginSource | None:
    """The source of a class that was loaded from a path. None for an ordinary import."""
    if (loaded := import_of(cls)) is None:
        return None
    folder = loaded.path.parent
    files = [*source_files(loaded.path), *(folder / helper for helper in loaded.helpers)]
    contents = {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}
    return PluginSource(loaded.path, loaded.version, contents)


@cache
def home_of(cls: Code) -> Path | None:
    """The file or package that pins a class down. None for one in a script or a function."""
    module = sys.modules.get(cls.__module__)
    in_script = cls.__module__ == "__main__" or "<locals>" in cls.__qualname__
    if module is None or _file(module) is None or in_script:
        return None
    if source := plugin_source(cls):
        return source.path
    top = _file(sys.modules[cls.__module__.partition(".")[0]])
    return top.parent if top and top.stem == "__init__" else Path(inspect.getfile(cls))


def fingerprint(code: Code) -> Fingerprint:
    """What is known of a class or function. It stays the same until `forget_fingerprints`."""
    if code not in _fingerprints:
        _fingerprints[code] = _fingerprint(code)
    return _fingerprints[code]


def code_digest(code: Code) -> str:
    """A fingerprint of a class's own file or package, and of the user's modules that it imports."""
    return fingerprint(code).digest


def params_digest(params: Mapping[str, object]) -> str:
    """A fingerprint of parameters, with the user's code behind those that are objects."""
    values = {}
    for name, value in params.items():
        try:
            values[name] = digest(value)
        except Exception:
            # Keeping the value stops another object from taking its id.
            values[name] = _unpicklable.setdefault(id(value), (value, uuid.uuid4().hex))[1]
    return digest(values, sorted(set(map(code_digest, code_in(params)))))


def code_in(params: Mapping[str, object]) -> list[Code]:
    """The classes and functions from the user's files that some parameters hold."""
    found = (item for item in reachable(params) if isinstance(item, type | FunctionType))
    return [
        code for code in found if code.__module__ and is_users(code.__module__) and home_of(code)
    ]


def forget_fingerprints() -> None:
    """Start a run: read the files again, and reuse nothing of code that no file pins down."""
    _fingerprints.clear()
    _unpicklable.clear()


def users_modules(code: Code) -> dict[Path, ModuleType]:
    """The modules that Python's own `import` has made from a class's files and their imports."""
    home, loaded = home_of(code), import_of(code)
    if home is None or is_builtin(home) or (loaded is None and is_installed(home)):
        return {}
    files = local_imports(home)
    if loaded is None:
        files.update(source_files(home))
    else:
        files -= {home.parent / helper for helper in loaded.helpers}
    wanted, endings = {file.resolve() for file in files}, tuple({file.name for file in files})
    return {
        file: module
        for module in list(sys.modules.values())
        if type(module) is ModuleType
        and str(name := vars(module).get("__file__")).endswith(endings)
        and (file := Path(str(name)).resolve()) in wanted
        and not module.__name__.startswith((MODULE_PREFIX, "__main__"))
    }


@unwatched()
def _fingerprint(code: Code) -> Fingerprint:
    if code.__module__.partition(".")[0] == "bench":
        return Fingerprint("harness")
    if (home := home_of(code)) is None or is_outdated(code):
        # It may depend on any variable of a notebook or a script, or on files that are gone.
        return Fingerprint(uuid.uuid4().hex)
    imports = () if is_builtin(home) else local_imports(home)
    bases = getattr(code, "__bases__", ())
    inherited = [code_digest(base) for base in bases if plugin_source(base)]
    found = digest(source_digest(home), digest(sorted(map(source_digest, imports))), inherited)
    # The files are compared after they are hashed, so that an edit in between is noticed.
    modules, source = users_modules(code), plugin_source(code)
    edited = home if source and not source.lies_at(home) else None
    if outdated := edited or _outdated_file(modules, _defined_at(code)):
        return Fingerprint(uuid.uuid4().hex, outdated=outdated)
    return Fingerprint(found, {m.__name__: file_digest(str(file)) for file, m in modules.items()})


def _defined_at(code: Code) -> int:
    """When code was defined, by `CLOCK`. It is 0 if that is not known."""
    if code in DEFINED_AT:
        return DEFINED_AT[code]
    module = sys.modules[code.__module__]
    named: Any = module
    for name in code.__qualname__.split("."):
        named = getattr(named, name, None)
    current = module in IMPORTS and inspect.unwrap(named) is inspect.unwrap(code)
    return IMPORTS[module].ran_at if current else 0


def _outdated_file(modules: Mapping[Path, ModuleType], defined_at: int) -> Path | None:
    """A file that differs from what code defined at that time may run, if there is one."""
    changed_at = {file: IMPORTS[m].changed_at for file, m in modules.items() if m in IMPORTS}
    for file, module in modules.items():
        if not _matches(module, file) or changed_at.get(file, 0) > defined_at:
            return file
        # A module that was not reloaded after its helper may hold the helper's old functions.
        ran_at = IMPORTS[module].ran_at if module in IMPORTS else 0
        newer = {other for other, tick in changed_at.items() if tick > ran_at}
        for other in local_imports(file) if newer else ():
            if other.resolve() in newer:
                return other
    return None


def _matches(module: ModuleType, file: Path) -> bool:
    try:
        if (known := IMPORTS.get(module)) is None:
            return file.stat().st_ctime < _process_start_s()
        if known.digest != file_digest(str(file)):
            return False
        # Python runs old bytecode after an edit that keeps the size within the same second.
        loader = module.__loader__
        if type(loader) is not SourceFileLoader:
            return True
        return known.code == loader.source_to_code(file.read_bytes(), loader.path)
    except (OSError, SyntaxError):
        return False


@cache
def _process_start_s() -> float:
    import psutil

    start_s = psutil.Process().create_time()
    if sys.platform == "linux":
        # Linux gives the boot time in whole seconds, and the start after it in steps of 10 ms.
        boot_s = time.time() - time.clock_gettime(time.CLOCK_BOOTTIME)
        start_s += boot_s - psutil.boot_time() + 0.01
    return float(start_s)


def _file(module: ModuleType) -> Path | None:
    name = vars(module).get("__file__")
    return Path(name) if name and Path(name).is_file() else None
