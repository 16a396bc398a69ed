"""The annotated PhysioNet records that the signal processing is measured on."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from bench.core.console import warn
from bench.data.physionet.library import wfdb
from bench.errors import MissingData

# The only mitdb records that were used while the detectors were developed.
MITDB_DEVELOPMENT = tuple(map(str, (101, 106, 108, 114, 118, 119, 201, 203, 207, 208, 223, 230)))
MITDB_HELD_OUT = tuple(
    str(number)
    for number in (*range(100, 125), *range(200, 235))
    if number not in (110, 120, 204, 206, 211, 216, 218, 224, 225, 226, 227, 229)
    and str(number) not in MITDB_DEVELOPMENT
)
SVDB = tuple(map(str, (*range(800, 813), *range(820, 830), *range(840, 895))))
NOISES = {"bw": "Baseline wander", "ma": "Muscle", "em": "Electrode motion"}

_BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")


@dataclass(frozen=True)
class Marked:
    """The first lead of a record, and the sample of each reference mark, with any label."""

    name: str
    ecg: np.ndarray
    fs: float
    marks: np.ndarray
    labels: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=str))


def mitdb_development(data: Path, flutter: bool = False) -> list[Marked]:
    """The 12 development records of mitdb, with their beats. All must be on disk."""
    return labelled_beats(data, "mitdb", MITDB_DEVELOPMENT, flutter)


def mitdb_held_out(data: Path, flutter: bool = False) -> list[Marked]:
    """The held-out records of mitdb that are on disk. A warning names those that are not."""
    on_disk = {path.name for path in record_paths(data, "mitdb", "atr")}
    if missing := [name for name in MITDB_HELD_OUT if name not in on_disk]:
        warn(
            f"{len(missing)} of the {len(MITDB_HELD_OUT)} held-out mitdb records are not in {data} "
            f"and are left out: {', '.join(missing)}. The results will differ from the docs."
        )
    return labelled_beats(data, "mitdb", [n for n in MITDB_HELD_OUT if n in on_disk], flutter)


def labelled_beats(
    data: Path, database: str, names: Sequence[str], flutter: bool = True
) -> list[Marked]:
    """The named records of a database, with their beats and labels. All must be on disk."""
    paths = {path.name: path for path in record_paths(data, database, "atr")}
    if missing := [name for name in names if name not in paths]:
        raise MissingData(
            f"These {database} records are missing from {data}: {', '.join(missing)}. Download "
            "their .hea, .dat and .atr files, or set BENCH_DATA to a folder that has them."
        )
    records = []
    for path in (paths[name] for name in names):
        notes = wfdb.rdann(str(path), "atr")
        labels = np.array(notes.symbol)
        beats = np.isin(labels, [*_BEAT_SYMBOLS, "!"] if flutter else _BEAT_SYMBOLS)
        records.append(Marked(path.name, *first_lead(path), notes.sample[beats], labels[beats]))
    return records


def qtdb_intervals(data: Path) -> list[tuple[Marked, float, float]]:
    """Records with their QRS onsets, and the median QRS width and QT that were marked, in ms.

    The `sele` records are left out: they are the controls of a board.
    """
    records = []
    for path in record_paths(data, "qtdb", "q1c"):
        if path.name.startswith("sele"):
            continue
        notes = wfdb.rdann(str(path), "q1c")
        symbols, at = np.array(notes.symbol), notes.sample
        beats = np.flatnonzero(np.isin(symbols, _BEAT_SYMBOLS))
        onsets, t_ends = at[beats - 1], at[1:][(symbols[:-1] == "t") & (symbols[1:] == ")")]
        record = Marked(path.name, *first_lead(path), onsets)
        qrs, qt = at[beats + 1] - onsets, t_ends - onsets[np.searchsorted(onsets, t_ends) - 1]
        ms = 1000 / record.fs
        records.append((record, ms * float(np.median(qrs)), ms * float(np.median(qt))))
    return records


def qtdb_t_ends(data: Path) -> list[Marked]:
    """Every qtdb record on disk, with the T-wave ends that the first cardiologist marked."""
    records = []
    for path in record_paths(data, "qtdb", "q1c"):
        notes = wfdb.rdann(str(path), "q1c")
        symbols = np.array(notes.symbol)
        ends = notes.sample[1:][(symbols[:-1] == "t") & (symbols[1:] == ")")]
        records.append(Marked(path.name, *first_lead(path), ends))
    return records


def nstdb_noises(data: Path) -> dict[str, np.ndarray]:
    """The noise records on disk, by kind. They have mitdb's rate and length."""
    paths = {path.name: path for path in record_paths(data, "nstdb", "hea")}
    return {kind: first_lead(paths[name])[0] for name, kind in NOISES.items() if name in paths}


def record_paths(data: Path, database: str, extension: str) -> list[Path]:
    """The records of a database that are on disk with this file, without an extension."""
    folder = data / database / "1.0.0"
    paths = [
        path.with_suffix("")
        for path in sorted(folder.glob(f"*.{extension}"))
        if path.with_suffix(".hea").is_file() and path.with_suffix(".dat").is_file()
    ]
    if not paths:
        raise MissingData(
            f"{folder} holds no complete record. Put PhysioNet's {database} there, "
            "or set BENCH_DATA to a folder that has it."
        )
    return paths


def first_lead(path: Path) -> tuple[np.ndarray, float]:
    """A record's first lead in mV, and its sampling rate."""
    try:
        record = wfdb.rdrecord(str(path), channels=[0])
    except ValueError as error:
        raise MissingData(f"{path}.dat is cut short or damaged. Download it again.") from error
    return record.p_signal[:, 0], record.fs
