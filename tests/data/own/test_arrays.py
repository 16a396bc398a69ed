"""MATLAB and NumPy files."""

import pickle
import shutil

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


def test_arrays_may_hold_intervals(tmp_path, empty_cache):
    rr_ms = intervals_ms()
    np.save(tmp_path / "a.npy", rr_ms[None, :, None] / 1000)
    savemat(tmp_path / "a.mat", {"ecg": ECG, "RR": rr_ms})
    for name in ("a.npy", "a.mat"):
        recording = pickle.loads(pickle.dumps(open_recording(tmp_path / name, kind="rr")))
        shutil.rmtree(empty_cache)
        np.testing.assert_allclose(np.diff(recording.beats.times_s()), rr_ms / 1000)
