"""A row of a run together with its predictions: the unit that is scored and published."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import pandas as pd

from bench.design.events import HOLDS_VT
from bench.design.paper import Claim
from bench.errors import UserError
from bench.results.files import OUTCOME_COLUMNS, StoredRun
from bench.results.record import DesignRecord, FollowUpRecord, Row
from bench.results.scoring.alarms import Alarms, score_alarms
from bench.results.scoring.follow_up import harrell_c, patient_risks
from bench.results.scoring.intervals import Estimate, Statistic
from bench.results.scoring.metrics import MEASURES, ranking
from bench.results.scoring.resampling import Resample, resample, resample_folds

TUNED_ON_TEST = "parameters chosen on these patients"
_ORDER = ["repeat", "patient", "record", "time_s", "row", "tag", "fold", "label"]


@dataclass(frozen=True, eq=False)
class Entry:
    """One method under one design, and how it was run.

    Attributes:
        publishers_note: The note that its plugin was published with.
        verified_on: The date on which a published row was verified, or nothing.
        mean_of_folds: As in a design, for predictions that have none.
    """

    row: Row
    predictions: pd.DataFrame
    features: pd.DataFrame
    protocol: str
    question: str
    seed: int
    command: str
    simulated: bool
    publishers_note: str = ""
    verified_on: str = ""
    mean_of_folds: bool = False

    @property
    def note(self) -> str:
        """What a reader needs wherever the row's score is shown."""
        mark = TUNED_ON_TEST if self.row.tuned_on_test else ""
        return "; ".join(filter(None, [self.publishers_note, self.row.note, mark]))

    @property
    def scored(self) -> bool:
        """Whether the method ran."""
        return self.row.status == "ok"

    @property
    def design(self) -> DesignRecord:
        """The design, which every scored entry has."""
        if self.row.design is None:
            raise UserError(f"run.json has no design for {self.row.method}. Repeat the run.")
        return self.row.design

    @property
    def leaks_patients(self) -> bool:
        """Whether patients are on both sides of a split."""
        return self.row.design is not None and self.row.design.leaks_patients

    @property
    def follow_up(self) -> FollowUpRecord | None:
        """The horizon and the clinical columns, if each patient gets one score."""
        return self.row.design.follow_up if self.row.design else None

    @cached_property
    def risks(self) -> pd.DataFrame:
        """Under follow-up, a line for each patient and repeat."""
        return patient_risks(self.predictions)

    @cached_property
    def statistics(self) -> dict[str, Statistic]:
        """Every metric with its uncertainty. Empty if the method did not run."""
        if self.scored and self.follow_up:
            labelled = self.risks[self.risks["label"] >= 0]
            return resample(labelled, *MEASURES) | {"harrell_c": harrell_c(self.risks)}
        return self.resample(self.predictions, *MEASURES) if self.scored else {}

    @property
    def resample(self) -> Resample:
        """How its design turns predictions into statistics: by fold, or with the folds pooled."""
        return resample_folds if (self.row.design or self).mean_of_folds else resample

    @cached_property
    def without_vt(self) -> Estimate:
        """The AUROC without the windows that are marked as holding VT. NaN if none is marked."""
        marked = self.predictions["tag"] == HOLDS_VT
        if not marked.any():
            return Estimate()
        return self.resample(self.predictions[~marked], ranking)["auroc"].estimate()

    @cached_property
    def alarms(self) -> Alarms | None:
        """The result of the replay, if the design is one."""
        replay = self.row.design.replay if self.scored and self.row.design else None
        return score_alarms(self.predictions, replay) if replay else None

    @cached_property
    def classes(self) -> set[tuple[str, int]]:
        """Each test patient with each label that they have."""
        pairs = self.predictions[["patient", "label"]].drop_duplicates()
        pairs = pairs[pairs["label"] >= 0]
        return set(zip(pairs["patient"], pairs["label"], strict=True))

    def estimate(self, metric: str) -> Estimate:
        """One metric with its interval."""
        return self.statistics[metric].estimate() if self.scored else Estimate()

    @property
    def repeats(self) -> int:
        """How many repeats are averaged."""
        return self.predictions["repeat"].nunique()

    def no_skill(self, figure: str | Claim) -> Sequence[float]:
        """A metric's or a claim's value on each permutation of the labels, if any were run."""
        if (found := self.row.no_skill) is None:
            return []
        if isinstance(figure, Claim):
            return found.claims.get(figure.name, [])
        return found.metrics.get(figure, [])

    def patients(self, label: int | None = None) -> int:
        """How many test patients there are, or how many have this label."""
        return len({patient for patient, own in self.classes if label in (None, own)})


# A run's report and its comparison with the published rows then share one scoring.
@lru_cache(maxsize=1)
def entries_of(run: StoredRun) -> list[Entry]:
    """The rows of a run, in its order. A method's features go with its first row that ran."""
    record = run.record
    _check_values(run.predictions, any(r.design and r.design.follow_up for r in record.rows))
    positions = run.predictions.groupby(["method", "design"]).indices
    entries: list[Entry] = []
    for row in record.rows:
        ran = row.status == "ok"
        own = positions.get((row.method, row.design_name), []) if ran else []
        if ran and not len(own):
            raise UserError(f"predictions.csv has nothing from {row.method}. Repeat the run.")
        first = ran and not any(e.scored and e.row.method == row.method for e in entries)
        entries.append(
            Entry(
                row,
                run.predictions.iloc[own].sort_values(_ORDER, kind="stable", ignore_index=True),
                run.features[(run.features["method"] == row.method) & first],
                record.protocol,
                record.question,
                record.seed,
                record.command,
                record.simulated or (row.design is not None and row.design.simulated),
            )
        )
    return entries


def _check_values(predictions: pd.DataFrame, followed: bool) -> None:
    if followed and not set(OUTCOME_COLUMNS) <= set(predictions):
        raise UserError("predictions.csv lacks the outcomes. Repeat the run to write it.")
    if not (
        predictions["score"].dropna().between(0, 1).all()
        and predictions["label"].isin([-1, 0, 1] if followed else [0, 1]).all()
    ):
        raise UserError(
            "predictions.csv has a score outside 0 to 1, or a label other than 0 or 1. "
            "Repeat the run to write it."
        )
