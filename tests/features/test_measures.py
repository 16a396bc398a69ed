import math

import nolds
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nolds.measures import rs

from bench import UserError, features
from bench.features import (
    approximate_entropy,
    dfa,
    hurst_exponent,
    lyapunov_exponent,
    sample_entropy,
)

RNG = np.random.default_rng(0)
SERIES = {
    "noise": RNG.normal(size=300),
    "walk": RNG.normal(size=150).cumsum(),
    "short wave": np.sin(np.arange(40) / 4) + RNG.normal(0, 0.02, 40),
    "quantised RR": np.round(100 + 3 * np.sin(np.arange(60)) + RNG.normal(size=60)) / 128,
}
each_series = pytest.mark.parametrize("x", SERIES.values(), ids=SERIES)
each_measure = pytest.mark.parametrize("measure", [getattr(features, n) for n in features.__all__])


@pytest.fixture(scope="module")
def antropy():
    """Its functions as plain Python. Compiling them all at import takes several seconds."""
    import numba

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(numba.config, "DISABLE_JIT", True)
        import antropy
    return antropy


def to_rounding(value):
    return pytest.approx(value, abs=1e-10)


@each_series
@pytest.mark.parametrize(("m", "r"), [(2, 0.2), (3, 0.5), (4, 1.0)])
def test_entropies_match_antropy_and_nolds(antropy, x, m, r):
    tolerance = float(r * x.std())
    assert sample_entropy(x, m=m, r=r) == to_rounding(nolds.sampen(x, m, tolerance))
    assert sample_entropy(x, m=m, r=r) == to_rounding(antropy.sample_entropy(x, m, tolerance))
    assert approximate_entropy(x, m=m, r=r) == to_rounding(antropy.app_entropy(x, m, tolerance))


def test_samples_exactly_r_apart_match_as_in_antropy(antropy):
    x = RNG.permutation([-1.0, 1.0] * 32)
    assert sample_entropy(x, r=2) == to_rounding(antropy.sample_entropy(x, 2, 2.0))
    assert approximate_entropy(x, r=2) == to_rounding(antropy.app_entropy(x, 2, 2.0))


def test_sample_entropy_without_a_match_is_nan():
    assert math.isnan(sample_entropy([0, 0, 1, 0, 0, 2]))


@each_series
@pytest.mark.parametrize(("m", "lag", "separation", "steps"), [(5, 1, 5, 8), (2, 3, 0, 4)])
def test_lyapunov_matches_nolds(x, m, lag, separation, steps):
    expected = nolds.lyap_r(x, m, lag, separation, trajectory_len=steps, fit="poly")
    ours = lyapunov_exponent(x, m=m, lag=lag, separation=separation, steps=steps)
    assert ours == to_rounding(expected)


def test_lyapunov_of_the_logistic_map_is_log_two():
    x = [0.3]
    for _ in range(2000):
        x.append(4 * x[-1] * (1 - x[-1]))
    assert lyapunov_exponent(x, m=2, steps=5) == pytest.approx(math.log(2), abs=0.02)


@each_series
def test_hurst_matches_the_rescaled_range_of_nolds(x):
    assert hurst_exponent(x) == to_rounding(math.log(rs(x, len(x), unbiased=False), len(x)))


@each_series
@pytest.mark.parametrize("order", [1, 2])
def test_pengs_form_of_dfa_matches_nolds(x, order):
    expected = nolds.dfa(x, range(4, 17), overlap=False, order=order, fit_exp="poly")
    assert dfa(x, order=order, overlap=False, pooled=True) == to_rounding(expected)


@each_series
def test_default_dfa_matches_a_fit_to_every_window(x):
    walk = np.cumsum(x - x.mean())

    def fluctuation(size):
        t = np.arange(size)
        windows = [walk[start : start + size] for start in range(len(x) - size + 1)]
        return np.mean([np.std(w - np.polyval(np.polyfit(t, w, 2), t)) for w in windows])

    sizes = range(4, 17)
    slope = np.polyfit(np.log(sizes), np.log([fluctuation(size) for size in sizes]), 1)[0]
    assert dfa(x) == to_rounding(slope)


def test_dfa_of_a_trend_that_it_removes_is_nan():
    assert math.isnan(dfa(np.arange(60)))


@each_measure
@pytest.mark.parametrize(
    "x",
    [
        [],
        [1.0, 2.0],
        np.zeros(80),
        np.diff(80_000 + 0.8 * np.arange(80)),
        np.append(SERIES["noise"], np.nan),
        np.append(SERIES["noise"], np.inf),
    ],
    ids=["empty", "short", "zeros", "constant but for rounding", "NaN", "infinity"],
)
def test_unusable_series_give_nan(measure, x):
    assert math.isnan(measure(x))


@pytest.mark.parametrize(("measure", "least"), [(lyapunov_exponent, 23), (dfa, 17)])
def test_the_shortest_usable_length(measure, least):
    assert math.isnan(measure(SERIES["noise"][: least - 1]))
    assert math.isfinite(measure(SERIES["noise"][:least]))


@each_measure
def test_unit_offset_and_container_do_not_matter(measure):
    x = SERIES["quantised RR"]
    from_beat_times = np.diff(np.cumsum(np.append(0, x / 3))) * 1000 + 5
    for same in (from_beat_times, (x * 128).astype(int).tolist(), np.repeat(x, 2)[::2]):
        assert measure(same) == pytest.approx(measure(x), abs=1e-8)


@each_measure
@given(x=st.lists(st.integers(0, 2), max_size=60) | st.lists(st.floats(), max_size=60))
def test_any_series_gives_a_float_and_never_infinity(measure, x):
    value = measure(x)
    assert type(value) is float
    assert not math.isinf(value)


@pytest.mark.parametrize(
    ("measure", "options"),
    [
        (sample_entropy, {"m": 0}),
        (approximate_entropy, {"r": -1}),
        (lyapunov_exponent, {"steps": 1}),
        (dfa, {"scales": [3, 4]}),
    ],
)
def test_impossible_options_are_named(measure, options):
    with pytest.raises(UserError, match=rf"\b{next(iter(options))} (is|are)"):
        measure(SERIES["noise"], **options)


@each_measure
def test_a_table_is_refused(measure):
    with pytest.raises(UserError, match="1-D"):
        measure(np.ones((40, 2)))
