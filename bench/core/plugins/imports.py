"""Following a plugin's source to the user's modules and files that it names, without running it."""

import ast
import importlib.util
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib.machinery import PathFinder
from pathlib import Path

from bench.core.storage.hashing import source_files
from bench.core.storage.reads import is_installed

_IMPORT = re.compile(rb"(?m)(?:^|;)\s*(?:import|from(?= [\w.]+ import))\s+(\w+)")
_USES_KERNELS = re.compile(rb"bench\.features|from bench import .*\bfeatures\b")
_WEIGHTS = (
    *(".pt", ".pth", ".ckpt", ".onnx", ".safetensors", ".h5", ".hdf5", ".keras", ".tflite"),
    *(".ubj", ".bin", ".npy", ".npz", ".pkl", ".joblib"),
)


def local_imports(home: Path) -> set[Path]:
    """The files, outside a plugin and the installed libraries, that it imports at any depth."""
    own = {file for file in source_files(home) if file.suffix == ".py"}
    found, waiting = set(own), list(own)
    while waiting:
        new = set(_imported_by(waiting.pop(), home.parent)) - found
        found |= new
        waiting += new
    return found - own


def imported_libraries(code: bytes) -> set[str]:
    """The top-level names of the libraries that some source imports, or uses through `bench`."""
    names = {match.decode() for match in _IMPORT.findall(code)}
    names |= {"numba"} if _USES_KERNELS.search(code) else set()
    return names - sys.stdlib_module_names - {"bench"}


def named_weights(files: Iterable[Path]) -> set[str]:
    """The texts in these source files that look like the name of a file of weights."""
    constants = (n.value for file in files for n in _nodes(file) if isinstance(n, ast.Constant))
    return {str(text) for text in constants if names_weights(text)}


def names_weights(value: object) -> bool:
    """Whether a value looks like the name of a file of weights, which native code often opens."""
    return isinstance(value, str | Path) and Path(value).suffix.lower() in _WEIGHTS


def _nodes(file: Path) -> Iterable[ast.AST]:
    with suppress(OSError, SyntaxError, ValueError):  # Importing it will say what is wrong.
        return ast.walk(ast.parse(file.read_bytes()))
    return ()


def _imported_by(file: Path, beside: Path) -> Iterator[Path]:
    for node in _nodes(file):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix, level = getattr(node, "module", None) or "", getattr(node, "level", 0)
            for alias in node.names:
                parts = f"{prefix}.{alias.name}".strip(".").split(".")
                folders = file.parents[level - 1 : level] if level else _homes(parts[0], beside)
                for folder in folders:
                    yield from _along(folder, parts)


def _homes(top: str, beside: Path) -> list[Path]:
    """The folders that hold a top-level module. A library comes first, then the plugin's folder."""
    libraries = [folder for folder in sys.path if is_installed(Path(folder))]
    if top == "bench" or top in sys.stdlib_module_names or PathFinder.find_spec(top, libraries):
        return []
    if any(_along(beside, [top])):
        return [beside]
    places: list[str] = [str(beside / top)]
    with suppress(ImportError, ValueError):
        if spec := importlib.util.find_spec(top):
            places += spec.submodule_search_locations or filter(None, [spec.origin])
    return [folder for folder in (Path(p).parent for p in places) if not is_installed(folder)]


def _along(folder: Path, parts: list[str]) -> Iterator[Path]:
    """The files that importing a dotted name from this folder runs."""
    for part in parts:
        candidates = (folder / f"{part}.py", folder / part / "__init__.py")
        yield from filter(Path.is_file, candidates)
        folder /= part
