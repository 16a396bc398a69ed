"""A method's parameters and what it learned, as bytes that hold no code."""

import importlib
import io
import json
import zipfile
from contextlib import nullcontext
from typing import Any

import numpy as np

from bench.commands.models.admitted import is_admitted
from bench.commands.models.pinned import is_pin
from bench.commands.models.plain import flatten, rebuild
from bench.core.plugins.base import declared_params
from bench.core.plugins.loading import import_of
from bench.errors import UserError
from bench.learning.files import own_code
from bench.learning.method import EXTRACTOR, Method

_STORABLE = (
    "A model may hold numbers, text, paths, arrays, collections of these, estimators of "
    "scikit-learn, LightGBM and XGBoost, torch modules, common numerical functions, and the "
    "classes and named functions at the top level of the plugin."
)


class NotAdmitted(UserError):
    """Stored bytes name a class or function that is not on the allow-list."""


def package_of(method: Method | type[Method]) -> str:
    """The top-level module that a method's own classes are stored under."""
    return (method if isinstance(method, type) else type(method)).__module__.partition(".")[0]


def dump_state(method: Method) -> bytes:
    """Every attribute of a fitted method but its parameters. The bytes are known to load."""
    params = {*method.get_params(), EXTRACTOR}
    try:
        state = _dumps({k: v for k, v in vars(method).items() if k not in params and not is_pin(v)})
        load_state(method.clone(), state, package_of(method))
    except Exception as error:
        raise UserError(
            f"What {method.name} learned cannot be kept in a model file: {_cause(error)}. "
            f"{_STORABLE} Call any other function from a function of your own. Keep any other "
            "object, such as an optimiser, in a local variable of fit."
        ) from error
    return state


def load_state(method: Method, state: bytes, package: str) -> None:
    """Give an unfitted method its stored attributes. `package` is `package_of` it when stored."""
    with own_code(method):
        vars(method).update(loads(type(method), state, package))


def dump_params(method: Method) -> bytes:
    """The parameters of a method and of its extractor. Each is known to load as it is now."""
    params, extractor = method.get_params(), vars(method).get(EXTRACTOR)
    params.pop("device", None)  # The model may be used on another machine.
    features = None if extractor is None else _storable(type(method), extractor.get_params())
    return _dumps({"method": _storable(type(method), params), "extractor": features})


def loads(cls: type[Method], data: bytes, package: str) -> Any:
    """Build stored values. What is admitted depends on the plugin `cls` alone, never on the file.

    A plugin file's module is named after its place, and the file may have moved. Names under the
    stored `package` are therefore looked up in the plugin, and are checked after that change.
    """
    import skops.io

    loaded, current = import_of(cls), package_of(cls)
    own = {current, *(loaded.helper_names if loaded else ())}

    def moved(name: str) -> str:
        top, dot, rest = name.partition(".")
        return current + dot + rest if top == package and top not in own else name

    def admitted(name: str) -> str:
        if not is_admitted(name, own):
            raise NotAdmitted(f"it holds {name}")
        return name

    def find(name: str) -> Any:
        module, _, attribute = admitted(moved(name)).rpartition(".")
        return getattr(importlib.import_module(module), attribute)

    def move_node(node: dict[str, Any]) -> dict[str, Any]:
        module = node.get("__module__")
        return node | {"__module__": moved(module)} if isinstance(module, str) else node

    if package not in own:
        buffer = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(buffer, "w") as new:
            schema = json.dumps(json.loads(old.read("schema.json"), object_hook=move_node))
            for member in old.namelist():
                new.writestr(member, schema if member == "schema.json" else old.read(member))
        data = buffer.getvalue()
    with loaded.running() if loaded else nullcontext():
        trusted = [admitted(name) for name in skops.io.get_untrusted_types(data=data)]
        return rebuild(skops.io.loads(data, trusted=trusted), find)


def _dumps(value: Any) -> bytes:
    import skops.io

    return bytes(skops.io.dumps(flatten(value)))


def _storable(cls: type[Method], params: dict[str, Any]) -> dict[str, Any]:
    """The parameters to store. A default that cannot be stored is left to the plugin's code."""
    kept = {}
    for name, value in params.items():
        try:
            if not _same(flatten(value), flatten(loads(cls, _dumps(value), package_of(cls)))):
                raise UserError(f"this {type(value).__name__} would be different after loading")
            kept[name] = value
        except Exception as error:
            if value is not declared_params(cls)[name].default:
                raise UserError(
                    f"The parameter {name} of {cls.name} cannot be kept in a model file: "
                    f"{_cause(error)}. {_STORABLE} Give {name} such a value."
                ) from error
    return kept


def _same(first: Any, second: Any) -> bool:
    """Whether two values are equal and of the same type in all their parts. NaN equals NaN."""
    if first is second or type(first).__qualname__ != type(second).__qualname__:
        return first is second
    if type(first) is np.ndarray:
        return (first.dtype, first.shape) == (second.dtype, second.shape) and (
            first.tobytes() == second.tobytes() or _same(first.tolist(), second.tolist())
        )
    if isinstance(first, dict):
        return _same(list(first.items()), list(second.items()))
    if isinstance(first, list | tuple):
        return len(first) == len(second) and all(map(_same, first, second))
    if isinstance(first, str | bytes | int | float):
        return repr(first) == repr(second)
    if hasattr(first, "__qualname__"):  # A class or function, perhaps of an earlier import.
        return bool(first.__qualname__ == second.__qualname__)
    return _same(first.__reduce_ex__(4)[1:3], second.__reduce_ex__(4)[1:3])


def _cause(error: Exception) -> str:
    text = str(error).rstrip(".")
    return text if isinstance(error, UserError) else f"{type(error).__name__}: {text}"
