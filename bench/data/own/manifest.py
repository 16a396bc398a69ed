"""A cohort of the user's own recordings, listed in a CSV or xlsx file."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Self

from bench.data.own import repeats
from bench.data.own.entries import Entry, naming_row, read_entries
from bench.data.own.files import open_recording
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

    def recordings(self, folder: DataFolder) -> list[Recording | LeftOut]:
        """Open every recording. A row that cannot be read is an error, never skipped."""
        entries = read_entries(self.path)
        repeats.refuse_repeated_files(self.path, entries)
        opened = {entry: self._open(entry) for entry in entries}
        repeats.refuse_copies(self.path, opened)
        repeats.warn_of_similar_patients(self.path, entries)
        return [self._usable(recording) for recording in opened.values()]

    def _open(self, entry: Entry) -> Recording:
        with naming_row(self.path, entry.row):
            recording = open_recording(entry.file, **asdict(entry.options))
        return replace(
            recording,
            name=entry.name,
            patient=entry.patient,
            onset_s=entry.onset_s,
            group=entry.group or self.path.stem,
        )

    def _usable(self, recording: Recording) -> Recording | LeftOut:
        if recording.onset_s == 0:
            return LeftOut(recording.name, "its onset is 0, so nothing precedes it")
        if recording.onset_s is not None and recording.onset_s > recording.end_s + self.horizon_s:
            return LeftOut(
                recording.name,
                f"it ends at {recording.end_s:,.0f} s, over {self.horizon_s / 60:g} min before its "
                f"onset at {recording.onset_s:,.0f} s (onset counts from the start of the file)",
            )
        return recording
