"""The commands as Python functions. This module is the twin of `bench.cli`.

Each function imports its work when it is called, so that `load` does not import the workers.
"""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, ParamSpec, TypeVar

from bench.commands.options import EVERY, MethodChoice, Options, describe_option
from bench.design.plan import Replay
from bench.errors import UserError, unknown_name

if TYPE_CHECKING:
    import pandas as pd

    from bench.commands.load import Windows
    from bench.commands.models.model import Model
    from bench.commands.result import Result

P = ParamSpec("P")
R = TypeVar("R")


def _public(function: Callable[P, R]) -> Callable[P, R]:
    """Add the options to a function's docstring, and suggest a name for a misspelt argument."""
    parameters = inspect.signature(function).parameters

    @wraps(function)
    def checked(*args: P.args, **kwargs: P.kwargs) -> R:
        if unknown := [name for name in kwargs if name not in parameters]:
            raise unknown_name("argument", unknown[0], parameters)
        return function(*args, **kwargs)

    def with_options(section: re.Match[str]) -> str:
        entries = re.split(r"\n(?=\w)", section[0])
        own = {name: entry for entry in entries for name in entry.split(" :")[0].split(", ")}
        every = (own.get(name) or describe_option(p) for name, p in parameters.items())
        return "\n".join(dict.fromkeys(every))

    section = r"(?s)(?<=Parameters\n----------\n).*?(?=\n\n)"
    checked.__doc__ = re.sub(section, with_options, inspect.getdoc(function) or "")
    return checked


def _options(arguments: Mapping[str, Any]) -> Options:
    """The options among a function's arguments."""
    return Options.of({name: value for name, value in arguments.items() if name in EVERY})


@_public
def run(
    method: MethodChoice | Sequence[MethodChoice] = Options.method,
    protocol: str | Path = Options.protocol,
    *,
    suite: str | Path | None = None,
    budget: str = Options.budget,
    variants: bool = Options.variants,
    plugins: str | Path | Sequence[str | Path] = Options.plugins,
    dataset: str | Path | None = Options.dataset,
    test_dataset: str | Path | None = Options.test_dataset,
    clinical: str | Sequence[str] | None = Options.clinical,
    beats: str | None = Options.beats,
    front_end: str = Options.front_end,
    data: str | Path | None = Options.data,
    download: bool = Options.download,
    folds: int | None = Options.folds,
    repeats: int | None = Options.repeats,
    leave_one_out: bool = Options.leave_one_out,
    history_s: float | None = Options.history_s,
    horizon_s: float | None = Options.horizon_s,
    seed: int = Options.seed,
    jobs: int | None = Options.jobs,
    scheduler: str | None = Options.scheduler,
    task_timeout_s: float | None = Options.task_timeout_s,
    device: str = Options.device,
    cache: bool = Options.cache,
    plots: bool = Options.plots,
    out: str | Path | None = Options.out,
) -> "Result":
    """Train and score methods under a protocol, or on every board of a suite.

    The arguments are the flags of `python -m bench run`. None stands for an option's default.
    `method` also takes `Method` classes and instances.

    Parameters
    ----------
    suite : str or Path, optional
        `core`, `full`, `music` or a suite's file. By default only `protocol` is run.

    Returns
    -------
    Result
        The run's folder, scores and predictions, and the names of the methods that failed.

    Raises
    ------
    UserError
        For a wrong name, a wrong value or missing data.

    Examples
    --------
    >>> import bench
    >>> cohort = {"dataset": "simulated:patients=8,minutes=14", "beats": "annotated"}
    >>> result = bench.run("heart-rate", folds=2, jobs=1, plots=False, **cohort)
    inter-patient:folds=2 on simulated:patients=8,minutes=14
    SIMULATED DATA...
    >>> result.scores[["method", "status"]].to_numpy().tolist()
    [['heart-rate', 'ok']]
    >>> len(result.predictions)  # Eight patients, with four decisions each.
    32
    """
    options = _options(locals())
    from bench.commands.run import run_with
    from bench.commands.suite import run_suite

    return run_with(options) if suite is None else run_suite(str(suite), options)


