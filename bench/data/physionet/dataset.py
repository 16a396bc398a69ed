"""The base of the plugins for PhysioNet's databases."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np

from bench.core.plugins.loading import is_builtin, owner_of
from bench.data.download.release import Release, name_some
from bench.data.physionet.annotations import AnnotatedBeats
from bench.data.physionet.header import read_header
from bench.data.physionet.locate import find_database
from bench.data.recording import DataFolder, Dataset, LeftOut, Recording
from bench.data.wfdb_files import WfdbEcg, ecg_of
from bench.errors import MissingData, UserError


@dataclass(frozen=True, kw_only=True)
class PublishedEcg(WfdbEcg):
    """ECG whose missing bytes can be fetched."""

    release: Release


@dataclass(frozen=True, kw_only=True)
class PhysioNetRecord:
    """One record, as its header and annotations give it.

    Attributes:
        name: Within its database, such as `426`.
        comments: The header's comment lines, without the `#` but with their indentation.
    """

    name: str
    comments: tuple[str, ...]
    _header: Path
    _database: str
    _ecg: WfdbEcg | None
    _beats: AnnotatedBeats | None

    def beats_s(self) -> np.ndarray:
        """The times of the annotated beats, of which there is at least one."""
        times_s = self._beats.times_s() if self._beats else np.empty(0)
        if not times_s.size:
            raise self.error("its annotation file holds no beats")
        return times_s

    def marks_s(self, symbols: str) -> np.ndarray:
        """The times of the annotations that have one of these symbols."""
        return self._beats.marks_s(symbols) if self._beats else np.empty(0)

    def recording(
        self,
        *,
        patient: str | None = None,
        start_s: float = 0.0,
        end_s: float = np.inf,
        onset_s: float | None = None,
        event: str = "",
        runs_s: Sequence[tuple[float, float]] | None = None,
    ) -> Recording:
        """Use the record, up to `end_s`, its onset or its own end, whichever comes first.

        `patient` is a whole id such as `sddb/30`. By default each record is its own patient.
        """
        name = f"{self._database}/{self.name}"
        last_s = self._ecg.length / self._ecg.fs if self._ecg else self.beats_s()[-1]
        return Recording(
            name=name,
            patient=patient or name,
            start_s=float(start_s),
            end_s=float(min(end_s, last_s, np.inf if onset_s is None else onset_s)),
            onset_s=None if onset_s is None else float(onset_s),
            ecg=self._ecg,
            beats=self._beats,
            event=event,
            runs_s=runs_s,
        )

    def left_out(self, reason: str) -> LeftOut:
        """Leave the record out."""
        return LeftOut(f"{self._database}/{self.name}", reason)

    def error(self, cause: str) -> UserError:
        """The error to raise if the record's files are not as published."""
        return UserError(
            f"The record {self._header.with_suffix('')} is not as published: {cause}. "
            "Delete its files and get them again."
        )


class PhysioNetDataset(Dataset):
    """A database on PhysioNet. A subclass states its records and says what they mean.

    Attributes:
        address: Its folder below PhysioNet's `files/`, such as `sddb/1.0.0`.
        records: Every record's name, so that the cohort never depends on what is on disk.
        fs: The rate in its headers, which tells it from other databases with such names.
        annotator: The extension of its beat annotations, if it has any.
        listing_mb: About how large its headers and annotations are, to announce a download.
        without_signal: Advice for a user who lacks its signal, besides fetching it.
        channel: The lead to read, from 0. It is a parameter, as in `vfdb:channel=1`.
    """

    licence: ClassVar[str] = "Open Data Commons Attribution License 1.0"
    address: ClassVar[str]
    records: ClassVar[Sequence[str]]
    fs: ClassVar[float]
    annotator: ClassVar[str | None] = None
    listing_mb: ClassVar[float] = 0.1
    without_signal: ClassVar[str] = ""
    channel: int = 0

    def __init__(self, channel: int = 0) -> None:
        self.channel = channel

    def interpret(self, records: Sequence[PhysioNetRecord]) -> Sequence[Recording | LeftOut]:
        """Use or leave out each record. By default each is a control, first beat to last."""
        spans_s = [record.beats_s()[[0, -1]] for record in records]
        return [
            record.recording(start_s=first_s, end_s=last_s)
            for record, (first_s, last_s) in zip(records, spans_s, strict=True)
        ]

    def recordings(self, folder: DataFolder) -> Sequence[Recording | LeftOut]:
        database, version, *subfolder = self.address.split("/")
        release = Release(
            dataset=self.name,
            fetch_words=self._fetch_words(folder),
            address=f"{database}/{version}",
            subfolder="/".join(subfolder),
            folder=find_database(folder.path, self.address, self.records, self.fs),
            citation=self.citation,
            licence=self.licence,
            has_beats=self.annotator is not None,
            without_signal=self.without_signal,
        )
        self._require_listing(release, folder)
        return self.interpret([self._open(release, database, name) for name in self.records])

    def _fetch_words(self, folder: DataFolder) -> tuple[str, ...]:
        loaded = owner_of(type(self).__module__)
        own_file = loaded is not None and not is_builtin(loaded.path)
        name = f"{loaded.path}:name={self.name}" if loaded and own_file else self.name
        usual = folder.path == DataFolder.choose().path
        return (name,) if usual else (name, "--data", str(folder.path))

    def _require_listing(self, release: Release, folder: DataFolder) -> None:
        extensions = ["hea", self.annotator] if self.annotator else ["hea"]
        files = [f"{name}.{extension}" for name in self.records for extension in extensions]
        missing = release.lacking(files)
        if not missing:
            return
        if folder.download:
            from bench.data.download.fetch import fetch_listing

            fetch_listing(release, missing, 1e6 * self.listing_mb * len(missing) / len(files))
            return
        if len(missing) == len(files):
            raise MissingData(
                f"{self.name} is not in {folder.path}: no {files[0]} was found in or below it. "
                f"{release.remedy} If you have it elsewhere, set --data or BENCH_DATA."
            )
        raise MissingData(f"{release.folder} lacks {name_some(missing)}. {release.remedy}")

    def _open(self, release: Release, database: str, name: str) -> PhysioNetRecord:
        path = release.folder / f"{name}.hea"
        header, ecg, beats = read_header(path), None, None
        if header.signals or self.channel:
            local = ecg_of(path, header, self.channel)
            if not isinstance(local, WfdbEcg):
                raise UserError(f"{path} is not in format 212 or 16. List it in a manifest.")
            # A download writes to this path, so a header must not steer it elsewhere.
            if local.path.parent != release.folder:
                raise UserError(f"{path} names a signal file in another folder. Get it again.")
            ecg = PublishedEcg(**vars(local), release=release)
        if self.annotator:
            beats = AnnotatedBeats(release.folder / f"{name}.{self.annotator}", header.fs)
        record = PhysioNetRecord(
            name=name,
            comments=header.comments,
            _header=path,
            _database=database,
            _ecg=ecg,
            _beats=beats,
        )
        if header.fs != self.fs:
            raise record.error(f"its rate is {header.fs:g} Hz, not {self.fs:g}")
        return record
