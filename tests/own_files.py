"""Writing recordings in the formats that users bring, with each format's own library."""

import edfio
import numpy as np

from bench.data.physionet.library import wfdb

FS = 250


def noise_mv(samples=1000, seed=0):
    return np.round(np.random.default_rng(seed).normal(0, 0.4, samples), 3)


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


def write_rr(path, seed=0):
    intervals_ms = np.random.default_rng(seed).integers(700, 1100, 50)
    return write(path, "RR (ms)\n" + "".join(f"{interval}\n" for interval in intervals_ms))


def signal_of(recording):
    return recording.ecg.read(0, round(recording.end_s * recording.ecg.fs))


WRITERS = [write_csv, write_edf, write_wfdb]