@_public
def tune(
    method: MethodChoice | Sequence[MethodChoice] = Options.method,
    protocol: str | Path = Options.protocol,
    *,
    suite: str | Path | None = None,
    trials: int = 30,
    timeout: float | None = None,
    storage: str | None = None,
    budget: str = Options.budget,
    variants: bool = Options.variants,
    plugins: str | Path | Sequence[str | Path] = Options.plugins,
    dataset: str | Path | None = Options.dataset,
    test_dataset: str | Path | None = Options.test_dataset,
    clinical: str | Sequence[str] | None = Options.clinical,
    beats: str | None = Options.beats,
    front_end: str = Options.front_end,
    data: str | Path | None = Options.data,
    download: bool = Options.download,
    folds: int | None = Options.folds,
    repeats: int | None = Options.repeats,
    leave_one_out: bool = Options.leave_one_out,
    history_s: float | None = Options.history_s,
    horizon_s: float | None = Options.horizon_s,
    seed: int = Options.seed,
    jobs: int | None = Options.jobs,
    scheduler: str | None = Options.scheduler,
    task_timeout_s: float | None = Options.task_timeout_s,
    device: str = Options.device,
    cache: bool = Options.cache,
    plots: bool = Options.plots,
    out: str | Path | None = Options.out,
) -> "Result":
    """Tune methods inside each training fold, and score them beside the untuned methods.

    The arguments are the flags of `python -m bench tune`. None stands for an option's default.
    `method` also takes `Method` classes and instances.

    Parameters
    ----------
    suite : str or Path, optional
        `core`, `full` or a suite's file, to tune on each of its boards. By default only `protocol`
        is run.
    trials : int, default 30
        The number of trials for each method and outer fold.
    timeout : float, optional
        Seconds for each method, after which no trial starts. By default there is no limit.
    storage : str, optional
        A database URL for the Optuna studies. By default they are in `studies.db` in `out`.

    Returns
    -------
    Result
        As from `run`, with `trials` and `recommended` filled in.

    Raises
    ------
    UserError
        For a wrong name, a wrong value or missing data, or if no method has a search space.

    Examples
    --------
    >>> import bench
    >>> cohort = {"dataset": "simulated:patients=8,minutes=14", "beats": "annotated"}
    >>> result = bench.tune("heart-rate", trials=1, folds=2, jobs=1, plots=False, **cohort)
    inter-patient:folds=2 on simulated:patients=8,minutes=14
    SIMULATED DATA...
    >>> sorted(result.scores["method"])
    ['heart-rate', 'heart-rate (tuned)']
    >>> result.recommended["heart-rate"].C  # The first trial has the default parameters.
    1.0
    """
    if trials < 1 or (timeout or 0) < 0:
        raise UserError("trials must be 1 or more, and timeout 0 or more.")
    options = _options(locals())
    from bench.commands.tune import tune_with

    return tune_with(options, suite, trials=trials, timeout_s=timeout, storage=storage)


@_public
def verify(
    method: str,
    *,
    trust: bool = False,
    board: str | None = None,
    leaderboard: str | Path | None = None,
    files: str | Path | None = None,
    plugins: str | Path | Sequence[str | Path] = Options.plugins,
    data: str | Path | None = Options.data,
    download: bool = Options.download,
    jobs: int | None = Options.jobs,
    task_timeout_s: float | None = Options.task_timeout_s,
    device: str = Options.device,
) -> "pd.DataFrame":
    """Rerun a method's published rows from their stored code, and compare the results.

    The rerun has a process of its own and an empty cache. Each row that is reproduced is recorded
    in the leaderboard as verified.

    Parameters
    ----------
    method : str
        A plugin's name for all its rows, or the label of a row.
    trust : bool, default False
        Must be True. The stored code can do anything that you can, so read it first.
    board : str, optional
        The name of one board. By default the method's rows on all boards are rerun.
    leaderboard : str or Path, optional
        A leaderboard's folder. By default it is `leaderboard` in the working folder, or else the
        one that comes with this release.
    files : str or Path, optional
        The folder with what is not stored, such as large weights or a cohort's manifest. By
        default it is the working folder.

    Returns
    -------
    pandas.DataFrame
        A line for each row, with `method`, `board`, `design`, `reproduced`, `recorded`,
        `score_difference`, `metric_difference`, and the `reason` if it was not reproduced.

    Raises
    ------
    UserError
        Without `trust`, or for an unknown method or board.

    Examples
    --------
    >>> import bench
    >>> try:
    ...     bench.verify("heart-rate", board="healthy")  # Add trust=True to rerun it.
    ... except bench.UserError as error:
    ...     print(error)
    verify runs the code of heart-rate, which can do anything that you can...
    """
    options = _options(locals() | {"method": None})
    from bench.commands.verifying.verify import verify_with

    return verify_with(
        method, options, board=board, leaderboard=leaderboard, files=files, trust=trust
    )


