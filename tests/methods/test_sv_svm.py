from collections import Counter

import numpy as np
import pytest
import scipy.stats
from feature_methods import checked_splits, cohort_of, full_cohort, patients, recordings, rr_window
from support import plugin_module

from bench import NotApplicable

SvSvm = plugin_module("methods", "sv_svm").SvSvm
variability = plugin_module("methods", "sv_svm.variability")
INTERVALS, MINUTES, TRANSFER = SvSvm.paper.experiments


def test_sv_is_the_untelescoped_sum_of_equation_4():
    rr = np.random.default_rng(0).uniform(0.4, 1.2, 257)
    sd1 = []
    for s in range(1, 11):
        z = [sum(rr[i * s : (i + 1) * s]) / s for i in range(len(rr) // s)]
        sd1.append(np.var([(z[i] - z[i - 1]) / 2**0.5 for i in range(1, len(z))]) ** 0.5)
    assert variability.multiscale_variation(rr) == pytest.approx(np.diff(sd1).mean())


def test_sv_of_bigeminy_white_noise_and_a_ramp():
    sv = variability.multiscale_variation
    assert sv(np.resize([0.6, 1.0], 601)) == pytest.approx(-0.4 / 2**0.5 / 9)
    noise = np.random.default_rng(0).normal(0.8, 0.05, 200_000)
    assert sv(noise) == pytest.approx(0.05 * (10**-0.5 - 1) / 9, rel=0.01)
    assert sv(np.linspace(0.6, 1.0, 600)) == pytest.approx(0, abs=1e-12)


def test_features_agree_with_scipy():
    window = rr_window(np.random.default_rng(1).normal(0.8, 0.05, 700))
    _, sdrr, entropy = SvSvm(bins=12).extract(window)
    assert sdrr == pytest.approx(scipy.stats.tstd(window.rr, ddof=0))
    assert entropy == pytest.approx(scipy.stats.entropy(np.histogram(window.rr, 12)[0], base=2))


def test_a_paced_rhythm_has_no_variability_despite_rounding():
    window = rr_window(np.diff(5000 + 0.8 * np.arange(700)))
    assert np.ptp(window.rr) > 0
    assert SvSvm().extract(window) == pytest.approx([0, 0, 0], abs=1e-9)


@pytest.mark.parametrize("count", [0, 1, 39])
def test_too_few_beats_abstain(count):
    assert SvSvm().extract(rr_window([0.8] * count)) is None


def test_learns_from_two_minutes_and_alarms_as_its_svm_decides():
    rng = np.random.default_rng(2)
    labels = np.arange(60) % 2
    windows = [rr_window(rng.normal(0.8, 0.03 + 0.02 * y, 160), 120.0) for y in labels]
    method = SvSvm(features=("sdrr", "sv")).fit(windows[:30], labels[:30])
    rows = np.array([method.extract(window)[:2] for window in windows[30:]])
    assert list(method.predict(windows[30:])) == list(method.estimator_.predict(rows))
    assert np.mean(method.predict(windows[30:]) == labels[30:]) > 0.9


@pytest.mark.parametrize(
    "params",
    [{"features": ()}, {"features": ("sv", "sv")}, {"bins": 1}, {"C": 0}, {"gamma_factor": -1}],
)
def test_bad_parameters_are_named(params):
    with pytest.raises(ValueError, match=next(iter(params))):
        SvSvm(**params)


def test_each_interval_has_its_own_ten_times_five_folds():
    splits = checked_splits(INTERVALS, full_cohort())
    assert len(splits) == 7 * 10 * 5
    for split in splits:
        both = [*split.train, *split.test]
        assert Counter(d.label for d in both) == {1: 20, 0: 18}
        assert len(patients(both)) == 38
        ((tag, lead_s),) = {(d.tag, d.lead_s) for d in both if d.label}
        assert tag == f"SCD{lead_s / 60 + 10:.0f}"
    tested = Counter(d for split in splits for d in split.test)
    assert (len(tested), set(tested.values())) == (7 * 38, {10})
    assert {d.tag for d in tested} == {tag for claim in INTERVALS.claims for tag in claim.tags}


def test_a_control_gives_adjoining_segments_that_move_with_the_seed():
    def times_s(seed):
        groups = [
            contrast.groups["normal"] for contrast in INTERVALS.contrasts(full_cohort(), seed)
        ]
        return [group[0].time_s for group in groups]

    assert list(np.diff(times_s(0))) == [-600] * 6
    assert times_s(0) != times_s(1)


def test_minute_by_minute_reaches_back_80_minutes():
    splits = checked_splits(MINUTES, full_cohort())
    assert len(splits) == 70 * 10 * 5
    leads_s = {d.lead_s for split in splits for d in split.test if d.label}
    assert leads_s == set(range(60, 4201, 60))


def test_table_5_trains_on_scd20_alone():
    (split,) = checked_splits(TRANSFER, full_cohort())
    assert Counter(d.tag for d in split.train) == {"SCD20": 38}
    assert Counter(d.tag for d in split.test) == {f"SCD{m}0": 38 for m in (1, 3, 4, 5, 6, 7)}


def test_short_records_give_the_intervals_that_they_hold():
    controls = recordings("nsrdb-head", 4, end_s=2000.0)
    splits = checked_splits(INTERVALS, cohort_of(recordings("vfdb", 4, 2100.0, 1500.0), controls))
    assert {d.tag for split in splits for d in split.test} == {"SCD10", "SCD20"}
    with pytest.raises(NotApplicable, match="10 minutes"):
        INTERVALS.splits(cohort_of(recordings("vfdb", 4, 2100.0, 500.0), controls), 0)
