"""The benchmark's own predictor from ECG, made of markers that a cardiologist can name."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from bench import FeatureMethod, Range, UserError, Window, renamed_params

from .markers import MARKERS

if TYPE_CHECKING:
    import pandas as pd

    from .model import Score


@renamed_params(freedom="prior_sd")
@dataclass
class EcgMarkers(FeatureMethod):
    """Ours: ventricular ectopy, QRS, T wave, QT and rate, into a score that explains itself.

    Attributes:
        prior_sd: The standard deviation of each weight's Gaussian prior. Each fit chooses among
            this value, a third of it and three times it. Its old name is `freedom`.
    """

    name = "ecg-markers"
    needs = "ecg"
    context_s = 300
    min_context_s = 120
    feature_names = tuple(MARKERS)
    allow_missing = True
    learner_params = ("prior_sd", "random_state")
    search_space: ClassVar = {"prior_sd": Range(0.03, 1.0, log=True)}

    prior_sd: float = 0.3
    random_state: int = 0

    def __post_init__(self) -> None:
        if not 0.001 <= self.prior_sd <= 100:
            raise ValueError("prior_sd must be from 0.001 to 100.")

    def extract(self, window: Window) -> np.ndarray | None:
        from .measuring import measure

        found = measure(window)
        return None if found is None else np.array(list(found.values()))

    def fit_estimator(self, rows: np.ndarray, labels: np.ndarray, groups: np.ndarray) -> "Score":
        from .model import choose_and_fit

        patients = np.unique(groups, return_inverse=True)[1]
        return choose_and_fit(
            rows, labels.astype(int), patients, prior_sd=self.prior_sd, seed=self.random_state
        )

    def explain(self, window: Window) -> "pd.DataFrame":
        """Each marker's `value`, and the `log_odds` that it adds to the risk, largest first.

        With the row `baseline` they sum to the logit of the risk. An abstention has no rows.
        """
        import pandas as pd

        if not hasattr(self, "estimator_"):
            raise UserError("ecg-markers can explain a window only once it is fitted.")
        table = pd.DataFrame(columns=["value", "log_odds"], dtype=float).rename_axis("marker")
        if (row := self.extract(window)) is not None:
            added = self.estimator_.contributions(row[None])[0]
            table = table.reindex([*MARKERS, "baseline"])
            table["value"], table["log_odds"] = [*row, np.nan], [*added, self.estimator_.bias_]
        return table.sort_values("log_odds", ascending=False, kind="stable")
