"""Torch modules and tensors as plain values, so that a model file can hold them."""

import importlib
from collections.abc import Callable
from typing import Any

import numpy as np

_MARK = "__torch__"


def flatten(value: Any) -> Any:
    """Replace the modules, tensors and devices in a value, and in its lists and dictionaries."""
    import torch

    if isinstance(value, torch.Tensor):
        kind = "parameter" if isinstance(value, torch.nn.Parameter) else "tensor"
        return {_MARK: kind, "array": value.detach().cpu().numpy()}
    if isinstance(value, torch.nn.Module):
        cls = f"{type(value).__module__}.{type(value).__qualname__}"
        return {_MARK: "module", "class": cls, "state": flatten(value.__getstate__())}
    if isinstance(value, torch.device):
        return {_MARK: "device"}
    return _inside(value, flatten)


def rebuild(value: Any, admit: Callable[[str], None]) -> Any:
    """Undo `flatten`, on the CPU. `admit` raises for the name of a class that may not be built."""
    if not (isinstance(value, dict) and _MARK in value):
        return _inside(value, lambda item: rebuild(item, admit))
    import torch

    if value[_MARK] == "device":
        return torch.device("cpu")
    if value[_MARK] != "module":
        tensor = torch.from_numpy(np.array(value["array"]))
        return tensor if value[_MARK] == "tensor" else torch.nn.Parameter(tensor, False)
    admit(value["class"])
    home, _, name = value["class"].rpartition(".")
    cls = getattr(importlib.import_module(home), name)
    if not issubclass(cls, torch.nn.Module):
        raise TypeError(f"{value['class']} is not a torch module")
    module = cls.__new__(cls)
    module.__setstate__(rebuild(value["state"], admit))
    return module


def _inside(value: Any, convert: Callable[[Any], Any]) -> Any:
    if type(value).__name__ in ("dict", "OrderedDict"):
        return type(value)((key, convert(item)) for key, item in value.items())
    if type(value) in (list, tuple):
        return type(value)(map(convert, value))
    return value
