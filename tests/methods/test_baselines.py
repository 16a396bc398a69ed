import numpy as np
import pytest
from support import plugin_module

from bench import Window

FS = 250


def drawn(rr_s, t_end_s):
    """One minute of beats, whose T wave is half a sine that ends at a known time after R."""
    phase_s = np.arange(60 * FS) % round(rr_s * FS) / FS - 0.2
    t_wave = np.sin(np.pi * np.clip((t_end_s - phase_s) / 0.16, 0, 1))
    peaks_s = np.arange(0.2, 59, rr_s)
    ecg = np.exp(-((phase_s / 0.012) ** 2)) + 0.3 * t_wave
    return Window(ecg, FS, np.diff(peaks_s), peaks_s[1:], 60)


@pytest.mark.parametrize(("rr_s", "t_end_s"), [(1.0, 0.36), (1.0, 0.42), (0.72, 0.32)])
def test_qtc_is_bazetts(rr_s, t_end_s):
    (found,) = plugin_module("methods", "qtc").Qtc().extract(drawn(rr_s, t_end_s))
    assert found == pytest.approx((0.04 + t_end_s) / rr_s**0.5, abs=0.012)


def test_spectrum_finds_the_power_of_each_sine_in_its_band():
    times_s, method = np.arange(60 * FS) / FS, plugin_module("methods", "spectrum").Spectrum()
    ecg = 2 * np.sin(2 * np.pi * 10 * times_s) + 0.5 * np.sin(2 * np.pi * 42 * times_s)
    power = np.exp(method.extract(Window(ecg, FS, np.empty(0), np.empty(0), 60)))
    expected = {"log_power_8_12_hz": 2**2 / 2, "log_power_40_45_hz": 0.5**2 / 2}
    assert len(power) == 12
    np.testing.assert_allclose(power, [expected.get(n, 0) for n in method.feature_names], atol=1e-3)
