"""Following references from an object in memory to the user's code and values that it can use."""

import sys
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType

from bench.core.storage.reads import is_installed

# A longer container holds data, and the search stops early in a very large object.
_MOST_ITEMS = 100
_MOST_OBJECTS = 5000
_PLAIN = (str, bytes, int, float, type(None))


def reachable(root: object) -> list[object]:
    """The objects that `root` refers to, nearest first. Libraries' code is not followed."""
    own = (root if isinstance(root, type) else type(root)).__module__.partition(".")[0]
    found: dict[int, object] = {}
    waiting = deque([root])
    while waiting and len(found) < _MOST_OBJECTS:
        item = waiting.popleft()
        if id(item) not in found and not isinstance(item, _PLAIN):
            found[id(item)] = item
            waiting.extend(_referred_to(item, own))
    return list(found.values())


def is_users(module: str) -> bool:
    """Whether a module is a script or a file outside Python, the libraries and the harness."""
    file = getattr(sys.modules.get(module), "__dict__", {}).get("__file__")
    return _is_users_file(file) if file else module.partition(".")[0] not in sys.stdlib_module_names


@cache
def _is_users_file(file: str) -> bool:
    return not is_installed(Path(file))


def _referred_to(item: object, own_package: str) -> Iterable[object]:
    def followed(module: str | None) -> bool:
        top = str(module).partition(".")[0]
        return top != "builtins" and (top == own_package != "bench" or is_users(str(module)))

    if isinstance(item, dict | list | tuple):
        values = item.values() if isinstance(item, dict) else item
        return list(values) if len(item) <= _MOST_ITEMS else ()
    if isinstance(item, ModuleType):
        public = (value for name, value in vars(item).items() if not name.startswith("__"))
        return list(public) if item.__name__ != "__main__" and followed(item.__name__) else ()
    if isinstance(item, type):
        return [*vars(item).values(), *item.__bases__] if followed(item.__module__) else ()
    if isinstance(item, FunctionType):
        return _used_by(item) if followed(item.__module__) else ()
    if isinstance(item, MethodType):
        return item.__func__, item.__self__
    if isinstance(item, partial):
        return item.func, item.args, item.keywords
    if isinstance(item, staticmethod | classmethod):
        return [item.__func__]
    return [type(item), *getattr(item, "__dict__", {}).values()]


def _used_by(function: FunctionType) -> Iterator[object]:
    yield from (function.__globals__.get(name) for name in _names(function.__code__))
    yield from (function.__defaults__, function.__kwdefaults__, *vars(function).values())
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # The variable has no value yet.
            yield cell.cell_contents


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)
