"""Following a plugin's import statements to the user's own modules, without running them."""

import ast
import importlib.util
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from bench.storage.hashing import source_files


def local_imports(home: Path) -> set[Path]:
    """The files, outside a plugin and the installed libraries, that it imports at any depth."""
    own = {file for file in source_files(home) if file.suffix == ".py"}
    found, waiting = set(own), list(own)
    while waiting:
        new = set(_imported_by(waiting.pop())) - found
        found |= new
        waiting += new
    return found - own


def _imported_by(file: Path) -> Iterator[Path]:
    try:
        nodes = ast.walk(ast.parse(file.read_bytes()))
    except (OSError, SyntaxError, ValueError):  # Importing it will say what is wrong.
        return
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = getattr(node, "module", None) or ""
            for alias in node.names:
                parts = f"{prefix}.{alias.name}".strip(".").split(".")
                level = getattr(node, "level", 0)
                for folder in file.parents[level - 1 : level] if level else _folders_of(parts[0]):
                    yield from _along(folder, parts)


def _folders_of(top: str) -> list[Path]:
    """The folders that hold a top-level module, unless it is a library."""
    if top == "bench" or top in sys.stdlib_module_names:
        return []
    places: list[str] = []
    with suppress(ImportError, ValueError):
        if spec := importlib.util.find_spec(top):
            places = list(spec.submodule_search_locations or filter(None, [spec.origin]))
    folders = (Path(place).parent for place in places)
    return [f for f in folders if {"site-packages", "dist-packages"}.isdisjoint(f.parts)]


def _along(folder: Path, parts: list[str]) -> Iterator[Path]:
    """The files that importing a dotted name from this folder runs."""
    for part in parts:
        candidates = (folder / f"{part}.py", folder / part / "__init__.py")
        yield from filter(Path.is_file, candidates)
        folder /= part
