"""What methods, datasets and protocols have in common: a name and parameters."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from typing import Any, ClassVar, Self, TypeVar

from bench.core.plugins.loading import note_class
from bench.errors import BrokenPlugin, unknown_name

P = TypeVar("P", bound="Plugin")

# The attribute that lists the old parameter names which an instance was given.
_GIVEN_ALIASES = "_bench_given_aliases"


class Plugin:
    """Parameters are the arguments of `__init__`, kept under the same names, as in scikit-learn.

    A dataclass is the shortest way to declare them. Raise `ValueError` for a bad value.
    """

    name: ClassVar[str] = ""
    # Each old parameter name, with its current name. `renamed_params` fills this in.
    _param_aliases: ClassVar[Mapping[str, str]] = {}

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        note_class(cls)

    @classmethod
    def summary(cls) -> str:
        """Give the plugin's description, as `python -m bench list` shows it.

        Returns
        -------
        str
            The first line of the class's own docstring. It is empty if the class has none.

        Examples
        --------
        >>> from bench import Method
        >>> class Fast(Method):
        ...     '''A fast heart is at risk.'''
        >>> Fast.summary()
        'A fast heart is at risk.'
        """
        return (cls.__doc__ or "").strip().split("\n")[0]

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Give the plugin's parameters.

        Parameters
        ----------
        deep : bool, default True
            Ignored. It is accepted because scikit-learn passes it.

        Returns
        -------
        dict
            The value of each argument of `__init__`, by name.

        Examples
        --------
        >>> from dataclasses import dataclass
        >>> from bench import Method
        >>> @dataclass
        ... class Fast(Method):
        ...     limit_bpm: float = 100
        >>> Fast().get_params()
        {'limit_bpm': 100}
        """
        names = declared_params(type(self))
        if lost := [name for name in names if not hasattr(self, name)]:
            raise BrokenPlugin(
                f"{type(self).__name__}.__init__ must keep each argument under its own name, as in "
                f"self.{lost[0]} = {lost[0]}."
            )
        params = {name: getattr(self, name) for name in names}
        return _AliasedParams(params, self._param_aliases) if self._param_aliases else params

    def set_params(self, **params: Any) -> Self:
        """Change parameters in place.

        Parameters
        ----------
        **params
            The new values, by name. An unknown name raises `ValueError`.

        Returns
        -------
        self
            The same instance.

        Examples
        --------
        >>> from dataclasses import dataclass
        >>> from bench import Method
        >>> @dataclass
        ... class Fast(Method):
        ...     limit_bpm: float = 100
        >>> Fast().set_params(limit_bpm=120)
        Fast(limit_bpm=120)
        """
        known = declared_params(type(self))
        for name, value in current_params(type(self), params).items():
            if name not in known:
                raise ValueError(str(unknown_name(f"parameter of {self.name}", name, known)))
            setattr(self, name, value)
        note_aliases(self, params)
        return self

    def clone(self, **changes: Any) -> Self:
        """Make a new instance with the same parameters and nothing learned.

        Parameters
        ----------
        **changes
            The parameters that are to differ, by name.

        Returns
        -------
        Plugin
            An instance of the same class.

        Examples
        --------
        >>> from dataclasses import dataclass
        >>> from bench import Method
        >>> @dataclass
        ... class Fast(Method):
        ...     limit_bpm: float = 100
        >>> method = Fast()
        >>> method.clone(limit_bpm=120), method
        (Fast(limit_bpm=120), Fast(limit_bpm=100))
        """
        copy = type(self)(**{**self.get_params(), **current_params(type(self), changes)})
        note_aliases(copy, [*given_aliases(self).values(), *changes])
        return copy


class _AliasedParams(dict[str, Any]):
    """Parameters that are listed by their current names, and are also found by their old names."""

    def __init__(self, params: Any = (), aliases: Mapping[str, str] | None = None) -> None:
        super().__init__(params)
        self._param_aliases = aliases or {}

    def __missing__(self, name: str) -> Any:
        return self[self._param_aliases[name]]

    def __contains__(self, name: Any) -> bool:
        return super().__contains__(name) or super().__contains__(self._param_aliases.get(name))

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401


def renamed_params(**aliases: str) -> Callable[[type[P]], type[P]]:
    """Keep the old names of a plugin's renamed parameters working.

    An old name works in `name:key=value`, the constructor, `clone`, `set_params` and model files,
    and as an attribute. Put this decorator above `@dataclass`.

    Parameters
    ----------
    **aliases : str
        Each old name, with the current name as its value.

    Returns
    -------
    callable
        A decorator for the plugin's class.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> from bench import Method, renamed_params
    >>> @renamed_params(limit="limit_bpm")
    ... @dataclass
    ... class Fast(Method):
    ...     limit_bpm: float = 100
    >>> method = Fast(limit=120)
    >>> method.get_params(), method.limit
    ({'limit_bpm': 120}, 120)
    """

    def decorate(cls: type[P]) -> type[P]:
        declared, init = declared_params(cls), inspect.getattr_static(cls, "__init__")
        for old, new in aliases.items():
            if old in declared or new not in declared:
                raise BrokenPlugin(
                    f"{cls.__name__}: in renamed_params({old}={new!r}), {new} must be a parameter "
                    f"and {old} must not be one. Put the decorator above @dataclass."
                )
            setattr(cls, old, _alias_of(new))

        @wraps(init)
        def init_with_aliases(self: P, *args: Any, **params: Any) -> None:
            init(self, *args, **current_params(cls, params))
            note_aliases(self, params)

        cls._param_aliases = {**cls._param_aliases, **aliases}
        cls.__init__ = init_with_aliases  # type: ignore[assignment, method-assign]
        return cls

    return decorate


def current_params(cls: type[Plugin], params: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters under their current names.

    An old name overrides the current one, which older code passes on from `get_params`.
    """
    names = sorted(params, key=lambda name: name in cls._param_aliases)
    return {cls._param_aliases.get(name, name): params[name] for name in names}


def given_aliases(plugin: Plugin) -> dict[str, str]:
    """The old name of each parameter that was set by its old name. Labels keep that name."""
    return {plugin._param_aliases[old]: old for old in getattr(plugin, _GIVEN_ALIASES, ())}


def note_aliases(plugin: Plugin, names: Iterable[str]) -> None:
    """Remember which of these parameter names are old ones."""
    if given := plugin._param_aliases.keys() & {*names, *given_aliases(plugin).values()}:
        vars(plugin)[_GIVEN_ALIASES] = sorted(given)


def _alias_of(name: str) -> property:
    return property(lambda self: getattr(self, name), lambda self, new: setattr(self, name, new))


def declared_params(cls: type) -> dict[str, inspect.Parameter]:
    """The named arguments of a class's `__init__`."""
    arguments = list(inspect.signature(inspect.getattr_static(cls, "__init__")).parameters.values())
    variadic = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    return {argument.name: argument for argument in arguments[1:] if argument.kind not in variadic}
