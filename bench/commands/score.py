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
    """The table of `scores.csv` for any predictions, verdicts included. It writes nothing.

    `frame` has a line per decision, with `method`, `patient`, `label` and `score`. Give `repeat`
    and `fold` if the scores come from cross-validation, or the intervals will be too narrow.
    `control` marks the control rows, which are otherwise known by their plugins' names.

    Raises:
        UserError: For a missing column, a wrong value, or methods with different patients.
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
