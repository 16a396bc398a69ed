"""The contract that every method must keep. `bench check` and the test suite both run it."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bench.commands.models.state import dump_params, dump_state, load_state, package_of
from bench.core.plugins.generators import keeping_random_state
from bench.core.plugins.params import format_value
from bench.data.cohort import Cohort
from bench.design.decisions import Decision, default_decisions
from bench.design.plan import Design
from bench.design.splits import Split
from bench.engine.windows import cut_windows, treatment_for
from bench.errors import ContractError
from bench.learning.ensemble import Ensemble
from bench.learning.fitting import (
    BATCH_TOLERANCE,
    fit_windows,
    fresh_instance,
    risks,
    score_windows,
)
from bench.learning.method import Method, Range, Window, extract_windows, extractor
from bench.learning.order import checked_features, checked_scores, shuffled, unused_copy
from bench.learning.threads import one_thread

_TEST_WINDOWS = 4


@dataclass(frozen=True)
class Contract:
    """A method, a small cohort to fit it on, and its checks. Their docstrings are their titles."""

    method: Method
    cohort: Cohort

    def checks(self) -> list[Callable[[], None]]:
        """The checks, in the order in which they stand below."""
        return [getattr(self, name) for name in vars(Contract) if name.startswith("check_")]

    @cached_property
    def windows(self) -> dict[Decision, Window]:
        """The window of each decision that has one."""
        decisions = default_decisions(self.cohort, 0)
        design = Design(cohort=self.cohort, splits=[Split(decisions, [])], beats="detected", fs=128)
        treatment = treatment_for(self.method, design)
        cut = {d: next(cut_windows(d.recording, [d.time_s], treatment)) for d in decisions}
        return {decision: window for decision, window in cut.items() if window}

    @property
    def training(self) -> list[Window]:
        """Fresh copies of all windows."""
        return copy.deepcopy(list(self.windows.values()))

    @property
    def shuffled_cases(self) -> list[Window]:
        """Fresh copies of the cases' windows, in the order that a run would give them."""
        cases = [decision for decision in self.windows if decision.label]
        order = shuffled([(decision.recording.name, decision.time_s) for decision in cases], 0)
        return copy.deepcopy([self.windows[cases[place]] for place in order])

    @property
    def test(self) -> list[Window]:
        """Fresh copies of a few windows of both classes."""
        windows = list(self.windows.values())
        return copy.deepcopy(windows[:: max(len(windows) // _TEST_WINDOWS, 1)])

    @cached_property
    def fitted(self) -> Method:
        """The method, fitted once for all checks."""
        return self.fit(self.training)

    def fit(self, windows: Sequence[Window], *, swap_labels: bool = False) -> Method:
        """Fit a new copy, as a run would."""
        labels = np.array([decision.label for decision in self.windows])
        _, groups = np.unique([decision.patient for decision in self.windows], return_inverse=True)
        with fresh_instance(self.method, 1) as method:
            fit_windows(method, windows, 1 - labels if swap_labels else labels, groups)
        return method

    def scores(self, method: Method) -> np.ndarray:
        """A fitted method's scores on the test windows."""
        with one_thread():
            return score_windows(method, self.test)

    def check_cloning(self) -> None:
        """Cloning keeps the parameters"""
        from sklearn.base import clone

        try:
            clone(self.method)
        except (AttributeError, RuntimeError, TypeError) as error:
            raise ContractError(
                f"{error}. In __init__, store each argument unchanged under its own name."
            ) from error

    def check_feature_order(self) -> None:
        """Features do not depend on earlier windows"""
        if plain := extractor(self.method):
            with one_thread():
                checked_features(plain, self.shuffled_cases)

    def check_shape_and_range(self) -> None:
        """Scores have the right shape and range"""
        with keeping_random_state(self.fitted):
            scores = risks(self.fitted, self.test)
            proba = np.asarray(self.fitted.predict_proba(self.test), dtype=float)
        if np.isnan(scores).all():
            raise ContractError(
                "It abstains on every clean window. Look for a NaN among its features."
            )
        if not np.allclose(proba.sum(axis=1)[~np.isnan(scores)], 1, atol=1e-4):
            raise ContractError("Rows must sum to 1. Return np.column_stack([1 - risk, risk]).")

    def check_score_order(self) -> None:
        """A score does not depend on earlier windows"""
        with one_thread():
            checked_scores(self.fitted, unused_copy(self.fitted), self.shuffled_cases)

    def check_batch_independence(self) -> None:
        """A score does not depend on the batch"""
        with keeping_random_state(self.fitted) as generators:
            together = risks(self.fitted, self.test[::-1])[::-1]
            if generators.were_used():
                return  # A run scores it one window at a time, each with its own draws.
        if not _same(together, self.scores(self.fitted), BATCH_TOLERANCE):
            raise ContractError(
                "A window scores differently alone and among others. Learn all statistics in fit, "
                "put networks in eval mode, and keep no state when predicting."
            )

    def check_repeatability(self) -> None:
        """The same seed gives the same scores"""
        expected = self.scores(self.fitted)
        if not _same(self.scores(self.fit(self.training)), expected, 1e-9):
            raise ContractError(
                "Two fits gave different scores. Declare a `random_state` parameter, and seed "
                "every generator from it. Keep all that it learns on `self`."
            )
        # A fit that remembered an earlier one would know the test patients of later folds.
        self.fit(self.training, swap_labels=True)
        if not _same(self.scores(self.fit(self.training)), expected, 1e-9):
            raise ContractError(
                "A fit depends on earlier fits. Keep all that it learns on `self`, not on the "
                "class or in a module, and build a new estimator in each fit."
            )

    def check_inputs_unchanged(self) -> None:
        """Windows are left unchanged"""
        windows = self.training
        score_windows(self.fit(windows), windows[:_TEST_WINDOWS])
        for window, original in zip(windows, self.windows.values(), strict=True):
            for name in ("ecg", "rr", "rr_times_s"):
                if not np.array_equal(getattr(window, name), getattr(original, name)):
                    raise ContractError(f"It changes window.{name} in place. Work on a copy.")

    def check_bad_signal(self) -> None:
        """Flat and gappy signal gives a score or an abstention"""
        fitted = self.fitted
        for name, window in _spoilt(self.test[0]).items():
            try:
                score_windows(fitted, [window])
            except Exception as error:
                raise ContractError(
                    f"On {name}: {type(error).__name__}: {error}. Abstain on such a window: return "
                    "NaN from predict_proba, or None from extract."
                ) from error

    def check_cached_features(self) -> None:
        """Features can be cached"""
        plain = extractor(self.method)
        if plain is None:
            return
        window = self.test[0]
        (expected,) = extract_windows(plain, [window])
        # The seed of a fit never reaches the features of a run.
        own_seed = {k: value for k, value in plain.get_params().items() if k == "random_state"}
        others = {"what fit learned": copy.copy(self.fitted).set_params(**own_seed)}
        for name in plain.learner_params:
            if name not in plain.get_params():
                raise ContractError(f"learner_params names '{name}', which is not a parameter.")
            values = plain.search_space.get(name, ())
            for value in (values.low, values.high) if isinstance(values, Range) else values:
                # Set directly, since the value may be valid only beside other changes.
                others[f"{name}={format_value(value)}"] = plain.clone().set_params(**{name: value})
        for cause, other in others.items():
            assert isinstance(other, type(plain))
            if not np.array_equal(extract_windows(other, [window])[0], expected, equal_nan=True):
                raise ContractError(
                    f"extract() gives other features with {cause}. It may read only the window, "
                    "and parameters that are not in learner_params."
                )

    def check_search_space(self) -> None:
        """The search space names real parameters"""
        if self.method.search_space:
            from bench.engine.tuning.space import Space

            Space(self.method)

    def check_save_and_load(self) -> None:
        """Saving and loading keeps the scores"""
        if not _same(self.scores(_reloaded(self.fitted)), self.scores(self.fitted), 1e-9):
            raise ContractError("It scores differently once loaded. Keep all it learns on `self`.")


def _reloaded(fitted: Method) -> Method:
    restored = fitted.clone()
    if isinstance(fitted, Ensemble):
        vars(restored)["fitted_"] = list(map(_reloaded, fitted.fitted_))
    else:
        dump_params(fitted)
        load_state(restored, dump_state(fitted), package_of(restored))
    return restored


def _same(first: np.ndarray, second: np.ndarray, tolerance: float) -> bool:
    return bool(np.allclose(first, second, rtol=0, atol=tolerance, equal_nan=True))


def _spoilt(window: Window) -> dict[str, Window]:
    """The worst windows that the harness may pass on rather than abstain on."""
    rr, times_s, ecg = window.rr, window.rr_times_s, window.ecg
    outside = np.abs(times_s / window.duration_s - 0.5) > 0.1
    bridged = np.where(np.abs(np.linspace(0, 1, ecg.size) - 0.5) > 0.1, ecg, 0.0)
    steady = np.ones(int(window.duration_s) - 1)
    spoilt = {
        "a gap in the signal": replace(
            window, ecg=bridged, rr=rr[outside], rr_times_s=times_s[outside]
        ),
        "a flat signal with constant intervals": replace(
            window, ecg=np.zeros_like(ecg), rr=steady, rr_times_s=np.cumsum(steady)
        ),
    }
    if ecg.size:
        spoilt["an ECG with no beats found"] = replace(window, rr=rr[:0], rr_times_s=times_s[:0])
        spoilt["an inverted, clipped ECG"] = replace(window, ecg=np.clip(-ecg, -0.2, 0.2))
    return spoilt
