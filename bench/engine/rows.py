"""The rows of a leaderboard, each a method under a design: from their tasks to predictions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from bench.core.console import say
from bench.core.plugins.tracebacks import describe_failure
from bench.core.storage.cache import Arrays, files_behind
from bench.core.storage.hashing import derive_seed
from bench.core.storage.reads import Reads
from bench.design.paper import Claim
from bench.design.plan import Design
from bench.design.splits import Split, inner_splits, permuted
from bench.engine.clinical import WITH_CLINICAL, Clinical, clinical_predictions, mean_of_both
from bench.engine.jobs import Failure
from bench.engine.scheduler import Scheduler
from bench.engine.task import Task, averaged
from bench.errors import ContractError, NotApplicable
from bench.learning.ensemble import members_of
from bench.learning.method import Method
from bench.learning.thresholds import centre_on, out_of_fold_threshold

# A row gets as many permutations as train on this many decisions in all, within these bounds.
_PERMUTED_DECISIONS, _FEWEST_PERMUTATIONS, _MOST_PERMUTATIONS = 50_000, 3, 10

# Ends the label of a tuned row.
TUNED = " (tuned)"


@dataclass(frozen=True, kw_only=True, eq=False)
class Evaluation:
    """One method under one design. `evaluate` fills in its predictions or its failure.

    Attributes:
        design: None, with a `failure`, if none could be made.
        splits: Those to fit, if they are not the design's.
        tuned: The method to fit on each split, where tuning chose one per split.
        predictions: A line for each test decision.
        files: Those that the method read.
        permutations: Where patients cross the splits: the predictions for permuted labels.
    """

    label: str
    method: Method
    design_name: str = ""
    design: Design | None = None
    splits: Sequence[Split] = ()
    claims: Sequence[Claim] = ()
    variant: str = ""
    tuned: Sequence[Method] = ()
    trials: int = 0

    failure: Failure | None = None
    predictions: pd.DataFrame = field(default_factory=pd.DataFrame)
    fit_s: float = 0.0
    predict_s: float = 0.0
    files: Reads = field(default_factory=dict)
    permutations: Sequence[pd.DataFrame] = ()

    def fits(self) -> list[tuple[Method, Split]]:
        """Each split with the method to fit on it."""
        splits = self.splits or (self.design.splits if self.design else ())
        return list(zip(self.tuned or [self.method] * len(splits), splits, strict=True))


def evaluate(rows: Sequence[Evaluation], scheduler: Scheduler) -> list[Evaluation]:
    """The rows with their predictions, or with the reason that they have none."""
    done = _predicted(rows, scheduler)
    leaking = [row for row in done if not row.failure and row.design and row.design.leaks_patients]
    if leaking:
        say("The same patients are in training and test. Measuring the score of shuffled labels.")
        trials = [(row, trial) for row in leaking for trial in _permuted(row, scheduler.seed)]
        refitted = _predicted([trial for _, trial in trials], scheduler)
        for row in leaking:
            own = (one for (of, _), one in zip(trials, refitted, strict=True) if of is row)
            tables = [one.predictions for one in own if not one.failure]
            done[done.index(row)] = replace(row, permutations=tables)
    return without_refused(done, done)


def without_refused(rows: Sequence[Evaluation], seen: Sequence[Evaluation]) -> list[Evaluation]:
    """The rows, with a failure for each method that was refused in any of the rows `seen`."""
    refused = {row.label: row.failure for row in seen if row.failure and row.failure.everywhere}
    refused |= {label + TUNED: failure for label, failure in refused.items()}
    return [replace(row, failure=refused.get(row.label, row.failure)) for row in rows]


def with_combined(rows: Sequence[Evaluation]) -> list[Evaluation]:
    """The rows and, if `clinical` ran, a row "METHOD + clinical" for each other one that ran."""
    ran = [row for row in rows if not row.failure]
    return [*rows] + [
        replace(
            row,
            label=row.label + WITH_CLINICAL,
            predictions=mean_of_both(row.predictions, clinical.predictions),
        )
        for clinical in ran
        if isinstance(clinical.method, Clinical)
        for row in ran
        if row is not clinical
    ]


def _predicted(rows: Sequence[Evaluation], scheduler: Scheduler) -> list[Evaluation]:
    groups, outcomes = {}, dict[Evaluation, list[Arrays] | Failure]()
    for row in rows:
        try:
            groups[row] = [] if row.failure else list(_tasks(row, scheduler))
        except NotApplicable as error:
            outcomes[row] = Failure("not applicable", str(error))
        except ContractError as error:
            outcomes[row] = Failure("failed", str(error))
        except (TypeError, ValueError, AttributeError) as error:
            outcomes[row] = Failure("failed", f"It cannot be copied: {describe_failure(error)}")
    outcomes |= scheduler.complete(groups)
    return [
        replace(row, failure=found)
        if isinstance(found := row.failure or outcomes[row], Failure)
        else _collected(row, found, scheduler.seed)
        for row in rows
    ]


def _tasks(row: Evaluation, scheduler: Scheduler) -> Iterator[Task]:
    """For each split: its own task, then those of the inner folds that set an alarm threshold."""
    assert row.design is not None
    for method, split in () if isinstance(row.method, Clinical) else row.fits():
        for part in (split, *(inner_splits(split, scheduler.seed) if row.design.replay else ())):
            yield from scheduler.tasks(method, row.design, part)


def _collected(row: Evaluation, results: Sequence[Arrays], seed: int) -> Evaluation:
    """A row with the results of its `_tasks`."""
    assert row.design is not None
    if isinstance(row.method, Clinical):
        return replace(row, predictions=clinical_predictions(row.design))
    remaining, splits = iter(averaged(results, row.method)), [split for _, split in row.fits()]
    own, scores = [], []
    for split in splits:
        own.append(next(remaining))
        scores.append(own[-1]["scores"])
        if replay := row.design.replay:
            inner = inner_splits(split, seed)
            threshold = out_of_fold_threshold(inner, [next(remaining) for _ in inner], replay)
            scores[-1] = centre_on(scores[-1], threshold)
    table = _test_decisions(splits).assign(score=np.concatenate(scores))
    if table["score"].isna().all():
        return replace(row, failure=Failure("failed", "It abstained on every test window."))
    return replace(
        row,
        predictions=table[np.concatenate([result["present"] for result in own])],
        fit_s=sum(float(result["fit_s"]) for result in own),
        predict_s=sum(float(result["predict_s"]) for result in own),
        files={name: found for result in results for name, found in files_behind(result).items()},
    )


def _test_decisions(splits: Sequence[Split]) -> pd.DataFrame:
    """A line for each test decision. Repeats share their decisions, so each is described once."""
    tested = [decision for split in splits for decision in split.test]
    distinct = {id(decision): decision for decision in tested}
    lines = pd.DataFrame(
        [
            (
                d.patient,
                d.recording.name,
                d.time_s,
                d.lead_s,
                d.label,
                d.recording.group,
                d.tag,
                d.row,
            )
            for d in distinct.values()
        ],
        index=list(distinct),
        columns=["patient", "record", "time_s", "lead_s", "label", "group", "tag", "row"],
    ).astype({"row": float})
    sizes = [len(split.test) for split in splits]
    repeat, fold = np.repeat([(split.repeat, split.fold) for split in splits], sizes, axis=0).T
    return lines.loc[list(map(id, tested))].reset_index(drop=True).assign(repeat=repeat, fold=fold)


def _permuted(row: Evaluation, seed: int) -> Iterator[Evaluation]:
    """A row's first repeat with permuted labels, as often as is cheap. A network gets one."""
    fits = row.fits()
    methods, splits = zip(*(fit for fit in fits if fit[1].repeat == fits[0][1].repeat), strict=True)
    affordable = _PERMUTED_DECISIONS // sum(len(split.train) for split in splits)
    count = min(max(affordable, _FEWEST_PERMUTATIONS), _MOST_PERMUTATIONS)
    neural = any("device" in member.get_params() for member in members_of(row.method))
    for number in range(1 if neural else count):
        yield replace(row, splits=permuted(splits, derive_seed(seed, number)), tuned=methods)
