"""Test on sources that gave no training patient: other databases, or other hospitals."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

from bench import Protocol, Recording, Setting, UserError
from bench.design import (
    STEP_S,
    Decision,
    Design,
    Split,
    case_decisions,
    mark_runs,
    random_moments,
    spread_over,
)


@dataclass
class CrossDatabase(Protocol):
    """Does it find patients near fibrillation in databases that it never trained on?

    Attributes:
        repeats: How often each fold is fitted, each time with another seed and balanced sample.
    """

    name = "cross-database"

    repeats: int = 1

    def __post_init__(self) -> None:
        if self.repeats < 1:
            raise ValueError("repeats must be 1 or more")

    def design(self, setting: Setting) -> Design:
        cohort = setting.cohort()
        cases = mark_runs(case_decisions(cohort), cohort.history_s)
        per_patient = len(cases) / max(len({decision.patient for decision in cases}), 1)
        decisions = cases + spread_over(
            cohort.controls, per_patient, cohort.history_s, setting.seed, minute_by_minute
        )
        _require_own_patients(decisions)
        folds = tested_sources(decisions, cohort.name)
        splits = [
            Split(
                [decision for decision in decisions if decision.recording.group not in tested],
                [decision for decision in decisions if decision.recording.group in tested],
                repeat,
                fold,
            )
            for repeat in range(self.repeats)
            for fold, tested in enumerate(folds)
        ]
        untested = {decision.recording.group for decision in decisions}.difference(*folds)
        notes = [
            f"{source} has one class, and no source has only the other, so it is never tested."
            for source in sorted(untested)
        ]
        beats = setting.beats_for(cohort)
        return Design(cohort=cohort, splits=splits, beats=beats, notes=notes, mean_of_folds=True)


def minute_by_minute(
    recording: Recording, count: int, history_s: float, seed: int
) -> list[Decision]:
    """Decisions a minute apart, as the cases have them, around one random moment."""
    drawn = random_moments(recording, 1, history_s, seed)
    if not drawn or recording.decision_s is not None:
        return drawn
    middle_s = drawn[0].time_s
    first = math.ceil((recording.start_s + history_s - middle_s) / STEP_S)
    last = math.floor((recording.end_s - middle_s) / STEP_S)
    steps = sorted(sorted(range(first, last + 1), key=abs)[:count])
    return [replace(drawn[0], time_s=middle_s + STEP_S * step) for step in steps]


def tested_sources(decisions: Sequence[Decision], cohort: str) -> list[set[str]]:
    """The sources that each fold tests: one with both classes, or one of each class."""
    labels = defaultdict(set)
    for decision in decisions:
        labels[decision.recording.group].add(decision.label)
    cases, controls, both = (
        sorted(source for source in labels if labels[source] == kind) for kind in ({1}, {0}, {0, 1})
    )
    folds = [*map(set, product(cases, controls)), *({source} for source in both)]
    trained = ({x for source in labels.keys() - fold for x in labels[source]} for fold in folds)
    if not folds or any(classes != {0, 1} for classes in trained):
        with_cases, with_controls = (", ".join(own + both) or "none" for own in (cases, controls))
        raise UserError(
            "cross-database needs 2 or more sources of cases and 2 or more of controls. "
            f"In {cohort}, the sources of cases are: {with_cases}. The sources of controls are: "
            f"{with_controls}. Join more databases, as in vfdb+cudb+svdb+qtdb-edb+mitdb, or name "
            "each recording's hospital in the manifest's column `group`."
        )
    return folds


def _require_own_patients(decisions: Sequence[Decision]) -> None:
    source_of: dict[str, str] = {}
    for decision in decisions:
        source = decision.recording.group
        if (first := source_of.setdefault(decision.patient, source)) != source:
            raise UserError(
                f"The patient {decision.patient} is in both {first} and {source}, so neither is a "
                "new source for the other. Leave one out, or give them the same `group`."
            )
