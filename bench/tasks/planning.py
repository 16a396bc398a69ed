"""Turning a method and a design into tasks."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from bench.design.decisions import Decision
from bench.design.plan import Design
from bench.design.splits import Split
from bench.errors import NotApplicable
from bench.learning.devices import Gpu
from bench.learning.files import method_digest
from bench.learning.method import Method, extractor
from bench.plugins.code import params_digest
from bench.storage.hashing import derive_seed
from bench.tasks.batches import Pick, features_digest, place_windows
from bench.tasks.fingerprints import cache_key
from bench.tasks.task import Inputs, Task
from bench.windows.treatment import Treatment, treatment_for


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
