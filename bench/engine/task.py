"""A task fits one method on one split and scores its test windows."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, cast

import numpy as np

from bench.core.plugins.code import params_digest
from bench.core.storage.cache import Arrays, Cache
from bench.core.storage.hashing import derive_seed
from bench.design.plan import Design
from bench.design.splits import Split
from bench.engine.batches import Batch, Picks, load_windows, mixed, unpack
from bench.engine.extraction import Extraction
from bench.engine.keys import cache_key
from bench.engine.windows import treatment_for
from bench.errors import NotApplicable
from bench.learning.checkpoint import checkpointing
from bench.learning.devices import Gpu
from bench.learning.ensemble import mean_risk, members_of
from bench.learning.files import method_digest
from bench.learning.fitting import fit_windows, fresh_instance
from bench.learning.method import FeatureMethod, Method, fit_tables
from bench.learning.order import checked_scores, shuffled, unused_copy

# Test windows are shuffled in groups, which bounds a task's memory. Intervals take little of it.
_WINDOWS_AT_ONCE = {"ecg": 240, "rr": 2400}


@dataclass(frozen=True, eq=False)
class Task:
    """All that a worker needs for one fit. It never holds the labels of test windows.

    Attributes:
        extraction: Where its features come from. None for a method that reads windows.
        groups: A number for the patient of each training window.
        key: A fingerprint of all that its result depends on.
    """

    method: Method
    extraction: Extraction | None
    train: Picks
    labels: np.ndarray
    groups: np.ndarray
    test: Picks
    seed: int
    gpus: Sequence[Gpu]
    key: str

    @classmethod
    def of(
        cls, method: Method, design: Design, split: Split, run_seed: int, gpus: Sequence[Gpu] = ()
    ) -> "Task":
        """The task that fits a method on a split. A network trains on one of `gpus`."""
        treatment, extraction = treatment_for(method, design), Extraction.of(method)
        training_set = design.training_set(split, run_seed)
        train, test = (Picks.of(part, design, treatment) for part in (training_set, split.test))
        if extraction is None and any((part.places[:, 2] >= 0).any() for part in (train, test)):
            raise NotApplicable("this design splits rows of features, so it needs a FeatureMethod")
        labels = np.array([decision.label for decision in training_set], dtype=int)
        groups = _opaque_numbers([decision.patient for decision in training_set], run_seed)
        params, seed = method.get_params(), split.seed(run_seed)
        gpus = gpus if "device" in params else ()
        code = method_digest(type(method)), type(method).__qualname__, params_digest(params)
        data = train.key, labels, groups, test.key
        key = cache_key(code, data, seed, sorted({gpu.name for gpu in gpus}))
        return cls(method, extraction, train, labels, groups, test, seed, gpus, key)

    @property
    def batches(self) -> set[Batch]:
        """The batches that it reads."""
        return {*self.train.batches, *self.test.batches}

    def perform(self, cache: Cache) -> Arrays:
        """Return `scores`, which of them are `present`, `fit_s` and `predict_s`."""
        count, predict_s = len(self.test.places), 0.0
        scores, present = np.full(count, np.nan), np.zeros(count, dtype=bool)
        with (
            checkpointing(cache, self.key),
            fresh_instance(self.method, self.seed, self.gpus) as method,
        ):
            fit_s = self.fit(method, cache)
            unused = unused_copy(method)
            for inputs, extract_s in load_inputs(self.test, self.extraction, cache, self.seed):
                started = time.perf_counter()
                present[list(inputs)] = True
                usable = [index for index, item in inputs.items() if item is not None]
                order = [usable[place] for place in shuffled(self.test.moments(usable), self.seed)]
                scores[order] = checked_scores(method, unused, [inputs[i] for i in order])
                predict_s += extract_s + time.perf_counter() - started
            seconds = {"fit_s": np.array(fit_s), "predict_s": np.array(predict_s)}
            return cache.stamped({"scores": scores, "present": present, **seconds})

    def fit(self, method: Method, cache: Cache) -> float:
        """Fit `method` on the usable training windows. Returns the seconds taken."""
        usable: dict[int, Any] = {}
        extract_s = 0.0
        for loaded, seconds in load_inputs(self.train, self.extraction, cache):
            usable |= {index: item for index, item in loaded.items() if item is not None}
            extract_s += seconds
        order = sorted(usable)
        inputs, labels, groups = [usable[i] for i in order], self.labels[order], self.groups[order]
        if np.unique(labels).size < 2:
            raise NotApplicable("one class has no training window with usable signal")
        started = time.perf_counter()
        if self.extraction is None:
            fit_windows(method, inputs, labels, groups)
        else:
            fit_tables(cast(FeatureMethod, method), inputs, labels, groups)
        return extract_s + time.perf_counter() - started


def averaged(results: Sequence[Arrays], method: Method) -> Sequence[Arrays]:
    """One result for each split, from those of a method's tasks. An ensemble has several each."""
    if (size := len(members_of(method))) == 1:
        return results
    return [
        {
            "scores": mean_risk([result["scores"] for result in own]),
            "present": np.any([result["present"] for result in own], 0),
            **{name: np.sum([result[name] for result in own]) for name in ("fit_s", "predict_s")},
        }
        for own in (results[start : start + size] for start in range(0, len(results), size))
    ]


def load_inputs(
    picks: Picks, extraction: Extraction | None, cache: Cache, seed: int = 0
) -> Iterator[tuple[dict[int, Any], float]]:
    """For each group of batches: its picks' windows or features by index, and the time to extract.

    A pick of a row that its window does not have is passed over, unless it is the first row:
    a window with no rows counts as one abstention.
    """
    members = picks.by_batch()
    at_once = min((_WINDOWS_AT_ONCE[batch.treatment.needs] for batch in members), default=0)
    for batches in mixed(members, at_once, seed):
        features = replace(extraction, batches=batches).load(cache) if extraction else {}
        inputs: dict[int, Any] = {}
        extract_s = 0.0
        for batch in batches:
            indices = members[batch].tolist()
            _, positions, rows = picks.places[indices].T.tolist()
            if extraction is None:
                inputs.update(zip(indices, load_windows(batch, positions, cache), strict=True))
                continue
            extract_s += float(features[batch]["seconds"]) * len(set(positions))
            tables = unpack(features[batch], positions)
            for index, table, row in zip(indices, tables, rows, strict=True):
                if row < max(len(table), 1):
                    inputs[index] = table if row < 0 else table[row : row + 1]
        yield inputs, extract_s


def _opaque_numbers(patients: Sequence[str], seed: int) -> np.ndarray:
    # Numbers in the order of the names would sort patients by database, and so by class.
    order = sorted(set(patients), key=lambda patient: (_seed_of(seed, patient), patient))
    number = {patient: index for index, patient in enumerate(order)}
    return np.array([number[patient] for patient in patients], dtype=int)


_seed_of = cache(derive_seed)
