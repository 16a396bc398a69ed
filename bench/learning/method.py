"""The base classes of method plugins.

They follow scikit-learn's conventions without importing it, which takes about a second.
"""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from bench.core.plugins.base import Plugin, declared_params
from bench.core.plugins.generators import seeded_map
from bench.design.paper import Paper
from bench.errors import ContractError, NotApplicable
from bench.learning.tables import as_table, check_alike, names_of, stacked, takes_channels
from bench.learning.window import Window

# The parameters that the harness sets.
HARNESS_PARAMS = ("random_state", "device", "budget")
# The attribute in which a trained method keeps the instance that extracted its training features.
EXTRACTOR = "_bench_extractor"


@dataclass(frozen=True)
class Range:
    """The values that tuning may try for a number. Two whole-number ends give whole numbers."""

    low: float
    high: float
    log: bool = False


class Method(Plugin):
    """A predictor of ventricular fibrillation.

    The harness sets three parameters on a method that declares them: `random_state`, `device`
    and `budget`.

    Attributes:
        needs: `rr` for beat intervals alone, or `ecg` for the waveform as well.
        context_s: How much signal it reads. A cohort of short records may give it less.
        min_context_s: With less than this, it is listed as not applicable.
        control: Whether it is a yardstick that uses no cardiology.
        search_space: For each tunable parameter, a `Range` or a sequence of choices.
        paper: The published evaluation, for `--protocol paper`.
        native_files: Files or folders that native code opens for it, from its own file's folder.
        former_params: For a parameter added later: its value for model files that lack it.
    """

    needs: ClassVar[Literal["rr", "ecg"]] = "rr"
    context_s: ClassVar[float] = 60.0
    min_context_s: ClassVar[float] = 0.0
    control: ClassVar[bool] = False
    search_space: ClassVar[Mapping[str, Range | Sequence[Any]]] = {}
    paper: ClassVar[Paper | None] = None
    native_files: ClassVar[Sequence[str | Path]] = ()
    former_params: ClassVar[Mapping[str, Any]] = {}

    # scikit-learn's scorers look for these.
    classes_ = np.array([0, 1])

    def fit(
        self, windows: Sequence[Window], labels: np.ndarray, groups: np.ndarray | None = None
    ) -> Self:
        """Learn from windows, their labels (1 before onset) and opaque patient numbers."""
        raise NotImplementedError(f"{type(self).__name__} must define fit(windows, labels, groups)")

    def predict_proba(self, windows: Sequence[Window]) -> np.ndarray:
        """A row of `1 - risk, risk` for each window. NaN abstains."""
        raise NotImplementedError(f"{type(self).__name__} must define predict_proba(windows)")

    def predict(self, windows: Sequence[Window]) -> np.ndarray:
        """1 where the risk is 0.5 or more. An abstention is no alarm."""
        return (np.asarray(self.predict_proba(windows))[:, 1] >= 0.5).astype(int)

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import ClassifierTags, Tags, TargetTags

        return Tags("classifier", TargetTags(required=True), classifier_tags=ClassifierTags())


class FeatureMethod(Method):
    """Features of each window, fed to a scikit-learn estimator. The harness caches the features.

    Attributes:
        feature_names: Names of the leading columns, for the feature statistics.
        learner_params: Parameters that `extract` never reads. Changing them reuses the cache.
        shared_features: Classes of one plugin that give the same name here share cached features.
        allow_missing: Whether the estimator takes NaN. If not, rows that hold one are dropped.
    """

    feature_names: ClassVar[Sequence[str]] = ()
    learner_params: ClassVar[Sequence[str]] = ()
    shared_features: ClassVar[str] = ""
    allow_missing: ClassVar[bool] = False

    def extract(self, window: Window) -> ArrayLike | Mapping[str, Any] | None:
        """One row of numbers, or several (one per beat) whose scores are averaged. None abstains.

        A dict is a row with names, and the estimator gets a data frame. With three dimensions, each
        row is channels × time.

        It runs on an unfitted instance, and must depend on the window and parameters alone.
        """
        raise NotImplementedError(f"{type(self).__name__} must define extract(window)")

    def select(self, rows: np.ndarray) -> np.ndarray:
        """The columns that the estimator gets. Choosing here keeps one cache for all subsets."""
        return rows

    def estimator(self) -> Any:
        """A new classifier. Without `predict_proba`, its margin goes through a logistic curve."""
        raise NotImplementedError(f"{type(self).__name__} must define estimator()")

    def fit_estimator(self, rows: np.ndarray, labels: np.ndarray, groups: np.ndarray) -> Any:
        """Return a fitted classifier. Override this to use the patient number of each row."""
        estimator = self.estimator()
        estimator.fit(rows, labels)
        return estimator

    def fit(
        self, windows: Sequence[Window], labels: np.ndarray, groups: np.ndarray | None = None
    ) -> Self:
        """Extract features, then fit the estimator."""
        vars(self).pop(EXTRACTOR, None)
        fit_tables(self, extract_windows(self, windows), labels, groups)
        return self

    def predict_proba(self, windows: Sequence[Window]) -> np.ndarray:
        """Extract features, then average the estimator's scores over each window's rows."""
        risk = score_tables(self, extract_windows(extractor_of(self), windows))
        return np.column_stack([1 - risk, risk])

    estimator_: Any
    # The names and shape of the rows that it was fitted on. Models of format 1 lack them.
    columns_: tuple[tuple[str, ...], tuple[int, ...]] | None = None
    as_channels_: bool = False


