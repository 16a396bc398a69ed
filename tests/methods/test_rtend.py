from collections import Counter
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from feature_methods import checked_splits, cohort_of, full_cohort, patients, recordings
from support import plugin_module

import bench
from bench.core.plugins.params import build

rtend = plugin_module("methods", "rtend")
beats = plugin_module("methods", "rtend.beats")
METHODS = [rtend.RTendSvm, rtend.RTendSfc, rtend.RTendNfc]
EXPERIMENT, OWN_RATES = rtend.RTendSvm.paper.experiments


def ecg_window(fs=128.0):
    """Twenty beats. Each T wave is half a sine that ends 0.36 s after R."""
    after_r_s = np.arange(round(20 * fs)) / fs % 1 - 0.3
    t_wave = np.sin(np.pi * np.clip((after_r_s - 0.16) / 0.2, 0, 1))
    ecg = np.exp(-0.5 * (after_r_s / 0.014) ** 2) + 0.3 * t_wave
    return bench.Window(ecg, fs, np.ones(19), np.arange(1.3, 20), 20.0)


@pytest.mark.parametrize("fs", [128.0, 250.0, 360.0])
def test_segments_run_from_r_to_t_end_at_250_hz(fs):
    segments = beats.rtend_segments(ecg_window(fs), 1.0)
    assert len(segments) == 20
    for segment in segments:
        assert segment.argmax() <= 1
        assert segment.size / 250 == pytest.approx(0.36, abs=0.02)


@pytest.mark.parametrize("fs", [128.0, 360.0])
def test_without_resampling_a_segment_has_the_windows_rate(fs):
    sizes = [segment.size for segment in beats.rtend_segments(ecg_window(fs), 1.0, resample=False)]
    assert np.divide(sizes, fs) == pytest.approx([0.36] * 20, abs=0.025)


def test_a_rate_below_the_pass_band_must_be_resampled():
    with pytest.raises(bench.NotApplicable, match="90 Hz"):
        rtend.RTendSvm(resample=False).extract(ecg_window(90.0))


def test_parameters_keep_their_positions():
    assert rtend.RTendSvm(("apen",), "rtend", 0.5, 3.0).C == 3.0
    assert rtend.RTendNfc(("apen",), "rtend", 0.5, 4, 10).iterations == 10


def test_gain_offset_and_polarity_do_not_change_the_features():
    window = ecg_window(250.0)
    expected = rtend.RTendSvm().extract(window)
    found = rtend.RTendSvm().extract(replace(window, ecg=2 - 4 * window.ecg))
    np.testing.assert_allclose(found, expected, atol=1e-3)


def test_a_bridged_gap_holds_no_beats_and_clipping_loses_none():
    window = ecg_window()
    gappy = np.where((np.arange(2560) // 128 - 5) % 20 < 8, 0, window.ecg)
    for ecg, count in ((gappy, 12), (np.minimum(window.ecg, 0.6), 20)):
        rows = rtend.RTendSvm().extract(replace(window, ecg=ecg))
        assert rows.shape == (count, 4) and np.isfinite(rows).all()


@pytest.mark.parametrize("ecg", [np.zeros(7680), np.full(7680, 2.56), np.arange(5.0), np.empty(0)])
@pytest.mark.parametrize("source", ["rtend", "rr"])
def test_flat_or_tiny_signal_abstains(ecg, source):
    window = bench.Window(ecg, 128.0, np.empty(0), np.empty(0), 60.0)
    assert rtend.RTendSvm(source=source).extract(window) is None


@pytest.mark.parametrize(
    ("name", "measure"),
    [
        ("lle", "lyapunov_exponent"),
        ("hurst", "hurst_exponent"),
        ("sampen", "sample_entropy"),
        ("apen", "approximate_entropy"),
    ],
)
def test_each_feature_name_selects_its_measure(name, measure):
    rr = np.random.default_rng(0).normal(0.6, 0.05, 95)
    method = build(rtend.RTendNfc, {"features": name, "source": "rr"})
    rows = method.select(method.extract(replace(ecg_window(), rr=rr)))
    assert rows.tolist() == [[getattr(bench.features, measure)(rr)]]


@pytest.mark.parametrize(
    ("method", "params"),
    [
        (rtend.RTendSvm, {"features": ()}),
        (rtend.RTendSvm, {"features": ("apen", "apen")}),
        (rtend.RTendSvm, {"sigma": 0}),
        (rtend.RTendSvm, {"mask": "none"}),
        (rtend.RTendSvm, {"C": 0}),
        (rtend.RTendSfc, {"radius": 0}),
        (rtend.RTendNfc, {"rules_per_class": 0}),
        (rtend.RTendNfc, {"iterations": -1}),
    ],
)
def test_bad_parameters_are_named(method, params):
    with pytest.raises(ValueError, match=next(iter(params))):
        method(**params)


@pytest.mark.parametrize("method", METHODS)
def test_the_paper_covers_each_feature_and_all_together(method):
    methods = [method(), *(method(**variant.params) for variant in method.paper.variants)]
    sets = {frozenset(m.features) for m in methods if m.source == "rtend"}
    assert sorted(map(len, sets)) == [1, 1, 1, 1, 4]


def test_ten_folds_test_each_of_82_beats_a_patient_once():
    splits = checked_splits(EXPERIMENT, full_cohort())
    tested = [d for split in splits for d in split.test]
    assert len(splits) == 10 and len(set(tested)) == len(tested) == 38 * 82
    assert {d.row for d in tested} == set(range(82))
    assert len({(d.patient, d.time_s) for d in tested}) == 38
    assert {d.lead_s for d in tested if d.label} == {300}
    assert not any(set(split.train) & set(split.test) for split in splits)
    (anova,) = EXPERIMENT.contrasts(full_cohort(), 0)
    assert {name: len(patients(g)) for name, g in anova.groups.items()} == {"NSR": 18, "SCD": 20}


def test_own_rates_use_the_same_folds_and_need_rates_that_differ():
    def at(rates):
        sides = recordings("sddb", 3, onset_s=900.0), recordings("nsrdb", 3)
        sources = [SimpleNamespace(fs=fs) for fs in rates]
        return cohort_of(
            *([replace(r, ecg=ecg) for r in side] for side, ecg in zip(sides, sources, strict=True))
        )

    cohort = at((250, 128))
    assert OWN_RATES.splits(cohort, 0) == EXPERIMENT.splits(cohort, 0)
    with pytest.raises(bench.NotApplicable, match="different rates"):
        OWN_RATES.splits(at((250, 250)), 0)


def test_a_patient_with_two_records_gives_one_minute():
    cases = recordings("vfdb", 3, 2100.0, 900.0)
    cases[2] = replace(cases[2], patient=cases[0].patient)
    controls = recordings("nsrdb-head", 2, 7800.0)
    splits = EXPERIMENT.splits(cohort_of(cases, controls), 0)
    assert set(Counter(d.patient for split in splits for d in split.test).values()) == {82}
    with pytest.raises(bench.NotApplicable, match="2 cases"):
        EXPERIMENT.splits(cohort_of(cases[::2], controls), 0)
