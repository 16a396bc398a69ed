import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt

from bench.signal import resample
from bench.signal.zero_phase import ZeroPhase


@pytest.mark.parametrize("mirror", ["even", "odd"])
@pytest.mark.parametrize(("size", "padding"), [(1, 0), (2, 1), (500, 15), (500, 499)])
def test_it_equals_scipys_filter(mirror, size, padding):
    sos = butter(4, [0.01, 0.4], "bandpass", output="sos")
    ecg = np.random.default_rng(size).normal(3, 1, size)
    expected = sosfiltfilt(sos, ecg, padtype=mirror, padlen=padding)
    np.testing.assert_allclose(ZeroPhase(sos)(ecg, padding, mirror), expected, atol=1e-12)


def test_rates_that_are_nearly_equal_need_no_filter():
    ecg = np.random.default_rng(0).normal(size=500)
    np.testing.assert_allclose(resample(ecg, 250.000001, 250), ecg, atol=1e-12)
