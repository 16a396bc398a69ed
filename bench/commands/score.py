"""Scoring predictions that were made elsewhere, as MATLAB or a spreadsheet writes them."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from bench.core.plugins.registry import Registry
from bench.errors import UserError
from bench.learning.method import Method
from bench.results.record import Row
from bench.results.scoring.boards import Board
from bench.results.scoring.entries import Entry
from bench.results.scoring.summary import board_scores

_REQUIRED = ("method", "patient", "label", "score")
_GAPS = ("", "nan", "na", "n/a", "#n/a", "none", "null")
_TRUTHS = {"0": 0, "1": 1, "false": 0, "true": 1}


def score(frame: pd.DataFrame, *, mean_of_folds: bool = False) -> pd.DataFrame:
    """Score predictions that were made anywhere, as a run scores its own. Nothing is written.

    Parameters
    ----------
    frame : pandas.DataFrame
        A row for each decision, with `method`, `patient`, `label` (0 or 1) and `score` (0 to 1).
        Add `repeat` and `fold` for scores from cross-validation, or the intervals will be too
        narrow. A column `control` marks the baselines, which are otherwise known by their names.
    mean_of_folds : bool, default False
        Score as `cross-database` does: take the mean of the folds' scores, and let a patient be
        tested in several folds. By default the folds of a repeat are pooled.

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
    table = _checked_predictions(frame)
    entries, leaks = [], {}
    for method, own in table.groupby("method"):
        name = str(method)
        plugin = name.partition(":")[0]
        control = bool(own["control"].any()) if "control" in own else plugin in _controls()
        row = Row(
            method=name, plugin=plugin, params={}, plugin_hash="", status="ok", control=control
        )
        entry = Entry(row, own, own.iloc[:0], "", "", 0, "", simulated=False)
        entries.append(replace(entry, mean_of_folds=mean_of_folds))
        folds = own.drop_duplicates(["repeat", "patient", "fold"])
        leaks[name] = not mean_of_folds and bool(folds.duplicated(["repeat", "patient"]).any())
    scores = board_scores([Board(entries)])
    crossing = scores["method"].map(leaks)
    return scores.assign(fit_s=math.nan, predict_s=math.nan, leaks_patients=crossing)


@cache
def _controls() -> frozenset[str]:
    return frozenset(n for n, cls in Registry("method", Method).classes.items() if cls.control)


def _checked_predictions(frame: pd.DataFrame) -> pd.DataFrame:
    """Names as text, and the rest as numbers. `control` is kept only if it is given."""
    if not isinstance(frame, pd.DataFrame):
        raise UserError(
            f"score takes a data frame, not a {type(frame).__name__}. Read a file with "
            "pandas.read_csv first."
        )
    frame = frame.rename(columns=lambda name: str(name).strip().lower()).reset_index(drop=True)
    for name in (*_REQUIRED, "repeat", "fold", "control", "design"):
        count = list(frame.columns).count(name)
        if count > 1 or (count == 0 and name in _REQUIRED):
            raise UserError(
                f"The predictions need one column named {name}, but have: "
                f"{', '.join(frame.columns) or 'none'}."
            )
    frame = frame.dropna(how="all")
    if frame.empty:
        raise UserError("The predictions have no lines.")
    if "design" in frame and frame["design"].nunique() > 1:
        raise UserError("The predictions mix several designs. Score one `design` at a time.")
    table = pd.DataFrame({name: _names(frame[name]) for name in ("method", "patient")})
    table["label"], table["score"] = _truths(frame["label"]), _scores(frame["score"])
    for name in ("repeat", "fold"):
        table[name] = _numbered(frame[name], table["method"]) if name in frame else 0
    if "control" in frame:
        table["control"] = _truths(frame["control"].where(frame["control"].notna(), False))
    labels = table.groupby(["method", "repeat"])["label"].nunique().groupby("method").max()
    if labels.min() < table["label"].nunique():
        raise UserError(f"No repeat of {labels.idxmin()} holds both labels, so it has no AUROC.")
    return table


def _text(column: pd.Series) -> pd.Series:
    """7, 7.0 and ' 7' are all '7', and a gap is ''."""
    codes, values = pd.factorize(column)
    whole = (int(v) if isinstance(v, float | np.floating) and v.is_integer() else v for v in values)
    texts = np.array([*(str(value).strip() for value in whole), ""], dtype=object)
    return pd.Series(texts[codes], column.index, object, column.name)


def _names(column: pd.Series) -> pd.Series:
    names = _text(column)
    _refuse(column, names == "", "Every line needs one")
    return names


def _truths(column: pd.Series) -> pd.Series:
    truths = _text(column).str.lower().str.removesuffix(".0").map(_TRUTHS)
    _refuse(column, truths.isna(), "Use 1 or true, and 0 or false")
    return truths.astype(int)


def _scores(column: pd.Series) -> pd.Series:
    scores = pd.to_numeric(column, errors="coerce").astype(float)
    wrong = ~scores.between(0, 1)
    wrong[wrong] = ~_text(column[wrong]).str.lower().isin(_GAPS).to_numpy()
    advice = "Give risks from 0 to 1, where 0.5 or more is an alarm, or NaN to abstain"
    _refuse(column, wrong, advice)
    return scores


def _numbered(column: pd.Series, methods: pd.Series) -> np.ndarray:
    """A method may leave the column empty, but not just a part of it."""
    names = _text(column)
    if (gaps := names == "").any():
        wrong = gaps & ~gaps.groupby(methods).transform("all")
        _refuse(column, wrong, "Fill it in on all of a method's lines, or on none")
    return pd.factorize(names, sort=True)[0]


def _refuse(column: pd.Series, wrong: pd.Series, advice: str) -> None:
    """Raise an error for the first wrong line, if there is one."""
    if not wrong.any():
        return
    line = wrong.idxmax()
    found = "nothing" if pd.isna(column[line]) else f"'{column[line]}'"
    raise UserError(f"Line {line + 1} of the predictions has {found} as {column.name}. {advice}.")
