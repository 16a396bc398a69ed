"""Finding a recording that a manifest lists twice. It could be trained on and then tested on."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from pathlib import Path

import numpy as np

from bench.core.console import warn
from bench.data.own.content import file_digest
from bench.data.own.manifest.entries import ManifestLine
from bench.data.own.text.cells import fold
from bench.data.recording import Recording
from bench.errors import UserError

_PROBE = 2**12
_PIECE = 2**20


def refuse_repeated_files(manifest: Path, entries: Sequence[ManifestLine]) -> None:
    """Refuse a file that two rows name, by any spelling or link."""
    for first, second, *_ in _alike(entries, lambda entry: entry.file.resolve()):
        raise UserError(
            f"{manifest}, row {second.row}: {second.name} is the same file as in row {first.row}. "
            "List each recording once."
        )


def refuse_copies(manifest: Path, recordings: dict[ManifestLine, Recording]) -> None:
    """Refuse two files with the same bytes or the same signal. Cheap checks come first."""
    files = [entry for entry in recordings if entry.file.suffix.lower() != ".hea"]
    by_bytes = _narrow(files, lambda e: e.file.stat().st_size, lambda e: file_digest(e.file))
    by_signal = _narrow(
        recordings,
        lambda entry: round(recordings[entry].end_s, 3),
        lambda entry: _signal_digest(recordings[entry], whole=False),
        lambda entry: _signal_digest(recordings[entry], whole=True),
    )
    for first, second, *_ in by_bytes + by_signal:
        raise UserError(
            f"{manifest}, row {second.row}: {second.name} (patient {second.patient}) holds the "
            f"same recording as {first.name} in row {first.row} (patient {first.patient}). A copy "
            "would leak from training into testing. Delete one of the rows."
        )


def warn_of_similar_patients(manifest: Path, entries: Sequence[ManifestLine]) -> None:
    """`007` and `7`, or `p1` and `P1`, count as two people, but may be one."""
    patients = {entry.patient: entry for entry in reversed(entries)}.values()
    for first, second, *_ in _alike(patients, _plain_id):
        warn(
            f"{manifest}: '{second.patient}' in row {second.row} and '{first.patient}' in row "
            f"{first.row} count as two patients. If they are one, spell them alike.",
            once=True,
        )


def _plain_id(entry: ManifestLine) -> str:
    return re.sub(r"(?<!\d)0+(?=\d)|\s", "", fold(entry.patient))


def _alike(
    entries: Iterable[ManifestLine], key: Callable[[ManifestLine], Hashable]
) -> list[list[ManifestLine]]:
    groups = defaultdict(list)
    for entry in entries:
        groups[key(entry)].append(entry)
    return [group for group in groups.values() if len(group) > 1]


def _narrow(
    entries: Iterable[ManifestLine], *keys: Callable[[ManifestLine], Hashable]
) -> list[list[ManifestLine]]:
    groups = [list(entries)]
    for key in keys:
        groups = [smaller for group in groups for smaller in _alike(group, key)]
    return groups


def _signal_digest(recording: Recording, *, whole: bool) -> str:
    if recording.ecg is None:
        assert recording.beats is not None
        pieces: Iterable[np.ndarray] = [np.diff(recording.beats.times_s())]
    else:
        ecg, length = recording.ecg, round(recording.end_s * recording.ecg.fs)
        starts, size = (range(0, length, _PIECE), _PIECE) if whole else ([length // 2], _PROBE)
        pieces = (ecg.read(start, min(start + size, length)) for start in starts)
    fingerprint = hashlib.sha256()
    for piece in pieces:
        # Rounding hides a change of unit, and adding zero the sign of -0.0.
        fingerprint.update((np.round(piece, 7) + 0.0).tobytes())
    return fingerprint.hexdigest()
