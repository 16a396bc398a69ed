"""A method under its own paper's designs, and the paper's claims against what we measure."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bench.design.paper import Claim
from bench.results.scoring.entries import Entry
from bench.results.scoring.intervals import Estimate
from bench.results.scoring.metrics import Outcomes, at_threshold
from bench.results.scoring.no_skill import claimed_part
from bench.results.scoring.resampling import resample

COMPARISON_DESIGN = "inter-patient"


@dataclass(frozen=True)
class Reproduction:
    """A claim on our predictions. `by_window` weighs windows equally, as papers do."""

    claim: Claim
    estimate: Estimate
    by_window: float = math.nan
    patients: int = 0
    sensitivity: Estimate = field(default_factory=Estimate)
    specificity: Estimate = field(default_factory=Estimate)

    @property
    def has_data(self) -> bool:
        """Whether the predictions give this figure."""
        return not math.isnan(self.estimate.value)


@dataclass(frozen=True, eq=False)
class PaperRows:
    """The rows of one method under the paper protocol, the headline experiment first."""

    entries: Sequence[Entry]

    @property
    def experiments(self) -> list[Entry]:
        """The rows that follow the paper."""
        return [e for e in self.entries if e.row.design_name != COMPARISON_DESIGN]

    @property
    def main(self) -> Entry:
        """The headline experiment."""
        return (self.experiments or self.entries)[0]

    @property
    def dataset(self) -> str:
        """The dataset of the first row that has a design, or nothing."""
        return next((e.row.design.dataset for e in self.entries if e.row.design), "")

    @property
    def inter_patient(self) -> Entry | None:
        """The same method under the shared protocol."""
        return next((e for e in self.entries if e.row.design_name == COMPARISON_DESIGN), None)

    @property
    def only_variant(self) -> bool:
        """Whether this is just a line in its plugin's table of variants."""
        row = self.main.row
        return bool(row.variant) and row.method != row.plugin and len(self.entries) == 1

    @cached_property
    def headline(self) -> Reproduction | None:
        """The first claim that has data, or else the first. None if there is no claim."""
        claims = self.main.design.claims if self.main.row.design else ()
        results = (reproduce(self.main, claim) for claim in claims)
        found = next((result for result in results if result.has_data), None)
        return found or (Reproduction(claims[0], Estimate()) if claims else None)

    @property
    def skipped_headline(self) -> Claim | None:
        """The paper's headline claim, if a later one stands in for it."""
        if self.headline is None or self.headline.claim == self.main.design.claims[0]:
            return None
        return self.main.design.claims[0]

    def inter_patient_estimate(self) -> Estimate:
        """The headline's metric under the shared protocol, where an accuracy is balanced."""
        metric: str = self.headline.claim.metric if self.headline else "accuracy"
        metric = "balanced_accuracy" if metric == "accuracy" else metric
        return self.inter_patient.estimate(metric) if self.inter_patient else Estimate()


def is_paper(protocol: str) -> bool:
    """Whether a protocol, with any parameters, runs each method under its own designs."""
    return protocol.partition(":")[0] == "paper"


def reproduce(entry: Entry, claim: Claim) -> Reproduction:
    """Score a claim on the test predictions that carry its tags, pooled over repeats."""
    chosen = claimed_part(entry.predictions, claim)
    if chosen.empty:
        return Reproduction(claim, Estimate())
    statistics = resample(chosen, at_threshold, pooled=True)
    windows = Outcomes.of(chosen["label"], chosen["score"], np.arange(len(chosen)))
    return Reproduction(
        claim,
        statistics[claim.metric].estimate(),
        float(at_threshold(windows)[claim.metric].values[0]),
        chosen["patient"].nunique(),
        statistics["sensitivity"].estimate(),
        statistics["specificity"].estimate(),
    )


def studies_of(entries: Iterable[Entry]) -> list[PaperRows]:
    """Group the entries of one run by method."""
    groups: dict[str, list[Entry]] = {}
    for entry in entries:
        groups.setdefault(entry.row.method, []).append(entry)
    return [PaperRows(group) for group in groups.values()]
