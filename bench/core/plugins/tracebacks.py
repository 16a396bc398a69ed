"""Naming the line of a plugin where it failed, or where it was when it was stopped."""

import re
import traceback
from collections.abc import Iterable
from itertools import dropwhile
from pathlib import Path
from types import TracebackType

from bench.core.storage.reads import HARNESS, PYTHON, is_installed

_DUMPED_FRAME = re.compile(r'File "(.+)", line (\d+) in ')
_DUMPED_LETTER = re.compile(r"\\(?:x([0-9a-f]{2})|u([0-9a-f]{4})|U([0-9a-f]{8}))")


def describe_failure(error: BaseException, origin: str = "") -> str:
    """An exception in one line, with the innermost file and line of plugin code that led to it."""
    place, detail = line_in_traceback(error.__traceback__) or origin, str(error)
    if isinstance(error, SyntaxError):
        place, detail = f"{error.filename}, line {error.lineno}", error.msg
    elif isinstance(error, ModuleNotFoundError):
        detail += ". Install it with pip or, if it is yours, put it beside the plugin."
    return f"{place}: {type(error).__name__}: {detail}".removeprefix(": ")


def line_in_traceback(trace: TracebackType | None) -> str:
    """The plugin's file and line in a traceback, or an empty text."""
    return plugin_line((f.f_code.co_filename, line) for f, line in traceback.walk_tb(trace))


def line_in_dump(dump: str) -> str:
    """The plugin's file and line in what `faulthandler` wrote about the thread that ran it."""
    dump = _DUMPED_LETTER.sub(lambda found: chr(int(found[found.lastindex or 0], 16)), dump)
    for thread in reversed(dump.split("\n\n")):
        frames = [(file, int(line)) for file, line in reversed(_DUMPED_FRAME.findall(thread))]
        if place := plugin_line(dropwhile(lambda frame: not _in_harness(Path(frame[0])), frames)):
            return place
    return ""


def plugin_line(frames: Iterable[tuple[str, int]]) -> str:
    """The innermost frame in the user's code, or else the outermost in an installed package."""
    place = ""
    for file, line in frames:
        path = Path(file)
        in_python = path.is_relative_to(PYTHON) and "site-packages" not in path.parts
        library = is_installed(path) and not path.is_relative_to(HARNESS)
        if not (in_python or _in_harness(path) or file.startswith("<") or (library and place)):
            place = f"{file}, line {line}"
    return place


def _in_harness(path: Path) -> bool:
    return path.is_relative_to(HARNESS) and not path.is_relative_to(HARNESS / "builtin")
