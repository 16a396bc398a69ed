"""LabChart's text and MATLAB exports."""

import pickle
import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from own_files import FS, heart_mv, signal_of, table_savers, write_rows
from scipy.io import savemat

from bench.data.own.files import open_recording, what_was_read
from bench.data.own.formats import labchart_mat
from bench.data.own.text import columns
from bench.errors import UserError

ECG = heart_mv(4)
PRESSURE = np.round(90 + 20 * np.sin(np.arange(ECG.size) / 400), 3)
GAP = np.full(6 * FS, np.nan)
NOON = 45000.5
CLOCKS = {
    "none": lambda s: [],
    "seconds": lambda s: [f"{s:.7g}"],
    "milliseconds": lambda s: [f"{1000 * s:.0f}"],
    "dated": lambda s: [f"{s:.3f}", "3/15/2023"],
    "of day": lambda s: [f"{s // 3600 % 24:.0f}:{s // 60 % 60:02.0f}:{s % 60:06.3f}"],
}


def block(ecg=ECG, start_s=0, clock="seconds", first_s=0, unit="mV", fs=FS, **changes):
    facts = {
        "Interval": [f"{1 / fs:.6f} s"],
        "ExcelDateTime": [f"{NOON + start_s / 86_400:.16e}", "03/15/23 12:00:00.000000"],
        "TimeFormat": ["StartOfBlock"],
        "DateFormat": ["M/d/yyyy" if clock == "dated" else ""],
        "ChannelTitle": ["Finger BP", "ECG"],
        "Range": ["10.000 V", f"2.000 {unit}"],
        "UnitName": ["mmHg", "*"],
        "KeyOfALaterVersion": ["1"],
        "TopValue": ["150.00", "*"],
        "BottomValue": ["0.00", "*"],
    } | changes
    values = ecg * {"mV": 1, "µV": 1000, "V": 0.001}[unit]
    rows = [
        [*CLOCKS[clock](first_s + at / fs), PRESSURE[at], f"{value:.7g}"]
        for at, value in enumerate(values)
    ]
    return [[f"{key}=", *cells] for key, cells in facts.items() if cells], rows


def lines(*blocks):
    return [row for header, rows in blocks for row in (*header, *rows)]


@settings(max_examples=50)
@given(
    save=table_savers("\t;,| "),
    clock=st.sampled_from(list(CLOCKS)),
    units=st.lists(st.sampled_from(["mV", "µV", "V"]), min_size=1, max_size=3),
    comments=st.sets(st.sampled_from([0, 1, 500, 999])),
    piece=st.sampled_from([211, 5000, 2**20]),
)
def test_text_is_the_same_however_it_is_saved(folder, save, clock, units, comments, piece):
    blocks = [block(start_s=10 * at, clock=clock, unit=unit) for at, unit in enumerate(units)]
    for at in comments:
        blocks[-1][1][at].append("#* Dose=5, then 7; rest")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(columns, "_PIECE_CHARS", piece)
        recording = open_recording(save(folder / "a.txt", lines(*blocks)))
    assert recording.ecg.fs == FS and "LabChart text, channel ECG" in what_was_read(recording)
    expected = np.tile([*ECG, *GAP], len(units))[: -GAP.size]
    np.testing.assert_allclose(signal_of(recording), expected, atol=1e-9)


@given(table_savers("\t;,| "), st.sampled_from(["none", "seconds"]))
def test_a_single_channel_is_the_same_however_it_is_saved(folder, save, clock):
    header = [["Interval=", "4 ms"], ["ChannelTitle=", "Channel 1"], ["Range=", "2.000 mV"]]
    rows = [[*CLOCKS[clock](at / FS), value] for at, value in enumerate(ECG)]
    np.testing.assert_allclose(signal_of(open_recording(save(folder / "a", header + rows))), ECG)


