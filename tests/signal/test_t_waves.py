import math

import numpy as np
import pytest
from drawn_ecg import draw_ecg

from bench import UserError
from bench.signal import t_wave_ends, t_waves

FS = 250


def slow_zhang(s, peak, rr, width):
    """Zhang's rule at 250 Hz, one sum at a time."""
    if rr < 220:
        span = range(peak + math.floor(0.15 * rr) + 37, peak + math.ceil(0.7 * rr) - 9 + 1)
    else:
        span = range(peak + 70, peak + math.ceil(0.2 * rr) + 101 + 1)
    area = {k: np.sum(s[k - width + 1 : k + 1] - s[k - 4 : k + 5].mean()) for k in span}
    earlier, later = sorted([max(area, key=area.get), min(area, key=area.get)])
    return earlier if abs(area[earlier]) > 6 * abs(area[later]) else later


@pytest.mark.parametrize("width", [9, 32])
@pytest.mark.parametrize("rr", [123, 219, 221, 303])
def test_ends_match_a_slow_version_of_the_rule(monkeypatch, width, rr):
    monkeypatch.setattr(t_waves, "_without_baseline", lambda ecg, fs: ecg)
    walk = np.random.default_rng(rr).normal(size=41 * rr).cumsum()
    peaks = np.arange(40) * rr
    expected = [slow_zhang(walk, peak, rr, width) for peak in peaks]
    assert t_wave_ends(walk, peaks, FS, window_s=width / FS).tolist() == expected


@pytest.mark.parametrize("fs", [100, 128, 250, 360, 1000])
@pytest.mark.parametrize("t_mv", [0.4, -0.4])
@pytest.mark.parametrize(("rr_s", "t_end_s"), [(0.7, 0.32), (1.1, 0.42)])
def test_the_drawn_end_is_found_through_wander(fs, t_mv, rr_s, t_end_s):
    drawn = draw_ecg(fs=fs, t_mv=t_mv, rr_s=rr_s, t_end_s=t_end_s, p_mv=0)
    wander = 3 + 0.5 * np.sin(2 * np.pi * 0.2 * np.arange(len(drawn.ecg)) / fs)
    ends = t_wave_ends(drawn.ecg + wander, drawn.peaks, fs)
    assert ends.dtype == np.int64
    assert np.abs(ends - drawn.t_ends)[2:-2].max() / fs <= 0.021


def test_only_the_beat_that_meets_a_gap_loses_its_end():
    drawn = draw_ecg()
    whole = t_wave_ends(drawn.ecg, drawn.peaks, FS)
    drawn.ecg[drawn.t_ends[10] - 5 : drawn.t_ends[10] + 5] = np.nan
    whole[10] = -1
    np.testing.assert_allclose(t_wave_ends(drawn.ecg, drawn.peaks, FS), whole, atol=1)


def test_each_peak_gets_its_own_answer_in_the_order_given():
    drawn = draw_ecg(seconds=10)
    ends = t_wave_ends(drawn.ecg, drawn.peaks, FS)
    jumbled = [*drawn.peaks[::-1].astype(float), drawn.peaks[3]]
    assert t_wave_ends(drawn.ecg.tolist(), jumbled, FS).tolist() == [*ends[::-1], ends[3]]


@pytest.mark.parametrize(
    ("ecg", "peaks"),
    [
        (np.ones(2000), [100, 300]),
        (np.full(2000, np.nan), [100, 300]),
        (draw_ecg().ecg, [100, 170, 240]),
        (draw_ecg().ecg, [-500, 14_990, 99_999]),
        (draw_ecg().ecg, []),
        ([], [0]),
        ([0, 1, 0], [1]),
    ],
    ids=["flat", "NaN", "too fast", "outside", "no peaks", "empty", "short"],
)
def test_no_t_wave_gives_minus_one(ecg, peaks):
    assert t_wave_ends(ecg, peaks, FS).tolist() == [-1] * len(peaks)


def test_mistaken_arguments_are_named():
    ecg = draw_ecg().ecg
    with pytest.raises(UserError, match="sample indices"):
        t_wave_ends(ecg, [0.4, 1.2], FS)
    with pytest.raises(UserError, match="window_s is 32"):
        t_wave_ends(ecg, [100], FS, window_s=32)
