"""The base of the plugins for PhysioNet's databases."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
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
    """One record of a PhysioNet database, as its header and annotations give it.

    The harness makes these, and passes them to `PhysioNetDataset.interpret`.

    Attributes
    ----------
    name : str
        The record's name within its database, such as `426`.
    comments : tuple of str
        The header's comment lines, without the `#` but with their indentation.

    Examples
    --------
    >>> from pathlib import Path
    >>> import numpy as np
    >>> import wfdb
    >>> from bench.data import DataFolder, PhysioNetDataset
    >>> _ = Path("r1.hea").write_text("r1 0 100")
    >>> wfdb.wrann("r1", "atr", np.array([100, 200, 300]), ["N", "N", "["])
    >>> class Ward(PhysioNetDataset):
    ...     name, address, records, fs, annotator = "ward", "ward/1.0", ["r1"], 100, "atr"
    ...
    ...     def interpret(self, records):
    ...         (record,) = records
    ...         print(record.beats_s().tolist())
    ...         if not record.marks_s("[").size:
    ...             raise record.error("it has no onset")
    ...         onset_s = record.marks_s("[")[0]
    ...         usable = onset_s >= 2
    ...         return [record.recording(onset_s=onset_s) if usable else record.left_out("short")]
    >>> Ward().recordings(DataFolder.choose("."))[0].onset_s
    [1.0, 2.0]
    3.0
    """

    name: str
    comments: tuple[str, ...]
    _header: Path
    _database: str
    _ecg: WfdbEcg | None
    _beats: AnnotatedBeats | None

    def beats_s(self) -> np.ndarray:
        """Give the times of the annotated beats. `UserError` is raised if there are none.

        Returns
        -------
        numpy.ndarray
            Seconds from the start of the record.
        """
        times_s = self._beats.times_s() if self._beats else np.empty(0)
        if not times_s.size:
            raise self.error("its annotation file holds no beats")
        return times_s

    def marks_s(self, symbols: str) -> np.ndarray:
        """Give the times of some kinds of annotation.

        Parameters
        ----------
        symbols : str
            One character for each kind, such as `[` for the start of flutter or fibrillation.

        Returns
        -------
        numpy.ndarray
            Seconds from the start of the record. It is empty if there are no such annotations.
        """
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

        Parameters
        ----------
        patient : str, optional
            A whole id, such as `sddb/30`. By default each record is its own patient.
        start_s : float, default 0.0
            The start of the usable part, in seconds.
        end_s : float, default inf
            The end of the usable part, in seconds.
        onset_s : float, optional
            When fibrillation starts, in seconds. A control has none.
        event : str, default ''
            What starts at the onset, such as `VF` or `VT`.
        runs_s : sequence of (float, float), optional
            The start and end of each marked run of VT or flutter, in seconds.

        Returns
        -------
        bench.Recording
            The recording, with the record's ECG and beats.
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
        """Leave the record out.

        Parameters
        ----------
        reason : str
            Why the record is not used.

        Returns
        -------
        LeftOut
            The entry to return in place of a recording.
        """
        return LeftOut(f"{self._database}/{self.name}", reason)

    def error(self, cause: str) -> UserError:
        """Make the error for a record whose files are not as published.

        Parameters
        ----------
        cause : str
            What is wrong, without a full stop.

        Returns
        -------
        bench.UserError
            The error to raise. Its message names the record and the remedy.
        """
        return UserError(
            f"The record {self._header.with_suffix('')} is not as published: {cause}. "
            "Delete its files and get them again."
        )


class PhysioNetDataset(Dataset):
    """The base class of datasets on PhysioNet, which finds, downloads and reads their files.

    A subclass names its records, and may define `interpret`. The attributes of `bench.Dataset`
    apply too.

    Parameters
    ----------
    channel : int, default 0
        The lead to read, counted from 0, as in `vfdb:channel=1`.

    Attributes
    ----------
    address : str
        The database's folder below PhysioNet's `files/`, such as `sddb/1.0.0`.
    records : sequence of str
        Every record's name, so that the cohort never depends on what is on disk.
    fs : float
        The rate in its headers, in Hz. It tells apart databases with the same record names.
    annotator : str, optional
        The extension of its beat annotations, if it has any.
    listing_mb : float, default 0.1
        The approximate size of its headers and annotations in MB, to announce a download.
    without_signal : str, default ''
        Advice for a user who lacks the signal, other than to fetch it.
    checksum_list : str, default 'SHA256SUMS.txt'
        The path of its list of checksums, below the folder of its version.

    Examples
    --------
    >>> from pathlib import Path
    >>> import numpy as np
    >>> import wfdb
    >>> from bench.data import DataFolder, PhysioNetDataset
    >>> _ = Path("r1.hea").write_text("r1 0 100")
    >>> wfdb.wrann("r1", "atr", np.array([100, 200, 300]), ["N", "N", "["])
    >>> class Ward(PhysioNetDataset):
    ...     name, address, records, fs, annotator = "ward", "ward/1.0", ["r1"], 100, "atr"
    ...
    ...     def interpret(self, records):
    ...         return [record.recording(start_s=0.5) for record in records]
    >>> (recording,) = Ward().recordings(DataFolder.choose("."))
    >>> recording.name, recording.start_s, recording.end_s
    ('ward/r1', 0.5, 2.0)
    """

    licence: ClassVar[str] = "Open Data Commons Attribution License 1.0"
    address: ClassVar[str]
    records: ClassVar[Sequence[str]]
    fs: ClassVar[float]
    annotator: ClassVar[str | None] = None
    listing_mb: ClassVar[float] = 0.1
    without_signal: ClassVar[str] = ""
    checksum_list: ClassVar[str] = "SHA256SUMS.txt"
    channel: int | str = 0

    def __init__(self, channel: int = 0) -> None:
        self.channel = channel

    def interpret(self, records: Sequence[PhysioNetRecord]) -> Sequence[Recording | LeftOut]:
        """Use or leave out each record.

        Parameters
        ----------
        records : sequence of PhysioNetRecord
            All the records of the database.

        Returns
        -------
        sequence of bench.Recording or LeftOut
            By default each record is a control, from its first beat to its last.
        """
        spans_s = [record.beats_s()[[0, -1]] for record in records]
        return [
            record.recording(start_s=first_s, end_s=last_s)
            for record, (first_s, last_s) in zip(records, spans_s, strict=True)
        ]

    def recordings(self, folder: DataFolder) -> Sequence[Recording | LeftOut]:
        """Read the headers and annotations, and pass the records to `interpret`.

        Parameters
        ----------
        folder : DataFolder
            Where to look for the database, and whether missing files may be downloaded.

        Returns
        -------
        sequence of bench.Recording or LeftOut
            The result of `interpret`.
        """
        names, release = self.record_names(folder), self._release(folder)
        self._require_listing(release, names, folder)
        return self.interpret([self._open(release, name) for name in names])

    def record_names(self, folder: DataFolder) -> Sequence[str]:
        """Name the records to read. Override this if a table of the database lists them.

        Parameters
        ----------
        folder : DataFolder
            Where to look for the database, and whether missing files may be downloaded.

        Returns
        -------
        sequence of str
            Some or all of `records`. By default these are all of them.

        Examples
        --------
        >>> from bench.data import DataFolder, PhysioNetDataset
        >>> class Ward(PhysioNetDataset):
        ...     records = ["r1"]
        >>> Ward().record_names(DataFolder.choose("."))
        ['r1']
        """
        return self.records

    def table_file(self, folder: DataFolder, name: str) -> Path:
        """Find a CSV file of the database's top folder, or download it if that is allowed.

        Parameters
        ----------
        folder : DataFolder
            Where to look for the database, and whether missing files may be downloaded.
        name : str
            The file's name.

        Returns
        -------
        Path
            The file. `UserError` is raised if it is missing.

        Examples
        --------
        >>> from pathlib import Path
        >>> from bench.data import DataFolder, PhysioNetDataset
        >>> _ = Path("ages.csv").write_text("r1,67")
        >>> class Ward(PhysioNetDataset):
        ...     name, address, records, fs = "ward", "ward/1.0", ["r1"], 100
        >>> Ward().table_file(DataFolder.choose("."), "ages.csv").read_text()
        'r1,67'
        """
        records = self._release(folder)
        top = replace(records, subfolder="", folder=folder.path / records.address)
        for home in (records.folder, records.folder.parent, top.folder, folder.path):
            if not replace(top, folder=home).lacking([name]):
                return home / name
        if not folder.download:
            raise MissingData(
                f"{self.name} is not in {folder.path}: no {name} was found. Add --download to "
                "fetch just what is needed. If you have it elsewhere, set --data or BENCH_DATA."
            )
        from bench.data.download.fetch import fetch_table

        fetch_table(top, name)
        return top.folder / name

    def _release(self, folder: DataFolder) -> Release:
        database, version, *subfolder = self.address.split("/")
        return Release(
            dataset=self.name,
            fetch_words=self._fetch_words(folder),
            address=f"{database}/{version}",
            subfolder="/".join(subfolder),
            folder=find_database(folder.path, self.address, self.records, self.fs),
            citation=self.citation,
            licence=self.licence,
            checksum_list=self.checksum_list,
            has_beats=self.annotator is not None,
            without_signal=self.without_signal,
        )

    def _fetch_words(self, folder: DataFolder) -> tuple[str, ...]:
        loaded = owner_of(type(self).__module__)
        own_file = loaded is not None and not is_builtin(loaded.path)
        name = f"{loaded.path}:name={self.name}" if loaded and own_file else self.name
        usual = folder.path == DataFolder.choose().path
        return (name,) if usual else (name, "--data", str(folder.path))

    def _require_listing(self, release: Release, names: Sequence[str], folder: DataFolder) -> None:
        extensions = ["hea", self.annotator] if self.annotator else ["hea"]
        files = [f"{name}.{extension}" for name in names for extension in extensions]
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
                f"{release.remedy} If you have it elsewhere, set --data or BENCH_DATA. "
                f"{self.without_signal}".rstrip()
            )
        raise MissingData(
            f"{release.folder} lacks {name_some(missing)}. {release.remedy} "
            f"{self.without_signal}".rstrip()
        )

    def _open(self, release: Release, name: str) -> PhysioNetRecord:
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
            _database=self.address.partition("/")[0],
            _ecg=ecg,
            _beats=beats,
        )
        if header.fs != self.fs:
            raise record.error(f"its rate is {header.fs:g} Hz, not {self.fs:g}")
        return record