@pytest.mark.parametrize(
    ("first", "second", "gap", "warning"),
    [
        ({}, {"start_s": 10}, GAP, "starting at 0.0, 10.0 s. The pauses between them are gaps"),
        ({"first_s": 432}, {"start_s": 442}, GAP, "0.0, 10.0 s"),
        ({"first_s": -1}, {"start_s": 10, "first_s": -1}, GAP, "0.0, 10.0 s"),
        ({}, {"start_s": 10, "first_s": 4, "TimeFormat": ["StartOfFile"]}, GAP, "0.0, 10.0 s"),
        ({"first_s": 7}, {"first_s": 17, "TimeFormat": ["TimeOfDay"]}, GAP, "0.0, 10.0 s"),
        (
            {"clock": "of day", "first_s": 86_398, "TimeFormat": ["TimeOfDay"]},
            {"clock": "of day", "first_s": 8, "TimeFormat": ["TimeOfDay"], "start_s": 10},
            GAP,
            "0.0, 10.0 s",
        ),
        ({}, {}, [], "0.0, 4.0 s. The start time of 1 of them is unknown"),
        ({}, {"ExcelDateTime": []}, [], "1 of them is unknown"),
    ],
)
def test_blocks_keep_their_places(tmp_path, warned, empty_cache, first, second, gap, warning):
    path = write_rows(tmp_path / "a.txt", lines(block(**first), block(-ECG, **second)))
    for _ in ("parsed", "from the cache"):
        recording = pickle.loads(pickle.dumps(open_recording(path)))
        assert warning in warned()
    shutil.rmtree(empty_cache)
    np.testing.assert_allclose(signal_of(recording), [*ECG, *gap, *-ECG])


@pytest.mark.parametrize("fs", [128, 300, 360, 512, 2000])
def test_a_rounded_interval_gives_the_whole_rate(tmp_path, fs):
    recording = open_recording(write_rows(tmp_path / "a", lines(block(fs=fs))))
    assert recording.ecg.fs == fs
    np.testing.assert_allclose(signal_of(recording), ECG)


def test_missing_rows_and_values_are_gaps(tmp_path):
    header, rows = block()
    rows[5][2], rows[6][2], rows[7][2:] = "NaN", "", []
    rows[8].append("a comment without its mark")
    del rows[600:603], rows[100]
    expected = ECG.copy()
    expected[[5, 6, 7, 100, 600, 601, 602]] = np.nan
    recording = open_recording(write_rows(tmp_path / "a", header + rows))
    np.testing.assert_allclose(signal_of(recording), expected)


@pytest.mark.parametrize("clock", ["none", "seconds", "dated"])
@pytest.mark.parametrize("empty", ["", "NaN"])
def test_an_empty_last_channel_does_not_shift_the_others(tmp_path, warned, clock, empty):
    header, rows = block(
        clock=clock, ChannelTitle=["BP", "ECG", "Spare"], Range=["1 V", "2 mV", ""]
    )
    path = write_rows(tmp_path / "a", header + [[*row, empty] for row in rows])
    np.testing.assert_allclose(signal_of(open_recording(path)), ECG)
    assert not warned()


def test_a_converted_unit_counts_for_more_than_the_range(tmp_path):
    path = write_rows(tmp_path / "a", lines(block(1000 * ECG, UnitName=["mmHg", "µV"])))
    np.testing.assert_allclose(signal_of(open_recording(path)), ECG)


def spoilt():
    header, rows = block()
    rows[0][2] = "0.1x"
    return header, rows


@pytest.mark.parametrize(
    ("blocks", "options", "message"),
    [
        ([block(), block(start_s=9, fs=500)], {}, "block 2 is sampled at 500 Hz"),
        ([block(), block(UnitName=["mmHg", "bpm"])], {}, "block 2 is in 'bpm'"),
        ([block(), block(ChannelTitle=["ECG", "BP"])], {}, "row 1021: .* other channels"),
        ([block(Interval=["0.002 s"])], {}, "header gives 500 Hz, but its time column gives 250"),
        ([block(Interval=[])], {}, "does not give the channels and the interval"),
        ([block(Interval=["0 s"])], {}, "does not give the channels and the interval"),
        ([block(ChannelTitle=["ECG"], Range=["2 mV"])], {}, "declares 2 columns, but .* have 3"),
        ([(block()[0], [])], {}, "no samples"),
        ([(block()[0], block()[1] * 2)], {}, "row 1011: the time does not rise"),
        ([block(ChannelTitle=["BP", "ECG", "x"], Range=["1 V"] * 3)], {}, "declares 4 columns"),
        ([spoilt()], {}, "row 11: '0.1x'"),
        ([block()], {"fs": 200}, "250 Hz, but fs is 200"),
        ([block()], {"channel": "Finger BP"}, "is in 'mmhg'"),
        ([block()], {"kind": "rr"}, "not RR intervals"),
    ],
)
def test_doubtful_text_is_refused(tmp_path, blocks, options, message):
    with pytest.raises(UserError, match=f"a.txt.*{message}"):
        open_recording(write_rows(tmp_path / "a.txt", lines(*blocks)), **options)