def extractor(method: Method, reset: Sequence[str] = ()) -> FeatureMethod | None:
    """The instance that extracts a method's cached features, or None if it cannot use the cache.

    The parameters that its key leaves out, and those in `reset`, are at their defaults. It has the
    `random_state` that the user gave, and never the seed of a fit.
    """
    cls = type(method)
    if not isinstance(method, FeatureMethod) or any(
        getattr(cls, name) is not getattr(FeatureMethod, name) for name in ("fit", "predict_proba")
    ):
        return None
    unread = (*method.learner_params, "device", *reset)
    declared = (p for name, p in declared_params(cls).items() if name in unread)
    return method.clone(**{p.name: p.default for p in declared if p.default is not p.empty})


def extractor_of(method: FeatureMethod) -> FeatureMethod:
    """The instance whose features the method was fitted on: the harness's, or else itself."""
    return vars(method).get(EXTRACTOR) or method


def extract_windows(method: FeatureMethod, windows: Iterable[Window]) -> list[np.ndarray]:
    """Each window's features as rows."""
    return seeded_map(method, lambda window: as_table(method.extract(window)), windows)


def fit_tables(
    method: FeatureMethod,
    tables: Sequence[np.ndarray],
    labels: np.ndarray,
    groups: np.ndarray | None,
) -> None:
    """Fit a method on features that were extracted beforehand, one table per window."""
    method.as_channels_ = _rows_are_channels(method, tables)
    rows, windows = _usable_rows(method, tables)
    row_labels = np.asarray(labels)[windows]
    if np.unique(row_labels).size < 2:
        raise NotApplicable(
            "it abstains on every training window of one class, where its features are None or NaN"
        )
    row_groups = windows if groups is None else np.asarray(groups)[windows]
    method.columns_ = names_of(rows), rows.shape[1:]
    try:
        method.estimator_ = method.fit_estimator(_framed(method, rows), row_labels, row_groups)
    except ValueError as error:
        if rows.ndim < 3 or "dim" not in str(error):
            raise
        raise ContractError(
            f"Its features are channels × time, {rows.shape[1]} × {rows.shape[2]}, which the "
            f"estimator refuses: {error} Flatten them or, if each row is a beat, pass "
            "per_beat=True."
        ) from error


def score_tables(method: FeatureMethod, tables: Sequence[np.ndarray]) -> np.ndarray:
    """The risk of each window from its table of features, NaN where no row is usable."""
    from scipy.special import expit

    rows, windows = _usable_rows(method, tables)
    counts, risk = np.bincount(windows, minlength=len(tables)), np.full(len(tables), np.nan)
    if counts.any():
        if method.columns_ is not None:
            check_alike(*method.columns_, rows, trained=True)
        rows = _framed(method, rows)
        if hasattr(method.estimator_, "predict_proba"):
            scores = np.asarray(method.estimator_.predict_proba(rows))[:, 1]
        else:
            scores = expit(method.estimator_.decision_function(rows))
        sums = np.bincount(windows, scores, len(tables))
        np.divide(sums, counts, out=risk, where=counts > 0)
    return risk


def _rows_are_channels(method: FeatureMethod, tables: Sequence[np.ndarray]) -> bool:
    """Whether every window has the same several rows, for an estimator that takes channels."""
    shapes = {table.shape[:-1] for table in tables if len(table)}
    if len(shapes) == 1 and len(shape := shapes.pop()) == 1 and shape[0] > 1:
        with suppress(NotImplementedError):
            return takes_channels(method.estimator())
    return False


def _usable_rows(
    method: FeatureMethod, tables: Sequence[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """The rows that the estimator can take, and the number of the window that each is from."""
    selected = [_selected(method, table) if len(table) else table for table in tables]
    if method.allow_missing:
        return stacked(selected)
    try:
        rows, windows = stacked(selected)
    except ContractError:
        # A window may abstain with a NaN of any shape.
        rows, windows = stacked([table[_complete(table)] for table in selected])
    complete = _complete(rows)
    return rows[complete], windows[complete]


def _selected(method: FeatureMethod, table: np.ndarray) -> np.ndarray:
    rows = method.select(table)
    if rows is not table:
        rows = np.asarray(rows)  # Any names no longer fit its columns.
    return rows[None] if method.as_channels_ else rows


def _complete(rows: np.ndarray) -> np.ndarray:
    return ~np.isnan(np.asarray(rows)).any(axis=tuple(range(1, rows.ndim)))


def _framed(method: FeatureMethod, rows: np.ndarray) -> Any:
    """Named features reach the estimator as a data frame."""
    if not (method.columns_ and method.columns_[0]):
        return np.asarray(rows)
    import pandas as pd

    return pd.DataFrame(np.asarray(rows), columns=list(method.columns_[0]))
