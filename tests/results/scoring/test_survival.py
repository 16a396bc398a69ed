"""Harrell's C and cumulative incidence, against lifelines."""

import numpy as np
import pandas as pd
import pytest
from lifelines import AalenJohansenFitter, KaplanMeierFitter
from lifelines.utils import concordance_index

from bench.results.scoring.follow_up import Incidence, _concordance, harrell_c, mean_risks

OUTCOMES = np.array(["event", "other", "none"])


@pytest.mark.parametrize("seed", range(5))
def test_harrells_c_with_ties_and_without_each_patient(seed):
    rng = np.random.default_rng(seed)
    scores, days, event = (
        rng.integers(6, size=30) / 5,
        rng.integers(8, size=30),
        rng.random(30) < 0.4,
    )
    kept = [np.arange(30) != out for out in range(-1, 30)]
    expected = [concordance_index(days[own], -scores[own], event[own]) for own in kept]
    np.testing.assert_allclose(_concordance(scores, days, event).values, expected)


def test_the_interval_of_harrells_c_holds_the_truth():
    def cohort(size, rng):
        risk, censored = rng.random(size), rng.uniform(0, 1, size)
        days = rng.exponential(np.exp(-2 * risk) * 4)
        outcome = np.where(days < censored, "event", "none")
        lines = {"patient": range(size), "repeat": 0, "fold": 0, "score": risk, "outcome": outcome}
        return pd.DataFrame(lines).assign(follow_up_days=np.minimum(days, censored))

    rng = np.random.default_rng(0)
    large = cohort(20_000, rng)
    truth = concordance_index(large["follow_up_days"], -large["score"], large["outcome"] == "event")
    found = [harrell_c(cohort(100, rng)).estimate() for _ in range(200)]
    assert 0.91 <= np.mean([one.low <= truth <= one.high for one in found]) <= 0.99


@pytest.mark.parametrize("seed", range(3))
def test_incidence_with_a_competing_risk(seed):
    rng = np.random.default_rng(seed)
    days, codes = rng.permutation(2000)[:80] + 1.0, rng.integers(3, size=80)
    theirs = AalenJohansenFitter(calculate_variance=False).fit(days, (codes + 1) % 3, 1)
    ours = Incidence.of(days, OUTCOMES[codes])
    expected = theirs.cumulative_density_.iloc[:, 0]
    np.testing.assert_allclose([ours.at(day) for day in expected.index], expected, atol=1e-12)
    assert [ours.at_risk(day) for day in expected.index] == theirs.event_table["at_risk"].tolist()
    assert np.isnan(ours.at(2001))


def test_with_tied_days_the_two_incidences_add_up_to_kaplan_and_meiers():
    """lifelines shifts tied days at random in a competing-risks fit, so it is no oracle there."""
    rng = np.random.default_rng(0)
    days, codes = rng.integers(1, 9, 100).astype(float), rng.integers(3, size=100)
    both = [Incidence.of(days, names[codes]) for names in (OUTCOMES, OUTCOMES[[1, 0, 2]])]
    survival = KaplanMeierFitter().fit(days, codes < 2).predict(range(9))
    np.testing.assert_allclose([sum(one.at(d) for one in both) for d in range(9)], 1 - survival)


def test_thirds_follow_the_risk_and_keep_ties_together():
    def thirds(scores):
        same = {"label": 0, "outcome": "none", "follow_up_days": 1.0}
        lines = pd.DataFrame({"patient": range(len(scores)), "score": scores, **same})
        return "".join(third[0] for third in mean_risks(lines)["third"])

    assert thirds([0.9, 0.1, 0.5, np.nan, 0.8, 0.4]) == "hlmlhm"
    assert thirds([0.5] * 6) == "mmmmmm"
