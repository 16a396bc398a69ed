"""Telling formats apart, and the headers of EDF, BDF, ISHNE and WFDB."""

import gzip
import io
import pickle
import re
import tracemalloc

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook
from own_files import (
    FS,
    WRITERS,
    heart_mv,
    ishne_bytes,
    signal_of,
    wfdb,
    write,
    write_bdf,
    write_edf,
    write_ishne,
    write_wfdb,
)
from scipy.io import savemat, wavfile
from wfdb_writing import pack_annotations

from bench.data import frames
from bench.data.own.files import open_recording, what_was_read
from bench.errors import UserError

pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")  # From wfdb's writers.

ECG = heart_mv()
BEATS = 100 + 200 * np.arange(14)


def saved(save):
    save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("name", ["REC.TXT", "rec.edf", "rec.dat", "rec"])
def test_a_format_is_told_by_its_content(tmp_path, warned, writer, name):
    path = writer(tmp_path / "a", ECG).rename(tmp_path / name)
    np.testing.assert_allclose(signal_of(open_recording(path)), ECG, atol=1e-4)
    assert not warned()


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(384), "MATLAB v7.3"),
        (b"\x89HDF\r\n\x1a\n" + bytes(99), "HDF5"),
        (bytes(128) + b"DICM" + bytes(99), "DICOM"),
        (bytes(16) + b"SCPECG" + bytes(99), "SCP-ECG"),
        (b"@ MFR Standard 12 leads ECG" + bytes(99), "MFER"),
        (b"GDF 2.20" + bytes(248), "GDF"),
        (b"\x0e\x10\0\0\0\0\0\0.FIT" + bytes(99), "FIT"),
        (gzip.compress(b"0.1\n0.2\n"), "gzip"),
        (pickle.dumps(ECG), "pickle"),
        (saved(lambda file: np.savez(file, ecg=ECG)), ".npz"),
        (saved(lambda file: wavfile.write(file, FS, ECG)), "WAV"),
        (saved(Workbook().save), "xlsx"),
        (b'<?xml version="1.0"?>\n<AnnotatedECG>\n<digits>\n1 2\n3 4\n5 6\n', "HL7 aECG"),
        ("<RestingECG>\n<Waveform/>\n</RestingECG>".encode("utf-16"), "GE MUSE"),
        (b'{"ecg": [\n0.1,\n0.2,\n0.3\n]}', "JSON"),
        (b"[800, 810, 790]", "JSON"),
        (np.round(200 * ECG).astype("<i2").tobytes(), "no known format.*header"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_format_that_is_not_read_is_refused_by_name(tmp_path, content, name):
    (tmp_path / "a.csv").write_bytes(content)
    with pytest.raises(UserError, match=f"a.csv is .*{name}"):
        open_recording(tmp_path / "a.csv", fs=FS)


@pytest.mark.parametrize("title", ['{"device": 7}', "<export>", "[Header]"])
def test_markup_above_a_table_is_only_a_title(tmp_path, title):
    path = write(tmp_path / "a.txt", "\n".join([title, "ecg", *map(str, ECG)]))
    np.testing.assert_array_equal(signal_of(open_recording(path, fs=FS)), ECG)


@pytest.mark.parametrize("writer", WRITERS[1:])
@given(damage=st.data())
def test_a_damaged_file_gives_a_signal_or_a_plain_message(folder, writer, damage):
    path = writer(folder / writer.__name__, ECG[:500])
    content = bytearray(path.read_bytes())
    at = damage.draw(st.integers(0, min(len(content), 1100) - 1))
    content[at:] = damage.draw(
        st.sampled_from([b"", *(bytes([byte]) + content[at + 1 :] for byte in b"09-, x\0\xff")])
    )
    path.write_bytes(content)
    try:
        assert not np.isinf(signal_of(open_recording(path))).any()
    except UserError as error:
        assert str(folder) in str(error) and not re.search(r"Error|Exception", str(error))


@pytest.mark.parametrize("kind", ["Edf", "Bdf"])
@given(seed=st.integers(0, 999), duration_s=st.sampled_from([0.5, 1, 2]))
def test_edf_and_bdf_read_as_in_edfio(folder, kind, seed, duration_s):
    rng, signal = np.random.default_rng(seed), getattr(edfio, f"{kind}Signal")
    signals = [
        signal(rng.normal(seed, 300, 4 * fs), fs, label=f"V{at + 1}", physical_dimension="uV")
        for at, fs in enumerate(rng.choice([128, 200, 500], rng.integers(1, 4)).tolist())
    ]
    notes = () if seed % 2 else None
    getattr(edfio, kind)(signals, data_record_duration=duration_s, annotations=notes).write(
        folder / "r"
    )
    known = getattr(edfio, f"read_{kind.lower()}")(folder / "r").signals[-1]
    ecg = open_recording(folder / "r", channel=known.label).ecg
    start, stop = sorted(rng.integers(0, known.data.size + 1, 2).tolist())
    assert ecg.fs == known.sampling_frequency
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(frames, "_PIECE_BYTES", 1500)
        np.testing.assert_allclose(ecg.read(start, stop), known.data[start:stop] / 1000, atol=1e-12)


def with_nulls(content):
    header = re.sub(rb" +(?! )(?![IA])", lambda run: bytes(len(run[0])), content[:1024])
    return header + content[1024:]


@pytest.mark.parametrize("writer", [write_edf, write_bdf])
@pytest.mark.parametrize(
    ("spoil", "warning"),
    [
        (with_nulls, ""),
        (lambda c: c[:244] + b"1,000   " + c[252:].replace(b"6000  ", b"6000,0"), ""),
        (lambda c: c[:236] + b"-1      " + c[244:], ""),
        (lambda c: c[:8] + b"A\r\nB" + c[12:], ""),
        (lambda c: c + b"\x1a", "1 extra bytes"),
        (lambda c: c + bytes(50_000), "50,000 extra bytes"),
    ],
)
def test_a_sloppy_edf_is_read(tmp_path, warned, writer, spoil, warning):
    path = writer(tmp_path / "a", ECG)
    expected = signal_of(open_recording(path))
    path.write_bytes(spoil(path.read_bytes()))
    np.testing.assert_array_equal(signal_of(open_recording(path)), expected)
    assert warning in (said := warned()) and bool(said) == bool(warning)


@pytest.mark.parametrize(
    ("at", "field", "message"),
    [
        (244, b"0       ", "record duration is 0 s"),
        (244, b"one     ", "record duration in its header, 'one', is not a number"),
        (236, b"99999999", "cut short: it holds 12 of 99,999,999"),
        (252, b"9999", "cut short within its header"),
    ],
)
def test_a_bad_edf_field_is_named(tmp_path, at, field, message):
    content = (path := write_edf(tmp_path / "a", ECG)).read_bytes()
    path.write_bytes(content[:at] + field + content[at + len(field) :])
    with pytest.raises(UserError, match=message):
        open_recording(path)


@given(
    leads=st.integers(1, 12),
    notes=st.binary(max_size=9),
    counted=st.sampled_from(["lead", "all", "not"]),
    seed=st.integers(0, 99),
)
def test_any_ishne_lead_is_read(folder, leads, notes, counted, seed):
    rng, lead = np.random.default_rng(seed), seed % leads
    steps, steps_nv = rng.integers(-400, 400, (300, leads)), rng.integers(500, 9000, leads)
    steps[7, lead] = -32768
    stated = {"lead": 300, "all": 300 * leads, "not": 0}[counted]
    codes = range(5, 5 + leads)
    (folder / "a.ecg").write_bytes(ishne_bytes(steps, 180, codes, steps_nv, notes, stated))
    name = "I II III aVR aVL aVF V1 V2 V3 V4 V5 V6".split()[lead]  # noqa: SIM905
    recording = open_recording(folder / "a.ecg", channel=name)
    expected = np.where(np.arange(300) == 7, np.nan, steps[:, lead] * steps_nv[lead] / 1e6)
    assert recording.ecg.fs == 180
    np.testing.assert_allclose(signal_of(recording), expected)


def test_an_ishne_file_has_the_length_that_it_declares(tmp_path, warned):
    content = (path := write_ishne(tmp_path / "a", ECG)).read_bytes()
    path.write_bytes(content + bytes(900))
    assert open_recording(path).end_s == 12 and "900 extra bytes" in warned()
    path.write_bytes(content[:-900])
    np.testing.assert_allclose(signal_of(open_recording(path)), ECG[:2550])
    assert "holds 2,550 of the 3,000" in warned()
    path.write_bytes(content[:522])
    with pytest.raises(UserError, match="holds no samples"):
        open_recording(path)


@pytest.mark.parametrize("stated", [3001, 6000, 9000 + 300, 10**7])
def test_an_ishne_excerpt_of_several_leads_is_read_whole(tmp_path, warned, stated):
    steps = np.round(1000 * np.column_stack([ECG / 2, ECG, -ECG]))
    content = ishne_bytes(steps, codes=(5, 6, 7), steps_nv=[1000] * 3, stated=stated)
    (tmp_path / "a.ecg").write_bytes(content + b"\1\0\1")
    np.testing.assert_allclose(signal_of(open_recording(tmp_path / "a.ecg", channel="II")), ECG)
    assert "read as an excerpt" in warned()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.bin", b"ALIVE\0\0\0\3\0\0\0info", "Kardia .* ATC file.* ATCpy"),
        ("b{0}.ann", b"ANN  1.0", r"ISHNE annotation file.* b\{0}\.ecg"),
        ("a.bin", b"CFWB\1\0\0\0", "LabChart binary.* as text"),
        ("a.mat", b"MATLAB 7.3 MAT-file", "option -v7"),
        ("a.ACQ", b"\0\0\x84\1\2", "AcqKnowledge file.* as text with the header"),
        ("a.adicht", b"\1\2\3", "LabChart file.* as text"),
        ("a.gz", gzip.compress(b"0.1\n"), "Unpack it"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_says_how_to_export(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content + bytes(range(99)))
    with pytest.raises(UserError, match=message):
        open_recording(tmp_path / name)


@pytest.mark.parametrize("suffix", ["bdf", "ecg", "npy"])
def test_a_long_file_is_read_a_span_at_a_time(tmp_path, suffix):
    path, samples = tmp_path / f"a.{suffix}", 4_000_000 * FS // 10
    if suffix == "bdf":
        content = write_bdf(path, ECG).read_bytes()
        path.write_bytes(content[:236] + b"-1      " + content[244:])
    elif suffix == "ecg":
        path.write_bytes(ishne_bytes(np.round(1000 * ECG), stated=0))
    else:
        np.lib.format.open_memmap(path, "w+", "<f4", (samples,))[: ECG.size] = ECG
    with path.open("r+b") as file:
        file.truncate(4 * samples + 128)
    open_recording(path, fs=FS)  # Imports the detector.
    tracemalloc.start()
    recording = open_recording(path, fs=FS)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert recording.end_s >= 400_000 and peak < 10e6
    np.testing.assert_allclose(recording.ecg.read(500, 900), ECG[500:900], atol=1e-4)
    path.unlink()


@pytest.mark.parametrize("name", ["A.HEA", "A.DAT", "A"])
def test_a_wfdb_record_may_be_in_capitals(tmp_path, name):
    write_wfdb(tmp_path / "a", ECG)
    (tmp_path / "a.atr").write_bytes(pack_annotations(BEATS))
    for file in list(tmp_path.iterdir()):
        file.rename(tmp_path / file.name.upper())
    recording = open_recording(tmp_path / name)
    np.testing.assert_allclose(signal_of(recording), ECG)
    np.testing.assert_allclose(recording.beats.times_s(), BEATS / FS)


def test_a_mat_file_is_a_wfdb_signal_only_if_the_header_says_so(tmp_path):
    savemat(tmp_path / "a.mat", {"val": np.round(1000 * ECG).astype("<i2")}, format="4")
    write(tmp_path / "a.hea", f"a 1 {FS} {ECG.size}\na.mat 16+24 1000/mV 16 0 0 0 0 II\n")
    np.testing.assert_allclose(signal_of(open_recording(tmp_path / "a.mat")), ECG)
    write_wfdb(tmp_path / "a", ECG)
    assert "MATLAB" in what_was_read(open_recording(tmp_path / "a.mat", fs=FS, unit="uV"))


@pytest.mark.parametrize(
    ("annotator", "name"), [("atr", "a"), ("atr", "a.atr"), ("ecg", "a.hea"), ("mine", "a.mine")]
)
def test_a_wfdb_record_may_have_only_beats(tmp_path, annotator, name):
    write(tmp_path / "a.hea", "a 0 200 0\n")
    with pytest.raises(UserError, match="no annotation file of beats"):
        open_recording(tmp_path / "a.hea")
    (tmp_path / f"a.{annotator}").write_bytes(pack_annotations(BEATS))
    recording = open_recording(tmp_path / name)
    assert (recording.ecg, recording.beats.grid_hz) == (None, 200)
    assert what_was_read(recording).endswith("annotated beats, 13 intervals, 13.5 s, 60.0 bpm")


def test_annotations_may_have_a_clock_of_their_own(tmp_path):
    write(tmp_path / "a.hea", "a 0\n")
    wfdb.wrann("a", "qrs", BEATS, ["N"] * BEATS.size, fs=128, write_dir=str(tmp_path))
    beats = open_recording(tmp_path / "a").beats
    assert beats.grid_hz == 128
    np.testing.assert_allclose(beats.times_s(), BEATS / 128)


def test_beats_serve_where_the_signal_file_is_missing(tmp_path):
    path = write_wfdb(tmp_path / "a", ECG)
    path.with_suffix(".dat").unlink()
    path.with_suffix(".qrs").write_bytes(pack_annotations(BEATS))
    with pytest.raises(UserError, match=r"a\.dat is missing.*set kind to rr"):
        open_recording(path)
    np.testing.assert_allclose(open_recording(path, kind="rr").beats.times_s(), BEATS / FS)
