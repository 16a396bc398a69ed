"""The `name:key=value,key=value` notation for a plugin with parameters."""

import dataclasses
import inspect
import math
import types
from collections.abc import Mapping
from itertools import product
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

from bench.core.plugins.base import P, Plugin, declared_params, given_aliases, note_aliases
from bench.core.storage.hashing import digest
from bench.errors import BrokenPlugin, UserError, unknown_name

_MOST_SHOWN = 8
_BOOLEANS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_WANTED = {int: "a whole number", float: "a finite number", bool: "true or false"}


def split_spec(spec: str) -> tuple[str, dict[str, str]]:
    """Split `rtend-svm:features=apen,C=2` into the name and its settings, still as text."""
    name, parts = spec_parts(spec)
    settings: dict[str, str] = {}
    for setting in parts:
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not equals:
            raise UserError(
                f"Cannot read '{setting}' in '{spec}'. Write name:key=value,key=value, and join "
                "the items of a list with +."
            )
        if key in settings:
            raise UserError(f"'{spec}' sets {key} twice.")
        settings[key] = value
    return name, settings


def spec_parts(spec: str) -> tuple[str, list[str]]:
    """The name, and what stands between the commas after it."""
    # A colon followed by a slash belongs to a Windows drive.
    drive = 2 if spec[1:3] in (":\\", ":/") else 0
    name, _, rest = spec[drive:].partition(":")
    return (spec[:drive] + name).strip(), list(filter(str.strip, rest.split(",")))


def expand_spec(spec: str) -> list[str]:
    """`svm:C=1,10` as `svm:C=1` and `svm:C=10`. Several such lists give every combination."""
    name, parts = spec_parts(spec)
    lists: list[list[str]] = []
    for part in parts:
        if "=" in part or not lists or "=" not in lists[-1][0]:
            lists.append([part])
        else:
            lists[-1].append(f"{lists[-1][0].partition('=')[0]}={part}")
    if len(lists) == len(parts):
        return [spec]
    return [f"{name}:{','.join(settings)}" for settings in product(*lists)]


def build(cls: type[P], settings: Mapping[str, str]) -> P:
    """Make a plugin from settings given as text, checking each against its declared type."""
    declared = declared_params(cls)
    hints = _type_hints(cls)
    params = {}
    for given, text in settings.items():
        key = cls._param_aliases.get(given, given)
        if key in params:
            raise UserError(f"{cls.name} is given {key} twice, once by its old name. Remove one.")
        if key not in declared and hasattr(cls, key):
            raise UserError(
                f"{key} is an attribute of {cls.name}, not a parameter. A parameter is an argument "
                "of __init__, or an annotated field of a @dataclass."
            )
        if key not in declared:
            raise unknown_name(f"parameter of {cls.name}", key, declared)
        hint = hints.get(key) or _hint_from(declared[key].default)
        try:
            params[key] = _parse(text, hint)
        except ValueError as error:
            raise UserError(f"{cls.name}:{given}={text}: {error}") from None
    try:
        plugin = cls(**params)
    except Exception as error:
        kind = UserError if settings else BrokenPlugin
        raise kind(f"{cls.name}: {error}") from error
    plugin.get_params()
    note_aliases(plugin, settings)
    return plugin


def format_value(value: object) -> str:
    """A value as text. `build` reads numbers, words and sequences of them back unchanged."""
    if isinstance(value, tuple | list):
        return "+".join(map(format_value, value))
    if isinstance(value, Plugin):
        return format_spec(value)
    if value is None or isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return repr(float(value)).replace("e+", "e").removesuffix(".0")
    if isinstance(value, np.ndarray):
        short = value.ndim == 0 or (value.ndim == 1 and value.size <= _MOST_SHOWN)
        return format_value(value.tolist()) if short else f"array-{digest(value)[:6]}"
    return " ".join(str(value).splitlines())


def is_default(plugin: Plugin, name: str) -> bool:
    """Whether a parameter has its default value. `==` cannot tell, as a value may be an array."""
    default = declared_params(type(plugin))[name].default
    return format_value(getattr(plugin, name)) == format_value(default)


def format_spec(plugin: Plugin) -> str:
    """A plugin's name, with the parameters that differ from its defaults."""
    aliases = given_aliases(plugin)
    changed = [
        f"{aliases.get(key, key)}={format_value(value)}"
        for key, value in plugin.get_params().items()
        if not is_default(plugin, key)
    ]
    return f"{plugin.name}:{','.join(changed)}" if changed else plugin.name


def _type_hints(cls: type) -> dict[str, Any]:
    owner = cls if dataclasses.is_dataclass(cls) else inspect.getattr_static(cls, "__init__")
    try:
        return get_type_hints(owner)
    except (NameError, TypeError):  # An annotation that only a type checker can resolve.
        return {}


def _hint_from(default: object) -> Any:
    """The type of a parameter that has no annotation. `C=1` must still accept 0.5."""
    by_default = {int: int | float, float: float, bool: bool, str: str, tuple: tuple, list: list}
    return by_default.get(type(default), Any)


def _parse(text: str, hint: Any) -> Any:
    origin, options = get_origin(hint), get_args(hint)
    if origin is Literal:
        choices = {format_value(option): option for option in options}
        if text not in choices:
            raise ValueError(unknown_name("value", text, choices))
        return choices[text]
    if (container := origin or hint) in (tuple, list):
        item_hint = options[0] if options else Any
        return container(_parse(item.strip(), item_hint) for item in text.split("+"))
    if origin in (Union, types.UnionType):
        return _parse_union(text, options)
    if hint is str:
        return text
    if hint in _WANTED:
        return _parse_scalar(text, hint)
    if "+" in text:
        return _parse(text, tuple)
    return _parse_union(text, (type(None), int, float, bool, str))


def _parse_union(text: str, options: tuple[Any, ...]) -> Any:
    if type(None) in options and text.lower() == "none":
        return None
    problems = []
    for option in options:
        if option is not type(None):
            try:
                return _parse(text, option)
            except ValueError as error:
                problems.append(str(error))
    raise ValueError(" Or: ".join(problems))


def _parse_scalar(text: str, kind: type) -> Any:
    try:
        value = _BOOLEANS[text.lower()] if kind is bool else kind(text)
        if math.isfinite(value):
            return value
    except (KeyError, ValueError, OverflowError):
        pass
    raise ValueError(f"Expected {_WANTED[kind]}.")
