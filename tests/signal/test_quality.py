import numpy as np
import pytest
from drawn_ecg import draw_ecg
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

from bench.signal import detect_r_peaks
from bench.signal.quality import quality_indices, signal_quality
from benchmarks import noise_marks
from benchmarks.annotated import MITDB_DEVELOPMENT

FS = 250
WHITE = np.random.default_rng(0).normal(size=60 * FS)


def test_the_indices_are_those_of_numpy_and_scipy():
    ecg = draw_ecg(fs=128).ecg + 0.2 * WHITE[: 60 * 128]
    waves, qrs = (
        signal.sosfiltfilt(signal.butter(2, [hz, 40], "bandpass", fs=128, output="sos"), ecg)
        for hz in (0.67, 5)
    )
    peaks = detect_r_peaks(waves, 128)
    peaks = peaks[peaks // 1280 == 2]
    reach = int(np.median(np.diff(peaks))) // 2
    beats = [waves[peak - reach : peak + reach + 1] for peak in peaks]
    expected = np.mean([np.corrcoef(beat, np.mean(beats, axis=0))[0, 1] for beat in beats])
    correlation, kurtosis = quality_indices(ecg, 128)
    assert correlation[2] == pytest.approx(expected, abs=1e-10)
    pieces = qrs.reshape(6, -1)
    np.testing.assert_allclose(kurtosis, stats.kurtosis(pieces, axis=1, fisher=False), atol=1e-10)


@pytest.mark.parametrize("fs", [100, 128, 257.3, 1000])
@pytest.mark.parametrize("rr_s", [0.35, 0.8, 2.0])
@pytest.mark.parametrize("gain", [1, -1000, 0.001])
def test_a_clean_ecg_is_good_at_any_rate_and_in_any_unit(fs, rr_s, gain):
    assert signal_quality(gain * (5 + draw_ecg(fs=fs, rr_s=rr_s, t_end_s=0.26).ecg), fs) == "good"


@pytest.mark.parametrize(
    "noise",
    [WHITE, WHITE.cumsum(), np.sin(2 * np.pi * 50 * np.arange(60 * FS) / FS) + 0.02 * WHITE],
    ids=["white", "drift", "hum"],
)
def test_noise_without_a_heart_is_noisy(noise):
    assert signal_quality(noise, FS) == "noisy"


@pytest.mark.parametrize(
    ("fill", "seconds", "expected"),
    [
        (WHITE, 10, "good"),
        (WHITE, 30, "noisy"),
        *((np.full(60 * FS, value), 25, "good") for value in (np.nan, 5.0)),
        *((np.full(60 * FS, value), 35, "missing") for value in (np.nan, np.inf, 5.0)),
    ],
)
def test_half_of_the_minute_decides(fill, seconds, expected):
    ecg = draw_ecg().ecg
    ecg[: seconds * FS] = fill[: seconds * FS]
    assert signal_quality(ecg, FS) == expected


@given(
    length=st.integers(0, 4000),
    gaps=st.lists(st.tuples(st.integers(0, 4000), st.integers(1, 600)), max_size=5),
)
def test_noise_of_any_length_and_with_any_gaps_gets_a_mark(length, gaps):
    noise = WHITE[:length].copy()
    for start, width in gaps:
        noise[start : start + width] = np.nan
    noise.flags.writeable = False
    mostly_live = length >= FS and np.isfinite(noise).mean() >= 0.5
    assert signal_quality(noise, FS) in (("good", "noisy") if mostly_live else ("missing",))


def noisy_share(minutes):
    return np.mean([signal_quality(ecg, fs) == "noisy" for _, _, ecg, fs in minutes])


def test_real_noise_is_marked_and_clean_arrhythmias_are_not(real_data):
    data = real_data("nstdb", "mitdb")
    assert noisy_share(noise_marks.pure_noise(data, held_out=False)) >= 0.9
    minutes = noise_marks.annotated(data, "mitdb", MITDB_DEVELOPMENT)
    assert noisy_share(minute for minute in minutes if minute[0] == "Clean: mitdb") <= 0.05
