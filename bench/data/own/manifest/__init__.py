"""A cohort of the user's own recordings, listed in a CSV or xlsx file."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from bench.core.console import warn
from bench.data.follow_up import FollowUp
from bench.data.own.files import open_recording
from bench.data.own.manifest import repeats
from bench.data.own.manifest.entries import LONG_AFTER, ManifestLine, naming_row, read_entries
from bench.data.own.manifest.outcomes import read_follow_up
from bench.data.recording import DataFolder, Dataset, LeftOut, Recording


class Manifest(Dataset):
    """The recordings that a manifest lists."""

    def __init__(self, path: Path) -> None:
        self.path = Path(path).absolute()
        self.name = self.path.name  # type: ignore[misc]

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """None, so that no local path reaches a published table."""
        return {}

    def clone(self, **changes: Any) -> Self:
        return type(self)(**{"path": self.path, **changes})

    @cached_property
    def _entries(self) -> list[ManifestLine]:
        return read_entries(self.path)

    @property
    def has_onsets(self) -> bool:  # type: ignore[override]
        """Whether it has the column `onset`."""
        return self._entries[0].has_onsets

    def follow_up(self, folder: DataFolder) -> list[FollowUp | LeftOut]:
        """Each patient's outcome and clinical columns. No recording is opened."""
        repeats.warn_of_similar_patients(self.path, self._entries)
        return read_follow_up(self.path, self._entries)

    def recordings(self, folder: DataFolder) -> list[Recording | LeftOut]:
        """Open every recording. A row that cannot be read is an error, never skipped."""
        entries = [entry for entry in self._entries if entry.name]
        names = _names(entries)
        opened = {entry: self._open(entry, names[entry.name]) for entry in entries}
        repeats.refuse_repeated_files(self.path, entries)
        repeats.refuse_copies(self.path, opened)
        repeats.warn_of_similar_patients(self.path, entries)
        if late := [recording.name for recording in opened.values() if self._is_late(recording)]:
            warn(
                f"{len(late)} of the recordings in {self.path}, such as {late[0]}, end over "
                f"{self.horizon_s / 60:g} min before their onset and are left out. {LONG_AFTER}"
            )
        return [self._usable(recording) for recording in opened.values()]

    def _is_late(self, recording: Recording) -> bool:
        return (recording.onset_s or 0) > recording.end_s + self.horizon_s

    def _open(self, entry: ManifestLine, name: str) -> Recording:
        with naming_row(self.path, entry.row):
            recording = open_recording(entry.file, **asdict(entry.options), onset_s=entry.onset_s)
        group = entry.group or self.path.stem
        return replace(recording, name=name, patient=entry.patient, group=group)

    def _usable(self, recording: Recording) -> Recording | LeftOut:
        if recording.onset_s == 0:
            return LeftOut(recording.name, "its onset is 0, so nothing precedes it")
        if self._is_late(recording):
            return LeftOut(
                recording.name,
                f"it ends at {recording.end_s:,.0f} s, over {self.horizon_s / 60:g} min before its "
                f"onset at {recording.onset_s:,.0f} s (onset counts from the start of the file)",
            )
        return recording


def _names(entries: Sequence[ManifestLine]) -> dict[str, str]:
    """Each path without its extension, unless that would make two alike.

    A control's moments are drawn from its name, and must not change with the file's format.
    """
    short = {entry.name: _without_extension(entry) for entry in entries}
    uses = Counter(name for pair in short.items() for name in set(pair))
    return {path: name if uses[name] == 1 else path for path, name in short.items()}


def _without_extension(entry: ManifestLine) -> str:
    name, extension = entry.name, Path(entry.name).suffix
    # A WFDB record may be named by its signal file.
    by_signal = extension.lower() in (".dat", ".mat") and entry.file.suffix.lower() == ".hea"
    return name.removesuffix(extension if by_signal else entry.file.suffix).removesuffix(".dat")
