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
    """Marks a design's test decisions as a minute-by-minute replay, which is scored as alarms.

    Parameters
    ----------
    horizon_s : float
        An alarm is true if the onset follows within this many seconds.
    refractory_s : float, default 3600.0
        Seconds after an alarm in which the patient is in warning and no other alarm is raised. It
        must be 60 or more.
    specificity : float, default 0.99
        The fraction of the training patients' negative windows, scored out of fold, that must stay
        under the alarm threshold.

    Examples
    --------
    >>> from bench.design import Replay
    >>> Replay(horizon_s=1800)
    Replay(horizon_s=1800, refractory_s=3600.0, specificity=0.99)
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
    """A design that cannot run on the available data. `Protocol.designs` may return it.

    Parameters
    ----------
    name : str
        The design's name.
    reason : str
        Why it cannot run. The method is listed as not applicable, with this reason.

    Examples
    --------
    >>> from bench.design import Skipped
    >>> Skipped("Table 3", "it needs sddb").reason
    'it needs sddb'
    """

    name: str
    reason: str


@dataclass(frozen=True, kw_only=True, eq=False)
class Design:
    """The splits of a cohort, and how its signal is treated.

    `UserError` is raised for a decision after an onset, and for an undeclared leak of patients.

    Parameters
    ----------
    cohort : bench.data.Cohort
        The recordings.
    splits : sequence of Split
        One split for each fit.
    beats : {'detected', 'annotated'}
        The source of beats for every recording.
    name : str, default ''
        Tells apart several designs of one method. It is empty if all methods share the design.
    fs : float, 'lowest' or None, default 'lowest'
        The rate in Hz to which ECG, or the clock of annotated beats, is brought. `lowest` is the
        cohort's lowest rate, and None leaves each recording as it is.
    leaks_patients : bool, default False
        Allows the same patient in training and test. Every table then says so.
    replay : Replay, optional
        If it is given, the test decisions are scored as alarms.
    claims : sequence of Claim, default ()
        A paper's figures, to show beside the results.
    contrasts : sequence of Contrast, default ()
        The groups of decisions whose features are compared.
    notes : sequence of str, default ()
        Sentences that every table of this design must show.
    front_end : {'common', 'matched', 'raw'}, optional
        How every ECG window is filtered. By default it is the run's `--front-end`.
    balanced : bool, default True
        Whether each fit gets as many negative as positive training decisions.
    mean_of_folds : bool, default False
        Whether each metric is the mean of the folds' values. Otherwise the folds are pooled.
    params : mapping, default {}
        The parameters that the method takes under this design alone.
    follow_up_days : float, optional
        The horizon, for a cohort from `Setting.followed_cohort`. Each patient then gets one score,
        and a test decision may have the label -1.

    Examples
    --------
    >>> from bench.design import Decision, Design, Split
    >>> from bench import Recording
    >>> from bench.data import Cohort
    >>> case = Recording(name="a", patient="a", end_s=780, onset_s=780)
    >>> control = Recording(name="b", patient="b", end_s=3600)
    >>> cohort = Cohort("ward", (case, control))
    >>> train = [Decision(case, 750, 1), Decision(control, 700, 0), Decision(control, 800, 0)]
    >>> split = Split(train, test=[])
    >>> design = Design(cohort=cohort, splits=[split], beats="annotated")
    >>> len(list(design.decisions()))
    3
    >>> sorted(decision.label for decision in design.training_set(split, seed=0))
    [0, 1]
    >>> design.taught(split, seed=0) == design.training_set(split, seed=0)
    True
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
    mean_of_folds: bool = False
    params: Mapping[str, Any] = field(default_factory=dict)
    follow_up_days: float | None = None

    def __post_init__(self) -> None:
        """Refuse a design that would leak, whichever plugin made it."""
        if not self.splits:
            raise UserError(f"The protocol made no splits of {self.cohort.name}.")
        if len({(split.repeat, split.fold) for split in self.splits}) < len(self.splits):
            raise UserError("The protocol gave two splits the same repeat and fold.")
        if bool(self.cohort.follow_up) != (self.follow_up_days is not None):
            raise UserError("A design must set follow_up_days if, and only if, it has outcomes.")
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

    def training_set(self, split: Split, seed: int) -> list[Decision]:
        """Give the decisions that a split's fit learns from.

        Parameters
        ----------
        split : Split
            One of the design's splits.
        seed : int
            The run's seed.

        Returns
        -------
        list of Decision
            The split's training decisions, shuffled, and balanced if `balanced` is set.
        """
        seed = split.seed(seed)
        train = balance(split.train, derive_seed(seed)) if self.balanced else split.train
        return [
            train[index] for index in np.random.default_rng(seed).permutation(len(train)).tolist()
        ]

    def taught(self, split: Split, seed: int) -> list[Decision]:
        """Call `training_set`. This is its old name.

        Parameters
        ----------
        split : Split
            One of the design's splits.
        seed : int
            The run's seed.

        Returns
        -------
        list of Decision
            The split's training decisions, shuffled, and balanced if `balanced` is set.
        """
        return self.training_set(split, seed)

    def decisions(self) -> Iterator[Decision]:
        """Go through every decision that needs a window.

        Returns
        -------
        iterator of Decision
            The decisions of all splits and contrasts, each as often as it is used.
        """
        for split in self.splits:
            yield from split.train
            yield from split.test
        for contrast in self.contrasts:
            for group in contrast.groups.values():
                yield from group
