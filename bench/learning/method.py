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
    """The values that tuning may try for a numeric parameter.

    Parameters
    ----------
    low, high : float
        The ends of the range, both included. If both are of type int, so is every value.
    log : bool, default False
        Whether to sample on a logarithmic scale. `low` must then be above 0.

    Examples
    --------
    >>> from bench import Range
    >>> search_space = {"C": Range(0.01, 100.0, log=True), "depth": Range(2, 8)}
    >>> search_space["depth"]
    Range(low=2, high=8, log=False)
    """

    low: float
    high: float
    log: bool = False


class Method(Plugin):
    """The base class of predictors of ventricular fibrillation.

    A subclass sets `name`, and defines `fit` and `predict_proba`. Its parameters are the arguments
    of `__init__`, as in scikit-learn. The harness sets three parameters on a method that declares
    them: `random_state`, `device` and `budget`.

    Attributes
    ----------
    name : str
        The name that `--method` takes.
    needs : {'rr', 'ecg'}, default 'rr'
        `rr` gives beat intervals alone, and `ecg` gives the waveform as well.
    context_s : float, default 60.0
        Seconds of signal that the method reads. A cohort of short records may give it less.
    min_context_s : float, default 0.0
        With fewer seconds than this, the method is listed as not applicable.
    control : bool, default False
        Whether the method is a baseline, which other methods should beat.
    search_space : mapping, default {}
        For each tunable parameter, a `Range` or a sequence of choices.
    paper : bench.design.Paper, optional
        The published evaluation, for `--protocol paper`.
    native_files : sequence of str or Path, default ()
        Files or folders that native code opens for the method, relative to the plugin's folder.
    former_params : mapping, default {}
        For each parameter that was added later, its value for model files that lack it.
    classes_ : numpy.ndarray
        The labels 0 and 1, for scikit-learn's scorers.

    Examples
    --------
    >>> import numpy as np
    >>> import bench
    >>> class Tachycardia(bench.Method):
    ...     name = "tachycardia"
    ...
    ...     def fit(self, windows, labels, groups=None):
    ...         self.typical_ = np.median([w.rr.mean() for w in windows])
    ...         return self
    ...
    ...     def predict_proba(self, windows):
    ...         risk = np.array([self.typical_ / (self.typical_ + w.rr.mean()) for w in windows])
    ...         return np.column_stack([1 - risk, risk])
    >>> slow, fast = np.full(60, 1.0), np.full(120, 0.5)
    >>> windows = [bench.Window(np.empty(0), 0.0, rr, rr.cumsum(), 60.0) for rr in (slow, fast)]
    >>> method = Tachycardia().fit(windows, np.array([0, 1]))
    >>> method.predict_proba(windows)[:, 1].round(2).tolist()
    [0.43, 0.6]
    >>> method.predict(windows).tolist()
    [0, 1]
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
        """Learn from labelled windows. A subclass must define this.

        Parameters
        ----------
        windows : sequence of Window
            The training windows.
        labels : numpy.ndarray of shape (n_windows,)
            1 before an onset, and 0 otherwise.
        groups : numpy.ndarray of shape (n_windows,), optional
            An arbitrary number for the patient of each window. Use it for any inner split.

        Returns
        -------
        self
            The fitted method.
        """
        raise NotImplementedError(f"{type(self).__name__} must define fit(windows, labels, groups)")

    def predict_proba(self, windows: Sequence[Window]) -> np.ndarray:
        """Give the risk of each window. A subclass must define this.

        Parameters
        ----------
        windows : sequence of Window
            The windows to score. Each score must depend on its own window alone.

        Returns
        -------
        numpy.ndarray of shape (n_windows, 2)
            A row of `1 - risk, risk` for each window. NaN means that the method abstains.
        """
        raise NotImplementedError(f"{type(self).__name__} must define predict_proba(windows)")

    def predict(self, windows: Sequence[Window]) -> np.ndarray:
        """Say which windows raise an alarm.

        Parameters
        ----------
        windows : sequence of Window
            The windows to score.

        Returns
        -------
        numpy.ndarray of shape (n_windows,)
            1 where the risk is 0.5 or more, and 0 elsewhere. An abstention gives 0.
        """
        return (np.asarray(self.predict_proba(windows))[:, 1] >= 0.5).astype(int)

    def row_note(self, duration_s: float) -> str:
        """Give a few words that tables show beside the method's score.

        Parameters
        ----------
        duration_s : float
            The length of the run's windows in seconds, which may be less than `context_s`.

        Returns
        -------
        str
            A departure from the paper, for example. By default it is empty.

        Examples
        --------
        >>> from bench import Method
        >>> Method().row_note(60)
        ''
        """
        return ""

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import ClassifierTags, Tags, TargetTags

        return Tags("classifier", TargetTags(required=True), classifier_tags=ClassifierTags())


class FeatureMethod(Method):
    """The base class of methods that feed features of each window to a scikit-learn estimator.

    A subclass defines `extract` and `estimator`. The harness caches the features across folds,
    trials and runs. The attributes of `Method` apply too.

    Attributes
    ----------
    feature_names : sequence of str, default ()
        The names of the leading columns, for the feature statistics.
    learner_params : sequence of str, default ()
        The parameters that `extract` never reads. A change to them reuses the cached features.
    shared_features : str, default ''
        Classes of one plugin that give the same name here share their cached features.
    allow_missing : bool, default False
        Whether the estimator accepts NaN. If not, rows that hold a NaN are dropped.
    estimator_ : object
        After `fit`, the fitted estimator.
    columns_ : tuple or None
        After `fit`, the names and the shape of a row of features.
    as_channels_ : bool
        After `fit`, whether the rows of a window go to the estimator together, as channels.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.tree import DecisionTreeClassifier
    >>> import bench
    >>> class Rate(bench.FeatureMethod):
    ...     name = "rate"
    ...
    ...     def extract(self, window):
    ...         return [60 / window.rr.mean(), window.rr.std()]
    ...
    ...     def select(self, rows):
    ...         return rows[:, :1]
    ...
    ...     def estimator(self):
    ...         return DecisionTreeClassifier()
    >>> slow, fast = np.full(60, 1.0), np.full(120, 0.5)
    >>> windows = [bench.Window(np.empty(0), 0.0, rr, rr.cumsum(), 60.0) for rr in (slow, fast)]
    >>> method = Rate().fit(windows, np.array([0, 1]))
    >>> method.predict_proba(windows)[:, 1].tolist(), method.estimator_.n_features_in_
    ([0.0, 1.0], 1)
    """

    feature_names: ClassVar[Sequence[str]] = ()
    learner_params: ClassVar[Sequence[str]] = ()
    shared_features: ClassVar[str] = ""
    allow_missing: ClassVar[bool] = False

    def extract(self, window: Window) -> ArrayLike | Mapping[str, Any] | None:
        """Compute the features of one window. A subclass must define this.

        It runs on an unfitted instance, and must depend on the window and the parameters alone.

        Parameters
        ----------
        window : Window
            The signal before one decision.

        Returns
        -------
        array-like, dict or None
            One row of numbers, or one row for each beat. The scores of several rows are averaged.
            A dict is one row with names, and the estimator then gets a data frame. In an array of
            three dimensions, each row is channels × time. None means that the method abstains.
        """
        raise NotImplementedError(f"{type(self).__name__} must define extract(window)")

    def select(self, rows: np.ndarray) -> np.ndarray:
        """Choose the columns that the estimator gets. All choices share one cache of features.

        Parameters
        ----------
        rows : numpy.ndarray of shape (n_rows, n_features)
            The features of one window.

        Returns
        -------
        numpy.ndarray
            The chosen columns. By default these are all the columns.
        """
        return rows

    def estimator(self) -> Any:
        """Make a new classifier. A subclass must define this, or `fit_estimator`.

        Returns
        -------
        object
            An unfitted scikit-learn classifier. If it has no `predict_proba`, the risk is the
            logistic function of its `decision_function`.
        """
        raise NotImplementedError(f"{type(self).__name__} must define estimator()")

    def fit_estimator(self, rows: np.ndarray, labels: np.ndarray, groups: np.ndarray) -> Any:
        """Fit a new estimator. Override this to use the patient number of each row.

        Parameters
        ----------
        rows : numpy.ndarray or pandas.DataFrame
            The features of all training windows.
        labels : numpy.ndarray of shape (n_rows,)
            1 before an onset, and 0 otherwise.
        groups : numpy.ndarray of shape (n_rows,)
            An arbitrary number for the patient of each row.

        Returns
        -------
        object
            The fitted classifier.

        Examples
        --------
        >>> from sklearn.dummy import DummyClassifier
        >>> from bench import FeatureMethod
        >>> class Prior(FeatureMethod):
        ...     def estimator(self):
        ...         return DummyClassifier()
        >>> fitted = Prior().fit_estimator([[60], [70], [80], [90]], [0, 0, 0, 1], [0, 1, 2, 3])
        >>> fitted.class_prior_.tolist()
        [0.75, 0.25]
        """
        estimator = self.estimator()
        estimator.fit(rows, labels)
        return estimator

    def fit(
        self, windows: Sequence[Window], labels: np.ndarray, groups: np.ndarray | None = None
    ) -> Self:
        """Extract the features of labelled windows, and fit the estimator.

        Parameters
        ----------
        windows : sequence of Window
            The training windows.
        labels : numpy.ndarray of shape (n_windows,)
            1 before an onset, and 0 otherwise.
        groups : numpy.ndarray of shape (n_windows,), optional
            An arbitrary number for the patient of each window. Use it for any inner split.

        Returns
        -------
        self
            The fitted method.
        """
        vars(self).pop(EXTRACTOR, None)
        fit_tables(self, extract_windows(self, windows), labels, groups)
        return self

    def predict_proba(self, windows: Sequence[Window]) -> np.ndarray:
        """Extract features, and average the estimator's scores over each window's rows.

        Parameters
        ----------
        windows : sequence of Window
            The windows to score.

        Returns
        -------
        numpy.ndarray of shape (n_windows, 2)
            A row of `1 - risk, risk` for each window. It is NaN if no row of features is usable.
        """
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
