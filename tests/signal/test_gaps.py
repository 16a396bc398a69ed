import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from bench.signal.gaps import bridge_gaps, dead_samples, live_stretches


@given(st.lists(st.sampled_from([np.nan, np.inf, -np.inf]) | st.floats(-5, 5), max_size=30))
def test_bridging_is_interpolation_between_the_finite_samples(values):
    ecg = np.array(values)
    known = np.flatnonzero(np.isfinite(ecg))
    expected = np.interp(range(len(ecg)), known, ecg[known]) if len(known) else np.zeros(len(ecg))
    bridged = bridge_gaps(ecg)
    np.testing.assert_allclose(bridged, expected)
    np.testing.assert_array_equal(ecg, values)
    assert not np.shares_memory(bridged, ecg)


def test_only_long_gaps_and_long_flat_lines_split_a_signal():
    ecg = np.arange(3000.0)
    ecg[:20] = np.nan
    ecg[100:105] = np.nan
    ecg[300:450] = -1
    ecg[1000:1300] = -1
    ecg[1300:1600] = np.inf
    ecg[2000:2006] = np.nan
    assert live_stretches(ecg, 100) == [(20, 1000), (1600, 2000), (2006, 3000)]
    dead = [*range(20), *range(1000, 1600), *range(2000, 2006)]
    assert np.flatnonzero(dead_samples(ecg, 100)).tolist() == dead
