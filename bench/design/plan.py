"""A design: everything that a protocol settles before any signal is read."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from bench.core.storage.hashing import derive_seed
from bench.data.cohort import Beats, Cohort
from bench.design.decisions import STEP_S, Decision, distinct
from bench.design.paper import Claim, Contrast
from bench.design.splits import Split, balance
from bench.errors import UserError

FrontEnd = Literal["common", "matched", "raw"]


@dataclass(frozen=True)
class Replay:
    """Marks test decisions as a minute-by-minute replay, to be scored as alarms.

    Attributes:
        horizon_s: An alarm is true if the onset follows within this time.
        refractory_s: After an alarm the patient is in warning for this long, and no other sounds.
        specificity: The share of the training patients' negative windows, scored out of fold,
            that must stay under the threshold.
    """

    horizon_s: float
    refractory_s: float = 3600.0
    specificity: float = 0.99

    def __post_init__(self) -> None:
        if self.refractory_s < STEP_S:
            raise ValueError(f"refractory_s must be {STEP_S:g} or more")
        if not 0 < self.specificity <= 1:
            raise ValueError("specificity must be above 0 and at most 1")


@dataclass(frozen=True)
class Skipped:
    """A design that cannot be run on the data at hand, and why."""

    name: str
    reason: str


@dataclass(frozen=True, kw_only=True, eq=False)
class Design:
    """The splits of a cohort, and how its signal is treated.

    Attributes:
        name: Tells apart several designs of one method. Empty where all methods share one.
        fs: The rate that ECG, or the clock of annotated beats, is brought to. `lowest` is the
            cohort's, and None leaves each as recorded.
        notes: Sentences that every table of this design must carry.
        front_end: What every ECG window goes through. None is the run's `--front-end`.
        balanced: Whether each fit gets as many negative as positive training decisions.
        params: Parameters that the method takes under this design alone.
    """

    cohort: Cohort
    splits: Sequence[Split]
    beats: Beats
    name: str = ""
    fs: float | Literal["lowest"] | None = "lowest"
    leaks_patients: bool = False
    replay: Replay | None = None
    claims: Sequence[Claim] = ()
    contrasts: Sequence[Contrast] = ()
    notes: Sequence[str] = ()
    front_end: FrontEnd | None = None
    balanced: bool = True
    params: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        """Refuse a design that would leak, whichever plugin made it."""
        if not self.splits:
            raise UserError(f"The protocol made no splits of {self.cohort.name}.")
        if len({(split.repeat, split.fold) for split in self.splits}) < len(self.splits):
            raise UserError("The protocol gave two splits the same repeat and fold.")
        for split in self.splits:
            train, test = (
                {d.recording.patient for d in part} for part in (split.train, split.test)
            )
            crossing = train & test
            if crossing and not self.leaks_patients:
                raise UserError(
                    f"The protocol puts {', '.join(sorted(crossing))} on both sides of fold "
                    f"{split.fold}. If that is its purpose, it must set leaks_patients = True."
                )
        for decision in distinct(self.decisions()):
            recording = decision.recording
            if decision.lead_s < 0 or not recording.start_s < decision.time_s <= recording.end_s:
                raise UserError(
                    f"The protocol puts a decision at {decision.time_s:g} s of {recording.name}, "
                    "after its onset or outside the recording."
                )

    def taught(self, split: Split, seed: int) -> list[Decision]:
        """What a split's fit learns from under a run's seed: balanced if asked, and shuffled."""
        seed = split.seed(seed)
        train = balance(split.train, derive_seed(seed)) if self.balanced else split.train
        return [
            train[index] for index in np.random.default_rng(seed).permutation(len(train)).tolist()
        ]

    def decisions(self) -> Iterator[Decision]:
        """Every decision that needs a window, as often as it is used."""
        for split in self.splits:
            yield from split.train
            yield from split.test
        for contrast in self.contrasts:
            for group in contrast.groups.values():
                yield from group
