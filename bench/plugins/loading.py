"""Importing a plugin file or package from its path."""

import importlib.util
import sys
import threading
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType

from bench.storage.hashing import digest, source_digest

MODULE_PREFIX = "bench_plugin_"
_lock = threading.RLock()


class _FreshLoader(SourceFileLoader):
    """Ignores bytecode files, which miss an edit that keeps the size within the same second."""

    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)


def builtin_folder(kind: str) -> Path:
    """Where the built-in `methods`, `datasets` or `protocols` lie, in a checkout or a wheel."""
    package = Path(__file__).parents[1]
    beside = package.parent / kind
    checkout = (package.parent / "pyproject.toml").is_file() and beside.is_dir()
    return beside if checkout else package / "builtin" / kind


def module_name(path: Path) -> str:
    """The name that a plugin is imported under. It is the same on every machine."""
    return f"{MODULE_PREFIX}{path.stem.replace('.', '_')}_{digest(path.parent.name)[:6]}"


def load_module(path: Path) -> ModuleType:
    """Import a `.py` file or a package folder, again only if its source has changed."""
    path = path.resolve()
    name, version = module_name(path), (path, source_digest(path))
    with _lock:
        loaded = sys.modules.get(name)
        if loaded is not None and getattr(loaded, "__bench_version__", None) == version:
            return loaded
        for stale in [key for key in sys.modules if key.partition(".")[0] == name]:
            del sys.modules[stale]
        file = path / "__init__.py" if path.is_dir() else path
        spec = importlib.util.spec_from_file_location(
            name, file, loader=_FreshLoader(name, str(file))
        )
        assert spec is not None and spec.loader is not None
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(module)
        except BaseException:
            del sys.modules[name]
            raise
        vars(module)["__bench_version__"] = version
        return module
