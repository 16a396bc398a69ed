"""A row's fits again, on labels that are permuted by patient."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bench.core.storage.cache import Arrays
from bench.core.storage.hashing import derive_seed
from bench.design.decisions import Decision
from bench.design.splits import Split
from bench.engine.rows import PlannedRow
from bench.engine.task import Planner, Task

# As many permutations as train on this many decisions in all, within these bounds.
_DECISIONS, _FEWEST, _MOST = 50_000, 3, 10


@dataclass(frozen=True, eq=False)
class Permutation:
    """The splits of a row's first repeat under other labels, and a task for each."""

    row: PlannedRow
    splits: Sequence[Split]
    tasks: Sequence[Task]

    def predictions(self, results: Sequence[Arrays]) -> pd.DataFrame:
        """The results of `tasks`, with the permuted labels."""
        lines = [
            (decision.patient, decision.label, decision.tag, score)
            for split, result in zip(self.splits, results, strict=True)
            for decision, score, present in zip(
                split.test, result["scores"], result["present"], strict=True
            )
            if present
        ]
        return pd.DataFrame(lines, columns=["patient", "label", "tag", "score"])


def permutations(row: PlannedRow, planner: Planner) -> list[Permutation]:
    """As many as are cheap. A network gets one, which costs as much as a repeat."""
    design = row.design
    assert design is not None
    methods = row.tuned or [row.method] * len(design.splits)
    first = [n for n, split in enumerate(design.splits) if split.repeat == design.splits[0].repeat]
    affordable = _DECISIONS // sum(len(design.splits[n].train) for n in first)
    count = 1 if "device" in row.method.get_params() else min(max(affordable, _FEWEST), _MOST)
    found = []
    for number in range(count):
        splits = permuted([design.splits[n] for n in first], derive_seed(planner.seed, number))
        tasks = [planner.task(methods[n], design, s) for n, s in zip(first, splits, strict=True)]
        found.append(Permutation(row, splits, tasks))
    return found


def permuted(splits: Sequence[Split], seed: int) -> list[Split]:
    """The same splits, with labels that still follow the patient but no longer the heart.

    Patients with one class trade classes. For each with both, a coin decides on a swap.
    """
    classes: dict[str, set[int]] = {}
    for split in splits:
        for decision in (*split.train, *split.test):
            classes.setdefault(decision.patient, set()).add(decision.label)
    single, both = ([p for p in sorted(classes) if len(classes[p]) == n] for n in (1, 2))
    random = np.random.RandomState(seed)
    labels = np.array([min(classes[patient]) for patient in single], dtype=int)
    changes = [*(labels != random.permutation(labels)), *random.randint(2, size=len(both))]
    swapped = {patient for patient, change in zip(single + both, changes, strict=True) if change}

    def relabelled(decisions: Sequence[Decision]) -> list[Decision]:
        return [replace(d, label=1 - d.label) if d.patient in swapped else d for d in decisions]

    return [replace(s, train=relabelled(s.train), test=relabelled(s.test)) for s in splits]
