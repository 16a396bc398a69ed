"""Scoring predictions that were made elsewhere."""

import math
from functools import cache

import pandas as pd

from bench.core.plugins.registry import Registry
from bench.learning.method import Method
from bench.results.record import Row
from bench.results.scoring.boards import Board
from bench.results.scoring.entries import Entry
from bench.results.scoring.outside import checked_predictions
from bench.results.scoring.summary import board_scores


def score(frame: pd.DataFrame) -> pd.DataFrame:
    """Score predictions that were made anywhere, as a run scores its own. Nothing is written.

    Parameters
    ----------
    frame : pandas.DataFrame
        A row for each decision, with `method`, `patient`, `label` (0 or 1) and `score` (0 to 1).
        Add `repeat` and `fold` for scores from cross-validation, or the intervals will be too
        narrow. A column `control` marks the baselines, which are otherwise known by their names.

    Returns
    -------
    pandas.DataFrame
        The table of scores.csv: a row for each method, with its metrics, intervals and verdicts.

    Raises
    ------
    UserError
        For a missing column, a wrong value, or methods with different patients.

    Examples
    --------
    >>> import pandas as pd
    >>> import bench
    >>> frame = pd.DataFrame({"method": "mine", "patient": list("abcd"), "label": [0, 0, 1, 1]})
    >>> bench.score(frame.assign(score=[0.1, 0.6, 0.4, 0.9]))["auroc"].tolist()
    [0.75]
    """
    table = checked_predictions(frame)
    entries, leaks = [], {}
    for method, own in table.groupby("method"):
        name = str(method)
        plugin = name.partition(":")[0]
        control = bool(own["control"].any()) if "control" in own else plugin in _controls()
        row = Row(
            method=name, plugin=plugin, params={}, plugin_hash="", status="ok", control=control
        )
        entries.append(Entry(row, own, own.iloc[:0], "", "", 0, "", simulated=False))
        folds = own.drop_duplicates(["repeat", "patient", "fold"])
        leaks[name] = bool(folds.duplicated(["repeat", "patient"]).any())
    scores = board_scores([Board(entries)])
    crossing = scores["method"].map(leaks)
    return scores.assign(fit_s=math.nan, predict_s=math.nan, leaks_patients=crossing)


@cache
def _controls() -> frozenset[str]:
    return frozenset(n for n, cls in Registry("method", Method).classes.items() if cls.control)
