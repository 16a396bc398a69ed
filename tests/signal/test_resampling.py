import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench import UserError
from bench.signal import resample


def tone(hz, fs, length):
    return np.sin(2 * np.pi * hz * np.arange(length) / fs + 1)


@pytest.mark.parametrize(
    ("fs", "to_fs"),
    [(250, 128), (360, 250), (257.3, 128), (1000, 199.99), (128, 250), (128, 257.5)],
)
def test_a_tone_keeps_its_size_and_phase(fs, to_fs):
    result = resample(5 + tone(7, fs, round(60 * fs)), fs, to_fs)
    error = np.abs(result - 5 - tone(7, to_fs, len(result)))
    assert error[50:-50].max() < 0.005
    assert error.max() < 0.25


def test_going_down_removes_what_would_alias():
    assert np.abs(resample(tone(100, 250, 5000), 250, 128))[50:-50].max() < 0.005


@pytest.mark.parametrize(("fs", "to_fs"), [(250, 128), (128, 256)])
def test_an_offset_and_a_drift_leave_no_transient(fs, to_fs):
    result = resample(1000 + np.arange(10 * fs) / fs, fs, to_fs)
    np.testing.assert_allclose(result, 1000 + np.arange(10 * to_fs) / to_fs, rtol=0, atol=1e-9)


@given(
    length=st.integers(0, 400),
    fs=st.sampled_from([128, 250, 257.3]),
    to_fs=st.sampled_from([2, 128, 250, 360.5]),
)
def test_a_flat_line_stays_flat_in_a_new_array_of_the_right_length(length, fs, to_fs):
    ecg = np.full(length, 0.3)
    result = resample(ecg, fs, to_fs)
    assert result.tolist() == [0.3] * round(length * to_fs / fs)
    assert not np.shares_memory(result, ecg)


def test_gaps_and_bad_rates_are_refused():
    with pytest.raises(UserError, match="NaN"):
        resample([0, np.nan, 1], 250, 128)
    with pytest.raises(UserError, match="to_fs is 0"):
        resample([0, 1, 2], 250, 0)
