"""A method whose risk is the mean risk of other methods."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bench.core.plugins.registry import Registry
from bench.errors import UserError
from bench.learning.files import own_code
from bench.learning.fitting import fit_windows, fresh_instance, score_windows
from bench.learning.method import Method, Window


@dataclass
class Ensemble(Method):
    """The base class of methods that give the mean risk of their members.

    In a run, each member gets its own windows and reuses its own cached fits. A member that
    abstains on a window is left out of that window's mean.

    Parameters
    ----------
    members : tuple of str or Method, default ()
        Two or more methods: names, plugin files or instances.

    Attributes
    ----------
    fitted_ : list of Method
        After `fit`, the fitted members.

    Examples
    --------
    >>> import bench
    >>> data = bench.load("simulated:patients=4,minutes=14", beats="annotated", folds=2)
    >>> pair = bench.Ensemble(("heart-rate", "sv-svm")).fit(data.windows, data.labels)
    >>> pair.predict_proba(data.windows[:3]).shape
    (3, 2)
    """

    members: tuple[str | Method, ...] = ()

    def __post_init__(self) -> None:
        if isinstance(self.members, str) or len(self.members) < 2:
            raise ValueError("it needs 2 or more members, as in members=sv-svm+my_idea.py")

    def fit(
        self, windows: Sequence[Window], labels: np.ndarray, groups: np.ndarray | None = None
    ) -> Self:
        """Fit each member on the end of each window, as long as the member reads.

        Parameters
        ----------
        windows : sequence of Window
            The training windows.
        labels : numpy.ndarray
            1 before an onset, and 0 otherwise.
        groups : numpy.ndarray, optional
            A number for each window's patient.

        Returns
        -------
        Ensemble
            This instance.
        """
        groups = np.arange(len(windows)) if groups is None else np.asarray(groups)
        self.fitted_: list[Method] = []
        for member in members_of(self):
            own = {i: end for i, window in enumerate(windows) if (end := _end_of(window, member))}
            with fresh_instance(member, 0) as fitted:
                fit_windows(fitted, [*own.values()], np.asarray(labels)[[*own]], groups[[*own]])
            self.fitted_.append(fitted)
        return self

    def predict_proba(self, windows: Sequence[Window]) -> np.ndarray:
        """Give the mean of the members' risks.

        Parameters
        ----------
        windows : sequence of Window
            The windows to score.

        Returns
        -------
        numpy.ndarray of shape (n_windows, 2)
            One minus the risk, and the risk. Both are NaN where every member abstains.
        """
        risks = []
        for member in self.fitted_:
            with own_code(member):
                risks.append(score_windows(member, [_end_of(w, member) for w in windows]))
        risk = mean_risk(risks)
        return np.column_stack([1 - risk, risk])


def members_of(method: Method) -> list[Method]:
    """The methods that are fitted for a method: an ensemble's members, or else itself."""
    if not isinstance(method, Ensemble):
        return [method]
    if "_methods" not in vars(method):
        create = Registry("method", Method).create
        set_members(method, [m if isinstance(m, Method) else create(m) for m in method.members])
    return list(vars(method)["_methods"])


def set_members(ensemble: Ensemble, methods: Sequence[Method]) -> None:
    """Give an ensemble its built members. It then needs all the signal that any of them needs."""
    if any(isinstance(method, Ensemble) for method in methods):
        raise UserError(f"A member of {ensemble.name} cannot be an ensemble. Name its members.")
    vars(ensemble).update(
        _methods=methods,
        needs="ecg" if any(method.needs == "ecg" for method in methods) else "rr",
        context_s=max(method.context_s for method in methods),
        min_context_s=max(method.min_context_s for method in methods),
    )


def mean_risk(risks: Sequence[Any]) -> np.ndarray:
    """Each window's mean over the members that answered, or NaN if none did."""
    answered = np.sum(~np.isnan(risks), 0)
    return np.asarray(np.nansum(risks, 0) / np.where(answered, answered, np.nan))


def _end_of(window: Window, member: Method) -> Window | None:
    """A copy of the part of a window that a member reads, or None if it holds nothing to read."""
    duration_s = min(float(member.context_s), window.duration_s)
    ends_s = window.rr_times_s - (window.duration_s - duration_s)
    inside = ends_s - window.rr >= -1e-6
    fs = window.fs if member.needs == "ecg" else 0.0
    ecg = window.ecg[max(window.ecg.size - round(duration_s * fs), 0) :].copy()
    usable = ecg.size if member.needs == "ecg" else inside.sum() >= 2
    return Window(ecg, fs, window.rr[inside], ends_s[inside], duration_s) if usable else None
