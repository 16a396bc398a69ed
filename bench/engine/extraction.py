"""An extraction computes a method's features of some batches, and keeps them in the cache."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bench.core.plugins.code import params_digest
from bench.core.storage.cache import Arrays, Cache
from bench.core.storage.hashing import digest
from bench.engine.batches import Batch, load_windows, pack
from bench.engine.keys import cache_key
from bench.learning.files import method_digest, own_code
from bench.learning.method import FeatureMethod, Method, extractor
from bench.learning.order import checked_features, shuffled
from bench.learning.threads import one_thread


@dataclass(frozen=True, eq=False)
class Extraction:
    """The features of some batches.

    Attributes:
        method: The unfitted instance that extracts them.
        digest: A fingerprint of all that they depend on, apart from the windows.
    """

    method: FeatureMethod
    digest: str
    batches: Sequence[Batch] = ()

    @classmethod
    def of(cls, method: Method) -> "Extraction | None":
        """A method's extraction, as yet of no batches. None if its features cannot be cached."""
        if (own := extractor(method)) is None:
            return None
        unread = (*own.learner_params, "device")
        params = {name: value for name, value in own.get_params().items() if name not in unread}
        owner = own.shared_features or type(own).__qualname__
        return cls(own, cache_key(method_digest(type(own)), owner, params_digest(params)))

    @cached_property
    def keys(self) -> dict[Batch, str]:
        """Each batch's key in the cache."""
        return {batch: f"{self.digest}-{batch.key}" for batch in self.batches}

    @cached_property
    def key(self) -> str:
        """Its name among the jobs of a run."""
        return digest(list(self.keys.values()))

    def perform(self, cache: Cache) -> Arrays:
        """Fill the cache, as a job for a worker."""
        with one_thread(), own_code(self.method):
            self.load(cache)
        return {}

    def load(self, cache: Cache) -> dict[Batch, Arrays]:
        """Each batch's packed tables, with the mean `seconds` that one took to extract."""
        entries = {batch: cache.load("features", key) or {} for batch, key in self.keys.items()}
        if not (missing := [batch for batch, entry in entries.items() if not entry]):
            return entries
        windows = {
            (batch.recording.name, time_s): window
            for batch in missing
            for time_s, window in zip(
                batch.times_s, load_windows(batch, range(len(batch.times_s)), cache), strict=True
            )
            if window is not None
        }
        moments = list(windows)
        moments = [moments[index] for index in shuffled(moments, 0)]
        started = time.perf_counter()
        found = checked_features(self.method, [windows[moment] for moment in moments])
        seconds = np.array((time.perf_counter() - started) / max(len(moments), 1))
        tables, empty = dict(zip(moments, found, strict=True)), np.empty((0, 0), dtype=np.float32)
        for batch in missing:
            own = [tables.get((batch.recording.name, time_s), empty) for time_s in batch.times_s]
            entries[batch] = {**pack(own), "seconds": seconds}
            cache.store("features", self.keys[batch], entries[batch])
        return entries
