"""Print the share of minutes that are marked noisy, for docs/signal-processing.md."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from tabulate import tabulate

from bench.core.console import say
from bench.data.physionet.library import wfdb
from bench.data.recording import DataFolder
from bench.errors import UserError
from bench.signal.quality import signal_quality
from benchmarks.annotated import (
    MITDB_DEVELOPMENT,
    MITDB_HELD_OUT,
    NOISES,
    SVDB,
    Marked,
    first_lead,
    labelled_beats,
    record_paths,
)
from benchmarks.signal_errors import with_noise

# A kind of signal, the record that it is from, a minute of it, and its sampling rate.
Minute = tuple[str, str, np.ndarray, float]

SVDB_DEVELOPMENT = SVDB[:13]
_NOISE_SPLIT_S = 900
_RHYTHMS = {"(VT": "VT", "(VFL": "VF or flutter", "(VF": "VF or flutter", "(VFIB": "VF or flutter"}


def noises(data: Path, held_out: bool) -> dict[str, list[np.ndarray]]:
    """Both channels of each nstdb noise: the first 15 minutes, or the held-out rest."""
    found = {}
    for path in record_paths(data, "nstdb", "hea"):
        if path.name in NOISES:
            record = wfdb.rdrecord(str(path))
            halves = np.split(record.p_signal, [round(_NOISE_SPLIT_S * record.fs)])
            found[NOISES[path.name]] = list(halves[held_out].T)
    return found


def pure_noise(data: Path, held_out: bool) -> Iterator[Minute]:
    for kind, channels in noises(data, held_out).items():
        for noise in channels:
            for span in _minutes(np.ones(len(noise), bool), 360):
                yield f"Pure noise: {kind.lower()}", kind, noise[span], 360


def annotated(data: Path, database: str, names: Sequence[str]) -> Iterator[Minute]:
    """Minutes by the database's own marks of noise in the first lead. Flutter is left out."""
    for record in labelled_beats(data, database, names):
        notes = wfdb.rdann(str(data / database / "1.0.0" / record.name), "atr")
        noisy = np.zeros(len(record.ecg), bool)
        for at in np.flatnonzero(np.array(notes.symbol) == "~"):
            noisy[notes.sample[at] :] = notes.subtype[at] & 1
        for span in _minutes(np.ones(len(noisy), bool), record.fs):
            labels = record.labels[(span.start <= record.marks) & (record.marks < span.stop)]
            if "!" not in labels:
                for kind in _kinds(database, labels, noisy[span]):
                    yield kind, record.name, record.ecg[span], record.fs


def _kinds(database: str, labels: np.ndarray, noisy: np.ndarray) -> Iterator[str]:
    if noisy.mean() > 0.5:
        yield "Mostly noisy by the database's marks"
    elif not noisy.any():
        yield f"Clean: {database}"
        if np.isin(labels, ["/", "f"]).any():
            yield "Clean, with paced beats"
        if np.isin(labels, ["V", "E", "F"]).sum() >= max(0.1 * len(labels), 1):
            yield "Clean, with 10 % or more ventricular beats"


def mixed(data: Path, records: Sequence[Marked], held_out: bool) -> Iterator[Minute]:
    """The sixth to tenth minute of each record, under electrode motion."""
    noise = noises(data, held_out)[NOISES["em"]][0]
    for snr_db in (12, 0, -6):
        for record in records:
            ecg = with_noise(record, noise, snr_db).ecg
            for span in _minutes(np.ones(len(ecg), bool), record.fs)[5:10]:
                yield (
                    f"mitdb with electrode motion at {snr_db} dB",
                    record.name,
                    ecg[span],
                    record.fs,
                )


def arrhythmias(data: Path) -> Iterator[Minute]:
    """Minutes of vfdb and cudb that lie wholly inside a marked episode."""
    for path in (p for name in ("vfdb", "cudb") for p in record_paths(data, name, "atr")):
        (ecg, fs), notes = first_lead(path), wfdb.rdann(str(path), "atr")
        rhythm = np.full(len(ecg), "", dtype=object)
        for at, symbol, note in zip(notes.sample, notes.symbol, notes.aux_note, strict=True):
            if symbol in "[]+":
                rhythm[at:] = _RHYTHMS.get("(VF" if symbol == "[" else note.strip("\0"), "")
        for kind in dict.fromkeys(_RHYTHMS.values()):
            for span in _minutes(rhythm == kind, fs):
                yield kind, path.name, ecg[span], fs


def _minutes(inside: np.ndarray, fs: float) -> list[slice]:
    minute = round(60 * fs)
    runs = np.flatnonzero(np.diff(inside, prepend=False, append=False)).reshape(-1, 2)
    return [slice(at, at + minute) for a, b in runs for at in range(a, b - minute + 1, minute)]


def minutes_of(data: Path, held_out: bool) -> Iterator[Minute]:
    """Every minute of the development records, or of the held-out ones."""
    mitdb = MITDB_HELD_OUT if held_out else MITDB_DEVELOPMENT
    yield from pure_noise(data, held_out)
    yield from annotated(data, "mitdb", mitdb)
    yield from annotated(data, "svdb", [n for n in SVDB if (n in SVDB_DEVELOPMENT) != held_out])
    yield from mixed(data, labelled_beats(data, "mitdb", mitdb, flutter=False), held_out)
    if held_out:
        yield from arrhythmias(data)


def print_table(data: Path, held_out: bool) -> None:
    marks: defaultdict[str, list[tuple[str, str]]] = defaultdict(list)
    for kind, name, ecg, fs in minutes_of(data, held_out):
        marks[kind].append((name, signal_quality(ecg, fs)))
    lines = []
    for kind, found in marks.items():
        noisy = Counter(name for name, mark in found if mark == "noisy")
        most = ", ".join(f"{name} ({count})" for name, count in noisy.most_common(3))
        share = f"{100 * noisy.total() / len(found):.1f} %"
        lines.append([kind, len(dict(found)), len(found), share, most])
    title = "Held out" if held_out else "Development"
    print(tabulate(lines, [title, "Records", "Minutes", "Noisy", "Most in"], "github"), end="\n\n")


def main() -> None:
    try:
        for held_out in (False, True):
            print_table(DataFolder.choose().path, held_out)
    except UserError as error:
        say(str(error), style="red")
        raise SystemExit(2) from None


if __name__ == "__main__":
    main()
