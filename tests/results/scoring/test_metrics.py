import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics as oracle
from sklearn.calibration import calibration_curve
from stored_runs import frame, predictions

from bench.results.scoring import metrics
from bench.results.scoring.breakdowns import by_lead_time, by_patient, reliability, roc_curve
from bench.results.scoring.resampling import resample

MEASURES = metrics.ranking, metrics.precision_recall, metrics.at_threshold, metrics.averages


def uneven(seed, size=400):
    """Ties, abstentions, and patients with different numbers of windows of one class or both."""
    rng = np.random.default_rng(seed)
    patients = np.minimum(rng.geometric(0.3, size), 7) - 1
    labels = (rng.random(size) < np.array([0.5, 1, 0, 0.3, 1, 0, 0])[patients]).astype(int)
    scores = (0.7 * rng.random(size) + 0.3 * labels).round(rng.choice([1, 6]))
    scores[rng.random(size) < 0.1] = np.nan
    return labels, scores, patients


def weights_of(labels, patients):
    pairs = list(zip(labels, patients, strict=True))
    return np.array([1 / pairs.count(pair) for pair in pairs])


def expected(labels, raw, weights):
    scores = np.nan_to_num(raw)
    alarms, w = scores >= 0.5, {"sample_weight": weights}
    return {
        "auroc": oracle.roc_auc_score(labels, scores, **w),
        "auprc": oracle.average_precision_score(labels, scores, **w),
        "accuracy": oracle.accuracy_score(labels, alarms, **w),
        "balanced_accuracy": oracle.balanced_accuracy_score(labels, alarms, **w),
        "sensitivity": oracle.recall_score(labels, alarms, **w),
        "specificity": oracle.recall_score(labels, alarms, pos_label=0, **w),
        "ppv": oracle.precision_score(labels, alarms, **w),
        "npv": oracle.precision_score(labels, alarms, pos_label=0, **w),
        "f1": oracle.f1_score(labels, alarms, **w),
        "macro_recall": oracle.recall_score(labels, alarms, average="macro", **w),
        "macro_precision": oracle.precision_score(labels, alarms, average="macro", **w),
        "macro_f1": oracle.f1_score(labels, alarms, average="macro", **w),
        "brier": oracle.brier_score_loss(labels, scores, **w),
        "coverage": np.average(~np.isnan(raw), weights=weights),
        "coverage_positive": np.average(~np.isnan(raw), weights=weights * labels),
        "coverage_negative": np.average(~np.isnan(raw), weights=weights * (1 - labels)),
    }


@given(st.integers(0, 10**6), st.integers(-1, 6))
def test_all_patients_or_all_but_one_score_as_scikit_learn_does_with_weights(seed, left_out):
    labels, scores, patients = uneven(seed)
    outcomes = metrics.Outcomes.of(labels, scores, patients)
    found = {k: v.values[1 + left_out] for m in MEASURES for k, v in m(outcomes).items()}
    wanted = expected(labels, scores, weights_of(labels, patients) * (patients != left_out))
    assert {name: found[name] for name in wanted} == pytest.approx(wanted)


@given(st.integers(0, 10**6))
def test_within_patient_auroc_is_the_mean_of_each_patients(seed):
    labels, scores, patients = uneven(seed)
    own = [
        oracle.roc_auc_score(labels[patients == p], np.nan_to_num(scores[patients == p]))
        for p in (0, 3)
    ]
    found = metrics.ranking(metrics.Outcomes.of(labels, scores, patients))["auroc_within"]
    assert found.values[[0, 1, 4]] == pytest.approx([np.mean(own), own[1], own[0]])


def test_auroc_within_folds_ignores_their_scales():
    table = frame(
        patient=list("abcde"),
        fold=[0, 0, 1, 1, 1],
        label=[1, 0, 1, 0, 0],
        score=[0.2, 0.1, 0.8, 0.7, 0.9],
    )
    figures = resample(table, metrics.ranking, metrics.ranking_by_fold)
    assert figures["auroc"].value == 3 / 6
    assert figures["auroc_by_fold"].value == pytest.approx(2 / 3)


