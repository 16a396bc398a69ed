"""Calling a method's fit and predict with a fixed seed, anonymous patients and checked output."""

import inspect
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from bench.core.plugins.generators import keeping_random_state, seeded_map
from bench.core.plugins.params import is_default
from bench.errors import ContractError
from bench.learning.devices import Gpu, claim_device
from bench.learning.files import own_code
from bench.learning.method import (
    FeatureMethod,
    Method,
    Window,
    score_tables,
)
from bench.learning.threads import one_thread

# Room for single-precision sums that depend on the size of a batch.
BATCH_TOLERANCE = 1e-4


@contextmanager
def fresh_instance(method: Method, seed: int, gpus: Sequence[Gpu] = ()) -> Iterator[Method]:
    """An unfitted copy of a method, seeded, on its device and on one thread."""
    params = method.get_params()
    with ExitStack() as stack:
        changes: dict[str, object] = {}
        if "random_state" in params and is_default(method, "random_state"):
            changes["random_state"] = seed
        if "device" in params:
            changes["device"] = stack.enter_context(claim_device(gpus))
        stack.enter_context(one_thread())
        stack.enter_context(own_code(method))
        stack.enter_context(keeping_random_state()).restart(seed)
        yield method.clone(**changes)


def fit_windows(
    method: Method, windows: Sequence[Window], labels: np.ndarray, groups: np.ndarray
) -> None:
    """Call `fit`, with the patient numbers if it takes them."""
    arguments = inspect.signature(method.fit).parameters.values()
    if any(a.name == "groups" or a.kind is a.VAR_KEYWORD for a in arguments):
        method.fit(windows, labels, groups=groups)
    else:
        method.fit(windows, labels)


def score_windows(method: Method, inputs: Iterable[Window | np.ndarray | None]) -> np.ndarray:
    """The risk of each window, or of each window's table of features.

    They go singly: in a batch, later signal could sway a score.
    """

    def risk(item: Window | np.ndarray | None) -> float:
        return np.nan if item is None else risks(method, [item])[0]

    seed = getattr(method, "random_state", 0)
    return np.array(seeded_map(method, risk, inputs, seed if isinstance(seed, int) else 0))


def risks(method: Method, inputs: Sequence[Any]) -> np.ndarray:
    """The risks of windows, or of their tables of features, from one call, after checks."""
    if isinstance(method, FeatureMethod) and any(isinstance(item, np.ndarray) for item in inputs):
        scores = score_tables(method, inputs)
    else:
        proba = np.asarray(method.predict_proba(inputs), dtype=float)
        if proba.shape != (len(inputs), 2):
            raise ContractError(
                f"predict_proba gave shape {proba.shape} for {len(inputs)} window(s). Return "
                "np.column_stack([1 - risk, risk])."
            )
        scores = proba[:, 1]
    wrong = scores[(scores < -1e-6) | (scores > 1 + 1e-6)]
    if wrong.size:
        raise ContractError(
            f"It gave a risk of {wrong[0]:g}. Return risks from 0 to 1, or NaN to abstain."
        )
    return scores.clip(0, 1)
