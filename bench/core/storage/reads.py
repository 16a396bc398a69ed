"""Noticing the files that a plugin reads, so that its results are reused only while they last.

Python announces each file that it opens to an audit hook. Native code announces nothing.
"""

import hashlib
import os
import re
import sys
import sysconfig
import threading
import traceback
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from importlib.util import source_from_cache
from itertools import count, islice, takewhile
from pathlib import Path
from types import CodeType, FrameType, ModuleType
from weakref import WeakKeyDictionary

from bench.core.storage.hashing import digest, source_files

# Each file's fingerprint, under its path as it was opened.
Reads = dict[str, str]

ABSENT = "absent"


@dataclass(frozen=True)
class Import:
    """The last time that Python ran one of the user's modules.

    Attributes:
        digest: A fingerprint of its file at that time.
        ran_at: When it ran, by `CLOCK`.
        changed_at: When a module of its name last ran in a new version, or 0.
    """

    code: CodeType
    digest: str
    ran_at: int
    changed_at: int


# Orders imports and the definitions of classes. It starts at 1.
CLOCK = count(1)
IMPORTS: WeakKeyDictionary[ModuleType, Import] = WeakKeyDictionary()
# What each module read as it was imported, before the harness knew that it held a plugin.
AT_IMPORT: defaultdict[str, Reads] = defaultdict(dict)

# The last import under each name. None stands for one from before the harness was imported.
_by_name: dict[str, Import | None] = {}
_EVENTS = {"open", "os.rename", "exec"}
_CODE = (".py", ".pyc", ".so", ".pyd")
# The system's state, libraries' metadata, numba's compiled kernels, and matplotlib's list of fonts,
# which each worker on a new machine writes in an order of its own.
_IGNORED = re.compile(
    r"^/(proc|sys|dev)/|\.(dist-info|egg-info|nbi|nbc)($|[/\\])|fontlist-v[\d.]+json$"
)
_WRITING = os.O_WRONLY | os.O_CREAT | os.O_TRUNC
_INSTALLED = (Path(__file__).parents[2], Path(sysconfig.get_path("stdlib")))

# Not one for each thread, since a plugin may read on threads of its own.
_watched: list[Reads] = []
_written: set[str] = set()
_thread = threading.local()


@cache
def listen() -> None:
    """Start listening. An audit hook cannot be removed, so there is only ever one."""
    _by_name.update(dict.fromkeys(sys.modules))
    for frame in _importing(sys._getframe()):
        if module := sys.modules.get(frame.f_globals["__name__"]):
            del _by_name[frame.f_globals["__name__"]]
            _note_import(module, frame.f_code)
    sys.addaudithook(_hook)


@contextmanager
def watching(reads: Reads) -> Iterator[None]:
    """Add the files that are read inside to `reads`."""
    _watched.append(reads)
    try:
        yield
    finally:
        _watched.pop()


@contextmanager
def unwatched() -> Iterator[None]:
    """For the harness's own reading, which its keys cover already."""
    before, _thread.busy = getattr(_thread, "busy", False), True
    try:
        yield
    finally:
        _thread.busy = before


def watched() -> Reads | None:
    """What is being added to, less any scratch files that were written, read and removed.

    A file that the plugin found missing and then made counts as it was made. As absent, it would
    leave all that the plugin stores from then on stale.
    """
    if not _watched or getattr(_thread, "busy", False):
        return None
    reads = _watched[-1]
    for name in _written.intersection(reads):
        if not Path(name).exists():
            del reads[name]
        elif reads[name] == ABSENT:
            reads[name] = file_digest(name)
    return reads


def unchanged(reads: Mapping[str, str]) -> bool:
    """Whether every file still is as it was read."""
    return all(file_digest(name) == known for name, known in list(reads.items()))


