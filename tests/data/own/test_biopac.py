"""The text export of BIOPAC's AcqKnowledge and Student Lab."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from own_files import FS, heart_mv, signal_of, table_savers, write_rows

from bench.data.own.files import open_recording, what_was_read
from bench.data.own.text import columns
from bench.errors import UserError

ECG = heart_mv(4)
SLOW = np.round(np.sin(np.arange(4 * ECG.size) / 900), 5)
CHANNELS = [("RSP100C", "Volts", SLOW), ("ECG (.05 - 35 Hz)", "mV", ECG)]
CLOCKS_S = {"": 0, "sec": 1, "milliSec": 1e-3, "min": 60, "hrs": 3600}


def export(channels=CHANNELS, clock="sec", fs=FS, first_s=0, counts=None, count="{}"):
    length = min(len(values) for *_, values in channels)
    header = [["study 1.acq"], [f"{1000 / fs:g} msec/sample"], [f"{len(channels)} channels"]]
    header += [[fact] for name, unit, _ in channels for fact in (name, unit)]
    header.append([*filter(None, [clock]), *(f"CH{9 * at + 1}" for at in range(len(channels))), ""])
    counts = [length] * len(channels) if counts is None else counts
    if counts:
        header.append([*([""] if clock else []), *map(count.format, counts), ""])
    rows = [[*(values[at] for *_, values in channels), ""] for at in range(length)]
    for at, row in enumerate(rows if clock else []):
        row.insert(0, f"{(first_s + at / fs) / CLOCKS_S[clock]:G}")
    return header + rows


@settings(max_examples=80)
@given(
    save=table_savers("\t;,| "),
    clock=st.sampled_from(list(CLOCKS_S)),
    channels=st.sampled_from(
        [
            CHANNELS,
            [("ECG100C", "µV", np.round(1000 * ECG))],
            [("Analog input", "mV", ECG)],
            [("ECG R-R", "Seconds", SLOW), ("BP, DA100C", "", SLOW), ("Lead II", "mV", ECG)],
        ]
    ),
    count=st.sampled_from(["{}", "{} samples"]),
    counts=st.sampled_from([None, None, []]),
    fs=st.sampled_from([250, 360, 312.5]),
)
def test_it_is_the_same_however_it_is_saved(folder, save, clock, channels, count, counts, fs):
    rows = export(channels, clock, fs, counts=counts, count=count)
    recording = open_recording(save(folder / "a.txt", rows))
    assert recording.ecg.fs == fs
    assert f"BIOPAC text, channel {channels[-1][0][:4]}" in what_was_read(recording)
    np.testing.assert_allclose(signal_of(recording), ECG)


@pytest.mark.parametrize("channel", [None, 1, "ch10", "ECG", "ECG (.05 - 35 Hz)"])
def test_a_channel_goes_by_its_name_or_its_heading(tmp_path, warned, channel):
    rows = [["Recording on: 2025-02-21 11:05:38.634"], *export()]
    recording = open_recording(write_rows(tmp_path / "a", rows), channel=channel)
    np.testing.assert_allclose(signal_of(recording), ECG)
    assert not warned()


@pytest.mark.parametrize("clock", ["sec", "min", "hrs"])
@pytest.mark.parametrize("first_s", [597, 998, 5998, 80_000])
@pytest.mark.parametrize("piece", [9000, 2**20])
def test_a_clock_of_six_digits_makes_no_gaps(tmp_path, monkeypatch, clock, first_s, piece):
    monkeypatch.setattr(columns, "_PIECE_CHARS", piece)
    recording = open_recording(write_rows(tmp_path / "a", export(clock=clock, first_s=first_s)))
    assert recording.ecg.fs == FS
    np.testing.assert_allclose(signal_of(recording), ECG)


@pytest.mark.parametrize("clock", ["", "min"])
@pytest.mark.parametrize("between", ["repeated", "empty"])
def test_a_slower_channel_has_its_own_rate(tmp_path, warned, clock, between):
    values = [cell for v in ECG for cell in [v, *[v if between == "repeated" else ""] * 3]]
    channels = [("EMG", "mV", SLOW), ("ECG", "mV", values)]
    rows = export(channels, clock, 4 * FS, counts=[4 * ECG.size, ECG.size])
    recording = open_recording(write_rows(tmp_path / "a", rows), fs=FS)
    assert recording.ecg.fs == FS and not warned()
    np.testing.assert_allclose(signal_of(recording), ECG)


@pytest.mark.parametrize("clock", ["", "min"])
def test_a_header_without_headings_and_counts_is_read(tmp_path, clock):
    rows = export([("ECG peaks", "bpm", SLOW), ("ECG amplitude", "%", SLOW), CHANNELS[1]], clock)
    del rows[9:11]
    np.testing.assert_allclose(signal_of(open_recording(write_rows(tmp_path / "a", rows))), ECG)


def test_missing_rows_are_gaps_and_are_announced(tmp_path, warned):
    rows = export()
    del rows[109:119]
    expected = np.where(np.arange(ECG.size) // 10 == 10, np.nan, ECG)
    np.testing.assert_allclose(
        signal_of(open_recording(write_rows(tmp_path / "a", rows))), expected
    )
    assert "holds 990 rows, but its header declares 1,000" in warned()


def edited(row, cells, **options):
    rows = export(**options)
    rows[row] = cells
    return rows


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (edited(2, ["3 channels"]), {}, "does not give a name and a unit for each channel"),
        (edited(2, ["1 channels"]), {}, "does not give a name and a unit for each channel"),
        (edited(1, ["2 msec/sample"]), {}, "header gives 500 Hz, but its time column gives 250"),
        (edited(7, ["CH1", "CH2"]), {}, "declares 2 columns, but its rows have 3"),
        (edited(7, ["sec", "CH1", "CH2", "note"]), {}, "does not give a name and a unit"),
        (edited(9, [0, 0, "0.1x"]), {}, "row 10: '0.1x'"),
        (export(counts=[2000, 1000]), {}, "fewer samples than others"),
        (export()[:9], {}, "no samples"),
        (export(), {"fs": 200}, "250 Hz, but fs is 200"),
        (export(), {"kind": "rr"}, "not RR intervals"),
    ],
)
def test_a_doubtful_export_is_refused(tmp_path, rows, options, message):
    with pytest.raises(UserError, match=f"a.txt.*{message}"):
        open_recording(write_rows(tmp_path / "a.txt", rows), **options)


@pytest.mark.parametrize("channels", [CHANNELS, CHANNELS[1:]])
def test_unquoted_decimal_commas_between_commas_are_refused(tmp_path, channels):
    rows = [[str(cell).replace(".", ",") for cell in row] for row in export(channels, "")]
    with pytest.raises(UserError, match="with tabs between the columns"):
        open_recording(write_rows(tmp_path / "a", rows, ","))
