"""What methods, datasets and protocols have in common: a name and parameters."""

import inspect
from typing import Any, ClassVar, Self

from bench.core.plugins.loading import note_class
from bench.errors import BrokenPlugin, unknown_name


class Plugin:
    """Parameters are the arguments of `__init__`, kept under the same names, as in scikit-learn.

    A dataclass is the shortest way to declare them. Raise `ValueError` for a bad value.
    """

    name: ClassVar[str] = ""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        note_class(cls)

    @classmethod
    def summary(cls) -> str:
        """The first line of the class's own docstring."""
        return (cls.__doc__ or "").strip().split("\n")[0]

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The parameters and their values."""
        names = declared_params(type(self))
        if lost := [name for name in names if not hasattr(self, name)]:
            raise BrokenPlugin(
                f"{type(self).__name__}.__init__ must keep each argument under its own name, as in "
                f"self.{lost[0]} = {lost[0]}."
            )
        return {name: getattr(self, name) for name in names}

    def set_params(self, **params: Any) -> Self:
        """Change parameters in place."""
        known = declared_params(type(self))
        for name, value in params.items():
            if name not in known:
                raise ValueError(str(unknown_name(f"parameter of {self.name}", name, known)))
            setattr(self, name, value)
        return self

    def clone(self, **changes: Any) -> Self:
        """A new instance with the same parameters, apart from `changes`, and nothing learned."""
        return type(self)(**{**self.get_params(), **changes})


def declared_params(cls: type) -> dict[str, inspect.Parameter]:
    """The named arguments of a class's `__init__`."""
    arguments = list(inspect.signature(inspect.getattr_static(cls, "__init__")).parameters.values())
    variadic = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    return {argument.name: argument for argument in arguments[1:] if argument.kind not in variadic}
