import numpy as np
import pytest
from scipy import stats
from stored_runs import design, frame, paper_run, row, stored

from bench.design import Claim
from bench.results.files import FEATURE_COLUMNS, table
from bench.results.scoring.contrasts import feature_contrasts
from bench.results.scoring.entries import entries_of
from bench.results.scoring.studies import reproduce, studies_of
from bench.results.scoring.summary import study_scores


def test_a_claim_pools_the_repeats_of_its_tags():
    predictions = frame(
        patient=list("aaabbc"),
        repeat=[0, 1, 2, 0, 0, 1],
        tag=["x", "x", "y", "x", "z", "y"],
        label=[1, 1, 1, 0, 0, 0],
        score=[0.9, 0.9, 0.1, 0.1, 0.9, 0.9],
    )
    (entry,) = entries_of(stored([row("m", design())], [predictions], "paper"))
    result = reproduce(entry, Claim("x and y", 0.9, tags=("x", "y")))
    assert (result.estimate.value, result.by_window) == pytest.approx(((2 / 3 + 1 + 0) / 3, 3 / 5))
    assert not reproduce(entry, Claim("absent", 0.9, tags=("w",))).has_data
    assert not reproduce(entry, Claim("partly absent", 0.9, tags=("x", "w"))).has_data


def test_scores_hold_each_methods_headline():
    run = paper_run()
    scores = study_scores(studies_of(entries_of(run))).set_index("method")
    own = run.predictions.query("method == 'strong'")
    right = (own["score"] >= 0.5) == own["label"]
    line = scores.loc["strong"]
    assert line["accuracy"] == line["reproduced"]
    assert line["accuracy"] == pytest.approx(
        right[own.eval("design == 'main' & tag == 'late'")].mean()
    )
    rates = right[own["design"] == "inter-patient"].groupby(own["label"]).mean()
    assert line["inter_patient"] == pytest.approx(rates.mean())
    assert scores["status"].to_dict() == {
        "strong": "ok",
        "strong:bins=4": "ok",
        "chance": "not applicable",
    }


def test_the_headline_falls_to_the_first_claim_with_data():
    claims = Claim("an hour", 0.9, tags=("absent",)), Claim("late", 0.8, tags=("late",))
    study = studies_of(entries_of(paper_run(claims=claims)))[0]
    assert (study.skipped_headline, study.headline.claim) == claims


def contrast(first, second, patients):
    lines = [
        ("m", "c", group, next(patients), "f", value)
        for group, values in (("first", first), ("second", second))
        for value in values
    ]
    return feature_contrasts(table(lines, FEATURE_COLUMNS))[0]


def test_feature_statistics_match_scipy():
    rng = np.random.default_rng(0)
    first, second = rng.normal(1, 1, 12), rng.normal(0, 2, 21)
    result = contrast([*first, np.nan, np.inf, np.nan], second, (str(n // 3) for n in range(36)))
    assert (result.first.mean, result.second.sd) == pytest.approx(
        (first.mean(), stats.tstd(second))
    )
    assert (result.t, result.p) == pytest.approx(stats.ttest_ind(first, second)[:2])
    assert (result.f, result.p) == pytest.approx(tuple(stats.f_oneway(first, second)))
    means = (values.reshape(-1, 3).mean(1) for values in (first, second))
    assert result.p_by_patient == pytest.approx(stats.ttest_ind(*means).pvalue)


def test_patients_in_both_groups_are_paired():
    first, second = np.random.default_rng(1).normal(size=(2, 6))
    result = contrast(first, second, iter("abcdef" * 2))
    assert result.p_by_patient == pytest.approx(stats.ttest_rel(first, second).pvalue)


def test_a_constant_feature_has_no_statistic():
    assert np.isnan(contrast([0.1] * 3, [0.1] * 3, iter("abcdef")).t)
