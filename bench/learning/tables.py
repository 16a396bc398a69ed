"""A window's features as a table: a row for the window, or a row for each of its beats."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bench.errors import ContractError


class NamedRows(np.ndarray):
    """A table whose columns have names."""

    names: tuple[str, ...]

    def __array_finalize__(self, source: Any) -> None:
        self.names = getattr(source, "names", ())


def names_of(table: np.ndarray) -> tuple[str, ...]:
    """The names of a table's columns, or none."""
    return getattr(table, "names", ())


def with_names(table: np.ndarray, names: Sequence[str]) -> np.ndarray:
    """The table under these names, if there are any."""
    if not names:
        return table
    named = table.view(NamedRows)
    named.names = tuple(names)
    return named


def as_table(values: Any) -> np.ndarray:
    """What `extract` returned, with NaN for infinities. An abstention has no rows."""
    names: list[str] = []
    if hasattr(values, "keys") and np.ndim(values) < 2:
        names, values = _named_numbers(dict(values))
    try:
        rows = np.atleast_2d(() if values is None else values)
        rows = rows.astype(np.float32 if rows.dtype == np.float32 else float)
    except (TypeError, ValueError):
        raise ContractError(_why_not_numbers(values)) from None
    if rows.size == 0:
        return np.empty((0, 0), dtype=np.float32)
    if rows.ndim > 3:
        raise ContractError(f"Its features have shape {rows.shape}. Return 1 to 3 dimensions.")
    rows[np.isinf(rows)] = np.nan
    return with_names(rows, names)


def stacked(tables: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The rows of tables that have the same columns, and the number of each row's table."""
    numbers = np.repeat(np.arange(len(tables)), np.array(list(map(len, tables)), dtype=int))
    if not (filled := list(filter(len, tables))):
        return np.empty((0, 0)), numbers
    names = names_of(filled[0])
    for table in {(names_of(table), table.shape[1:]): table for table in filled}.values():
        check_alike(names, filled[0].shape[1:], table)
    return with_names(np.concatenate(filled), names), numbers


def check_alike(
    names: Sequence[str], shape: tuple[int, ...], table: np.ndarray, *, trained: bool = False
) -> None:
    """Refuse a table whose rows lack these names or this shape: those `trained` on, or others'."""
    but = "Its features are not those that it was trained on. " if trained else ""
    if odd := sorted({*names} ^ {*names_of(table)}):
        raise ContractError(
            f"{but}Only some windows have the feature '{odd[0]}'. Return the same names for "
            "every window, with NaN for a missing value."
        )
    if table.shape[1:] != shape:
        sizes = " and ".join(" × ".join(map(str, s)) for s in (shape, table.shape[1:]))
        beats = " If each row is a beat, pass per_beat=True." if len(shape) == 2 else ""
        raise ContractError(
            f"{but}Its windows give features of unequal length: {sizes}. Pad, cut or resample them "
            f"to one length.{beats}"
        )


def takes_channels(estimator: Any) -> bool:
    """Whether an estimator, or a pipeline's first step, is made for arrays of channels × time."""
    if steps := getattr(estimator, "steps", None):
        first = steps[0][-1] if isinstance(steps[0], tuple) else steps[0]
        if takes_channels(first):
            return True
    libraries = {cls.__module__.partition(".")[0] for cls in type(estimator).__mro__}
    return not libraries.isdisjoint({"aeon", "sktime", "tslearn"})


def _named_numbers(values: Mapping[Any, Any]) -> tuple[list[str], list[float]]:
    """In the order of their names, so that the order of a dict's items cannot mix columns up."""
    numbers = {}
    for name, value in values.items():
        try:
            numbers[str(name)] = np.nan if value is None else float(np.asarray(value).item())
        except (TypeError, ValueError):
            raise ContractError(
                f"The feature '{name}' is not one number. Give each number its own name."
            ) from None
    return sorted(numbers), [numbers[name] for name in sorted(numbers)]


def _why_not_numbers(values: Any) -> str:
    items = values if isinstance(values, list | tuple) else ()
    if len(lengths := sorted({len(i) if hasattr(i, "__len__") else 1 for i in items})) > 1:
        return (
            f"One window's features have rows of unequal length, from {lengths[0]} to "
            f"{lengths[-1]}. Pad, cut or resample them to one length."
        )
    return f"Its features must be numbers, in a dict or an array, not {values!r:.60}."
