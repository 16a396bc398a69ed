"""The markers of ecg-markers, on drawn signal whose answer is known and on labelled records."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.signal
from support import plugin_module

from bench import Window
from bench.signal import detect_r_peaks
from bench.signal.front_ends import common, matched

markers = plugin_module("methods", "ecg_markers.measuring")
transformed = plugin_module("methods", "ecg_markers.markers").transformed

# The corners of each kind of complex, in seconds and mV, then its T wave's height.
SHAPES = {
    "N": ([-0.04, 0, 0.025, 0.05], [0, 1, -0.25, 0], 0.3),
    "V": ([-0.07, 0, 0.09], [0, -1.4, 0], 0.5),
    "W": ([-0.07, 0, 0.09], [0, 1.6, 0], -0.5),
}
ECTOPY = ("ectopic_percent", "couplets_percent", "longest_run", "ectopic_shapes")


def draw(pattern="N", rr_s=0.8, early=0.65, fs=250, qrs=None, t_mv=0.3, t_end_s=0.36, beats=200):
    """`pattern` repeats. V and W are ventricular, and S is early with the normal shape.

    `rr_s`, `t_mv` and `t_end_s` may give a value for each beat.
    """
    kinds = np.resize(list(pattern), beats)
    ectopic = kinds != "N"
    steps = np.where(ectopic, early, np.where(np.roll(ectopic, 1), 2 - early, 1)) * rr_s
    times_s = np.arange(round((steps.sum() + 1) * fs)) / fs
    ecg = np.random.default_rng(0).normal(0, 0.003, len(times_s))
    for kind, at_s, normal_mv, end_s in np.broadcast(kinds, steps.cumsum(), t_mv, t_end_s):
        near = slice(*np.searchsorted(times_s, [at_s - 0.2, at_s + 0.6]))
        t = times_s[near] - at_s
        *corners, mv = SHAPES[kind] if kind in "VW" else (*(qrs or SHAPES["N"][:2]), normal_mv)
        end_s = 0.28 if kind in "VW" else end_s
        t_wave = np.sin(np.pi * np.clip((end_s - t) / 0.2, 0, 1)) ** 2
        ecg[near] += np.interp(t, *corners) + mv * t_wave
    return window(ecg, fs)


def window(ecg, fs):
    peaks_s = detect_r_peaks(ecg, fs) / fs
    return Window(ecg, fs, np.diff(peaks_s), peaks_s[1:], len(ecg) / fs)


def measure(*args, **options):
    return markers.measure(draw(*args, **options))


@pytest.mark.parametrize(
    ("pattern", "early", "expected"),
    [
        ("N", 0.65, (0, 0, 0, 0)),
        ("NNNNSNNNNN", 0.65, (0, 0, 0, 0)),
        ("NNNNVNNNNN", 0.65, (10, 0, 1, 1)),
        ("NNVNNNNWNN", 0.65, (20, 0, 1, 2)),
        ("NNNNVVNNNN", 0.65, (20, 10, 2, 1)),
        ("NNVN" + "NV" * 47 + "NN", 0.65, (48, 0, 1, 1)),
        ("N" * 20 + "W" * 8 + "N" * 22, 0.65, (16, 2, 8, 1)),
        ("N" * 80 + "W" * 30 + "N" * 90, 1, (0, 0, 0, 0)),
    ],
    ids=["sinus", "atrial", "single", "two", "couplets", "bigeminy", "runs", "block"],
)
def test_ectopy_is_counted(pattern, early, expected):
    found = measure(pattern, early=early)
    assert [found[name] for name in ECTOPY] == pytest.approx(expected, rel=0.02)


def test_a_run_at_214_beats_a_minute_is_one_run():
    # The R-peak detector may lose the first beat, which lands on a T wave.
    assert measure("N" * 80 + "W" * 30 + "N" * 90, early=0.35)["longest_run"] in (29, 30)


def test_a_new_shape_at_the_old_pace_counts_as_odd_pairs():
    found = measure("N" * 80 + "W" * 31 + "N" * 89, early=1)
    assert found["odd_pairs_percent"] == pytest.approx(15, rel=0.02)
    assert measure("NNVN")["odd_pairs_percent"] == 0


def test_wide_beats_that_the_detector_missed_are_found():
    whole = draw("NNNNVNNNNN")
    kept = whole.rr > 0.6
    missed = replace(whole, rr=whole.rr[kept], rr_times_s=whole.rr_times_s[kept])
    assert markers.measure(missed)["ectopic_percent"] == pytest.approx(10, rel=0.02)


def test_a_t_wave_taken_for_a_beat_makes_no_couplet():
    whole = draw("NNNNVNNNNN")
    times_s = np.union1d(whole.rr_times_s, whole.rr_times_s[whole.rr < 0.6] + 0.21)
    doubled = replace(whole, rr=np.diff(times_s), rr_times_s=times_s[1:])
    assert [markers.measure(doubled)[name] for name in ECTOPY] == pytest.approx((10, 0, 1, 1), 0.02)


def test_the_conducted_shape_is_measured_when_ectopic_beats_outnumber_it():
    found = measure("NVV")
    assert found["ectopic_percent"] == pytest.approx(67, abs=1)
    assert found["qrs_ms"] == pytest.approx(90, abs=15)


@pytest.mark.parametrize("width_s", [0.08, 0.12, 0.18])
def test_qrs_width(width_s):
    found = measure(qrs=(width_s * np.array([-0.45, 0, 0.3, 0.55]), [0, 1, -0.25, 0]))
    assert found["qrs_ms"] == pytest.approx(1000 * width_s, abs=15)
    assert found["qrs_notching"] < 0.02


def test_a_notch_is_measured_by_its_depth():
    waves = plugin_module("methods", "ecg_markers.waves")
    assert waves.notching(np.array([0, -0.1, 1, -0.3, 0])) == 0
    assert waves.notching(np.array([0, 0.8, 0.5, 1, -0.3, -0.1, -0.2, 0])) == pytest.approx(0.4)
    notched = measure(qrs=([-0.07, -0.035, 0, 0.035, 0.07], [0, 0.9, 0.4, 1, 0]))
    # The filter rounds the corners.
    assert 0.3 < notched["qrs_notching"] < 0.5


@pytest.mark.parametrize("st_mv", [0, 0.15, -0.15])
def test_st_shift(st_mv):
    found = measure(qrs=([-0.04, 0, 0.04, 0.2, 0.36], [0, 1, st_mv, st_mv, 0]), t_end_s=0.38)
    assert found["st_shift"] == pytest.approx(abs(st_mv), abs=0.03)


@pytest.mark.parametrize("t_mv", [0.1, 0.4, -0.3])
def test_t_wave_size_and_direction(t_mv):
    found = measure(t_mv=t_mv)
    assert found["t_size"] == pytest.approx(abs(t_mv) / 1.25, rel=0.2)
    assert found["t_opposed"] == pytest.approx(-np.sign(t_mv), abs=0.1)


@pytest.mark.parametrize(("rr_s", "t_end_s"), [(1.0, 0.36), (1.0, 0.46), (0.6, 0.3)])
def test_qt_is_corrected_as_fridericia_did(rr_s, t_end_s):
    found = measure(rr_s=rr_s, t_end_s=t_end_s)
    assert found["qtc_ms"] == pytest.approx(1000 * (t_end_s + 0.04) / rr_s ** (1 / 3), abs=20)
    assert found["rate_bpm"] == pytest.approx(60 / rr_s, rel=0.001)


def test_a_flat_t_wave_has_no_qt():
    assert np.isnan(measure(t_mv=0)["qtc_ms"])


def test_alternans_is_told_from_other_changes_of_the_t_wave():
    beat = np.arange(200)
    small, large = (measure(t_mv=0.3 + mv * (-1) ** beat)["t_alternans"] for mv in (0.02, 0.04))
    # The RMS of a raised cosine over the ST-T segment, in a complex 1.25 mV high.
    assert large == pytest.approx(0.04 / 1.25 * 0.4, rel=0.25)
    assert large == pytest.approx(2 * small, rel=0.1)
    for change in (np.sin(2 * np.pi * beat / 3.5), np.random.default_rng(0).normal(size=200)):
        assert measure(t_mv=0.3 + 0.04 * change)["t_alternans"] < small / 3


def test_qt_variability_is_told_from_noise_and_from_the_rate():
    sway = np.sqrt(2) * np.sin(np.arange(200) / 4)
    assert measure(t_end_s=0.36 + 0.008 * sway)["qt_variability_ms"] == pytest.approx(8, rel=0.2)
    assert measure(t_end_s=0.36 + 0.008 * sway, rr_s=0.8 + 0.04 * sway)["qt_variability_ms"] < 1.5
    still = draw().ecg
    noisy = window(still + np.random.default_rng(1).normal(0, 0.08, len(still)), 250)
    assert markers.measure(noisy)["qt_variability_ms"] < 1.5


def test_sdnn_leaves_out_ectopic_beats():
    rr_s = 0.8 + 0.03 * np.sqrt(2) * np.sin(np.arange(200) / 3)
    assert measure("NNNVNNNSNNN", rr_s)["sdnn_ms"] == pytest.approx(30, rel=0.1)


def test_fibrillating_atria_are_irregular_and_atrial_bigeminy_is_not():
    found = measure(rr_s=np.random.default_rng(0).uniform(0.55, 1.05, 200))
    # The median distance between two uniform numbers is 1 - √½ of their range.
    assert found["irregularity"] == pytest.approx(0.293 * 0.5 / 0.8, rel=0.2)
    assert np.isnan(found["sdnn_ms"])
    assert measure("NS")["irregularity"] < 0.01


def test_turbulence():
    rr_s = np.full(200, 0.8)
    for at in (40, 140):
        rr_s[at + 2 : at + 10] = 0.776, 0.776, 0.786, 0.796, 0.806, 0.816, 0.81, 0.805
    found = measure("N" * 40 + "V" + "N" * 59, rr_s)
    assert found["turbulence_onset_percent"] == pytest.approx(-3, abs=0.4)
    assert found["turbulence_slope_ms"] == pytest.approx(10, abs=1)
    assert np.isnan(measure()["turbulence_slope_ms"])


def sick_heart(fs=250):
    sway = np.sin(np.arange(200) / 4)
    return draw("NNNVNNNNNNNNWWNNNNNNNNNNN", 0.8 + 0.03 * sway, fs=fs, t_mv=-0.2)


def tape(ecg, fs):
    return scipy.signal.lfilter(*scipy.signal.butter(1, 25, fs=fs), ecg)


@pytest.mark.parametrize("gain", [-1, 1e-3, -1e3])
def test_gain_offset_and_polarity_change_nothing(gain):
    plain = sick_heart()
    found = markers.measure(window(gain * (plain.ecg + 3), 250))
    assert found == pytest.approx(markers.measure(plain), abs=1e-6, nan_ok=True)


@pytest.mark.parametrize(
    ("fs", "change"),
    [
        (100, lambda ecg, fs: ecg),
        (1000, lambda ecg, fs: common(ecg, fs, 0)),
        (128, lambda ecg, fs: matched(ecg, fs, 0)),
        (360, tape),
    ],
)
def test_rate_front_end_and_bandwidth_change_little(fs, change):
    found = markers.measure(window(change(sick_heart(fs).ecg, fs), fs))
    rows = np.array([list(row.values()) for row in (found, markers.measure(sick_heart()))])
    shifts = dict(zip(found, np.ptp(transformed(rows), axis=0), strict=True))
    assert [found[name] for name in ECTOPY] == pytest.approx((12, 4, 2, 2), rel=0.02)
    limits = dict.fromkeys(("qrs_ms", "t_size", "t_opposed", "sdnn_ms", "t_alternans"), 0.15)
    limits |= {"qtc_ms": 0.04, "rate_bpm": 0.005}
    assert [name for name, limit in limits.items() if not shifts[name] < limit] == []


def test_it_abstains_without_beats_and_measures_noise_without_a_warning():
    plain = draw()
    assert markers.measure(replace(plain, ecg=np.ones_like(plain.ecg))) is None
    assert markers.measure(draw(beats=20)) is None
    for seed in range(5):
        noise = np.random.default_rng(seed).normal(size=120 * 128)
        for ecg in (noise, noise.cumsum(), np.sin(np.arange(120 * 128) / (3 + seed))):
            found = markers.measure(window(ecg, 128))
            assert found is None or not np.isinf(list(found.values())).any()


@pytest.mark.slow
def test_ventricular_beats_of_held_out_records_even_under_real_noise(real_data):
    from benchmarks import ecg_markers as trial
    from benchmarks.annotated import labelled_beats, nstdb_noises

    data = real_data("mitdb", "nstdb")
    records = labelled_beats(data, "mitdb", ["106", "119"])
    noisy = [trial.noisy(noise, 12) for noise in nstdb_noises(data).values()]
    for condition in (trial.Condition(), *noisy):
        found = trial.accuracy(trial.count(records, condition))
        assert min(found["Sensitivity"], found["PPV"]) > 85
