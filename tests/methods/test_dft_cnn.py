from collections import Counter

import numpy as np
import pytest
import skops.io
import torch
from hypothesis import given
from hypothesis import strategies as st
from neural_cohorts import case, cohort, full_cohort, patients, short_cohort
from scipy.signal import spectrogram
from support import plugin_module

import bench
from bench.design import Design

plugin = plugin_module("methods", "dft_cnn")
DftCnn = plugin.DftCnn
(EXPERIMENT,) = plugin.PAPER.experiments
NOISE = np.random.default_rng(0).standard_normal(7680)


def window(ecg, fs=128):
    return bench.Window(ecg, fs, np.empty(0), np.empty(0), len(ecg) / fs)


def tone(hz, fs=128, seconds=60):
    return np.sin(2 * np.pi * hz * np.arange(seconds * fs) / fs)


def test_magnitudes_are_equation_1():
    bins = np.array([0, 1, 77, 1023])
    sums = np.exp(-2j * np.pi * np.outer(bins, np.arange(7680)) / 7680) @ NOISE
    assert DftCnn().extract(window(NOISE))[bins] == pytest.approx(np.abs(sums), rel=1e-5)


@pytest.mark.parametrize(("reading", "peak"), [("first", 600), ("pooled", 160), ("short", 80)])
@pytest.mark.parametrize(("fs", "seconds"), [(128, 60), (250, 60), (128, 30)])
def test_ten_hertz_falls_in_its_bin(reading, peak, fs, seconds):
    row = DftCnn(reading=reading).extract(window(tone(10, fs, seconds), fs))
    assert row.shape == (1024,) and row.dtype == np.float32
    assert row[:700].argmax() == peak


def test_other_inputs():
    def row(name):
        return DftCnn(input=name).extract(window(NOISE))

    assert row("raw") == pytest.approx(NOISE, rel=1e-6)
    assert np.linalg.norm(row("dwt")) == pytest.approx(np.linalg.norm(NOISE), rel=0.01)
    options = {"detrend": False, "scaling": "spectrum", "mode": "magnitude"}
    expected = 128 * spectrogram(NOISE, 128, "hann", 256, 0, **options)[2]
    assert row("spectrogram") == pytest.approx(expected.T.ravel(), rel=1e-5)


def test_a_flat_line_abstains():
    assert DftCnn().extract(window(np.ones(7680))) is None


def test_default_network_is_the_paper_s():
    network = DftCnn().estimator()[-1].network(1024)
    shapes = [tuple(weights.shape) for weights in network.parameters() if weights.ndim > 1]
    assert shapes == [(16, 1, 8), (40, 16 * 64), (2, 40)]


@given(st.integers(8, 300), st.integers(1, 4), *[st.integers(1, 32)] * 3)
def test_any_architecture_fits_any_length(length, layers, kernel, stride, pool):
    method = DftCnn(layers=layers, kernel=kernel, stride=stride, pool=pool)
    assert method.estimator()[-1].network(length)(torch.ones(2, length)).shape == (2, 2)


@pytest.mark.parametrize("variant", plugin.PAPER.variants, ids=lambda variant: variant.name)
def test_every_variant_tells_two_spectra_apart(variant):
    rng = np.random.default_rng(1)
    labels = np.arange(56) % 2
    comb = sum(tone(hz) for hz in np.arange(0.25, 60, 0.25)) + 3 * np.sign(tone(0.11))
    windows = [window(label * comb + rng.standard_normal(7680)) for label in labels]
    method = DftCnn(epochs=20, **variant.params).fit(windows[:48], labels[:48])
    assert (method.predict(windows[48:]) == labels[48:]).all()


def test_is_saved_without_pickle():
    windows = [window(NOISE), window(tone(3))]
    method = DftCnn(epochs=1).fit(windows, np.array([0, 1]))
    saved = skops.io.dumps(method)
    own = skops.io.get_untrusted_types(data=saved)
    assert all(name.startswith(plugin.__name__) for name in own)
    loaded = skops.io.loads(saved, trusted=own)
    assert np.array_equal(loaded.predict_proba(windows), method.predict_proba(windows))


@pytest.mark.parametrize("params", [{"bins": 4000}, {"stride": 0}, {"network": "x"}])
def test_bad_parameters_are_named(params):
    with pytest.raises(ValueError, match=next(iter(params))):
        DftCnn(**params)


def sound_splits(people, seed=0):
    return Design(cohort=people, splits=EXPERIMENT.splits(people, seed), beats="detected").splits


def test_design_on_the_full_databases():
    splits = sound_splits(full_cohort())
    assert len({frozenset(patients(split.train, 1)) for split in splits}) == 10
    assert splits == sound_splits(full_cohort()) != sound_splits(full_cohort(), seed=1)
    for split in splits:
        counts = [len(patients(side, y)) for side in (split.train, split.test) for y in (1, 0)]
        assert counts == [10, 8, 10, 10] and len(split.train) == 180
        assert {d.lead_s / 60 for d in split.train if d.label} == set(range(10))
        assert Counter((d.tag, d.label) for d in split.test) == {
            (f"minute {minute}", label): 10 for minute in range(5, 91, 5) for label in (0, 1)
        }
        assert all(d.tag == f"minute {d.lead_s / 60 + 1:g}" for d in split.test if d.label)
    assert {claim.tags[0] for claim in EXPERIMENT.claims} == {d.tag for d in splits[0].test}
    assert (EXPERIMENT.claims[0].tags, EXPERIMENT.claims[0].value) == (("minute 60",), 0.945)


def test_short_records_skip_minutes_that_few_patients_reach():
    for split in sound_splits(short_cohort()):
        assert {d.tag for d in split.test} == {f"minute {m}" for m in (5, 10, 15, 20)}
        assert len(patients(split.train, 1)) == len(patients(split.test, 1)) == 7


@pytest.mark.parametrize(
    "people", [cohort([]), cohort([case("a/1")]), cohort(full_cohort().cases, 1)]
)
def test_too_few_patients_is_not_applicable(people):
    with pytest.raises(bench.NotApplicable):
        EXPERIMENT.splits(people, 0)
