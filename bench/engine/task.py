"""A task fits one method on one split and scores its test windows."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np

from bench.core.plugins.code import params_digest
from bench.core.storage.cache import Arrays, Cache
from bench.core.storage.hashing import derive_seed
from bench.design.decisions import Decision
from bench.design.plan import Design
from bench.design.splits import Split
from bench.engine.batches import (
    Batch,
    Extraction,
    Pick,
    features_digest,
    load_windows,
    mixed,
    place_windows,
)
from bench.engine.keys import cache_key
from bench.engine.windows import Treatment, treatment_for
from bench.errors import NotApplicable
from bench.learning.checkpoint import checkpointing
from bench.learning.devices import Gpu
from bench.learning.files import method_digest
from bench.learning.fitting import fit_windows, fresh_instance
from bench.learning.method import FeatureMethod, Method, extractor, fit_tables
from bench.learning.order import checked_scores, shuffled, unused_copy

# Test windows are shuffled in groups of about this many, which bounds a task's memory.
_WINDOWS_AT_ONCE = 240


@dataclass(frozen=True, eq=False)
class Inputs:
    """Loads what a method reads: windows, or its features if it has an extractor."""

    extractor: FeatureMethod | None
    features_digest: str

    def in_groups(
        self, picks: Sequence[Pick], cache: Cache, seed: int = 0
    ) -> Iterator[tuple[dict[int, Any], float]]:
        """For each group of batches: its picks' inputs by index, and their extraction time.

        A pick of a row that its window does not have is passed over, unless it is the first row:
        a window with no rows counts as one abstention.
        """
        members = defaultdict(list)
        for index, pick in enumerate(picks):
            members[pick.batch].append(index)
        for batches in mixed(members, _WINDOWS_AT_ONCE, seed):
            inputs: dict[int, Any] = {}
            if self.extractor is None:
                for batch in batches:
                    windows = load_windows(
                        batch, [picks[i].position for i in members[batch]], cache
                    )
                    inputs.update(zip(members[batch], windows, strict=True))
                yield inputs, 0.0
                continue
            extract_s = 0.0
            features = Extraction(self.extractor, self.features_digest, batches).load(cache)
            for batch, (tables, seconds) in features.items():
                for index in members[batch]:
                    table, row = tables[picks[index].position], picks[index].row
                    if row is None or row < max(len(table), 1):
                        inputs[index] = table if row is None else table[row : row + 1]
                extract_s += seconds * len({picks[index].position for index in members[batch]})
            yield inputs, extract_s


@dataclass(frozen=True, eq=False)
class Task:
    """All that a worker needs for one fit. It never holds the labels of test windows."""

    method: Method
    inputs: Inputs
    train: Sequence[Pick]
    labels: np.ndarray
    groups: np.ndarray
    test: Sequence[Pick]
    seed: int
    gpus: Sequence[Gpu]
    key: str

    @property
    def batches(self) -> set[Batch]:
        """The batches that it reads."""
        return {pick.batch for pick in (*self.train, *self.test)}

    def perform(self, cache: Cache) -> Arrays:
        """Return `scores`, which of them are `present`, `fit_s` and `predict_s`."""
        scores, present = np.full(len(self.test), np.nan), np.zeros(len(self.test), dtype=bool)
        predict_s = 0.0
        with (
            checkpointing(cache, self.key),
            fresh_instance(self.method, self.seed, self.gpus) as method,
        ):
            fit_s = self.fit(method, cache)
            unused = unused_copy(method)
            for inputs, extract_s in self.inputs.in_groups(self.test, cache, self.seed):
                started = time.perf_counter()
                present[list(inputs)] = True
                usable = [i for i, item in inputs.items() if item is not None and np.size(item)]
                moments = [self.test[index].moment for index in usable]
                order = [usable[place] for place in shuffled(moments, self.seed)]
                scores[order] = checked_scores(method, unused, [inputs[i] for i in order])
                predict_s += extract_s + time.perf_counter() - started
            seconds = {"fit_s": np.array(fit_s), "predict_s": np.array(predict_s)}
            return cache.stamped({"scores": scores, "present": present, **seconds})

    def fit(self, method: Method, cache: Cache) -> float:
        """Fit `method` on the usable training windows. Returns the seconds taken."""
        usable: dict[int, Any] = {}
        extract_s = 0.0
        for loaded, seconds in self.inputs.in_groups(self.train, cache):
            usable |= {index: item for index, item in loaded.items() if item is not None}
            extract_s += seconds
        order = sorted(usable)
        inputs, labels, groups = [usable[i] for i in order], self.labels[order], self.groups[order]
        if np.unique(labels).size < 2:
            raise NotApplicable("one class has no training window with usable signal")
        started = time.perf_counter()
        if self.inputs.extractor is None:
            fit_windows(method, inputs, labels, groups)
        else:
            fit_tables(cast(FeatureMethod, method), inputs, labels, groups)
        return extract_s + time.perf_counter() - started


@dataclass
class Planner:
    """Makes tasks, remembering where each design's windows lie. Networks train on `gpus`."""

    seed: int
    gpus: Sequence[Gpu] = ()
    _places: dict[tuple[Design, Treatment], dict[tuple[str, float], Pick]] = field(
        default_factory=dict
    )

    def task(self, method: Method, design: Design, split: Split) -> Task:
        """The task that fits a method on a split, keyed by all that its result depends on."""
        seed, taught = split.seed(self.seed), design.taught(split, self.seed)
        train, test = (self.picks(method, design, part) for part in (taught, split.test))
        labels = np.array([decision.label for decision in taught], dtype=int)
        groups = self._opaque_numbers([decision.patient for decision in taught])
        params = method.get_params()
        gpus = self.gpus if "device" in params else ()
        key = cache_key(
            method_digest(type(method)),
            type(method).__qualname__,
            params_digest(params),
            sorted({gpu.name for gpu in gpus}),
            seed,
            [
                [(pick.batch.key, pick.position, pick.row) for pick in part]
                for part in (train, test)
            ],
            labels.tolist(),
            groups.tolist(),
        )
        return Task(method, inputs_of(method), train, labels, groups, test, seed, gpus, key)

    def picks(self, method: Method, design: Design, decisions: Sequence[Decision]) -> list[Pick]:
        """Where the decisions' windows are."""
        treatment = treatment_for(method, design)
        if (design, treatment) not in self._places:
            self._places[design, treatment] = place_windows(design.decisions(), treatment)
        places = self._places[design, treatment]
        if any(decision.row is not None for decision in decisions) and not extractor(method):
            raise NotApplicable("this design splits rows of features, so it needs a FeatureMethod")
        return [places[d.recording.name, d.time_s]._replace(row=d.row) for d in decisions]

    def _opaque_numbers(self, patients: Sequence[str]) -> np.ndarray:
        # Numbers in the order of the names would sort patients by database, and so by class.
        order = sorted(
            set(patients), key=lambda patient: (derive_seed(self.seed, patient), patient)
        )
        number = {patient: index for index, patient in enumerate(order)}
        return np.array([number[patient] for patient in patients], dtype=int)


def inputs_of(method: Method) -> Inputs:
    """How a method's inputs are loaded."""
    cached = extractor(method)
    return Inputs(cached, features_digest(cached) if cached else "")
