"""The rows that use a patient's clinical record. No method ever sees that record."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from bench.design.plan import Design
from bench.design.splits import Split
from bench.learning.method import Method
from bench.learning.threads import one_thread

if TYPE_CHECKING:
    import pandas as pd

CLINICAL = "clinical"
WITH_CLINICAL = f" + {CLINICAL}"
_PATIENT = ["repeat", "fold", "patient"]


class Clinical(Method):
    """Baseline: logistic regression on the columns of --clinical, under follow-up."""

    name = CLINICAL
    control = True
    context_s = 1


def clinical_columns(design: Design) -> list[str]:
    """The columns that `--clinical` chose."""
    return list(next((one.clinical for one in design.cohort.follow_up.values()), ()))


def clinical_predictions(design: Design) -> pd.DataFrame:
    """A line for each test patient of each split, from a fit on its training patients."""
    import pandas as pd  # `list` shows this row, and must start quickly.

    patients = design.cohort.follow_up
    rows = [[np.nan if v is None else v for v in p.clinical.values()] for p in patients.values()]
    table = pd.DataFrame(rows, list(patients), clinical_columns(design))
    with one_thread():
        return pd.concat([_fold(table, split) for split in design.splits], ignore_index=True)


def mean_of_both(windows: pd.DataFrame, clinical: pd.DataFrame) -> pd.DataFrame:
    """The mean of each patient's two risks. With no window answered, it is the clinical risk."""
    own = windows.groupby(_PATIENT)["score"].mean().rename("own")
    return clinical.assign(score=clinical.join(own, on=_PATIENT)[["score", "own"]].mean(axis=1))


def _fold(table: pd.DataFrame, split: Split) -> pd.DataFrame:
    import pandas as pd

    train = {decision.patient: decision.label for decision in split.train}
    test = {decision.patient: decision for decision in split.test}
    model = _estimator(table).fit(table.loc[list(train)], list(train.values()))
    return pd.DataFrame(
        {
            "repeat": split.repeat,
            "fold": split.fold,
            "patient": list(test),
            "label": [decision.label for decision in test.values()],
            "group": [decision.recording.group for decision in test.values()],
            "score": model.predict_proba(table.loc[list(test)])[:, 1],
            **dict.fromkeys(("record", "tag"), ""),
            **dict.fromkeys(("time_s", "lead_s", "row"), np.nan),
        }
    )


def _estimator(table: pd.DataFrame) -> Any:
    """Classes weigh equally, as in a method's training, so that the two risks share a scale."""
    from sklearn.compose import make_column_transformer
    from sklearn.impute import SimpleImputer
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import OneHotEncoder, StandardScaler

    numbers = list(table.select_dtypes("number"))
    median = SimpleImputer(strategy="median", keep_empty_features=True)
    commonest = SimpleImputer(strategy="most_frequent", keep_empty_features=True)
    columns = make_column_transformer(
        (make_pipeline(median, StandardScaler()), numbers),
        remainder=make_pipeline(commonest, OneHotEncoder(handle_unknown="ignore")),
    )
    return make_pipeline(columns, LogisticRegression(class_weight="balanced", max_iter=1000))