@_public
def train(
    method: MethodChoice,
    *,
    out: str | Path | None = None,
    specificity: float = Replay.specificity,
    refractory_s: float = Replay.refractory_s,
    protocol: str | Path = Options.protocol,
    clinical: str | Sequence[str] | None = Options.clinical,
    budget: str = Options.budget,
    plugins: str | Path | Sequence[str | Path] = Options.plugins,
    dataset: str | Path | None = Options.dataset,
    beats: str | None = Options.beats,
    front_end: str = Options.front_end,
    data: str | Path | None = Options.data,
    download: bool = Options.download,
    history_s: float | None = Options.history_s,
    horizon_s: float | None = Options.horizon_s,
    seed: int = Options.seed,
    jobs: int | None = Options.jobs,
    task_timeout_s: float | None = Options.task_timeout_s,
    device: str = Options.device,
    cache: bool = Options.cache,
    plots: bool = Options.plots,
) -> "Model":
    """Fit one method on a whole cohort, and choose its alarm threshold.

    The arguments are the flags of `python -m bench train`. None stands for an option's default.
    The only other `protocol` that it takes is `follow-up`, whose models have no alarm threshold.

    Parameters
    ----------
    method : str, Path, Method or a subclass of Method
        A name, a .py file, name:key=value,key=value, or the method itself.
    out : str or Path, optional
        The model file to write. By default the model is not saved.
    specificity : float, default 0.99
        The fraction of control windows, scored out of fold, that must stay under the threshold.
    refractory_s : float, default 3600.0
        Seconds after an alarm in which no other alarm is raised.
    clinical : str or sequence of str, optional
        Ignored, with a warning. A model reads only the recording.
    plots : bool, default True
        Ignored. It is accepted so that one dict of options serves every call.

    Returns
    -------
    Model
        The fitted method with its threshold, for `predict`.

    Raises
    ------
    UserError
        For a wrong name, a wrong value or missing data, or if the cohort lacks one class.

    Examples
    --------
    >>> import bench
    >>> cohort = {"dataset": "simulated:patients=8,minutes=14", "beats": "annotated"}
    >>> model = bench.train("heart-rate", jobs=1, **cohort)
    >>> model.method.name, model.origin
    ('heart-rate', 'SIMULATED data (simulated:patients=8,minutes=14)')
    """
    options = _options(locals() | {"out": None})  # The option `out` is a run's folder.
    from bench.commands.train import train_model

    return train_model(options, None if out is None else Path(out), specificity, refractory_s)


@_public
def load(
    dataset: str | Path | None = Options.dataset,
    needs: Literal["rr", "ecg"] = "rr",
    context_s: float = 300,
    *,
    protocol: str | Path = Options.protocol,
    plugins: str | Path | Sequence[str | Path] = Options.plugins,
    test_dataset: str | Path | None = Options.test_dataset,
    clinical: str | Sequence[str] | None = Options.clinical,
    beats: str | None = Options.beats,
    front_end: str = Options.front_end,
    data: str | Path | None = Options.data,
    download: bool = Options.download,
    folds: int | None = Options.folds,
    repeats: int | None = Options.repeats,
    leave_one_out: bool = Options.leave_one_out,
    history_s: float | None = Options.history_s,
    horizon_s: float | None = Options.horizon_s,
    seed: int = Options.seed,
    jobs: int | None = Options.jobs,
    task_timeout_s: float | None = Options.task_timeout_s,
    device: str = Options.device,
    cache: bool = Options.cache,
    plots: bool = Options.plots,
) -> "Windows":
    """Load a cohort's windows, labels and splits, exactly as methods get them.

    A window with too little signal, on which a run would abstain, is left out. So are the patients
    of neither class under `follow-up`. None stands for an option's default.

    Parameters
    ----------
    needs : {'rr', 'ecg'}, default 'rr'
        `rr` gives beat intervals alone, and `ecg` gives the waveform as well.
    context_s : float, default 300
        The length of each window in seconds. It is cut to the cohort's history.
    jobs, task_timeout_s, device, cache, plots : optional
        Ignored. They are accepted so that one dict of options serves every call.

    Returns
    -------
    Windows
        The windows, with their labels, patients, decisions and splits.

    Raises
    ------
    UserError
        For a wrong name, a wrong value or missing data.

    Examples
    --------
    >>> import bench
    >>> data = bench.load("simulated:patients=8,minutes=14", beats="annotated", context_s=60)
    >>> len(data), int(data.labels.sum()), data.windows[0].duration_s
    (32, 16, 60.0)
    """
    options = _options(locals())
    from bench.commands.load import load_with

    return load_with(options, needs, context_s)
