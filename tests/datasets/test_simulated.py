import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.metrics import roc_auc_score
from support import plugin_module

FS = 250


def recordings(**params):
    return plugin_module("datasets", "simulated").Simulated(**params).recordings(None)


def is_case(cohort):
    return np.array([recording.onset_s is not None for recording in cohort])


def beats_before(recording, end_s, span_s):
    times_s = recording.beats.times_s()
    return times_s[(times_s > end_s - span_s + 1) & (times_s < end_s - 1)]


def rhythm(recording, end_s):
    """Rate, relative variability and share of premature beats over five minutes."""
    rr = np.diff(beats_before(recording, end_s, 300))
    typical = np.median(rr)
    return 60 / typical, np.median(np.abs(np.diff(rr))) / typical, np.mean(rr < 0.78 * typical)


def waveform(recording, end_s):
    """The median beat's R height, T height and rate-corrected T time, and the noise."""
    start = round((end_s - 60) * FS)
    ecg, times_s = recording.ecg.read(start, start + 60 * FS), beats_before(recording, end_s, 60)
    peaks = np.rint(times_s * FS).astype(int) - start
    beat = np.median(ecg[peaks[:, None] + np.arange(-20, 110)] - ecg[peaks - 20, None], axis=0)
    t_peak = 45 + beat[45:].argmax()
    t_time = (t_peak - 10) / np.cbrt(np.median(np.diff(times_s)))
    return beat[20], beat[t_peak], t_time, np.median(np.abs(np.diff(ecg, 4)))


def measure(cohort, describe, end_s):
    return np.array([describe(recording, end_s) for recording in cohort])


def test_half_are_cases_whose_onset_ends_the_recording():
    cohort = recordings()
    assert len({recording.patient for recording in cohort}) == 24
    assert sorted(recording.onset_s or 0 for recording in cohort) == [0] * 12 + [16_200] * 12
    assert {(recording.end_s, recording.ecg.fs) for recording in cohort} == {(16_200, FS)}
    assert not {r.patient for r in cohort} & {r.patient for r in recordings(seed=1)}


@pytest.mark.parametrize(
    "params",
    [{"effect": -1}, {"effect": np.nan}, {"patients": 0}, {"patients": 7}, {"minutes": 0},
     {"minutes": 1e9}, {"seed": -1}, {"seed": 0.5}],
)  # fmt: skip
def test_bad_parameters_are_named(params):
    with pytest.raises(ValueError, match=next(iter(params))):
        recordings(**params)


@given(st.lists(st.integers(0, 5 * 60 * FS), min_size=2, max_size=2).map(sorted))
def test_any_span_is_a_slice_of_the_whole(span):
    ecg = recordings(minutes=5)[0].ecg
    whole = ecg.read(0, 5 * 60 * FS)
    plugin_module("datasets", "simulated.waveform")._block.cache_clear()
    assert np.isfinite(whole).all()
    np.testing.assert_array_equal(ecg.read(*span), whole[slice(*span)])


def test_sources_stay_small_and_unchanged_by_use():
    recording = recordings()[0]
    ecg, times_s = recording.ecg.read(0, 1000), recording.beats.times_s()
    recording.ecg.read(0, 1000)[:] = recording.beats.times_s()[:] = 0
    packed = pickle.dumps(recording)
    assert len(packed) < 1000
    np.testing.assert_array_equal(pickle.loads(packed).ecg.read(0, 1000), ecg)
    np.testing.assert_array_equal(pickle.loads(packed).beats.times_s(), times_s)


def test_digests_follow_parameters_and_span():
    changes = [{}, {"effect": 2}, {"minutes": 20}, {"seed": 1}]
    cohort = [recordings(**params)[0] for params in changes] + recordings()[1:3]
    assert len({r.ecg.digest(0, stop) for r in cohort for stop in (10, 11)}) == 12
    assert len({r.beats.digest() for r in cohort}) == 6
    assert recordings(effect=1)[0].ecg.digest(0, 10) == cohort[0].ecg.digest(0, 10)