def vector_export(steps=False, **changes):
    """As in ADInstruments' note, How does MATLAB open exported data? The pressure is slower."""
    parts = [PRESSURE[::5], ECG / 1000, -ECG / 1000]
    ends = np.cumsum([part.size for part in parts])
    variables = {
        "data": np.concatenate(parts),
        "datastart": [[1, -1], [-1, -1], [ends[0] + 1, ends[1] + 1]],
        "dataend": [[ends[0], -1], [-1, -1], [ends[1], ends[2]]],
        "titles": ["Finger BP", "Channel 2", "ECG"],
        "samplerate": [[FS / 5, 0], [0, 0], [FS, FS]],
        "unittext": ["mmHg", "V"],
        "unittextmap": [[1, -1], [-1, -1], [2, 2]],
        "blocktimes": [738_960.5, 738_960.5 + 10 / 86_400],
    }
    if steps:
        variables["data"] = np.round(np.concatenate([parts[0], 1e6 * ECG / 1000 - 7, -500 * ECG]))
        variables["data"] = variables["data"].astype(np.int16)
        variables["scaleunits"] = [[1, 0], [0, 0], [1e-6, 2e-6]]
        variables["scaleoffset"] = [[0, 0], [0, 0], [7, 0]]
    return variables | changes


def matrix_export(combined):
    times_s, facts = np.arange(ECG.size) / FS, {"titles": ["BP", "ECG"], "units": ["mmHg", "mV"]}
    blocks = [np.array([PRESSURE, 1000 * sign * ECG - 7]) for sign in (1, -1)]
    facts["scale"] = [[1, 0], [0.001, 7]]
    if combined:
        joined = {"data": np.hstack(blocks), "ticktimes": np.append(times_s, times_s + 10)}
        return facts | joined | {"boundary": [1, ECG.size + 1]}
    return {
        f"{name}_block{at + 1}": value
        for at, data in enumerate(blocks)
        for name, value in (facts | {"data": data, "ticktimes": times_s + 10 * at}).items()
    }


@pytest.mark.parametrize("saving", [{}, {"do_compression": True}, {"format": "4"}])
@pytest.mark.parametrize(
    "variables", [vector_export(), vector_export(True), matrix_export(False), matrix_export(True)]
)
def test_matlab_blocks_keep_their_places(tmp_path, warned, monkeypatch, saving, variables):
    monkeypatch.setattr(labchart_mat, "PIECE_ROWS", 300)
    savemat(tmp_path / "a.mat", {name: np.array(v) for name, v in variables.items()}, **saving)
    recording = open_recording(tmp_path / "a.mat")
    assert recording.ecg.fs == FS and "2 blocks" in warned()
    np.testing.assert_allclose(signal_of(recording), [*ECG, *GAP, *-ECG], atol=1.1e-3)


@pytest.mark.parametrize(
    ("variables", "options", "message"),
    [
        (vector_export(data=ECG), {}, "do not say where each channel lies"),
        (vector_export(titles=["a", "b", "c", "d"]), {}, "do not say where each channel lies"),
        (vector_export(samplerate=[[50, 0], [0, 0], [FS, 500]]), {}, "block 2 is sampled at 500"),
        (vector_export(), {"channel": 0}, "50 Hz is outside the limits"),
        (vector_export(), {"fs": 200}, "250 Hz, but fs is 200"),
        (vector_export(titles=["BP", "ECG", "x"]), {}, "channel ECG holds no numbers"),
        ({"export": vector_export()}, {"fs": FS}, "LabChart export inside a struct"),
        ({"data_block1": ECG}, {}, "does not say its sampling rate"),
    ],
)
def test_doubtful_matlab_exports_are_refused(tmp_path, variables, options, message):
    savemat(tmp_path / "a.mat", variables)
    with pytest.raises(UserError, match=f"a.mat.*{message}"):
        open_recording(tmp_path / "a.mat", **options)
