"""Choosing clinical columns, and refusing those that give away the outcome."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bench.data.follow_up import FollowUp
from bench.data.own.text.cells import split_heading
from bench.errors import UserError, unknown_name

_MOST_CATEGORIES = 20
_OUTCOME_NAME = re.compile(
    r"(^|_)(outcomes?|follow_?up|fu|deaths?|died|dead|deceased|mortality|surviv[a-z]*|alive|exit"
    r"|censor[a-z]*|end_?point|scd|(time|days|months|years)_(to|until)|vital_status)(_|$)"
    r"|^(status|event|cause|label|days|time|days_4years|hf_4years.*)$"
)
# As in `family_history_of_sudden_death` or `scd_risk_score`.
_KNOWN_BEFORE = re.compile(r"(^|_)(family|history|prior|previous|baseline|risk|score)(_|$)")
# A pattern is taken for a leak only if an unrelated column would show it less often than this.
_BY_CHANCE = 1e-4
_RULE = "Use only what was known on the day of the recording."


def column_key(heading: str) -> str:
    """The name by which `--clinical` knows a heading: `Pro-BNP (ng/L)` is `pro_bnp`."""
    return re.sub(r"[\W_]+", "_", split_heading(heading)[0]).strip("_")


def usable_columns(patients: Sequence[FollowUp]) -> list[str]:
    """The columns that every patient's table has, without those that are named as an outcome."""
    return [
        name
        for name in (patients[0].clinical if patients else ())
        if all(name in patient.clinical for patient in patients) and not _names_outcome(name)
    ]


def with_columns(patients: Sequence[FollowUp], wanted: Sequence[str]) -> list[FollowUp]:
    """The patients with these clinical columns alone, each checked."""
    known = {column_key(name): name for name in usable_columns(patients)}
    known |= {name: name for name in known.values()}
    columns = {}
    for word in wanted:
        if _names_outcome(key := column_key(word)):
            raise UserError(
                f"The clinical column {word} gives away the outcome. {_RULE} If it was known "
                "then, start its name with prior or baseline."
            )
        if (name := known.get(word, known.get(key))) is None:
            raise unknown_name("clinical column", word, set(known.values()))
        columns[name] = _checked(name, patients)
        if leak := _leak(columns[name], patients):
            raise UserError(f"The clinical column {word} gives away the outcome: {leak}. {_RULE}")
    return [
        replace(patient, clinical={name: columns[name][at] for name in sorted(columns)})
        for at, patient in enumerate(patients)
    ]


def describe_column(name: str, patients: Sequence[FollowUp]) -> tuple[str, str]:
    """A column's number of missing values, and its range, its categories or why it is refused."""
    try:
        values = [one.clinical[name] for one in with_columns(patients, [name])]
    except UserError as error:
        return "", f"Not usable. {error}"
    given = sorted({value for value in values if value is not None})
    shown = ", ".join(given) if isinstance(given[0], str) else f"{given[0]:g} to {given[-1]:g}"
    return str(values.count(None)), shown


def _names_outcome(name: str) -> bool:
    return bool(_OUTCOME_NAME.search(name)) and not _KNOWN_BEFORE.search(name)


def _checked(name: str, patients: Sequence[FollowUp]) -> list[Any]:
    """A column of numbers or of categories, with None where a value is missing."""
    values = [patient.clinical[name] for patient in patients]
    for value in values:
        if isinstance(value, UserError):  # A manifest's cell that could not be read.
            raise value
    values = [v if isinstance(v, str | None) else float(v) if v == v else None for v in values]
    given = {p.patient: v for p, v in zip(patients, values, strict=True) if v is not None}
    if not given:
        raise UserError(f"The clinical column {name} is empty. Fill it in, or leave it out.")
    texts = {patient: value for patient, value in given.items() if isinstance(value, str)}
    if texts and len(texts) < len(given):
        patient, value = next(iter(texts.items()))
        raise UserError(
            f"The clinical column {name} mixes numbers and text: patient {patient} has '{value}'. "
            "Write a number, or leave the cell empty."
        )
    if len(set(texts.values())) > _MOST_CATEGORIES:
        raise UserError(
            f"The clinical column {name} has {len(set(texts.values()))} different texts, and a "
            f"category may have at most {_MOST_CATEGORIES}. Group them, or leave the column out."
        )
    return values


def _leak(values: Sequence[Any], patients: Sequence[FollowUp]) -> str:
    """How a column repeats the outcome or its time, under whatever name. Empty if it does not."""
    outcomes = np.array([patient.outcome for patient in patients])
    given = np.array([value is not None for value in values])
    kinds = {"had the event": outcomes == "event", "had any event or died": outcomes != "none"}
    for words, marked in kinds.items():
        if _determines(given.tolist(), marked):
            return f"whether it is filled in tells exactly who {words}"
        if _determines(values, marked):
            return f"its values tell exactly who {words}"
    if any(isinstance(value, str) for value in values):
        return ""
    numbers = np.array([value for value in values if value is not None])
    days = np.array([patient.days for patient in patients])[given]
    if min(np.unique(numbers).size, np.unique(days).size) >= 10:
        steps = np.diff(numbers[np.lexsort((numbers, days))])
        if (steps >= 0).all() or (np.diff(numbers[np.lexsort((-numbers, days))]) <= 0).all():
            return "it follows the order of follow_up_days"
    return ""


def _determines(values: Sequence[Any], marked: np.ndarray) -> bool:
    """Whether each of a few distinct values occurs only among the marked, or only among the rest.

    A measurement has many values, which may each occur once, so it is not judged here.
    """
    inside, outside = (
        {v for v, mark in zip(values, marked, strict=True) if mark == side}
        for side in (True, False)
    )
    levels = len(inside) + len(outside)
    if inside & outside or levels > min(_MOST_CATEGORIES, len(values) / 4):
        return False
    # Of all ways to mark this many patients, at most one for each set of values would fit.
    return 2**levels / math.comb(len(values), int(marked.sum())) < _BY_CHANCE
