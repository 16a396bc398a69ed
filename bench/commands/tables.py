"""The tables that a run stores: predictions, splits and the features behind the statistics."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bench.commands.evaluate import Outcomes
from bench.core.storage.cache import Cache
from bench.engine.rows import PlannedRow, Predictions
from bench.engine.task import Planner, inputs_of
from bench.results.files import FEATURE_COLUMNS, PREDICTION_COLUMNS, SPLIT_COLUMNS, table


def predictions_table(outcomes: Outcomes) -> pd.DataFrame:
    """A line for each test decision of each row that ran."""
    frames = [
        table(list(_prediction_lines(row, outcome)), PREDICTION_COLUMNS)
        for row, outcome in outcomes.items()
        if isinstance(outcome, Predictions)
    ]
    return pd.concat(frames, ignore_index=True) if frames else table([], PREDICTION_COLUMNS)


def splits_table(outcomes: Outcomes) -> pd.DataFrame:
    """A line for each patient of each split. A design's variants share its first row's lines."""
    owners: dict[object, PlannedRow] = {}
    for row in outcomes:
        owners.setdefault(row.design, row)
    lines = [
        (
            split.repeat,
            split.fold,
            patient,
            role,
            row.label * bool(row.design_name),
            row.design_name,
        )
        for row in owners.values()
        if row.design is not None
        for split in row.design.splits
        for role, decisions in (("train", split.train), ("test", split.test))
        for patient in sorted({decision.patient for decision in decisions})
    ]
    return table(lines, SPLIT_COLUMNS)


def features_table(outcomes: Outcomes, planner: Planner, cache: Cache) -> pd.DataFrame:
    """The named features of each contrast's decisions, for each design's first row."""
    seen, lines = set(), []
    for row, outcome in outcomes.items():
        if isinstance(outcome, Predictions) and row.design not in seen:
            seen.add(row.design)
            lines += list(_feature_lines(row, planner, cache))
    return table(lines, FEATURE_COLUMNS)


def _prediction_lines(row: PlannedRow, predictions: Predictions) -> Iterator[tuple[object, ...]]:
    for split, scores, present in predictions.splits:
        for d, score, exists in zip(split.test, scores.tolist(), present, strict=True):
            if exists:
                where = (d.patient, d.recording.name, d.time_s, d.lead_s)
                extra = (d.recording.group, row.design_name, d.tag, d.row)
                yield (row.label, split.repeat, split.fold, *where, d.label, score, *extra)


def _feature_lines(row: PlannedRow, planner: Planner, cache: Cache) -> Iterator[tuple[object, ...]]:
    inputs = inputs_of(row.method)
    if row.design is None or inputs.extractor is None:
        return
    names = inputs.extractor.feature_names
    for contrast in row.design.contrasts:
        for group, decisions in contrast.groups.items():
            picks = planner.picks(row.method, row.design, decisions)
            tables = {i: t for own, _ in inputs.in_groups(picks, cache) for i, t in own.items()}
            for index, rows in sorted(tables.items()):
                patient = decisions[index].patient
                for (_, column), value in np.ndenumerate(rows[:, : len(names)]):
                    if np.isfinite(value):
                        yield row.label, contrast.name, group, patient, names[column], value
