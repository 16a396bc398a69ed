"""Windows in batches, each a stretch of one recording. All methods share the cached windows."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from weakref import WeakKeyDictionary

import msgspec
import numpy as np

from bench.core.storage.cache import Arrays, Cache
from bench.core.storage.hashing import digest
from bench.core.storage.reads import unwatched
from bench.data.recording import Recording
from bench.design.decisions import Decision
from bench.design.plan import Design
from bench.engine.keys import cache_key, reader_digest, signal_digest
from bench.engine.windows import Treatment, cut_windows, rr_window, times_of
from bench.learning.method import Window
from bench.learning.tables import names_of, with_names

# Bounds what a task holds in memory while it scores a long recording.
_BATCH_WINDOWS = 120


@dataclass(frozen=True, eq=False)
class Batch:
    """Some windows of one recording. `key` stands for their content."""

    recording: Recording
    times_s: tuple[float, ...]
    treatment: Treatment
    key: str


@dataclass(frozen=True, eq=False)
class Picks:
    """Where some decisions' windows are.

    Attributes:
        places: A line for each decision: the number of its batch, its position in the batch, and
            which row of its features to use, or -1 for all.
    """

    batches: Sequence[Batch]
    places: np.ndarray

    @classmethod
    def of(cls, decisions: Sequence[Decision], design: Design, treatment: Treatment) -> "Picks":
        """The windows of some of a design's decisions."""
        batches, numbers = _batched(design, treatment)
        found = np.array([numbers[d.recording.name][d.time_s] for d in decisions], dtype=np.int64)
        used, batch = np.unique(found // _BATCH_WINDOWS, return_inverse=True)
        rows = [-1 if decision.row is None else decision.row for decision in decisions]
        places = np.column_stack([batch, found % _BATCH_WINDOWS, rows]).astype(np.int64)
        return cls([batches[number] for number in used], places)

    @cached_property
    def key(self) -> str:
        """A fingerprint of these windows in this order."""
        return digest([batch.key for batch in self.batches], self.places)

    def by_batch(self) -> dict[Batch, np.ndarray]:
        """The indices of each batch's picks."""
        order = np.argsort(self.places[:, 0], kind="stable")
        ends = np.bincount(self.places[:, 0]).cumsum()
        return dict(zip(self.batches, np.split(order, ends), strict=False))

    def moments(self, indices: Sequence[int]) -> list[tuple[str, float]]:
        """The recording's name and the time of each of these picks."""
        places = ((self.batches[b], position) for b, position, _ in self.places[indices].tolist())
        return [(batch.recording.name, batch.times_s[position]) for batch, position in places]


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
    """Some of a batch's windows. Each call gives new arrays, which the caller may change."""
    treatment = batch.treatment
    if treatment.beats == "annotated":
        return list(cut_windows(batch.recording, [batch.times_s[p] for p in positions], treatment))
    if treatment.needs == "ecg":
        return [_ecg_window(batch, position, cache) for position in positions]

    def detect() -> Arrays:
        windows, empty = cut_windows(batch.recording, batch.times_s, treatment), np.empty((0, 2))
        return pack([np.column_stack([w.rr, w.rr_times_s]) if w else empty for w in windows])

    stored = unpack(cache.remember("beats", batch.key, detect), positions)
    return [rr_window(beats[:, 0], beats[:, 1], treatment.duration_s) for beats in stored]


def pack(tables: Sequence[np.ndarray]) -> Arrays:
    """Tables of any shapes as one cache entry."""
    layout = msgspec.json.encode([(table.shape, names_of(table)) for table in tables])
    values = np.concatenate([np.asarray(table).ravel() for table in tables])
    return {"values": values, "layout": np.frombuffer(layout, np.uint8)}


def unpack(stored: Arrays, positions: Iterable[int]) -> list[np.ndarray]:
    """Some of the tables that `pack` was given."""
    layout, values = msgspec.json.decode(stored["layout"].tobytes()), stored["values"]
    ends = [0, *accumulate(math.prod(shape) for shape, _ in layout)]
    return [
        with_names(values[ends[at] : ends[at + 1]].reshape(layout[at][0]), layout[at][1])
        for at in positions
    ]


def _ecg_window(batch: Batch, position: int, cache: Cache) -> Window | None:
    """An entry holds one window, since a fit may need only a few of a batch's megabytes."""

    def cut() -> Arrays:
        window = next(cut_windows(batch.recording, [batch.times_s[position]], batch.treatment))
        return {name: np.asarray(value) for name, value in vars(window).items()} if window else {}

    if not (found := cache.remember_window(f"{batch.key}-{position}", cut)):
        return None
    fs, duration_s = float(found["fs"]), float(found["duration_s"])
    return Window(found["ecg"], fs, found["rr"], found["rr_times_s"], duration_s)


_Batched = tuple[list[Batch], dict[str, dict[float, int]]]
_known: WeakKeyDictionary[Design, dict[Treatment, _Batched]] = WeakKeyDictionary()


def _batched(design: Design, treatment: Treatment) -> _Batched:
    """All of a design's batches, and each window's number by its recording's name and its time."""
    known = _known.setdefault(design, {})
    if treatment not in known:
        batches: list[Batch] = []
        numbers = {}
        for recording, all_times_s in times_of(design).items():
            first = len(batches) * _BATCH_WINDOWS
            numbers[recording.name] = {t: number for number, t in enumerate(all_times_s, first)}
            for start in range(0, len(all_times_s), _BATCH_WINDOWS):
                times_s = tuple(all_times_s[start : start + _BATCH_WINDOWS])
                content = signal_digest(recording, times_s, treatment.duration_s, treatment.beats)
                reader = reader_digest(recording, treatment.beats)
                key = cache_key(content, reader, np.array(times_s, dtype=float), treatment)
                batches.append(Batch(recording, times_s, treatment, key))
        known[treatment] = batches, numbers
    return known[treatment]
