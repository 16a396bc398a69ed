"""How a method declares its paper: the experiments, what they claim, and the variants."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from bench.data.cohort import Cohort
from bench.design.decisions import Decision
from bench.design.splits import Split


@dataclass(frozen=True)
class Claim:
    """A figure that a paper reports. It is one row of the reproduction table.

    Parameters
    ----------
    name : str
        What was measured, such as `mean of seven intervals`.
    value : float or None
        The paper's figure as a fraction, or None if the paper gives only a plot.
    metric : str, default 'accuracy'
        `accuracy`, `sensitivity`, `specificity`, `ppv`, `npv` or `f1`. `macro_recall`,
        `macro_precision` and `macro_f1` are averaged over both classes.
    tags : tuple of str, default ()
        The tags of the test decisions that count. If it is empty, all count. The claim is scored
        only if every tag has decisions.

    Examples
    --------
    >>> from bench.design import Claim
    >>> Claim("5 min before VF", 0.974, tags=("5 min",)).metric
    'accuracy'
    """

    name: str
    value: float | None
    metric: Literal[
        "accuracy",
        "sensitivity",
        "specificity",
        "ppv",
        "npv",
        "f1",
        "macro_recall",
        "macro_precision",
        "macro_f1",
    ] = "accuracy"
    tags: tuple[str, ...] = ()


@dataclass(frozen=True)
class Contrast:
    """Two groups of decisions whose features a paper compares.

    Parameters
    ----------
    name : str
        The title of the comparison.
    groups : mapping of str to sequence of Decision
        The two groups, by name.

    Examples
    --------
    >>> from bench import Recording
    >>> from bench.design import Contrast, before_onset
    >>> case = Recording(name="a", patient="a", end_s=780, onset_s=780)
    >>> groups = {"near": before_onset([case], [30], 60), "far": before_onset([case], [600], 60)}
    >>> Contrast("Near against far", groups).groups["far"][0].time_s
    180
    """

    name: str
    groups: Mapping[str, Sequence[Decision]]


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """One of a paper's evaluations.

    Parameters
    ----------
    name : str
        The experiment's name in tables.
    splits : callable
        Takes the cohort and a seed, and returns the splits. If the cohort lacks some of the paper's
        patients or minutes, it uses the rest. It raises `NotApplicable` if that is too little.
    claims : sequence of Claim
        The paper's figures, with the main one first.
    leaks_patients : bool, default False
        Whether the same patients are in training and test.
    outside : str, optional
        A database that this experiment adds to the paper's own, for testing. Its recordings are
        those of the cohort whose `group` is not that of the paper's own.
    contrasts : callable, optional
        Takes the cohort and a seed, and returns a `Contrast` for each table of feature statistics.
    departures : str, default ''
        How the experiment differs from the paper, even on the full databases.
    as_recorded : bool, default False
        Whether to leave each ECG at its own rate, whatever the paper's `fs`.
    params : mapping, default {}
        The parameters that the method takes in this experiment alone.

    Examples
    --------
    >>> from bench.design import Claim, Experiment, default_decisions, window_folds
    >>> def tenfold(cohort, seed):
    ...     return window_folds(default_decisions(cohort, seed), 10, seed)
    >>> claims = [Claim("all windows", 0.95)]
    >>> experiment = Experiment(name="Table 2", splits=tenfold, claims=claims, leaks_patients=True)
    >>> experiment.claims[0].value
    0.95
    """

    name: str
    splits: Callable[[Cohort, int], Sequence[Split]]
    claims: Sequence[Claim]
    leaks_patients: bool = False
    outside: str | None = None
    contrasts: Callable[[Cohort, int], Sequence[Contrast]] | None = None
    departures: str = ""
    as_recorded: bool = False
    params: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Variant:
    """Other parameters that a paper also reports. `--variants` runs them.

    Parameters
    ----------
    name : str
        The variant's name in tables.
    params : mapping, default {}
        The parameters that differ from the method's defaults.
    claimed : float, optional
        The paper's figure for the main claim with these parameters, as a fraction.

    Examples
    --------
    >>> from bench.design import Variant
    >>> Variant("polynomial kernel", {"kernel": "poly"}, claimed=0.82).params
    {'kernel': 'poly'}
    """

    name: str
    params: Mapping[str, Any] = field(default_factory=dict)
    claimed: float | None = None


@dataclass(frozen=True, kw_only=True)
class Paper:
    """A published evaluation. Assign it to a method's `paper`, for `--protocol paper`.

    Parameters
    ----------
    citation : str
        The reference to the paper.
    experiments : sequence of Experiment
        The paper's evaluations. The first is the main one, and variants run under it.
    variants : sequence of Variant, default ()
        The other parameters that the paper reports.
    dataset : str, default 'sddb+nsrdb'
        The paper's cohort, in the notation of `--dataset`.
    fs : float, optional
        The rate in Hz to which every ECG is resampled. By default each stays as recorded.

    Examples
    --------
    >>> from bench.design import Claim, Experiment, Paper, default_decisions, patient_folds
    >>> def fivefold(cohort, seed):
    ...     return patient_folds(default_decisions(cohort, seed), 5, seed)
    >>> table = Experiment(name="Table 2", splits=fivefold, claims=[Claim("all windows", 0.95)])
    >>> Paper(citation="An example, 2020.", experiments=[table]).dataset
    'sddb+nsrdb'
    """

    citation: str
    experiments: Sequence[Experiment]
    variants: Sequence[Variant] = ()
    dataset: str = "sddb+nsrdb"
    fs: float | None = None
