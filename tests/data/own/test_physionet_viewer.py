"""The exports of PhysioNet's web viewer, laid out as `rdsamp` and `wfdb2mat` write them."""

from importlib import import_module

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from own_files import heart_mv, signal_of, table_savers, write, write_rows, write_wfdb
from scipy.io import savemat

from bench.data.own.files import open_recording, what_was_read
from bench.errors import UserError

FS = 360
STEPS = np.round(200 * heart_mv(4, FS))
ECG = np.where(np.arange(STEPS.size) // 50 == 9, np.nan, STEPS / 200)
CLOCKS = [
    ("sample interval", f"{1 / FS:g} sec", lambda at: at),
    ("Elapsed time", "seconds", lambda at: f"{at / FS:.3f}"),
    ("Elapsed time", "minutes", lambda at: f"{at / FS / 60:.5f}"),
    ("Elapsed time", "hours", lambda at: f"{at / FS / 3600:.7f}"),
    ("Elapsed time", "hh:mm:ss.mmm", lambda at: f"'0:{at / FS:06.3f}'"),
    ("Time", "hh:mm:ss.mmm", lambda at: f"'[10:00:{at / FS:06.3f}]'"),
    (
        "Time and date",
        "hh:mm:ss.mmm dd/mm/yyyy",
        lambda at: f"'[10:00:{at / FS:06.3f} 31/01/2020]'",
    ),
]


def samples(clock):
    values = ("-" if np.isnan(value) else f"{value:.3f}" for value in ECG)
    return [[clock(720 + at), f"{90 + at % 31}.000", value] for at, value in enumerate(values)]


@settings(max_examples=60)
@given(table_savers("\t;,| "), st.sampled_from(CLOCKS))
def test_csv_is_the_same_however_it_is_saved(folder, save, clock):
    rows = [[f"'{clock[0]}'", "'ABP'", "'ECG 1'"], [f"'{clock[1]}'", "'mmHg'", "'mV'"]]
    recording = open_recording(save(folder / "samples.csv", rows + samples(clock[2])))
    assert recording.ecg.fs == FS and "channel ECG 1, in mV" in what_was_read(recording)
    np.testing.assert_allclose(signal_of(recording), ECG)


@pytest.mark.parametrize(("name", "unit", "clock"), CLOCKS)
def test_text_with_tabs_is_read(tmp_path, warned, name, unit, clock):
    name, unit = name.replace("and", "    "), unit if unit == "hh:mm:ss.mmm" else f"({unit})"
    rows = [[name, "ABP", "II"], [unit, "(mmHg)", "(mV)"], *samples(clock)]
    rows = [[str(cell).strip("'").rjust(15) for cell in row] for row in rows]
    recording = open_recording(write_rows(tmp_path / "samples.txt", rows))
    assert recording.ecg.fs == FS and not warned()
    np.testing.assert_allclose(signal_of(recording), ECG)


def test_raw_csv_needs_a_rate_and_a_gain(tmp_path):
    rows = [["'sample #'", "'II'"], *enumerate(np.nan_to_num(200 * ECG, nan=-32768).round())]
    path = write_rows(tmp_path / "samples.csv", rows, ",")
    np.testing.assert_allclose(signal_of(open_recording(path, fs=FS, unit="200/mV")), ECG)
    with pytest.raises(UserError, match="does not say its sampling rate"):
        open_recording(path)


def info(gain=200, base=1024, unit="mV", length=ECG.size):
    return [
        ["Source: record mitdb/100  Start: [10:00:00.000]"],
        [f"val has 2 rows (signals) and {length} columns (samples/signal)"],
        ["Duration:     0:04"],
        [f"Sampling frequency: {FS} Hz  Sampling interval: 0.002777777778 sec"],
        ["Row", "Signal", "Gain", "Base", "Units"],
        [1, "record 100, signal 0", 12.5, 0, "mmHg"],
        [2, "ECG lead II", gain, base, unit],
        [],
        ["To convert from raw units to the physical units shown"],
        ["above, subtract 'base' and divide by 'gain'."],
    ]


def write_val(folder, gain=200, base=1024, dtype=np.int16, **saving):
    steps = np.nan_to_num(np.round(gain * ECG) + base, nan=np.iinfo(dtype).min)
    savemat(
        folder / "100m.mat", {"val": np.array([np.arange(ECG.size), steps]).astype(dtype)}, **saving
    )
    return folder / "100m.mat"


@given(table_savers("\t;,| "), st.sampled_from(["100m.mat", "100m.info"]), st.sampled_from("45"))
def test_an_info_file_is_the_same_however_it_is_saved(folder, save, name, version):
    write_val(folder, format=version)
    save(folder / "100m.info", info(0.2, unit="µV"))
    recording = open_recording(folder / name)
    assert recording.ecg.fs == FS
    np.testing.assert_allclose(signal_of(recording), ECG)


@pytest.mark.parametrize(
    ("dtype", "gain", "base"), [(np.uint8, 50, 128), (np.int32, 2e6, -5), (np.int16, -400, 0)]
)
def test_steps_of_any_size_become_millivolts(tmp_path, warned, dtype, gain, base):
    write_rows(tmp_path / "100m.info", info(gain, base))
    recording = open_recording(write_val(tmp_path, gain, base, dtype, format="4"))
    np.testing.assert_allclose(signal_of(recording), ECG, atol=0.51 / abs(gain))
    assert not warned()


@pytest.mark.filterwarnings("ignore:The inplace keyword")  # From wfdb's writers.
def test_the_export_of_the_wfdb_library_is_read(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_wfdb(tmp_path / "a", STEPS / 200, FS)
    import_module("wfdb.io.convert.matlab").wfdb_to_mat("a")
    write(tmp_path / "am.info", capsys.readouterr().out)
    (tmp_path / "am.hea").unlink()
    recording = open_recording(tmp_path / "am.mat")
    assert recording.ecg.fs == FS
    np.testing.assert_allclose(signal_of(recording), STEPS / 200, atol=1e-3)


@pytest.mark.parametrize("unit", ["mV", "200/mV"])
def test_the_users_unit_may_repeat_the_info(tmp_path, unit):
    write_rows(tmp_path / "100m.info", info())
    np.testing.assert_allclose(signal_of(open_recording(write_val(tmp_path), unit=unit)), ECG)


def test_an_edited_info_file_is_read_again(tmp_path, warned):
    path = write_val(tmp_path)
    for gain, length in ((200, ECG.size), (400, 3600)):
        write_rows(tmp_path / "100m.info", info(gain, length=length))
        np.testing.assert_allclose(signal_of(open_recording(path)), ECG * 200 / gain)
        assert ("100m.info declares 3600" in warned()) == (length == 3600)


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (info()[:6], {}, "lists 1 signals, but the matrix val in 100m.mat has 2"),
        (info()[:3], {}, "does not give the sampling frequency"),
        (info(gain="x"), {}, "each signal's gain"),
        (info(gain=0), {}, "names no unit"),
        (info(), {"fs": 250}, "360 Hz, but fs is 250"),
        (info(), {"unit": "1000/mV"}, "but unit is 1000/mV"),
    ],
)
def test_a_doubtful_info_file_is_refused(tmp_path, rows, options, message):
    write_rows(tmp_path / "100m.info", rows)
    with pytest.raises(UserError, match=message):
        open_recording(write_val(tmp_path), **options)


def test_an_info_file_needs_its_matrix_and_any_other_is_ignored(tmp_path):
    with pytest.raises(UserError, match=r"needs both a \.mat and an \.info"):
        open_recording(write_rows(tmp_path / "100m.info", info()))
    write(tmp_path / "100m.info", "Recorded on ward 3.")
    recording = open_recording(write_val(tmp_path, base=0), fs=FS, channel=0, unit="200/mV")
    np.testing.assert_allclose(signal_of(recording), ECG)
