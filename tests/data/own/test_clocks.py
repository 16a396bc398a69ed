"""Time columns, and the difference between an ECG and a list of beats."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from own_files import heart_mv, intervals_ms, line_savers, noise_mv, signal_of, write

from bench.data.own.files import open_recording
from bench.errors import UserError

RR_MS = intervals_ms()
ENDS_MS = np.cumsum(RR_MS)


def table(path, heading, *columns):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    return write(path, "\n".join([heading, *rows]))


def dated(form, start=datetime(2024, 2, 1, 23, 59, 59)):
    return lambda s: (start + timedelta(seconds=s)).strftime(form)


@pytest.mark.parametrize(
    "written",
    [
        pytest.param(lambda s: f"{s * 1e3:.1f}", id="ms"),
        pytest.param(lambda s: round(s * 1e6), id="us"),
        pytest.param(lambda s: round(s * 1e9), id="ns"),
        pytest.param(lambda s: f"{1.7e9 + s:.4f}", id="unix-s"),
        pytest.param(lambda s: 17 * 10**11 + round(s * 1e3), id="unix-ms"),
        pytest.param(lambda s: 17 * 10**17 + round(s * 1e9), id="unix-ns"),
        pytest.param(lambda s: f"{45_000 + s / 86_400:.10f}", id="serial-days"),
        dated("%H:%M:%S.%f"),
        dated("%I:%M:%S.%f %p"),
        dated("'[%H:%M:%S.%f %d/%m/%Y]'"),
        dated("%m/%d/%Y %I:%M:%S.%f %p"),
        dated("%d.%m.%y %H:%M:%S.%f", datetime(2023, 12, 31, 23, 59, 59)),
        dated("%d-%b-%Y %H:%M:%S.%f"),
        dated("%Y-%m-%dT%H:%M:%S.%f+01:00"),
    ],
)
@pytest.mark.parametrize("heading", ["time,ecg", ""])
def test_a_clock_may_be_written_in_any_way(tmp_path, written, heading):
    ecg, kept = noise_mv(900), np.r_[:600, 650:900]
    recording = open_recording(table(tmp_path / "a", heading, map(written, kept / 130), ecg[kept]))
    ecg[600:650] = np.nan
    assert recording.ecg.fs == 130
    np.testing.assert_array_equal(signal_of(recording), ecg)


@given(
    fs=st.sampled_from([128, 250, 360, 512, 600, 720, 800, 900, 1024, 2000]),
    decimals=st.integers(0, 3),
    start_s=st.floats(0, 9),
    in_ms=st.booleans(),
)
def test_a_clock_may_be_coarser_than_the_samples(folder, fs, decimals, start_s, in_ms):
    ecg = noise_mv(6 * fs)
    times = np.round(round(start_s, 5) + 1e-7 + np.arange(ecg.size) / fs, decimals)
    path = table(folder / "a", "time,ecg", np.round(times * 1000) if in_ms else times, ecg)
    recording = open_recording(path)
    assert recording.ecg.fs == fs
    np.testing.assert_array_equal(signal_of(recording), ecg)


@pytest.mark.parametrize(("fs", "decimals"), [(720, 3), (250, 2), (250, 0)])
@pytest.mark.parametrize("heading", ["time,ecg", ""])
def test_a_gap_in_a_coarse_clock_is_placed_to_within_a_tick(tmp_path, fs, decimals, heading):
    ecg, kept = heart_mv(30, fs), np.r_[: 10 * fs, 15 * fs : 30 * fs]
    times = map(dated("%H:%M:%S"), kept / fs) if not decimals else np.round(kept / fs, decimals)
    recording = open_recording(table(tmp_path / "a", heading, times, ecg[kept]))
    read = signal_of(recording)
    assert recording.ecg.fs == fs and recording.end_s == pytest.approx(30, abs=1.1 * 10**-decimals)
    np.testing.assert_array_equal(read[np.isfinite(read)], ecg[kept])


@pytest.mark.parametrize(
    ("fs", "lost"), [(250, np.arange(5, 2000, 10)), (1000, [7, 90, 130, 400, 1500, 1519])]
)
def test_lost_rows_are_not_taken_for_rounding(tmp_path, fs, lost):
    ecg, kept = noise_mv(2000), np.delete(np.arange(2000), lost)
    recording = open_recording(table(tmp_path / "a", "t,ecg", np.round(kept / fs, 3), ecg[kept]))
    ecg[lost] = np.nan
    np.testing.assert_array_equal(signal_of(recording), ecg)


@pytest.mark.parametrize(
    ("stray", "row"),
    [
        (slice(999, None), 1001),
        (slice(500, 501), 502),
        (slice(1, None), 3),
        (slice(500, None), 502),
    ],
)
@pytest.mark.parametrize("days", [2, 81, 900])
def test_a_stray_time_is_refused_by_its_row(tmp_path, empty_cache, stray, row, days):
    times_s = np.arange(1000) / 250
    times_s[stray] += days * 86_400
    with pytest.raises(UserError, match=f"row {row}: the time jumps (48.0 hours|{days} days)"):
        open_recording(table(tmp_path / "a", "time (s),ecg", times_s.round(3), noise_mv()))
    assert len(list(empty_cache.glob("*/*/*"))) < 4


@pytest.mark.parametrize("period", [100, 256, 1024])
def test_a_counter_may_start_again(tmp_path, period):
    ecg, kept = noise_mv(3000), np.delete(np.arange(3000), [1500, 1501])
    recording = open_recording(table(tmp_path / "a", "", kept % period, ecg[kept]), fs=250)
    ecg[1500:1502] = np.nan
    np.testing.assert_array_equal(signal_of(recording), ecg)


def test_a_long_gap_takes_no_room(tmp_path, empty_cache):
    times_s = np.arange(5000) / 250 + 7200 * (np.arange(5000) >= 2500)
    recording = open_recording(table(tmp_path / "a", "t,ecg", times_s.round(3), noise_mv(5000)))
    assert recording.end_s == 7220 and len(list(empty_cache.glob("*/*/*"))) < 5
    np.testing.assert_array_equal(signal_of(recording)[-2501:], [np.nan, *noise_mv(5000)[2500:]])


@pytest.mark.parametrize(
    ("heading", "times", "options", "message"),
    [
        ("time,x", ENDS_MS / 1000, {}, "one value a beat"),
        ("time,x", ENDS_MS, {"fs": 250}, "one value a beat"),
        ("time (s),x", np.arange(200), {"fs": 250}, "one value every 1 s"),
        ("time,x", 1_700_000_000 + np.arange(200), {"fs": 250}, "one value every 1 s"),
        ("time,x", map(dated("%H:%M:%S"), range(200)), {"fs": 250}, "one value every 1 s"),
        ("time,x", 1000 * np.arange(200), {}, "does not say its sampling rate"),
        ("time,Heart rate", 2 * np.arange(200), {}, "is a heart rate"),
    ],
)
def test_a_value_a_beat_or_a_second_is_no_ecg(tmp_path, heading, times, options, message):
    with pytest.raises(UserError, match=message):
        open_recording(table(tmp_path / "a", heading, times, np.round(60_000 / RR_MS)), **options)


@given(
    line_savers(), st.sampled_from(["\t", " ", ";"]), st.sampled_from([1, 1000, 250]), st.booleans()
)
def test_intervals_are_known_by_matching_the_clock(folder, save, delimiter, per_s, five_columns):
    rr = np.round(RR_MS / 4) * per_s / 250
    rows = [[end - one, "N", one, "V", end] for one, end in zip(rr, np.cumsum(rr), strict=True)]
    rows = rows if five_columns else [[row[4], row[2]] for row in rows]
    lines = [delimiter.join(c if isinstance(c, str) else f"{c:.9g}" for c in row) for row in rows]
    recording = open_recording(save(folder / "a", lines), fs=250 if per_s == 250 else None)
    np.testing.assert_allclose(np.diff(recording.beats.times_s()), rr / per_s)


@pytest.mark.parametrize(
    ("heading", "per_s", "options", "grid_hz", "warning"),
    [
        ("", 360, {"kind": "rr", "fs": 360}, 360, ""),
        ("RR (samples)", 128, {"fs": 128}, 128, ""),
        ("Sampling rate: 128 Hz\nRR (samples)", 128, {}, 128, ""),
        ("Sampling rate: 500 Hz", 1000, {}, None, "read as RR intervals"),
        ("RR (ms)", 1000, {"kind": "rr", "fs": 360}, None, ""),
        ("", 1000, {"unit": "ms", "fs": 360}, None, ""),
        ("", 1, {"kind": "rr", "fs": 360}, None, "cannot be samples at 360 Hz"),
        ("", 1000, {"kind": "rr", "fs": 128}, None, "cannot be samples at 128 Hz"),
    ],
)
def test_fs_means_samples_unless_they_cannot_be(
    tmp_path, warned, heading, per_s, options, grid_hz, warning
):
    rr = np.round(RR_MS * per_s / 1000, 3 * (per_s == 1))
    beats = open_recording(table(tmp_path / "a", heading, rr), **options).beats
    np.testing.assert_allclose(np.diff(beats.times_s()), rr / per_s)
    assert beats.grid_hz == grid_hz
    assert warning in (said := warned()) and bool(said) == bool(warning)


def test_samples_without_their_rate_do_not_pass_unnoticed(tmp_path, warned):
    samples = np.round(RR_MS * 0.36)
    open_recording(table(tmp_path / "a", "", samples), kind="rr")
    assert "Set fs if its intervals are in samples" in warned()
    with pytest.raises(UserError, match=r"in samples\. Set fs"):
        open_recording(table(tmp_path / "b", "RR [samples]", samples))
    with pytest.raises(UserError, match="not a possible RR interval in samples at 3600 Hz"):
        open_recording(tmp_path / "a", kind="rr", fs=3600)


@pytest.mark.parametrize("fs", [128, 360, 1000])
@pytest.mark.parametrize(("gain", "offset"), [(1, 1.2), (200, 1024)])
def test_an_ecg_above_an_offset_is_not_taken_for_intervals(tmp_path, warned, fs, gain, offset):
    path = table(tmp_path / "a", "", np.round(heart_mv(20, fs) * gain + offset, 3))
    with pytest.raises(UserError, match="Set fs"):
        open_recording(path)
    open_recording(path, kind="rr")
    assert "looks like an ECG" in warned()


def test_ectopic_beats_do_not_make_an_ecg_of_intervals(tmp_path):
    rr_ms = intervals_ms(4000)
    rr_ms[::170], rr_ms[1::170] = 400, 1300
    assert open_recording(table(tmp_path / "a", "", rr_ms)).end_s == pytest.approx(
        rr_ms.sum() / 1e3
    )
