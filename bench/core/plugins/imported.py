"""Telling whether the user's modules in memory still match their files.

Python keeps a module as it was when it was imported. A cache key is made from files, so it is
true only while the two agree.
"""

import sys
import time
from collections.abc import Collection, Mapping
from functools import cache
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType

from bench.core.plugins.imports import local_imports
from bench.core.plugins.loading import MODULE_PREFIX
from bench.core.storage.reads import IMPORTS, file_digest, unwatched


def modules_from(files: Collection[Path]) -> dict[Path, ModuleType]:
    """The imported modules that come from these files."""
    wanted = {file.resolve() for file in files}
    endings = tuple({file.name for file in files})
    return {
        file: module
        for module in list(sys.modules.values())
        if type(module) is ModuleType
        and str(name := vars(module).get("__file__")).endswith(endings)
        and (file := Path(str(name)).resolve()) in wanted
        and not module.__name__.startswith((MODULE_PREFIX, "__main__"))
    }


@unwatched()
def outdated_file(modules: Mapping[Path, ModuleType], defined_at: int) -> Path | None:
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
