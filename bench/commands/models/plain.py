"""Plain descriptions of the values that skops cannot store, or would give back changed."""

import copy
import sys
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import is_dataclass
from enum import Enum
from pathlib import Path
from typing import Any

import numpy as np

_MARK = "__bench__"
_FORMER_MARK = "__torch__"  # Formats 1 and 2.
_COLLECTIONS = {"dict": dict, "OrderedDict": OrderedDict, "set": set, "frozenset": frozenset}


def flatten(value: Any) -> Any:
    """Replace such values by descriptions, also inside collections, estimators and dataclasses."""
    cls = type(value)
    name = f"{cls.__module__}.{cls.__qualname__}"
    if torch := sys.modules.get("torch"):
        if isinstance(value, torch.Tensor):
            kind = "parameter" if isinstance(value, torch.nn.Parameter) else "tensor"
            return {_MARK: kind, "array": value.detach().cpu().numpy()}
        if isinstance(value, torch.nn.Module):
            return {_MARK: "module", "class": name, "state": flatten(value.__getstate__())}
        if isinstance(value, torch.device):
            return {_MARK: "device"}
    if isinstance(value, Path):
        return {_MARK: "path", "text": value.as_posix()}
    if isinstance(value, Enum):
        return {_MARK: "enum", "class": name, "value": flatten(value.value)}
    if cls is complex:
        return {_MARK: "complex", "text": repr(value)}
    if cls in (set, frozenset):
        return {_MARK: cls.__name__, "items": flatten(sorted(value, key=repr))}
    if cls in (dict, OrderedDict) and not _has_plain_keys(value):
        return {_MARK: cls.__name__, "items": flatten(list(value.items()))}
    if name.startswith("scipy.") and cls.__name__ == "BSpline" and value.axis == 0:
        return {_MARK: "spline", "arguments": [*value.tck, value.extrapolate]}
    # SciPy runs text from a distribution's state as code, so only its name and arguments are kept.
    if name.startswith("scipy.stats.") and name.endswith("_frozen") and _is_scipys(value):
        arguments = flatten([value.args, value.kwds])
        return {_MARK: "distribution", "name": value.dist.name, "arguments": arguments}
    return _inside(value, flatten)


def rebuild(value: Any, find: Callable[[str], Any]) -> Any:
    """Undo `flatten`, on the CPU. `find` gives the class of a name, if that class is admitted."""
    if type(value) is not dict or not (kind := value.get(_MARK, value.get(_FORMER_MARK))):
        return _inside(value, lambda item: rebuild(item, find))
    if kind in _COLLECTIONS:
        return _COLLECTIONS[kind](rebuild(value["items"], find))
    if kind in ("path", "complex"):
        return Path(value["text"]) if kind == "path" else complex(value["text"])
    if kind == "enum":
        return _subclass(find(value["class"]), Enum)(rebuild(value["value"], find))
    if kind == "spline":
        from scipy.interpolate import BSpline

        return BSpline(*value["arguments"])
    if kind == "distribution":
        args, kwds = rebuild(value["arguments"], find)
        return _distribution(value["name"])(*args, **kwds)
    import torch

    if kind == "device":
        return torch.device("cpu")
    if kind != "module":
        tensor = torch.from_numpy(np.array(value["array"]))
        return tensor if kind == "tensor" else torch.nn.Parameter(tensor, False)
    cls = _subclass(find(value["class"]), torch.nn.Module)
    module = cls.__new__(cls)
    module.__setstate__(rebuild(value["state"], find))
    return module


def _has_plain_keys(mapping: dict[Any, Any]) -> bool:
    """Whether the keys survive in skops, which stores them as text."""
    kinds = set(map(type, mapping))
    return (kinds <= {str} or kinds == {int}) and not {_MARK, _FORMER_MARK} & mapping.keys()


def _subclass(found: Any, base: type) -> Any:
    if not (isinstance(found, type) and issubclass(found, base)):
        raise TypeError(f"{found!r} is not a subclass of {base.__name__}")
    return found


def _distribution(name: str) -> Any:
    from scipy import stats

    if not isinstance(found := getattr(stats, name, None), stats.rv_continuous | stats.rv_discrete):
        raise TypeError(f"'{name}' is not a distribution of scipy.stats")
    return found


def _is_scipys(frozen: Any) -> bool:
    return hasattr(frozen, "dist") and type(frozen.dist) is type(_distribution(frozen.dist.name))


def _inside(value: Any, convert: Callable[[Any], Any]) -> Any:
    """Convert the parts of a value. It is copied only if one changes, so shared parts stay so."""
    cls = type(value)
    if cls in (list, tuple):
        parts = dict(enumerate(value))
    elif cls in (dict, OrderedDict):
        parts = value
    elif _is_stored_by_attributes(value):
        parts = vars(value)
    else:
        return value
    converted = {key: convert(part) for key, part in parts.items()}
    if all(converted[key] is part for key, part in parts.items()):
        return value
    if cls in (list, tuple):
        return cls(converted.values())
    changed = copy.copy(value)
    (changed if parts is value else vars(changed)).update(converted)
    return changed


def _is_stored_by_attributes(value: Any) -> bool:
    """Whether it is an estimator or a dataclass, with no `__getstate__` of its own."""
    cls = type(value)
    if not (is_dataclass(cls) or hasattr(cls, "get_params")) or not hasattr(value, "__dict__"):
        return False
    return cls.__getstate__.__qualname__ in ("object.__getstate__", "BaseEstimator.__getstate__")
