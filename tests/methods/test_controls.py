"""The baselines, and our own reference."""

import numpy as np
import pytest
from support import plugin_module

from bench import Window

forest = plugin_module("methods", "hrv_forest")


def rr_window(rr):
    times_s = np.cumsum(rr)
    return Window(np.empty(0), 0.0, np.asarray(rr), times_s, float(times_s[-1]))


def forest_features(rr):
    return dict(zip(forest.features.NAMES, forest.features.extract(rr_window(rr)), strict=True))


def test_heart_rate_is_beats_a_minute():
    method = plugin_module("methods", "heart_rate").HeartRate()
    assert method.extract(rr_window([0.5, 1.0] * 40)) == pytest.approx([80])


def test_recorder_measures_wander_noise_and_offset():
    times_s = np.arange(60 * 128) / 128
    noise = np.random.default_rng(0).normal(0, 0.01, times_s.size)
    ecg = 0.3 + 0.5 * np.sin(2 * np.pi * 0.1 * times_s) + noise
    window = Window(ecg, 128.0, np.empty(0), np.empty(0), 60.0)
    measured = np.exp(plugin_module("methods", "recorder").Recorder().extract(window))
    # Gaussian noise has a median size of 0.6745 SD, and 99 % of it spans 5.15 SD.
    expected = [0.5 / 2**0.5, 0.006745 * 6**0.5, 0.006745 * 0.2**0.5, 0.0515, 0.3]
    assert measured == pytest.approx(expected, rel=0.06)


def test_chance_is_uniform():
    windows = [rr_window(rr) for rr in np.random.default_rng(0).uniform(0.6, 1, (2000, 3))]
    risk = plugin_module("methods", "chance").Chance().predict_proba(windows)[:, 1]
    assert np.histogram(risk, 4, (0, 1))[0] == pytest.approx([500] * 4, rel=0.15)


def test_the_forest_counts_ectopy_and_keeps_it_out_of_variability():
    rr = np.ones(300)
    rr[[50, 51, 280, 281, 282]] = [0.6, 1.4, 0.6, 0.6, 1.8]
    found = forest_features(rr)
    assert found["premature_share"] == pytest.approx(3 / 300)
    assert (found["longest_run"], found["coupling_rr"], found["sdnn"]) == (2, 0.6, 0)
    assert found["since_premature_s"] == pytest.approx(18.8)


def test_the_forest_sees_bigeminy_and_a_rising_rate():
    assert forest_features([0.6, 1.2] * 150)["premature_share"] == pytest.approx(0.5)
    rising = forest_features(np.linspace(1.0, 0.8, 300))
    assert rising["nn_slope"] == pytest.approx(-0.2 / 4.5 / 0.9, rel=0.01)


def test_the_forest_weighs_classes_and_patients_equally():
    choice = plugin_module("methods", "hrv_forest.choice")
    weights = choice.patient_weights(np.array([0, 0, 0, 1, 1]), np.array([0, 0, 1, 1, 1]))
    assert weights == pytest.approx([0.25, 0.25, 0.5, 0.5, 0.5])
