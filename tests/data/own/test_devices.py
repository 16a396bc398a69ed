"""The text that devices and their programs export, in any encoding and line ending."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from own_files import heart_mv, intervals_ms, line_savers, signal_of, write

from bench.data.own.files import open_recording, what_was_read
from bench.errors import UserError

few = settings(max_examples=8)
DELIMITERS = st.sampled_from(["\t", ",", ";"])
START = datetime(2024, 1, 31, 23, 59, 58)


def opensignals(devices, rows, delimiter="\t"):
    heading = ["OpenSignals Text File Format. Version 1", json.dumps(devices), "EndOfHeader"]
    body = ["".join(f"{cell}{delimiter}" for cell in row) for row in rows]
    return [*(f"# {line}" for line in heading), *body]


def bitalino(sensors=("EDA", "ECGBIT"), **changes):
    columns = ["nSeq", "I1", "I2", "O1", "O2", "A1", "A2"]
    device = {"sensor": sensors, "column": columns, "resolution": [4, 1, 1, 1, 1, 10, 10]}
    return {"20:16:04:12:01:40": {**device, "sampling rate": 100, **changes}}


STEPS = np.round(heart_mv(6, 100) * 1100 / 3300 * 1024 + 512).astype(int)
PACKETS = [(at % 16, 0, 1, 0, 0, 300 + at * at % 23, step) for at, step in enumerate(STEPS)]


@few
@given(line_savers(), DELIMITERS, st.sets(st.integers(1, 500), max_size=5))
def test_bitalino_gives_millivolts_and_shows_lost_packets(folder, save, delimiter, lost):
    rows = [row for at, row in enumerate(PACKETS) if at not in lost]
    recording = open_recording(save(folder / "a.txt", opensignals(bitalino(), rows, delimiter)))
    expected = (STEPS / 1024 - 0.5) * 3.3 / 1100 * 1000
    expected[list(lost)] = np.nan
    assert recording.ecg.fs == 100
    np.testing.assert_allclose(signal_of(recording), expected, rtol=1e-6)


@pytest.mark.parametrize("converted", [0, 1])
def test_biosignalsplux_beside_another_device(tmp_path, converted):
    ecg = heart_mv(4, 700)
    values = ecg if converted else np.round((ecg * 1019 / 3000 + 0.5) * 2**16).astype(int)
    plux = {"column": ["nSeq", "DI", "CH1"], "resolution": [16], "sampling rate": 700}
    devices = {
        "b": {**plux, "sensor": ["ECG"], "position": 1, "convertedValues": converted},
        "a": {**plux, "sensor": ["RESPIRATION"], "position": 0},
    }
    rows = [(at, 0, at % 99, at, 0, value) for at, value in enumerate(values)]
    path = write(tmp_path / "a.txt", "\n".join(opensignals(devices, rows)))
    np.testing.assert_allclose(signal_of(open_recording(path)), ecg, atol=1e-4)


@pytest.mark.parametrize("offset_mv", [0, 1.5])
def test_fractions_in_an_opensignals_file_are_millivolts(tmp_path, warned, offset_mv):
    ecg = heart_mv(6, 100) + offset_mv
    rows = [(*packet[:-1], value) for packet, value in zip(PACKETS, ecg, strict=True)]
    path = write(tmp_path / "a.txt", "\n".join(opensignals(bitalino(), rows)))
    np.testing.assert_allclose(signal_of(open_recording(path)), ecg)
    assert not warned()


def test_other_numbers_in_an_opensignals_file_are_not_taken_for_millivolts(tmp_path):
    def saved(values):
        rows = [(*packet[:-1], value) for packet, value in zip(PACKETS, values, strict=True)]
        return write(tmp_path / "a.txt", "\n".join(opensignals(bitalino(), rows)))

    smoothed = signal_of(open_recording(saved(STEPS + 0.25)))
    np.testing.assert_allclose(smoothed, (STEPS + 0.25 - 512) * 3 / 1024, rtol=1e-6)
    with pytest.raises(UserError, match="names no unit"):
        open_recording(saved(np.round(1000 * heart_mv(6, 100))))


@pytest.mark.parametrize(
    ("devices", "options", "message"),
    [
        (bitalino(["RAW", "RAW"]), {}, r"5 \(A1 RAW\), 6 \(A2 RAW\)"),
        (bitalino(["RAW", "RAW"]), {"channel": "a2"}, "names no unit"),
        (bitalino(), {"fs": 1000}, "100 Hz, but fs is 1000"),
        (bitalino(column=["nSeq", "A1", "A2"]), {}, "names 3 columns, but its rows have 7"),
        ({"a": {}}, {}, "heading does not give"),
    ],
)
def test_a_doubtful_opensignals_file_is_refused(tmp_path, devices, options, message):
    with pytest.raises(UserError, match=message):
        open_recording(write(tmp_path / "a", "\n".join(opensignals(devices, PACKETS))), **options)


def test_the_users_steps_per_millivolt_count_for_opensignals(tmp_path):
    path = write(tmp_path / "a", "\n".join(opensignals(bitalino(), PACKETS)))
    recording = open_recording(path, fs=100, channel=6, unit="300/mV")
    np.testing.assert_allclose(signal_of(recording), STEPS / 300)


@pytest.mark.parametrize(
    ("rate", "lead", "unit", "sample", "fs"),
    [
        ("Sample Rate,512 hertz", "Lead,Lead I", "Unit,µV", str, 512),
        ("Sample Rate;513.5 hertz", "Lead;Lead I", "Unit;µV", "{};".format, 513.5),
        ("Messrate,511,562\xa0Hertz", "Ableitung,Ableitung I", "Einheit,µV", None, 511.562),
        ("Fréquence,512 hertz", "Dérivation,Dérivation I", "Unité,µV", '"{}"'.format, 512),
        ("Частота,512 герц", "Отведение,Отведение I", "Единица,мкВ", None, 512),
        ("サンプルレート,512ヘルツ", "リード,リードI", "単位,µV", str, 512),
    ],
)
@few
@given(save=line_savers())
def test_an_apple_watch_in_any_language(folder, save, rate, lead, unit, sample, fs):
    ecg_uv = np.round(heart_mv(2, 512) * 1000 - 300.125, 3)
    samples = [sample(value) if sample else str(value).replace(".", ",") for value in ecg_uv]
    titles = ["Name,A B", 'Born,"1 Jan 1960"', "Date,2024-01-01 10:00:00 +0100", "Version,1.90"]
    titles += ['Device,"Watch6,1"', rate, "", "", lead, unit, ""]
    recording = open_recording(save(folder / "ecg.csv", titles + samples))
    assert recording.ecg.fs == fs and "Apple Watch" in what_was_read(recording)
    np.testing.assert_allclose(signal_of(recording), ecg_uv / 1000)


def test_a_spoilt_first_sample_of_an_apple_watch_is_announced(tmp_path, warned):
    titles = ['Device,"Watch6,1"', "Sample Rate,512 hertz", "Lead,Lead I", "Unit,µV", "", "-3x0.1"]
    samples = [f"{1000 * value:.1f}" for value in heart_mv(4, 512)]
    open_recording(write(tmp_path / "a.csv", "\n".join(titles + samples)))
    assert "row 6: '-3x0.1' is left out" in warned()


@pytest.mark.parametrize("program", ["Consensys", "Consensys with dates", "Capture"])
@few
@given(save=line_savers(), delimiter=DELIMITERS)
def test_shimmer_gives_its_first_calibrated_lead(folder, save, delimiter, program):
    ecg = heart_mv(4, 512)
    times = [f"{1.7e12 + at * 1000 / 512:.4f}" for at in range(ecg.size)]
    names = ["Timestamp_Unix", "ECG_EMG_Status1", "ECG_RESP_24BIT", "ECG_LL-RA", "ECG_LL-RA"]
    marks, units = ["CAL", "CAL", "CAL", "UNCAL", "CAL"], ["ms", "no_units", "mV", "no_units", "mV"]
    heading = [[f"sep={delimiter}"], [f"S_{n}_{m}" for n, m in zip(names, marks, strict=True)]]
    if program == "Capture":
        heading = [["Shimmer"] * 5, names, [mark.replace("UNCAL", "RAW") for mark in marks]]
        units = ["mSecs", "No unit", "mVolts", "No unit", "mVolts"]
    elif program != "Consensys":
        moments = (START + timedelta(seconds=at / 512) for at in range(ecg.size))
        times, units[0] = [f"{m:%Y/%m/%d %H:%M:%S.%f}"[:-3] for m in moments], "yyyy/mm/dd"
    rows = [[t, 128, -v / 2, round(v * 999), v] for t, v in zip(times, ecg, strict=True)]
    lines = ["".join(f"{cell}{delimiter}" for cell in row) for row in [*heading, units, *rows]]
    recording = open_recording(save(folder / "a.csv", lines))
    assert recording.ecg.fs == 512
    np.testing.assert_allclose(signal_of(recording), ecg)


@few
@given(line_savers(), DELIMITERS)
def test_polar_goes_by_the_sensors_clock(folder, save, delimiter):
    ecg = heart_mv(5, 130)
    rows = [["Phone timestamp", "sensor timestamp [ns]", "ecg [uV]"]]
    for at, value in enumerate(ecg):
        phone = START + timedelta(seconds=at / 130 + (at // 73 % 3) * 0.04)
        rows.append([phone.isoformat(), 599_616 * 10**12 + round(at * 1e9 / 130), value * 1000])
    lines = [delimiter.join(map(str, row)) for row in rows]
    recording = open_recording(save(folder / "a.txt", lines))
    assert recording.ecg.fs == 130
    np.testing.assert_allclose(signal_of(recording), ecg)


def test_a_logger_with_intervals_beside_its_ecg_gives_either(tmp_path):
    ecg, rr_ms = heart_mv(30, 130), intervals_ms(30)
    rows = [f"{1_700_000_000 * 10**9 + round(at * 1e9 / 130)},{v}" for at, v in enumerate(ecg)]
    for end_ms, interval in zip(np.cumsum(rr_ms), rr_ms, strict=True):
        rows[round(end_ms * 0.13)] += f",70,{interval:g}"
    path = write(tmp_path / "a.csv", "\n".join(["time,ecg,hr,rr,marker", *rows]))
    np.testing.assert_allclose(signal_of(open_recording(path)), ecg)
    beats = open_recording(path, kind="rr").beats
    np.testing.assert_allclose(np.diff(beats.times_s()), rr_ms / 1000)


def hrm(rows, interval=238, laps=0):
    params = ["[Params]", "Version=106", "SMode=000000000", f"Interval={interval}", ""]
    return [
        *params,
        "[HRZones]",
        "190",
        "170",
        "",
        "[IntTimes]",
        *["0\t9"] * laps,
        "[HRData]",
        *rows,
    ]


@few
@given(line_savers(), st.integers(0, 99), st.sampled_from(["", "\t120\t85"]), st.integers(0, 900))
def test_a_polar_hrm_file_gives_its_intervals(folder, save, seed, speed, laps):
    rr_ms = intervals_ms(seed=seed)
    path = save(folder / "a.txt", hrm([f"{rr:g}{speed}" for rr in rr_ms], laps=laps))
    np.testing.assert_allclose(np.diff(open_recording(path).beats.times_s()), rr_ms / 1000)


@pytest.mark.parametrize(
    ("lines", "message"),
    [(hrm(["71", "72"], interval=5), "heart rates .Interval=5"), (hrm([]), "no intervals")],
)
def test_a_polar_hrm_file_without_intervals_is_refused(tmp_path, lines, message):
    with pytest.raises(UserError, match=message):
        open_recording(write(tmp_path / "a.hrm", "\n".join(lines)), kind="rr")


@pytest.mark.parametrize(
    "titles",
    [
        ["# Sampling Rate (Hz):= 360.00", "# Units:= uV"],
        ["Filter: 150 Hz", "Sample rate,0.36 kHz", "ECG (µV)"],
        ["Einheit;Mikrovolt", "Abtastrate;360", "", "EKG"],
    ],
)
def test_titles_may_give_the_rate_and_the_unit(tmp_path, warned, titles):
    ecg = heart_mv(6, 360)
    path = write(tmp_path / "a.txt", "\n".join([*titles, *(f"{1000 * v:.0f}" for v in ecg)]))
    recording = open_recording(path)
    assert recording.ecg.fs == 360 and not warned()
    np.testing.assert_allclose(signal_of(recording), ecg)
    assert open_recording(path, fs=300).ecg.fs == 300 and "sampled at 360 Hz" in warned()
