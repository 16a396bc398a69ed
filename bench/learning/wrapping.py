"""A method from a feature function and an estimator, with no class to write."""

import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import field, make_dataclass
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np

from bench.errors import ContractError, UserError, unknown_name
from bench.learning.method import FeatureMethod, Range
from bench.learning.tables import as_table
from bench.learning.window import Window

_FORGOT_NEEDS = 'Its features read window.ecg, which is empty. Pass needs="ecg" to as_method.'


def as_method(
    name: str,
    estimator: Any,
    features: Callable[[Window], Any],
    *,
    needs: Literal["rr", "ecg"] = "rr",
    context_s: float = 300,
    per_beat: bool = False,
    search_space: Mapping[str, Range | Sequence[Any]] | None = None,
    files: Sequence[str | Path] = (),
) -> FeatureMethod:
    """Make a method from a feature function and an estimator, with no class to write.

    A method that is assigned to a variable at the top level of a `.py` file is a plugin.

    Parameters
    ----------
    name : str
        The method's name in tables. It has no colon or slash.
    estimator : object
        Any scikit-learn classifier or pipeline. Each fit gets a fresh clone, and the run sets
        every `random_state` that is None.
    features : callable
        Takes a `Window`. Returns a dict of numbers, a row of numbers, an array of channels × time,
        or None to abstain.
    needs : {'rr', 'ecg'}, default 'rr'
        `rr` gives beat intervals alone, and `ecg` gives the waveform as well.
    context_s : float, default 300
        Seconds of signal in each window.
    per_beat : bool, default False
        Whether an array of two dimensions has a row for each beat. Their scores are averaged.
    search_space : mapping, optional
        For `tune`, a `Range` or choices under each of the estimator's own names, such as `svc__C`.
    files : sequence of str or Path, default ()
        The files that native code opens, so that a change to them is noticed.

    Returns
    -------
    FeatureMethod
        A method for `run`, `tune` and `train`.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.tree import DecisionTreeClassifier
    >>> import bench
    >>> method = bench.as_method("rate", DecisionTreeClassifier(), lambda w: [60 / w.rr.mean()])
    >>> slow, fast = np.full(60, 1.0), np.full(120, 0.5)
    >>> windows = [bench.Window(np.empty(0), 0.0, rr, rr.cumsum(), 60.0) for rr in (slow, fast)]
    >>> method.fit(windows, np.array([0, 1])).predict(windows).tolist()
    [0, 1]
    """
    if not (isinstance(name, str) and name) or any(mark in name for mark in ":/\\"):
        raise UserError("as_method takes a name first, with no colon or slash, as in 'my-method'.")
    scores = hasattr(estimator, "predict_proba") or hasattr(estimator, "decision_function")
    if isinstance(estimator, type) or not (hasattr(estimator, "fit") and scores):
        raise UserError(
            f"{name}: the estimator must be a classifier with fit, and predict_proba or "
            "decision_function. Pass an instance, as in LogisticRegression()."
        )
    if not callable(features):
        raise UserError(f"{name}: features must be a function that takes a window.")
    if needs not in ("rr", "ecg"):
        raise unknown_name("needs", str(needs), ("rr", "ecg"))
    template, space = _fresh(estimator), dict(search_space or {})
    params = _params(template)
    if unknown := [key for key in space if key not in params]:
        raise unknown_name(f"parameter of {name}'s estimator", unknown[0], params)
    defaults = {"random_state": 0} | {key: params[key] for key in space}
    if mutable := [value for value in defaults.values() if value.__hash__ is None]:
        raise UserError(f"A parameter in search_space cannot be {mutable[0]!r}. Use a tuple.")
    caller = sys._getframe(1)
    module = caller.f_globals.get("__name__", "__main__")
    attributes = {
        "__module__": module,
        "name": name,
        "needs": needs,
        "context_s": context_s,
        "search_space": space,
        "learner_params": tuple(space),
        "native_files": files,
        "allow_missing": _takes_missing(template),
        "_template": template,
        "_features": staticmethod(features),
        "_per_beat": per_beat,
    }
    fields = [(key, Any, field(default=value)) for key, value in defaults.items()]
    cls = make_dataclass(name, fields, bases=(Wrapped,), namespace=attributes, repr=False)
    cls.__doc__ = features.__doc__ or f"Features into {type(estimator).__name__}."
    # Only at the top of a file does that file pin down what the arguments were.
    cls.__module__ = module
    cls.__qualname__ = name if caller.f_code.co_name == "<module>" else f"<locals>.{name}"
    return cls()


class WindowWithoutEcg(Window):
    """Notes a look at its empty ECG, whose statistics are NaN and would pass for missing values."""

    def __getattribute__(self, name: str) -> Any:
        if name == "ecg":
            vars(self)["asked"] = True
        return super().__getattribute__(name)


# Python's own errors show this name to the user, who knows only `Window`.
WindowWithoutEcg.__name__ = WindowWithoutEcg.__qualname__ = "Window"


class Wrapped(FeatureMethod):
    """The base of the classes that `as_method` makes."""

    _template: ClassVar[Any]
    _features: ClassVar[Any]
    _per_beat: ClassVar[bool]

    def extract(self, window: Window) -> Any:
        given = window if window.ecg.size else WindowWithoutEcg(**vars(window))
        try:
            values = self._features(given)
            table = as_table(values)
        except (ValueError, IndexError, ZeroDivisionError) as error:
            if vars(given).get("asked"):
                raise ContractError(_FORGOT_NEEDS) from error
            raise
        if vars(given).get("asked") and (not table.size or np.isnan(table).any()):
            raise ContractError(_FORGOT_NEEDS)
        channels = not self._per_beat and table.size and np.ndim(values) == 2
        return table[None] if channels else values

    def estimator(self) -> Any:
        estimator, params = _fresh(self._template), self.get_params()
        seed = params.pop("random_state")
        seeds = {
            key: seed
            for key, value in _params(estimator).items()
            if key.rpartition("__")[2] == "random_state" and value is None
        }
        if seeds or params:
            estimator.set_params(**seeds, **params)
        return estimator

    def __repr__(self) -> str:
        return (
            f"<Method {self.name}: {self.context_s:g} s of {self.needs} into {self.estimator()!r}>"
        )


def _fresh(estimator: Any) -> Any:
    from sklearn.base import clone

    return clone(estimator, safe=False)


def _params(estimator: Any) -> dict[str, Any]:
    return estimator.get_params() if hasattr(estimator, "get_params") else {}


def _takes_missing(estimator: Any) -> bool:
    """Whether NaN is filled in, or passes every step of a pipeline."""
    for step in dict(getattr(estimator, "named_steps", {"only": estimator})).values():
        if type(step).__module__.startswith("sklearn.impute"):
            return True
        try:
            passes = step in (None, "passthrough") or step.__sklearn_tags__().input_tags.allow_nan
        except AttributeError:
            passes = False
        if not passes:
            return False
    return True