def test_an_independent_detector_finds_the_annotated_beats():
    from sleepecg import detect_heartbeats

    for recording in recordings(minutes=5, patients=8):
        found_s = detect_heartbeats(recording.ecg.read(0, 300 * FS), FS) / FS
        true_s = recording.beats.times_s()
        assert abs(found_s.size - true_s.size) <= 0.02 * true_s.size
        assert np.mean(np.abs(true_s[:, None] - found_s).min(axis=1) < 0.05) > 0.98


def test_an_ectopic_beat_is_wide_and_followed_by_a_full_pause():
    recording = recordings(minutes=60)[1]
    times_s = recording.beats.times_s()
    rr = np.diff(times_s)
    early = np.flatnonzero(rr[:-2] < 0.75 * np.median(rr))
    assert np.median(rr[early] + rr[early + 1]) == pytest.approx(2 * np.median(rr), rel=0.03)

    def qrs_width(beats):
        peaks = np.rint(times_s[beats] * FS).astype(int)
        qrs = np.median([recording.ecg.read(peak - 25, peak + 25) for peak in peaks], axis=0)
        return np.sum(qrs - qrs[0] > (qrs.max() - qrs[0]) / 2)

    assert qrs_width(early + 1) > 1.5 * qrs_width(early + 2)


@pytest.mark.slow
def test_without_effect_the_classes_and_all_times_are_alike():
    cohort = recordings(effect=0, patients=160, minutes=30)
    cases = is_case(cohort)
    for describe in (rhythm, waveform):
        early, late = measure(cohort, describe, 300), measure(cohort, describe, 1800)
        assert stats.mannwhitneyu(late[cases], late[~cases]).pvalue.min() > 0.005
        assert stats.ttest_rel(early, late).pvalue.min() > 0.005


def test_the_effect_touches_only_the_last_two_hours_of_cases():
    for plain, strained in zip(
        recordings(effect=0, patients=2), recordings(patients=2), strict=True
    ):
        for start_s, same in ((8800, True), (16_000, plain.onset_s is None)):
            span = (start_s * FS, (start_s + 60) * FS)
            assert np.array_equal(plain.ecg.read(*span), strained.ecg.read(*span)) == same


def test_the_effect_changes_the_heart_and_not_the_recorder():
    def ratio(describe):
        plain, strained = (
            measure(recordings(effect=effect, minutes=14)[::2], describe, 840) for effect in (0, 1)
        )
        return strained.mean(axis=0) / plain.mean(axis=0)

    rate, variability, ectopy = ratio(rhythm)
    r_height, t_height, t_time, noise = ratio(waveform)
    assert rate > 1.1 and variability < 0.8 and ectopy > 1.5
    assert t_height < 0.8 and t_time > 1.02
    assert r_height == pytest.approx(1, abs=0.02) and noise == pytest.approx(1, abs=0.05)


@pytest.mark.slow
def test_the_effect_is_moderate_and_grows_toward_onset():
    cohort = recordings(patients=120, minutes=130)
    far, middle, near = (
        roc_auc_score(is_case(cohort), measure(cohort, rhythm, end_s)[:, 0])
        for end_s in (600, 4200, 7800)
    )
    assert 0.35 < far < middle < near < 0.95
    assert near > 0.75


@pytest.mark.parametrize("describe", [rhythm, waveform])
def test_a_patient_can_be_recognised_later(describe):
    cohort = recordings(effect=0, minutes=60)
    early, late = (measure(cohort, describe, end_s) for end_s in (300, 3600))
    distance = np.square((early[:, None] - late) / (early - late).std(axis=0)).sum(axis=2)
    # Guessing would recognise one patient of the 24.
    assert np.sum(distance.argmin(axis=0) == np.arange(24)) >= 12
