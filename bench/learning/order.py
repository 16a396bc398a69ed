"""Keeping a window's score independent of the windows that came before it.

Only cases have decisions exactly one minute apart, so their order in time would tell the class.
Windows therefore come in a shuffled order, and a few come a second time to compare the answers.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import deepcopy
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from bench.core.plugins.generators import keeping_random_state
from bench.design.decisions import STEP_S
from bench.errors import ContractError
from bench.learning.fitting import BATCH_TOLERANCE, risks, score_windows
from bench.learning.method import FeatureMethod, Method, Window, extract_windows

A = TypeVar("A", np.ndarray, list[np.ndarray])

_FEATURE_TOLERANCE = 1e-5
_CURE = (
    "The usual cause is something that is kept from one window to the next, such as a running "
    "mean, a recurrent state or the last window, on the instance, the class, a module or a "
    "function. Learn all statistics in fit, and start again for each window. If it draws random "
    "numbers, use the global generators of numpy or torch, or seed a new one for each window."
)


class OrderDependence(ContractError):
    """A method's answer for a window depends on other windows."""


def shuffled(moments: Sequence[tuple[str, float]], seed: int) -> list[int]:
    """A seeded order of windows, each given as its recording and its time.

    The last window comes just before the first in time, if any two do. The first is repeated
    straight after the last, which exposes a method that looks for a window's predecessor.
    """
    rng = np.random.default_rng(seed)
    order = rng.permutation(len(moments)).tolist()
    in_time = pairwise(sorted(order, key=moments.__getitem__))
    pairs = [(a, b) for a, b in in_time if moments[a][0] == moments[b][0]]
    pairs = [(a, b) for a, b in pairs if round(moments[b][1] - moments[a][1]) == STEP_S] or pairs
    if not pairs:
        return order
    earlier, later = pairs[rng.integers(len(pairs))]
    return [later, *(index for index in order if index not in (earlier, later)), earlier]


def unused_copy(method: Method) -> Method:
    """A copy of a fitted method that has scored nothing, or the method if it cannot be copied."""
    with suppress(Exception):
        return deepcopy(method)
    return method


def checked_scores(method: Method, unused: Method, inputs: Sequence[Any]) -> np.ndarray:
    """The risks of windows, or of tables of features, that are in a shuffled order."""
    if not inputs:
        return np.empty(0)
    singly = isinstance(inputs[0], Window)
    if not singly:
        # An estimator is much quicker on a batch, but random draws would then follow the order.
        with keeping_random_state([method, unused]) as generators:
            scores, again = _twice(risks, method, unused, inputs)
            singly = generators.were_used()
    if singly:
        scores, again = _twice(score_windows, method, unused, inputs)
    known = scores[~np.isnan(scores)]
    # AUROC reads ranks, so a small change matters if the scores lie close together.
    spread = np.ptp(known) / 10 if singly and known.size else np.inf
    for index, repeated in again.items():
        if not np.isclose(repeated, scores[index], 0, min(BATCH_TOLERANCE, spread), True):
            raise OrderDependence(
                "A window's score depends on the windows that were scored before it, or on the "
                f"others in its batch: one window got {scores[index]:.6g}, and later "
                f"{repeated:.6g}. Their order could tell the class. {_CURE}"
            )
    return scores


def checked_features(method: FeatureMethod, windows: Sequence[Window]) -> list[np.ndarray]:
    """The features of windows that are in a shuffled order."""
    if not windows:
        return []
    tables, again = _twice(extract_windows, method.clone(), method.clone(), windows)
    for index, repeated in again.items():
        if not _same_features(repeated, tables[index], tables):
            raise OrderDependence(
                "A window's features depend on the windows that were extracted before it: one "
                f"window gave two different results. Their order could tell the class. {_CURE}"
            )
    return tables


def _twice(
    answer: Callable[..., A], method: Method, unused: Method, inputs: Sequence[Any]
) -> tuple[A, dict[int, Any]]:
    """All answers, then some of them again, by position.

    A method may remember its answers too, so the last one is repeated by a copy that has not seen
    the others.
    """
    middle, last = len(inputs) // 2, len(inputs) - 1
    repeats = {last: unused, middle: method, 0: method}
    # A method may change a window in place.
    kept = {index: deepcopy(inputs[index]) for index in sorted(repeats)}
    answers = answer(method, inputs)
    return answers, {index: answer(repeats[index], [item])[0] for index, item in kept.items()}


def _same_features(first: np.ndarray, second: np.ndarray, others: Sequence[np.ndarray]) -> bool:
    """Whether two tables agree but for rounding, in proportion to the size of each column."""
    if first.shape != second.shape or np.array_equal(first, second, equal_nan=True):
        return first.shape == second.shape
    alike = [table for table in others if table.size and table.shape[1:] == first.shape[1:]]
    sizes = np.max([np.abs(np.nan_to_num(table)).max(axis=0) for table in alike], axis=0)
    return bool(np.isclose(first, second, 0, _FEATURE_TOLERANCE * sizes, True).all())
