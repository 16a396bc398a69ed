"""The quality of the ECG just before decisions. It is reported, and changes no score."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from bench.data.recording import Recording
from bench.design.decisions import distinct
from bench.design.plan import Design
from bench.engine.batches import Batch, Picks
from bench.engine.windows import Treatment, sample_span

if TYPE_CHECKING:
    from bench.engine.scheduler import Scheduler

# Bounds the ECG that waits in memory for a worker.
_BATCHES_AT_ONCE = 16


def qualities(recording: Recording, times_s: Iterable[float], duration_s: float) -> list[str]:
    """`good`, `noisy` or `missing` for the ECG, as it was recorded, that ends at each time."""
    return _marks(_read(recording, times_s, duration_s))


def count_qualities(
    design: Design, duration_s: float, scheduler: "Scheduler"
) -> Counter[tuple[int, str]]:
    """How many of a design's windows have each label and quality. All methods share the marks."""
    moments = {(d.recording.name, d.time_s, d.label): d for d in distinct(design.decisions())}
    decisions = list(moments.values())
    picks = Picks.of(decisions, design, Treatment("ecg", duration_s, "detected", None))
    marks = _cached_marks(picks.batches, scheduler)
    return Counter(
        (decision.label, str(marks[batch][position]))
        for decision, (batch, position, _) in zip(decisions, picks.places.tolist(), strict=True)
    )


def _cached_marks(batches: Sequence[Batch], scheduler: "Scheduler") -> list[np.ndarray]:
    stored = {batch: scheduler.cache.load("quality", batch.key) or {} for batch in batches}
    missing = [batch for batch in batches if not stored[batch]]
    for start in range(0, len(missing), _BATCHES_AT_ONCE):
        some = missing[start : start + _BATCHES_AT_ONCE]
        # The workers get arrays, and so need not have the plugin that reads a recording.
        read = (list(_read(b.recording, b.times_s, b.treatment.duration_s)) for b in some)
        found = scheduler.workers.call_all([partial(_marks, stretches) for stretches in read])
        for batch, marks in zip(some, found, strict=True):
            stored[batch] = {"marks": np.array(marks)}
            scheduler.cache.store("quality", batch.key, stored[batch])
    return [stored[batch]["marks"] for batch in batches]


def _read(
    recording: Recording, times_s: Iterable[float], duration_s: float
) -> Iterator[tuple[np.ndarray, float]]:
    ecg = recording.ecg
    assert ecg is not None
    for time_s in times_s:
        yield np.array(ecg.read(*sample_span(ecg.fs, time_s, duration_s)), dtype=float), ecg.fs


def _marks(stretches: Iterable[tuple[np.ndarray, float]]) -> list[str]:
    from bench.signal.quality import signal_quality

    return [signal_quality(ecg, fs) for ecg, fs in stretches]
