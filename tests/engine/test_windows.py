from dataclasses import dataclass
from itertools import product

import numpy as np
import pytest

from bench import Recording
from bench.data import BeatSource, EcgSource
from bench.engine.windows import Treatment, cut_windows


@dataclass(eq=False)
class Samples(EcgSource):
    samples: np.ndarray
    fs: float = 250

    def read(self, start, stop):
        return self.samples[start:stop]


@dataclass(eq=False)
class Beats(BeatSource):
    times: np.ndarray

    def times_s(self):
        return self.times


def pulses(fs=250.0):
    """Two minutes with a beat every 0.8 s."""
    return np.exp(-(((np.arange(120 * fs) / fs % 0.8 - 0.4) / 0.015) ** 2))


def cut(source, needs="ecg", fs=128.0, time_s=100.0, front_end="raw"):
    beats = "annotated" if isinstance(source, Beats) else "detected"
    recording = Recording(name="r", patient="p", end_s=120, ecg=source, beats=source)
    return next(cut_windows(recording, [time_s], Treatment(needs, 60.0, beats, fs, front_end)))


@pytest.mark.parametrize("fs", [128, 250, 360, 199.9])
def test_every_rate_gives_the_same_length_and_intervals(fs):
    window = cut(Samples(pulses(fs), fs))
    assert (window.fs, window.ecg.size, window.duration_s) == (128, 60 * 128, 60)
    assert window.rr.size == 74
    assert window.rr == pytest.approx(0.8, abs=0.01)


@pytest.mark.parametrize("fs", [128.0, 250.0])
def test_nothing_outside_the_window_reaches_it(fs):
    changed = pulses()
    changed[100 * 250 :] = 99.0
    changed[: 40 * 250] = np.nan
    one, other = cut(Samples(pulses()), fs=fs), cut(Samples(changed), fs=fs)
    assert np.array_equal(one.ecg, other.ecg)
    assert np.array_equal(one.rr, other.rr)


@pytest.mark.parametrize("fs", [250.0, 199.9])
@pytest.mark.parametrize("time_s", [100.0, 100.001, 100.002, 100.0039])
def test_a_decision_between_two_samples_rounds_the_window_down(fs, time_s):
    """Sample n covers the time from n / fs to (n + 1) / fs, and must end by the decision."""
    ends_s = np.arange(1, 120 * fs) / fs
    last_s = cut(Samples(ends_s, fs), fs=None, time_s=time_s).ecg[-1]
    assert -1e-9 < time_s - last_s < 1 / fs - 1e-9


@pytest.mark.parametrize("source", [Samples(pulses()), Beats(np.arange(0.4, 120, 0.8))])
def test_a_window_is_no_view_into_a_larger_array(source):
    window = cut(source, "rr" if isinstance(source, Beats) else "ecg", fs=250.0)
    assert set(vars(window)) == {"ecg", "fs", "rr", "rr_times_s", "duration_s"}
    assert all(array.base is None for array in (window.ecg, window.rr, window.rr_times_s))


def test_a_gap_is_bridged_and_makes_no_interval():
    samples = pulses()
    samples[70 * 250 + 20 : 71 * 250] = np.nan
    window = cut(Samples(samples))
    assert np.isfinite(window.ecg).all()
    assert 70 <= window.rr.size < 74
    assert window.rr == pytest.approx(0.8, abs=0.01)


@pytest.mark.parametrize("needs", ["ecg", "rr"])
@pytest.mark.parametrize("fill", [np.nan, np.inf, 0.0, 5.0])
def test_a_window_that_is_mostly_lost_or_flat_is_an_abstention(needs, fill):
    samples = pulses()
    samples[55 * 250 :] = fill
    assert cut(Samples(samples), needs) is None


@pytest.mark.parametrize("front_end", ["raw", "common", "matched"])
@pytest.mark.parametrize(("flat_s", "abstains"), [(11, False), (13, True)])
def test_ecg_that_is_flat_for_over_a_fifth_is_an_abstention(front_end, flat_s, abstains):
    samples = pulses()
    samples[60 * 250 : (60 + flat_s) * 250] = 0.3
    assert (cut(Samples(samples), front_end=front_end) is None) == abstains


@pytest.mark.parametrize("needs", ["ecg", "rr"])
@pytest.mark.parametrize("level", [0.0, 3.0])
@pytest.mark.parametrize(
    ("front_end", "fs", "flat_s"),
    [
        *product(["common", "matched"], [128.0, 250.0], [2.2, 8.0]),
        # Under `raw`, only the detector looks for flat lines, and it does so after resampling.
        ("raw", 250.0, 8.0),
    ],
)
def test_a_flat_stretch_makes_no_beat_and_no_interval(front_end, needs, fs, level, flat_s):
    """A loose or saturated electrode must look like neither a pause nor a beat."""
    samples = pulses()
    samples[round(70.1 * 250) : round((70.1 + flat_s) * 250)] = level
    window = cut(Samples(samples), needs, fs, front_end=front_end)
    assert window.rr.size >= 60
    assert window.rr == pytest.approx(0.8, abs=0.02)


@pytest.mark.parametrize("recorded_hz", [128, 250])
@pytest.mark.parametrize("time_s", [100.0, 100.3, 100 + 1 / 256])
def test_annotated_beats_come_on_the_common_clock(recorded_hz, time_s):
    ticks = np.cumsum(np.random.default_rng(0).integers(0.6 * recorded_hz, recorded_hz, 150))
    window = cut(Beats(ticks / recorded_hz), "rr", time_s=time_s)
    inside = ticks[(ticks >= (time_s - 60) * recorded_hz) & (ticks < time_s * recorded_hz)]
    assert np.array_equal(window.rr_times_s * 128, (window.rr_times_s * 128).round())
    tolerance = 1e-9 if recorded_hz == 128 else 1 / 128
    assert window.rr == pytest.approx(np.diff(inside) / recorded_hz, abs=tolerance)


def test_annotated_beats_stop_before_the_decision_and_skip_holes():
    times = np.array([*range(30, 60), *range(70, 110)], dtype=float)
    window = cut(Beats(times), "rr")
    assert window.rr.tolist() == [1.0] * (19 + 29)
    assert window.rr_times_s[[0, -1]].tolist() == [1, 59]