def file_digest(name: str) -> str:
    """A fingerprint of a file's content, or of all the files in a folder."""
    path = Path(name)
    with unwatched(), suppress(OSError, ValueError):
        if path.is_dir():
            files = source_files(path)
            return digest([(f.relative_to(path).as_posix(), file_digest(str(f))) for f in files])
        if path.is_file():
            stat = path.stat()
            return _content_digest(path, stat.st_ino, stat.st_mtime_ns, stat.st_ctime_ns)
    return ABSENT


def is_installed(path: Path) -> bool:
    """Whether a path lies in Python, an installed library or the harness."""
    in_site = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return in_site or any(map(path.is_relative_to, _INSTALLED))


def users_files(reads: Mapping[str, str]) -> dict[str, str]:
    """The user's own data files among `reads`, by bare name, for a run's or a model's record."""
    return {
        Path(name).name: known
        for name, known in sorted(reads.items())
        if known != ABSENT and not name.endswith(_CODE) and not is_installed(Path(name))
    }


@lru_cache(maxsize=4096)
def _content_digest(path: Path, *version: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]


def _hook(event: str, args: tuple[object, ...]) -> None:
    if event not in _EVENTS:
        return
    if event != "exec" and not getattr(_thread, "busy", False):
        opened, flags = (args[0], args[2]) if event == "open" else (args[1], os.O_WRONLY)
        if isinstance(opened, str | bytes | os.PathLike) and isinstance(flags, int):
            with unwatched():
                _note(os.fsdecode(opened), flags)
    elif event == "exec" and isinstance(code := args[0], CodeType) and _is_users(code):
        # The event does not name the module, but every loader's `exec_module` does.
        for frame, _ in islice(traceback.walk_stack(sys._getframe()), 4):
            if frame.f_code.co_name == "exec_module" and "module" in frame.f_locals:
                _note_import(frame.f_locals["module"], code)


def _note_import(module: ModuleType, code: CodeType) -> None:
    name, now = module.__name__, next(CLOCK)
    found, last = file_digest(code.co_filename), _by_name.get(name)
    same = last is not None and (last.digest, last.code) == (found, code)
    changed_at = last.changed_at if last and same else now if name in _by_name else 0
    IMPORTS[module] = _by_name[name] = Import(code, found, now, changed_at)
    # The modules that are importing this one get this version of it.
    for frame in _importing(sys._getframe()):
        if (outer := sys.modules.get(frame.f_globals["__name__"])) and outer in IMPORTS:
            IMPORTS[outer] = replace(IMPORTS[outer], ran_at=now)


def _note(name: str, flags: int) -> None:
    is_code = name.endswith(_CODE)
    if _watched:
        readers = _watched[-1:]
    else:
        modules = () if is_code else _importing(sys._getframe())
        readers = [AT_IMPORT[frame.f_globals["__name__"]] for frame in modules]
    if not readers:
        return
    if flags & _WRITING:
        _written.add(name)
        return
    path = Path(name)
    # numba opens a kernel's source by its path from the working folder.
    library = is_code and (is_installed(path) or is_installed(path.resolve()))
    if library or _IGNORED.search(name) or path.is_dir():
        return
    if path.suffix == ".pyc":
        with suppress(ValueError):
            name = source_from_cache(name)
    for reads in readers:
        reads[name] = file_digest(name)


def _importing(frame: FrameType) -> list[FrameType]:
    """The user's modules that are being imported, unless a library or a script runs inside them."""
    tops = (f for f, _ in traceback.walk_stack(frame) if f.f_code.co_name == "<module>")
    outside = (f for f in tops if f.f_globals.get("__name__") != "bench")
    return list(takewhile(_is_users_module, outside))


def _is_users_module(frame: FrameType) -> bool:
    is_module = "__spec__" in frame.f_globals and frame.f_globals.get("__name__") != "__main__"
    return is_module and _is_users(frame.f_code)


def _is_users(code: CodeType) -> bool:
    file = code.co_filename
    return not (file.startswith("<") or "site-packages" in file or is_installed(Path(file)))
