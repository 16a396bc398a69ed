"""The model of ecg-markers, and how it explains a score."""

import numpy as np
import pytest
from drawn_ecg import draw_ecg
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from support import TINY, plugin_module

from bench import Model, UserError, Window
from bench.signal import detect_r_peaks

plugin = plugin_module("methods", "ecg_markers")
model = plugin_module("methods", "ecg_markers.model")
NAMES = list(plugin.MARKERS)


def cohort(effects, patients=60, seed=0):
    """Two like windows of each patient. In cases, each marker is higher by its effect, in SD."""
    labels = np.arange(patients) % 2
    deviations = np.random.default_rng(seed).normal(size=(patients, len(NAMES)))
    rows = np.exp(5 + 0.5 * (deviations + np.outer(labels, effects)))
    return rows.repeat(2, axis=0), labels.repeat(2), np.arange(patients).repeat(2)


def only(name, effect):
    return effect * (np.array(NAMES) == name)


def test_with_a_wide_prior_it_is_a_logistic_regression():
    rows, labels, groups = cohort(0.4 * model.PRIOR, patients=1000)
    score = model.Score(100).fit(rows, labels, groups)
    values = model.transformed(rows)
    values = ((values - values.mean(axis=0)) / values.std(axis=0)).clip(-3, 3)
    oracle = LogisticRegression(C=1e9, tol=1e-9).fit(values, labels)
    assert score.decision_function(rows) == pytest.approx(
        oracle.decision_function(values), abs=0.01
    )


def test_with_a_narrow_prior_the_weights_are_the_priors():
    weights = model.Score(0.001).fit(*cohort(only("qrs_ms", 3))).weights_
    assert weights[0] > 0.05
    assert weights == pytest.approx(weights[0] * model.PRIOR, abs=0.001)


def test_a_weight_never_contradicts_cardiology():
    weights = model.Score(3).fit(*cohort(only("qrs_ms", -3))).weights_
    assert weights[NAMES.index("qrs_ms")] == 0
    assert (weights * model.PRIOR >= 0).all()


def test_more_windows_of_a_patient_are_no_more_evidence():
    rows, labels, groups = cohort(model.PRIOR / 2)
    again = np.r_[np.arange(len(rows)), [0] * 500]
    plain = model.Score(0.3).fit(rows, labels, groups)
    padded = model.Score(0.3).fit(rows[again], labels[again], groups[again])
    assert padded.decision_function(rows) == pytest.approx(plain.decision_function(rows), abs=1e-4)


def test_classes_weigh_equally():
    counts = model.patient_counts(np.array([0, 0, 0, 0, 1]), np.array([0, 0, 1, 2, 3]))
    assert counts == pytest.approx([0.25, 0.25, 0.5, 0.5, 1.5])


@pytest.mark.parametrize(("effects", "sd"), [(model.PRIOR / 3, 0.1), (only("qtc_ms", 4), 0.9)])
def test_inner_folds_free_the_weights_only_if_the_priors_are_wrong(effects, sd):
    cohorts = [cohort(effects, seed=seed) for seed in range(5)]
    chosen = [model.choose_and_fit(*rows, prior_sd=0.3, seed=0).prior_sd for rows in cohorts]
    assert np.median(chosen) == pytest.approx(sd)


def test_a_missing_marker_adds_nothing():
    rows, labels, groups = cohort(model.PRIOR)
    partial = rows.copy()
    partial[:, 0] = partial[::3, 1] = np.nan
    score = model.Score(0.3).fit(partial, labels, groups)
    assert not score.contributions(rows)[:, 0].any()
    assert (score.contributions(partial)[:, 1] == 0).tolist() == np.isnan(partial[:, 1]).tolist()


def test_a_stored_model_explains_which_markers_raised_the_risk(cli, tmp_path):
    def window(**options):
        ecg = draw_ecg(120, **options).ecg
        peaks_s = detect_r_peaks(ecg, 250) / 250
        return Window(ecg, 250, np.diff(peaks_s), peaks_s[1:], 120)

    flags = ["--dataset", TINY, "--jobs", 1, "--out", "a.model"]
    code, output = cli("train", "--method", "ecg-markers", *flags)
    assert code == 0, output
    method = Model.load(tmp_path / "a.model").method
    calm, fast = window(rr_s=1.0), window(rr_s=0.55, t_end_s=0.29)
    table = method.explain(fast)
    assert expit(table["log_odds"].sum()) == pytest.approx(method.predict_proba([fast])[0, 1])
    assert table["log_odds"].is_monotonic_decreasing
    assert table.loc["rate_bpm", "value"] == pytest.approx(60 / 0.55, rel=0.01)
    assert (table - method.explain(calm))["log_odds"].idxmax() == "rate_bpm"
    assert method.explain(Window(np.zeros(30000), 250, np.empty(0), np.empty(0), 120)).empty
    with pytest.raises(UserError, match="once it is fitted"):
        method.clone().explain(fast)
