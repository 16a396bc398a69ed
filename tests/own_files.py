"""Writing recordings in the formats that users bring, with each format's own library."""

import csv
import io
import re
import struct

import edfio
import numpy as np
import scipy.io
from drawn_ecg import draw_ecg
from hypothesis import strategies as st

from bench.data.physionet.library import wfdb

FS = 250


def noise_mv(samples=1000, seed=0):
    return np.round(np.random.default_rng(seed).normal(0, 0.4, samples), 3)


def heart_mv(seconds=12, fs=FS, seed=0):
    """75 bpm."""
    return np.round(draw_ecg(seconds, fs, seed=seed).ecg, 3)


def intervals_ms(count=200, seed=0):
    """They wander, as a heart's do."""
    rng = np.random.default_rng(seed)
    return np.round(850 + 60 * np.sin(np.arange(count) / 7) + rng.normal(0, 25, count))


@st.composite
def line_savers(draw):
    """A function that saves lines in one of the encodings and line endings that people use."""
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"]))
    newline, ending = draw(st.sampled_from(["\n", "\r\n", "\r"])), draw(st.integers(0, 2))
    return lambda path, lines: write(path, newline.join(lines) + newline * ending, encoding)


@st.composite
def table_savers(draw, delimiters="\t;,|"):
    """A function that saves rows of cells again, as a spreadsheet or an editor may."""
    encodings = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "mac_roman", "cp850", "gbk"]
    encoding, delimiter = draw(st.sampled_from(encodings)), draw(st.sampled_from(delimiters))
    newline = draw(st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]))
    comma, padded = draw(st.booleans()), draw(st.booleans()) and delimiter != " "
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))

    def save(path, rows):
        width, file = max(map(len, rows)) * padded, io.StringIO()
        writer = csv.writer(file, delimiter=delimiter, lineterminator=newline, quoting=quoting)
        for row in rows:
            cells = [re.sub(r"(?<=\d)\.(?=\d)", "," if comma else ".", str(cell)) for cell in row]
            writer.writerow(cells + [""] * (width - len(cells)))
        content = file.getvalue()
        return write(path, content.replace("µ", "μ") if encoding == "gbk" else content, encoding)

    return save


def write_rows(path, rows, delimiter="\t"):
    return write(path, "".join(f"{delimiter.join(map(str, row))}\n" for row in rows))


def write(path, content, encoding="utf-8"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode(encoding))
    return path


def write_csv(path, ecg, fs=FS):
    rows = "".join(f"{index / fs:.4f},{value:.3f}\n" for index, value in enumerate(ecg.tolist()))
    return write(path.with_suffix(".csv"), f"time (s),ECG (mV)\n{rows}")


def write_edf(path, ecg, fs=FS):
    breathing = edfio.EdfSignal(np.sin(np.arange(len(ecg) // fs)), 1, label="Resp")
    signal = edfio.EdfSignal(
        1000 * ecg, fs, label="ECG II", physical_dimension="uV", physical_range=(-5000, 6000)
    )
    edfio.Edf([breathing, signal], annotations=()).write(path.with_suffix(".edf"))
    return path.with_suffix(".edf")


def write_wfdb(path, ecg, fs=FS):
    wfdb.wrsamp(
        path.stem, fs, ["mV"], ["II"], ecg[:, None], fmt=["16"], adc_gain=[2000], baseline=[7],
        write_dir=str(path.parent),
    )  # fmt: skip
    return path.with_suffix(".hea")


def write_bdf(path, ecg, fs=FS):
    status = edfio.BdfSignal(np.arange(len(ecg) // fs) % 2.0, 1, label="Status")
    signal = edfio.BdfSignal(ecg, fs, label="ECG", physical_dimension="mV", physical_range=(-9, 8))
    edfio.Bdf([status, signal], annotations=()).write(path.with_suffix(".bdf"))
    return path.with_suffix(".bdf")


def ishne_bytes(steps, fs=FS, codes=(6,), steps_nv=(1000,), notes=b"", stated=None):
    """Laid out as in Badilini, The ISHNE Holter Standard Output File Format, 1998."""

    def per_lead(values):
        return struct.pack("<12h", *values, *[-9] * (12 - len(values)))

    stated = len(steps) if stated is None else stated
    sizes = struct.pack("<4ih", len(notes), stated, 522, 522 + len(notes), 1)
    person_and_dates = bytes(40 + 40 + 20 + 2 + 2 + 4 * 6)
    leads = struct.pack("<h", len(codes)) + per_lead(codes) + per_lead([1]) + per_lead(steps_nv)
    recorder = bytes(2 + 40) + struct.pack("<h", fs) + bytes(80 + 80 + 88)
    header = b"ISHNE1.0\0\0" + sizes + person_and_dates + leads + recorder
    assert len(header) == 522
    return header + notes + np.asarray(steps).astype("<i2").tobytes()


def write_ishne(path, ecg, fs=FS):
    path.with_suffix(".ecg").write_bytes(ishne_bytes(np.round(1000 * ecg), fs))
    return path.with_suffix(".ecg")


def write_mat(path, ecg, fs=FS):
    scipy.io.savemat(path.with_suffix(".mat"), {"ecg_mv": ecg, "Fs": fs}, do_compression=True)
    return path.with_suffix(".mat")


def write_npy(path, ecg, fs=FS):
    np.save(path, np.rec.fromarrays([np.arange(len(ecg)) / fs, ecg], names="time,ecg_mv"))
    return path.with_suffix(".npy")


def write_rr(path, seed=0):
    intervals_ms = np.random.default_rng(seed).integers(700, 1100, 50)
    return write(path, "RR (ms)\n" + "".join(f"{interval}\n" for interval in intervals_ms))


def signal_of(recording):
    return recording.ecg.read(0, round(recording.end_s * recording.ecg.fs))


WRITERS = [write_csv, write_edf, write_wfdb, write_bdf, write_ishne, write_mat, write_npy]
