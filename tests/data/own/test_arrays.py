"""MATLAB and NumPy files."""

import pickle
import shutil
import struct
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from own_files import FS, heart_mv, intervals_ms, noise_mv, signal_of
from scipy.io import savemat

from bench.data.own.files import open_recording
from bench.data.own.formats import matlab_stream
from bench.errors import UserError

ECG = heart_mv()
TIME_S = np.arange(ECG.size) / FS
NOISE = noise_mv(ECG.size)
DTYPES = st.sampled_from(["<i2", ">i2", "<u2", "<i4", "<f4", ">f8", "<i8"])


def matrix_of(seed, width, dtype):
    return np.random.default_rng(seed).integers(0, 900, (500, width)).astype(dtype)


@given(st.integers(0, 99), st.integers(1, 4), DTYPES, st.booleans(), st.sampled_from("CF"))
def test_any_npy_matrix_is_read(folder, seed, width, dtype, transposed, order):
    matrix = matrix_of(seed, width, dtype)
    np.save(folder / "a.npy", np.asarray(matrix.T if transposed else matrix, order=order))
    recording = open_recording(folder / "a.npy", fs=FS, channel=seed % width, unit="uV")
    np.testing.assert_allclose(signal_of(recording), matrix[:, seed % width] / 1000, rtol=1e-7)


@pytest.mark.parametrize("in_struct", [False, True])
@given(
    seed=st.integers(0, 99), width=st.integers(1, 4), dtype=DTYPES, transposed=st.booleans(),
    name=st.sampled_from(["x", "recording"]),
    saving=st.sampled_from([{}, {"do_compression": True}, {"format": "4"}]),
)  # fmt: skip
def test_any_mat_matrix_is_read(folder, in_struct, seed, width, dtype, transposed, name, saving):
    matrix = matrix_of(seed, width, "<f8" if "format" in saving else dtype)
    variables = {"note": "odd", name: matrix.T if transposed else matrix, "fs": 360.0}
    nested = in_struct and "format" not in saving
    savemat(folder / "a.mat", {"s": variables} if nested else variables, **saving)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(matlab_stream, "PIECE_ROWS", 170)
        patch.setattr(matlab_stream, "_STEP_BYTES", 300)
        recording = open_recording(folder / "a.mat", channel=seed % width, unit="uV")
    assert recording.ecg.fs == 360
    np.testing.assert_allclose(signal_of(recording), matrix[:, seed % width] / 1000, rtol=1e-7)


@pytest.mark.parametrize("compressed", [False, True])
def test_a_streamed_variable_that_is_cut_short_is_refused(tmp_path, compressed):
    savemat(path := tmp_path / "a.mat", {"ecg": ECG}, do_compression=compressed)
    path.write_bytes(path.read_bytes()[:-99])
    with pytest.raises(UserError, match="cut-short MATLAB"):
        open_recording(path, fs=FS)


@pytest.mark.parametrize(
    "variables",
    [
        {"resp": NOISE, "ECG": ECG, "sampling_rate": FS},
        {"t": TIME_S, "x": ECG, "picture": np.ones((4, 5, 6))},
        {"data": np.column_stack([TIME_S, ECG])},
        {"data": np.array([NOISE, ECG]), "Fs": FS},
        {"ecg": np.array([np.arange(ECG.size) % 256, 0 * ECG, ECG]), "other": NOISE, "Fs": FS},
        {"rec": {"age": 61, "signal": ECG, "info": {"fs": FS, "gain": [1, 2]}}},
        {"signal": ECG, "r_peaks": np.arange(50, 9000, 200), "fs": FS},
        {
            "data": np.column_stack([NOISE, 1000 * ECG]),
            "labels": ["RSP100C", "ECG100C"],
            "units": ["Volts", "uV"],
            "isi": 4,
            "isi_units": "ms",
        },
    ],
)
def test_the_ecg_is_found_among_matlab_variables(tmp_path, variables):
    savemat(tmp_path / "a.mat", variables)
    recording = open_recording(tmp_path / "a.mat")
    assert recording.ecg.fs == FS
    np.testing.assert_allclose(signal_of(recording), ECG)


