"""Windows and features in batches, each a stretch of one recording and one cache entry."""

import math
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import msgspec
import numpy as np

from bench.core.plugins.code import params_digest
from bench.core.storage.cache import Arrays, Cache
from bench.core.storage.hashing import digest
from bench.core.storage.reads import unwatched
from bench.data.recording import Recording
from bench.design.decisions import Decision
from bench.engine.keys import cache_key, reader_digest, signal_digest
from bench.engine.windows import Treatment, cut_windows, rr_window, times_by_recording
from bench.learning.files import method_digest, own_code
from bench.learning.method import FeatureMethod, Window
from bench.learning.order import checked_features, shuffled
from bench.learning.tables import names_of, with_names
from bench.learning.threads import one_thread

# Bounds what a task holds in memory while it scores a long recording.
_BATCH_WINDOWS = 120


@dataclass(frozen=True, eq=False)
class Batch:
    """Some windows of one recording. `key` stands for their content."""

    recording: Recording
    times_s: tuple[float, ...]
    treatment: Treatment
    key: str


class Pick(NamedTuple):
    """Where a decision's window is, and which row of its features to use if not all."""

    batch: Batch
    position: int
    row: int | None = None

    @property
    def moment(self) -> tuple[str, float]:
        """Its recording's name, and its time."""
        return self.batch.recording.name, self.batch.times_s[self.position]


def place_windows(
    decisions: Iterable[Decision], treatment: Treatment
) -> dict[tuple[str, float], Pick]:
    """Batch the decisions' windows. Maps a record and a time to its window."""
    places: dict[tuple[str, float], Pick] = {}
    for recording, all_times_s in times_by_recording(decisions).items():
        for start in range(0, len(all_times_s), _BATCH_WINDOWS):
            times_s = tuple(all_times_s[start : start + _BATCH_WINDOWS])
            content = signal_digest(recording, times_s, treatment.duration_s, treatment.beats)
            key = cache_key(content, reader_digest(recording, treatment.beats), times_s, treatment)
            batch = Batch(recording, times_s, treatment, key)
            places |= {(recording.name, t): Pick(batch, i) for i, t in enumerate(times_s)}
    return places


def mixed(batches: Iterable[Batch], windows: int, seed: int) -> Iterator[list[Batch]]:
    """The batches in seeded groups of about this many windows, to be shuffled together."""
    in_order = sorted(set(batches), key=lambda batch: (batch.recording.name, batch.times_s))
    group: list[Batch] = []
    for index in np.random.default_rng(seed).permutation(len(in_order)):
        group.append(in_order[index])
        if sum(len(batch.times_s) for batch in group) >= windows:
            yield group
            group = []
    if group:
        yield group


@unwatched()
def load_windows(batch: Batch, positions: Iterable[int], cache: Cache) -> list[Window | None]:
    """Some of a batch's windows. Detected intervals, being small and slow to make, are cached."""
    treatment = batch.treatment
    if treatment.needs == "ecg" or treatment.beats == "annotated":
        return list(cut_windows(batch.recording, [batch.times_s[p] for p in positions], treatment))

    def detect() -> Arrays:
        windows, empty = cut_windows(batch.recording, batch.times_s, treatment), np.empty((0, 2))
        return _pack([np.column_stack([w.rr, w.rr_times_s]) if w else empty for w in windows])

    stored = _unpack(cache.remember("beats", batch.key, detect))
    return [rr_window(stored[p][:, 0], stored[p][:, 1], treatment.duration_s) for p in positions]


def features_digest(method: FeatureMethod) -> str:
    """A fingerprint of all that an extractor's output depends on, apart from the windows."""
    unread = (*method.learner_params, "device")
    params = {name: value for name, value in method.get_params().items() if name not in unread}
    owner = method.shared_features or type(method).__qualname__
    return cache_key(method_digest(type(method)), owner, params_digest(params))


@dataclass(frozen=True, eq=False)
class Extraction:
    """The features of some batches under one extractor. `digest` is its `features_digest`."""

    method: FeatureMethod
    digest: str
    batches: Sequence[Batch]

    @cached_property
    def keys(self) -> dict[Batch, str]:
        """Each batch's key in the cache."""
        return {batch: digest(self.digest, batch.key) for batch in self.batches}

    @cached_property
    def key(self) -> str:
        """Its name among the jobs of a run."""
        return digest(list(self.keys.values()))

    def load(self, cache: Cache) -> dict[Batch, tuple[list[np.ndarray], float]]:
        """For each batch: a table for each window, and the mean seconds to extract one."""
        stored = {batch: cache.load("features", key) for batch, key in self.keys.items()}
        for batch, arrays in self._extract([b for b in stored if not stored[b]], cache).items():
            cache.store("features", self.keys[batch], arrays)
            stored[batch] = arrays
        return {b: (_unpack(s), float(s["seconds"])) for b, s in stored.items() if s}

    def perform(self, cache: Cache) -> Arrays:
        """Fill the cache, as a job for a worker."""
        with one_thread(), own_code(self.method):
            self.load(cache)
        return {}

    def _extract(self, batches: Sequence[Batch], cache: Cache) -> dict[Batch, Arrays]:
        windows = {
            Pick(batch, position): window
            for batch in batches
            for position, window in enumerate(load_windows(batch, range(len(batch.times_s)), cache))
            if window is not None
        }
        picks = list(windows)
        picks = [picks[index] for index in shuffled([pick.moment for pick in picks], 0)]
        started = time.perf_counter()
        found = checked_features(self.method, [windows[pick] for pick in picks])
        seconds = np.array((time.perf_counter() - started) / max(len(picks), 1))
        tables, empty = dict(zip(picks, found, strict=True)), np.empty((0, 0), dtype=np.float32)
        return {
            batch: {
                **_pack([tables.get(Pick(batch, n), empty) for n in range(len(batch.times_s))]),
                "seconds": seconds,
            }
            for batch in batches
        }


def _pack(tables: Sequence[np.ndarray]) -> Arrays:
    layout = msgspec.json.encode([(table.shape, names_of(table)) for table in tables])
    values = np.concatenate([np.asarray(table).ravel() for table in tables])
    return {"values": values, "layout": np.frombuffer(layout, np.uint8)}


def _unpack(stored: Arrays) -> list[np.ndarray]:
    tables, start = [], 0
    for shape, names in msgspec.json.decode(stored["layout"].tobytes()):
        end = start + math.prod(shape)
        tables.append(with_names(stored["values"][start:end].reshape(shape), names))
        start = end
    return tables
