import numpy as np
import pytest
import sleepecg
from drawn_ecg import draw_ecg, with_artefact
from hypothesis import given
from hypothesis import strategies as st

from bench import UserError
from bench.core.detector import using_detector
from bench.signal import detect_r_peaks, r_peaks

FS = 250


def assert_beats(found, expected, within=1):
    assert found.dtype == np.int64
    assert len(found) == len(expected)
    np.testing.assert_allclose(found, expected, rtol=0, atol=within)


@pytest.mark.parametrize("fs", [100, 128, 250, 257.3, 1000])
@pytest.mark.parametrize("rr_s", [0.4, 0.8, 1.6])
def test_every_beat_is_found_on_its_peak(fs, rr_s):
    drawn = draw_ecg(fs=fs, rr_s=rr_s, t_end_s=0.28)
    assert_beats(detect_r_peaks(drawn.ecg, fs), drawn.peaks)


@pytest.mark.parametrize("shape", [{"t_mv": 0.7}, {"t_mv": -0.5}, {"s_mv": 0.9}, {"p_mv": 0.4}])
def test_other_waves_are_not_taken_for_r(shape):
    drawn = draw_ecg(**shape)
    assert_beats(detect_r_peaks(drawn.ecg, FS), drawn.peaks)


@pytest.mark.parametrize(
    "change",
    [
        np.negative,
        lambda ecg: ecg.tolist(),
        lambda ecg: (ecg * 30_000).astype(np.int16),
        lambda ecg: (ecg * 200 + 1024).astype(np.uint16),
        lambda ecg: ecg.astype(np.float32) / 1000,
        lambda ecg: ecg + np.sin(np.arange(len(ecg)) / FS * 2),
    ],
    ids=["negated", "list", "int16", "unsigned", "volts", "wander"],
)
def test_sign_type_unit_and_baseline_do_not_matter(change):
    drawn = draw_ecg()
    assert_beats(detect_r_peaks(change(drawn.ecg), FS), drawn.peaks)


def test_clipped_beats_are_found_on_their_plateau():
    drawn = draw_ecg()
    assert_beats(detect_r_peaks(np.clip(drawn.ecg, -0.1, 0.5), FS), drawn.peaks, within=3)


def test_a_downward_beat_among_upright_ones_is_marked_at_its_tip():
    drawn = draw_ecg()
    drawn.ecg[drawn.peaks[30] - 20 : drawn.peaks[30] + 20] *= -1.5
    assert_beats(detect_r_peaks(drawn.ecg, FS), drawn.peaks)


@pytest.mark.parametrize("fill", [np.nan, np.inf, -np.inf, 0.0, 5.0])
@pytest.mark.parametrize("beats", [(0, 9), (20, 35), (60, 73)], ids=["start", "middle", "end"])
def test_dead_signal_has_no_beats_and_costs_none_beside_it(fill, beats):
    drawn = draw_ecg()
    start, stop = drawn.peaks[list(beats)] + [25, -25]
    start, stop = (0 if beats[0] == 0 else start), (len(drawn.ecg) if beats[1] > 70 else stop)
    drawn.ecg[start:stop] = fill
    outside = drawn.peaks[(drawn.peaks < start) | (drawn.peaks >= stop)]
    assert_beats(detect_r_peaks(drawn.ecg, FS), outside)


def test_a_gap_over_one_complex_does_not_turn_its_t_wave_into_a_beat():
    drawn = draw_ecg()
    drawn.ecg[drawn.peaks[30] - 15 : drawn.peaks[30] + 20] = np.nan
    assert_beats(detect_r_peaks(drawn.ecg, FS), np.delete(drawn.peaks, 30))


def test_a_beat_survives_losing_its_top_sample():
    drawn = draw_ecg()
    drawn.ecg[drawn.peaks] = np.nan
    found = detect_r_peaks(drawn.ecg, FS)
    assert_beats(found, drawn.peaks)
    assert np.isfinite(drawn.ecg[found]).all()


@pytest.mark.parametrize("lost", [3, 60])
def test_no_beats_are_invented_in_a_pause(lost):
    drawn = draw_ecg(seconds=300)
    start, stop = drawn.peaks[[100, 101 + lost]] + [100, -70]
    drawn.ecg[start:stop] = np.random.default_rng(1).normal(0, 0.012, stop - start)
    assert_beats(detect_r_peaks(drawn.ecg, FS), np.delete(drawn.peaks, range(101, 101 + lost)))


@pytest.mark.parametrize("gain", [1, 10])
@pytest.mark.parametrize("stalls", [1, 3])
def test_the_beats_after_an_artefact_that_stalls_the_detector_are_found(gain, stalls):
    drawn, starts = draw_ecg(), [20, 5000, 10_000][:stalls]
    ecg = drawn.ecg + sum(
        gain ** (n + 1) * with_artefact(0 * drawn.ecg, at) for n, at in enumerate(starts)
    )

    def clear(peaks):
        return peaks[(np.abs(peaks[:, None] - starts) > 1.5 * FS).all(axis=1)]

    with using_detector(1):
        assert len(clear(detect_r_peaks(ecg, FS))) == 0
    assert_beats(clear(detect_r_peaks(ecg, FS)), clear(drawn.peaks))