def test_repeats_are_scored_apart_and_averaged():
    parts = [uneven(seed) for seed in (1, 2)]
    labels, scores, patients = map(np.concatenate, zip(*parts, strict=True))
    table = frame(label=labels, score=scores, patient=patients, repeat=np.repeat([0, 1], 400))
    figures = resample(table, *MEASURES)
    first, second = (expected(y, s, weights_of(y, p)) for y, s, p in parts)
    for name in first:
        assert figures[name].value == pytest.approx((first[name] + second[name]) / 2), name


def test_within_patient_auroc_ignores_differences_between_patients():
    table = frame(
        patient=list("aaabbbbc"),
        label=[1, 0, 0, 1, 1, 0, 0, 1],
        score=[0.2, 0.1, 0.1, 0.8, 0.6, 0.7, 0.9, 1],
    )
    assert resample(table, metrics.ranking)["auroc_within"].value == (1 + 0.25) / 2


@pytest.mark.parametrize(("label", "rate"), [(1, "sensitivity"), (0, "specificity")])
def test_one_class_has_only_the_metrics_that_exist(label, rate):
    table = frame(patient=list("aab"), label=label, score=[0.5, np.nan, 0.1])
    values = {name: figures.value for name, figures in resample(table, *MEASURES).items()}
    side = "positive" if label else "negative"
    existing = {name for name, value in values.items() if not np.isnan(value)}
    assert existing == {rate, "accuracy", "coverage", f"coverage_{side}", "brier"}
    assert values[rate] == (0.25 if label else 0.75)


def test_auroc_for_tuning_takes_plain_lists_and_needs_only_numpy():
    assert metrics.auroc([1, 1, 1, 0], [0.9, 0.8, np.nan, 0.5], list("aabc")) == 0.5
    assert np.isnan(metrics.auroc([1, 1], [0.9, 0.1], [1, 2]))
    code = "import sys, bench.results.scoring.metrics;"
    code += "assert not {'pandas', 'scipy'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_roc_curve_matches_scikit_learn():
    labels, scores, patients = uneven(3)
    weights = weights_of(labels, patients)
    wanted = oracle.roc_curve(
        labels, np.nan_to_num(scores), sample_weight=weights, drop_intermediate=False
    )
    found = roc_curve(frame(label=labels, score=scores, patient=patients))
    np.testing.assert_allclose(found, wanted[:2])


def test_reliability_matches_scikit_learn_and_weighs_patients_equally():
    table = predictions("m", 1)
    positive, score = calibration_curve(table["label"], table["score"], n_bins=10)
    np.testing.assert_allclose(reliability(table)[["positive", "score"]].T, [positive, score])
    lopsided = frame(patient=list("aaab"), label=[1, 1, 1, 0], score=[1, 1, 1, 0.9])
    assert reliability(lopsided).iloc[0].tolist() == pytest.approx([0.9, 1, 1, 0.95, 0.5, 2])


def test_lead_bands_count_their_own_patients():
    table = frame(
        patient=list("aabaccc"),
        label=[1, 1, 1, 0, 0, 0, 0],
        lead_s=[300, 301, 30, 4 * 3600, np.nan, np.nan, np.nan],
        score=[0.9, 0.3, 0.4, 0.6, 0.1, 0.1, 0.1],
    )
    near, later, early = by_lead_time(table)
    assert (near.name, near.patients, near.flagged.value, near.auroc.value) == ("0–5", 2, 0.5, 0.75)
    assert (later.name, later.patients, later.flagged.value, later.auroc.value) == (
        "5–10",
        1,
        0,
        0.5,
    )
    assert (early.name, early.label, early.flagged.value) == ("180–360", 0, 1)
    assert by_patient(table).loc["a", 1].tolist() == pytest.approx([0.6, 0.5, 1])
