"""Saving, seeding and restoring the random generators that a plugin can draw from."""

import pickle
import random
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from bench.core.plugins.references import reachable

T = TypeVar("T")
A = TypeVar("A")


class Generators:
    """The global generators and those that `owner` holds, with their states of this moment."""

    def __init__(self, owner: object = None) -> None:
        kinds: tuple[type, ...] = (random.Random, np.random.RandomState, np.random.Generator)
        shared: list[Any] = [random, np.random]
        if torch := sys.modules.get("torch"):
            kinds += (torch.Generator,)
            shared += [torch.default_generator, *torch.cuda.default_generators]
        held = (item for item in reachable(owner) if isinstance(item, kinds))
        own = [item for item in held if not isinstance(item, random.SystemRandom)]
        self._shared = [(generator, _state(generator)) for generator in shared]
        self._held = [(generator, _state(generator)) for generator in own]

    def restart(self, seed: int) -> None:
        """Seed the global generators, and put the owner's back where they were."""
        for generator, state in self._held:
            _set_state(generator, state)
        for generator, _ in self._shared:
            getattr(generator, "manual_seed", generator.seed)(seed)

    def were_used(self) -> bool:
        """Whether a number has been drawn from any of them."""
        pairs = ((_state(generator), state) for generator, state in (*self._shared, *self._held))
        return any(_comparable(now) != _comparable(before) for now, before in pairs)

    def restore(self) -> None:
        """Put all of them back where they were."""
        for generator, state in (*self._held, *self._shared):
            _set_state(generator, state)


@contextmanager
def keeping_random_state(owner: object = None) -> Iterator[Generators]:
    """Undo the block's use of the global generators, and of those that `owner` holds."""
    generators = Generators(owner)
    try:
        yield generators
    finally:
        generators.restore()


def seeded_map(
    owner: object, function: Callable[[T], A], inputs: Iterable[T], seed: int = 0
) -> list[A]:
    """The result for each window or array, with random draws that depend on that input alone."""
    results = []
    with keeping_random_state(owner) as generators:
        for item in inputs:
            parts: Iterable[Any] = (getattr(item, name, item) for name in ("rr", "ecg"))
            content = np.asarray(next((part for part in parts if np.size(part)), ()), float)
            generators.restart(zlib.crc32(content.tobytes(), seed % 2**32))
            results.append(function(item))
    return results


def _state(generator: Any) -> Any:
    if isinstance(generator, np.random.Generator):
        return generator.bit_generator.state
    if generator is np.random or isinstance(generator, np.random.RandomState):
        return generator.get_state(legacy=False)
    return generator.getstate() if hasattr(generator, "getstate") else generator.get_state()


def _set_state(generator: Any, state: Any) -> None:
    if isinstance(generator, np.random.Generator):
        generator.bit_generator.state = state
    else:
        (generator.setstate if hasattr(generator, "setstate") else generator.set_state)(state)


def _comparable(state: Any) -> bytes:
    return bytes(state.numpy().tobytes()) if hasattr(state, "numpy") else pickle.dumps(state)