@pytest.mark.parametrize(
    ("variables", "options", "message"),
    [
        ({"a": ECG, "b": NOISE}, {"fs": FS}, r"0 \(a\), 1 \(b\)"),
        ({"a": {"ecg": ECG, "fs": FS}, "b": {"ppg": NOISE, "fs": 125}}, {}, "does not say its"),
        ({"ecg": ECG}, {}, "does not say its sampling rate"),
        ({"ecg": ECG, "fs": FS}, {"fs": 360}, "250 Hz, but fs is 360"),
        ({"ecg": ECG + 1j, "name": "x"}, {}, "no vector or narrow matrix of real"),
        ({"ecg": np.ones((600, 600))}, {}, "no vector or narrow matrix"),
    ],
)
def test_doubtful_matlab_files_are_refused(tmp_path, variables, options, message):
    savemat(tmp_path / "a.mat", variables)
    with pytest.raises(UserError, match=message):
        open_recording(tmp_path / "a.mat", **options)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.array([{}, 1], dtype=object), "pickled Python objects"),
        (np.array(["a", "b"]), "no real numbers"),
        (np.ones((5, 6, 7)), r"shape \(5, 6, 7\)"),
        (np.ones(0), r"shape \(0,\)"),
        (np.array([NOISE, NOISE]), "not clear which channel"),
    ],
)
def test_doubtful_npy_files_are_refused(tmp_path, array, message):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(UserError, match=message):
        open_recording(tmp_path / "a.npy", fs=FS)


def element(kind, content):
    return struct.pack("<2I", kind, len(content)) + content + bytes(-len(content) % 8)


def matrix(name, code, kind, array):
    flags, shape = struct.pack("<2I", code, 0), struct.pack("<2i", array.size, 1)
    fields = element(6, flags) + element(5, shape) + element(1, name)
    return element(14, fields + element(kind, array.tobytes()))


def mat_object(name, kind):
    """As MATLAB stores a datetime or a table: names, and a reference to the nameless variable."""
    reference = matrix(b"", 13, 6, np.array([0xDD000000, 2, 1, 1, 1, 1], "<u4"))
    names = b"".join(element(1, text.encode()) for text in (name, "MCOS", kind))
    return element(14, element(6, struct.pack("<2I", 17, 0)) + names + reference)


def with_objects(path, variables, kinds, compressed=False):
    savemat(path, variables, do_compression=compressed)
    objects = [mat_object(f"object{at}", kind) for at, kind in enumerate(kinds)]
    if compressed:
        objects = [struct.pack("<2I", 15, len(z := zlib.compress(o))) + z for o in objects]
    content, store = path.read_bytes(), matrix(b"", 9, 2, np.arange(9000).astype("u1"))
    path.write_bytes(content[:128] + b"".join(objects) + content[128:] + store)
    return path


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("name", ["ecg", "x"])
@pytest.mark.parametrize("kinds", [["datetime"], ["string", "table", "containers.Map"]])
def test_matlab_objects_are_passed_over(tmp_path, warned, compressed, name, kinds):
    path = with_objects(tmp_path / "a.mat", {name: ECG, "fs": FS}, kinds, compressed)
    np.testing.assert_array_equal(signal_of(open_recording(path)), ECG)
    # Only where the table might hold the ECG.
    assert ("the table 'object1' is not read" in warned()) == (name == "x" and "table" in kinds)


def test_a_variable_of_an_unknown_type_is_refused(tmp_path):
    savemat(path := tmp_path / "a.mat", {"ecg": ECG})
    path.write_bytes(path.read_bytes() + matrix(b"fs", 6, 120, np.array([250.0])))
    with pytest.raises(UserError, match="damaged"):
        open_recording(path)


def test_a_matlab_table_alone_is_refused_by_name(tmp_path):
    with pytest.raises(UserError, match=r"the timetable 'object0'.* writetable"):
        open_recording(with_objects(tmp_path / "a.mat", {"fs": FS}, ["timetable"]))


def test_a_slow_first_channel_of_a_biopac_matlab_file_is_no_clock(tmp_path):
    channels = {"data": np.column_stack([np.sin(TIME_S / 2), ECG]), "labels": ["RSP", "ECG100C"]}
    savemat(tmp_path / "a.mat", {**channels, "units": ["V", "mV"], "isi": 4, "isi_units": "ms"})
    np.testing.assert_array_equal(signal_of(open_recording(tmp_path / "a.mat", channel=1)), ECG)


def test_the_lowest_step_of_16_bits_is_a_lost_sample(tmp_path):
    steps = np.round(200 * ECG).astype(np.int16)
    steps[900:950] = -32768
    np.save(tmp_path / "a.npy", steps)
    savemat(tmp_path / "a.mat", {"val": steps}, format="4")
    for name in ("a.npy", "a.mat"):
        recording = open_recording(tmp_path / name, fs=FS, unit="200/mV")
        expected = np.where(steps == -32768, np.nan, steps / 200)
        np.testing.assert_allclose(signal_of(recording), expected)


def test_arrays_may_hold_intervals(tmp_path, empty_cache):
    rr_ms = intervals_ms()
    np.save(tmp_path / "a.npy", rr_ms[None, :, None] / 1000)
    savemat(tmp_path / "a.mat", {"ecg": ECG, "RR": rr_ms})
    for name in ("a.npy", "a.mat"):
        recording = pickle.loads(pickle.dumps(open_recording(tmp_path / name, kind="rr")))
        shutil.rmtree(empty_cache)
        np.testing.assert_allclose(np.diff(recording.beats.times_s()), rr_ms / 1000)
