"""Keeping a loaded method on the beat detector that trained it, whoever calls the method."""

from collections.abc import Callable
from functools import partial, update_wrapper
from inspect import ismethod
from typing import Any

from bench.core.detector import DETECTOR_VERSION, using_detector
from bench.learning.method import Method

_CALLS = ("fit", "extract", "predict", "predict_proba")


def pin_detector(method: Method, version: int) -> None:
    """Make this instance use that version. A clone uses the current one."""
    if version != DETECTOR_VERSION:
        for name in _CALLS:
            if ismethod(bound := getattr(method, name, None)):
                vars(method)[name] = update_wrapper(partial(_call, version, bound), bound)


def is_pin(value: object) -> bool:
    """Whether `pin_detector` set this attribute, which the method therefore did not learn."""
    return isinstance(value, partial) and value.func is _call


def _call(version: int, function: Callable[..., Any], /, *args: Any, **keywords: Any) -> Any:
    with using_detector(version):
        return function(*args, **keywords)
