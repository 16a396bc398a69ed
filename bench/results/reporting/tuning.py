"""The table and plots of a sweep's trials. They show the search, and hold no result."""

import re
import warnings
from collections.abc import Mapping, Sequence

import numpy as np
import optuna
import pandas as pd
from optuna.trial import FrozenTrial, TrialState

from bench.engine.tuning.study import quiet_optuna
from bench.engine.tuning.sweep import Sweep
from bench.results.files import table_text
from bench.results.reporting.style import figure_bytes, series_style, styled_figure

_NOT_A_RESULT = (
    "Inner scores chose the parameters, so they are optimistic. The result is the tuned row."
)
_TRIALS_FOR_IMPORTANCE = 3


def tuning_report(
    sweeps: Mapping[str, Sweep], *, plots: bool
) -> tuple[pd.DataFrame, dict[str, bytes]]:
    """The table of trials, and the files that show it: `trials.csv` and each method's two plots."""
    lines = [
        {
            "method": label,
            "study": title,
            "trial": trial.number,
            "state": trial.state.name.lower(),
            "inner_auroc": trial.value if trial.state == TrialState.COMPLETE else None,
            "params": ",".join(f"{name}={value}" for name, value in sorted(trial.params.items())),
            "failure": trial.user_attrs.get("failure", ""),
            "simulated": _simulated(sweep),
        }
        for label, sweep in sweeps.items()
        for title, trials in sweep.trials.items()
        for trial in trials
    ]
    files = {"tuning/trials.csv": table_text(pd.DataFrame(lines)).encode()}
    for label, sweep in sweeps.items() if plots else ():
        stem = re.sub(r"[^\w-]+", "-", label)
        marks = [_NOT_A_RESULT, "SIMULATED data"] if _simulated(sweep) else [_NOT_A_RESULT]
        files[f"tuning/{stem}-history.png"] = _plot_history(label, sweep, marks)
        files[f"tuning/{stem}-importance.png"] = _plot_importance(label, sweep, marks[1:])
    return pd.DataFrame(lines), files


def _simulated(sweep: Sweep) -> bool:
    return sweep.row.design is not None and sweep.row.design.cohort.simulated


def _complete(trials: Sequence[FrozenTrial]) -> list[FrozenTrial]:
    return [trial for trial in trials if trial.state == TrialState.COMPLETE]


def _plot_history(label: str, sweep: Sweep, marks: list[str]) -> bytes:
    with styled_figure(f"{label}: each trial, and the best so far", marks) as figure:
        axes = figure.subplots()
        for position, (title, trials) in enumerate(sweep.trials.items()):
            numbers = [trial.number for trial in _complete(trials)]
            values = np.array([trial.value for trial in _complete(trials)], dtype=float)
            style = series_style(position)
            best = np.maximum.accumulate(values)
            axes.step(numbers, best, where="post", label=title, markevery=[-1] * len(best), **style)
            axes.plot(numbers, values, alpha=0.35, **{**style, "linestyle": ""})
        axes.set(xlabel="Trial (0 has the defaults)", ylabel="AUROC on inner folds")
        axes.locator_params(axis="x", integer=True)
        figure.legend(loc="outside right center")
        return figure_bytes(figure, "png")


def _plot_importance(label: str, sweep: Sweep, marks: list[str]) -> bytes:
    shares = pd.DataFrame(filter(None, map(_importance, sweep.trials.values())))
    with styled_figure(f"{label}: how much each parameter matters", marks) as figure:
        axes = figure.subplots()
        if shares.empty:
            axes.text(0.5, 0.5, "Too few trials with different scores", ha="center")
            axes.set_axis_off()
        else:
            mean = shares.mean().sort_values()
            axes.barh(mean.index, mean, label="Mean")
            each = shares.melt().dropna()
            axes.plot(each["value"], each["variable"], "k|", markersize=12, label="One study")
            axes.set(xlabel="Share of the importance", xlim=(0, 1.02))
            figure.legend(loc="outside right center")
        return figure_bytes(figure, "png")


@quiet_optuna()
def _importance(trials: Sequence[FrozenTrial]) -> dict[str, float]:
    """The fANOVA importances in one study, or none if its trials cannot tell."""
    names = {name for trial in trials for name in trial.params}
    complete = [trial for trial in _complete(trials) if set(trial.params) == names]
    if len(complete) < _TRIALS_FOR_IMPORTANCE or len({trial.value for trial in complete}) < 2:
        return {}
    study = optuna.create_study(direction="maximize")
    study.add_trials(complete)
    with warnings.catch_warnings(action="ignore"):
        evaluator = optuna.importance.FanovaImportanceEvaluator(n_trees=16, seed=0)
        return dict(optuna.importance.get_param_importances(study, evaluator=evaluator))
