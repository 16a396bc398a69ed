"""A method's search space as Optuna sees it."""

from collections.abc import Sequence
from typing import Any

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from bench.core.plugins.base import declared_params
from bench.core.plugins.params import format_value, is_default
from bench.errors import UserError, unknown_name
from bench.learning.method import Method, Range


class Space:
    """The parameters that a sweep may change. One that the user set stays as set.

    Choices are stored as text, which any database holds and optuna-dashboard can show.
    """

    def __init__(self, method: Method) -> None:
        declared = declared_params(type(method))
        self._method = method
        self._choices: dict[str, dict[str, Any]] = {}
        self.distributions: dict[str, BaseDistribution] = {}
        for name, values in method.search_space.items():
            if name not in declared:
                raise unknown_name(f"parameter in {method.name}'s search_space", name, declared)
            if is_default(method, name):
                try:
                    self.distributions[name] = self._distribution(name, values)
                except (TypeError, ValueError) as error:
                    raise UserError(
                        f"{method.name}'s search_space, {name}: {error} A Range with two "
                        "whole-number ends gives whole numbers, and a log one must start above 0."
                    ) from error

    def defaults(self) -> dict[str, Any]:
        """The default values that lie in the space, as a trial stores them."""
        inside: dict[str, Any] = {}
        for name in self.distributions:
            value, allowed = getattr(self._method, name), self._method.search_space[name]
            if isinstance(allowed, Range):
                if isinstance(value, int | float) and allowed.low <= value <= allowed.high:
                    inside[name] = value
            elif format_value(value) in self._choices[name]:
                inside[name] = format_value(value)
        return inside

    def method(self, stored: dict[str, Any]) -> Method:
        """The method with a trial's parameters."""
        choices = self._choices
        return self._method.clone(
            **{name: choices[name][v] if name in choices else v for name, v in stored.items()}
        )

    def _distribution(self, name: str, values: Range | Sequence[Any]) -> BaseDistribution:
        if not isinstance(values, Range):
            self._choices[name] = {format_value(value): value for value in values}
            return CategoricalDistribution(list(self._choices[name]))
        if isinstance(values.low, int) and isinstance(values.high, int):
            return IntDistribution(values.low, values.high, log=values.log)
        return FloatDistribution(values.low, values.high, log=values.log)
