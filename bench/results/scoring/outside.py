"""Reading predictions that were made elsewhere, as MATLAB or a spreadsheet writes them."""

from typing import NoReturn

import numpy as np
import pandas as pd

from bench.errors import UserError

_REQUIRED = ("method", "patient", "label", "score")
_GAPS = ("", "nan", "na", "n/a", "#n/a", "none", "null")
_TRUTHS = {"0": 0, "1": 1, "false": 0, "true": 1}


def checked_predictions(frame: pd.DataFrame) -> pd.DataFrame:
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
    if (wrong := names == "").any():
        _refuse(column, wrong, "Every line needs one")
    return names


def _truths(column: pd.Series) -> pd.Series:
    truths = _text(column).str.lower().str.removesuffix(".0").map(_TRUTHS)
    if (wrong := truths.isna()).any():
        _refuse(column, wrong, "Use 1 or true, and 0 or false")
    return truths.astype(int)


def _scores(column: pd.Series) -> pd.Series:
    scores = pd.to_numeric(column, errors="coerce").astype(float)
    wrong = ~scores.between(0, 1)
    wrong[wrong] = ~_text(column[wrong]).str.lower().isin(_GAPS).to_numpy()
    if wrong.any():
        advice = "Give risks from 0 to 1, where 0.5 or more is an alarm, or NaN to abstain"
        _refuse(column, wrong, advice)
    return scores


def _numbered(column: pd.Series, methods: pd.Series) -> np.ndarray:
    """A method may leave the column empty, but not just a part of it."""
    names = _text(column)
    gaps = names == ""
    if gaps.any() and (wrong := gaps & ~gaps.groupby(methods).transform("all")).any():
        _refuse(column, wrong, "Fill it in on all of a method's lines, or on none")
    return pd.factorize(names, sort=True)[0]


def _refuse(column: pd.Series, wrong: pd.Series, advice: str) -> NoReturn:
    line = wrong.idxmax()
    found = "nothing" if pd.isna(column[line]) else f"'{column[line]}'"
    raise UserError(f"Line {line + 1} of the predictions has {found} as {column.name}. {advice}.")