@pytest.mark.parametrize(("noise_mv", "p_mv"), [(0.04, 0), (0.003, 0.08)], ids=["noise", "P waves"])
def test_a_restart_invents_no_beats_in_a_pause(noise_mv, p_mv):
    drawn = draw_ecg(t_mv=0.5)
    start = drawn.peaks[40] + 100
    samples = np.arange(len(drawn.ecg) - start)
    drawn.ecg[start:] = np.random.default_rng(0).normal(0, noise_mv, len(samples))
    drawn.ecg[start:] += p_mv * np.exp(-0.5 * ((samples % 200 - 60) / 5) ** 2)
    assert_beats(detect_r_peaks(drawn.ecg, FS), drawn.peaks[:41])


def test_a_blocked_p_wave_is_not_a_beat():
    drawn = draw_ecg(p_mv=0.08)
    drawn.ecg[drawn.peaks[30] - 15 : drawn.peaks[30] + 100] = 0
    assert_beats(detect_r_peaks(drawn.ecg, FS), np.delete(drawn.peaks, 30))


def test_a_t_wave_that_opens_a_slow_signal_is_not_a_beat():
    drawn = draw_ecg(rr_s=1.6, t_mv=0.4)
    start = drawn.peaks[0] + 25
    assert_beats(detect_r_peaks(drawn.ecg[start:], FS), drawn.peaks[1:] - start)


@given(stop=st.integers(2 * FS, 10 * FS))
def test_the_end_of_the_signal_adds_no_beat(stop):
    drawn = draw_ecg(seconds=11)
    found = detect_r_peaks(drawn.ecg[:stop], FS)
    assert set(drawn.peaks[drawn.peaks < stop - 5]) <= set(found)
    assert np.abs(found[:, None] - drawn.peaks).min(axis=1).max() <= 5


@pytest.mark.parametrize("shift", [-26, -25, -1, 0, 1, 25])
def test_a_beat_at_the_seam_of_two_blocks_is_reported_once(shift):
    drawn = draw_ecg(seconds=640)
    cut = drawn.peaks[drawn.peaks > 601 * FS][0] - 600 * FS - shift
    found = detect_r_peaks(drawn.ecg[cut:], FS) + cut
    assert_beats(found[found > cut + FS], drawn.peaks[drawn.peaks > cut + FS])


@pytest.mark.parametrize(
    "ecg",
    [[], [1], np.zeros(5000), np.full(500, 3.3), np.full(5000, np.nan), draw_ecg(seconds=1.9).ecg],
    ids=["empty", "one sample", "zeros", "constant", "all NaN", "short"],
)
def test_no_usable_signal_gives_no_beats(ecg):
    assert_beats(detect_r_peaks(ecg, FS), [])


@given(
    seed=st.integers(0, 2**32),
    length=st.integers(0, 4000),
    fs=st.sampled_from([61, 128, 250]),
    gaps=st.lists(st.tuples(st.integers(0, 4000), st.integers(1, 600)), max_size=5),
)
def test_noise_gives_orderly_beats_whatever_its_sign(seed, length, fs, gaps):
    noise = np.random.default_rng(seed).integers(-2, 3, length).astype(float)
    for start, width in gaps:
        noise[start : start + width] = np.nan
    noise.flags.writeable = False
    found = detect_r_peaks(noise, fs)
    assert np.isfinite(noise[found]).all()
    assert (np.diff(found) >= int(0.2 * fs)).all()
    np.testing.assert_array_equal(detect_r_peaks(-noise, fs), found)


@pytest.mark.parametrize("hz", [4.9, 5, 20, 50])
@pytest.mark.parametrize("seconds", [0.6, 2.1, 8])
def test_the_detector_is_kept_inside_its_buffers(monkeypatch, hz, seconds):
    calls = []

    def watched(ecg, fs):
        beats = sleepecg.detect_heartbeats(ecg, fs)
        calls.append((len(ecg), len(beats)))
        return beats

    monkeypatch.setattr(r_peaks, "detect_heartbeats", watched)
    hum = np.sin(2 * np.pi * hz * np.arange(round(seconds * FS)) / FS)
    detect_r_peaks(np.tile(np.append(hum, np.full(50, np.nan)), 4), FS)
    assert len(calls) == 4
    for length, beats in calls:
        assert length > 2 * FS
        assert beats < length // int(0.2 * FS)


@pytest.mark.parametrize("fs", [0, -250, 60, np.nan, np.inf])
def test_an_unusable_rate_is_refused(fs):
    with pytest.raises(UserError, match="above 60 Hz"):
        detect_r_peaks(draw_ecg().ecg, fs)


def test_two_leads_are_refused():
    with pytest.raises(UserError, match="one lead"):
        detect_r_peaks(np.zeros((1000, 2)), FS)
