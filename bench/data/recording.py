"""Recordings, where their signal comes from, and the plugin that lists them."""

import hashlib
import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar

import numpy as np
from platformdirs import user_data_path

from bench.core.plugins.base import Plugin
from bench.core.storage.paths import expanded
from bench.data.follow_up import FollowUp

MV_PER_UNIT = {"v": 1e3, "mv": 1.0, "uv": 1e-3, "nv": 1e-6}


class EcgSource(ABC):
    """The base class for one lead of ECG that is read in pieces.

    A subclass sets `fs` and defines `read`. Instances are sent to workers, so keep them small.

    Attributes
    ----------
    fs : float
        The sampling rate in Hz.

    Examples
    --------
    >>> import numpy as np
    >>> from bench.data import EcgSource
    >>> class Flat(EcgSource):
    ...     fs = 250.0
    ...
    ...     def read(self, start, stop):
    ...         return np.zeros(stop - start)
    >>> Flat().read(0, 3).tolist(), Flat().digest(0, 3) == Flat().digest(5, 8)
    ([0.0, 0.0, 0.0], True)
    """

    fs: float

    @abstractmethod
    def read(self, start: int, stop: int) -> np.ndarray:
        """Read a part of the lead. A subclass must define this.

        Parameters
        ----------
        start, stop : int
            The first sample, and the sample after the last.

        Returns
        -------
        numpy.ndarray of shape (stop - start,)
            The samples in mV, with NaN where the recorder lost the signal.
        """

    def digest(self, start: int, stop: int) -> str:
        """Give a fingerprint of a part of the lead, for cache keys.

        Parameters
        ----------
        start, stop : int
            The first sample, and the sample after the last.

        Returns
        -------
        str
            Text that changes whenever `read(start, stop)` does, and not when the file is moved.
        """
        samples = np.ascontiguousarray(self.read(start, stop), dtype=float)
        return hashlib.sha256(samples.tobytes()).hexdigest()


class BeatSource(ABC):
    """The base class for the annotated beats of a recording.

    A subclass defines `times_s`. Instances are sent to workers, so keep them small.

    Attributes
    ----------
    grid_hz : float or None, default None
        The rate in Hz of the clock that timed the beats. If None, the intervals show it.

    Examples
    --------
    >>> import numpy as np
    >>> from bench.data import BeatSource
    >>> class Paced(BeatSource):
    ...     def times_s(self):
    ...         return np.arange(4) * 0.75
    >>> Paced().times_s().tolist(), Paced().digest() == Paced().digest()
    ([0.0, 0.75, 1.5, 2.25], True)
    """

    @property
    def grid_hz(self) -> float | None:
        """The rate of the clock that timed the beats. None has it inferred from their intervals.

        A cohort's beats are rounded to its coarsest clock, or their digits would name the database.
        """
        return None

    @abstractmethod
    def times_s(self) -> np.ndarray:
        """Give the time of every beat. A subclass must define this.

        Returns
        -------
        numpy.ndarray
            Seconds from the start of the recording, in ascending order.
        """

    def digest(self) -> str:
        """Give a fingerprint of the beats, for cache keys.

        Returns
        -------
        str
            Text that changes whenever `times_s()` does, and not when the file is moved.
        """
        times_s = np.ascontiguousarray(self.times_s(), dtype=float)
        return hashlib.sha256(times_s.tobytes()).hexdigest()


@dataclass(frozen=True, kw_only=True)
class Recording:
    """One continuous recording. Its times are seconds from its first sample.

    Parameters
    ----------
    name : str
        A name that is unique across databases, such as `vfdb/426`.
    patient : str
        An id that holds across databases. For example, `vfdb/426` belongs to `sddb/30`.
    end_s : float
        The end of the part that windows may be cut from.
    start_s : float, default 0.0
        The start of that part.
    onset_s : float, optional
        When fibrillation starts, which may be after `end_s`. A control has none.
    group : str, default ''
        The population, by default the dataset's name. False alarms are reported for each group.
    ecg : bench.data.EcgSource, optional
        The ECG, if there is one.
    beats : bench.data.BeatSource, optional
        The annotated beats, if there are any.
    event : str, default ''
        What starts at the onset, such as `VF` or `VT`.
    runs_s : sequence of (float, float), optional
        The start and end of each marked run of VT or flutter. None if runs were not marked.
    decision_s : float, optional
        The only moment that may get a decision, for a database whose design fixes it.

    Examples
    --------
    >>> from bench import Recording
    >>> case = Recording(name="ward/1", patient="ward/1", end_s=900, onset_s=900, event="VF")
    >>> case.onset_s - case.start_s
    900.0
    """

    name: str
    patient: str
    end_s: float
    start_s: float = 0.0
    onset_s: float | None = None
    group: str = ""
    ecg: EcgSource | None = field(default=None, compare=False)
    beats: BeatSource | None = field(default=None, compare=False)
    event: str = field(default="", compare=False)
    runs_s: Sequence[tuple[float, float]] | None = field(default=None, compare=False)
    decision_s: float | None = None


@dataclass(frozen=True)
class LeftOut:
    """A record that a dataset does not use, with the reason.

    Parameters
    ----------
    record : str
        The record's name, such as `sddb/40`.
    reason : str
        Why it is not used. `python -m bench list --dataset` shows this.

    Examples
    --------
    >>> from bench.data import LeftOut
    >>> LeftOut("ward/7", "it is paced").reason
    'it is paced'
    """

    record: str
    reason: str


@dataclass(frozen=True)
class DataFolder:
    """The folder that holds the databases. The harness passes it to `Dataset.recordings`.

    Parameters
    ----------
    path : Path
        The folder, which may be read-only.
    download : bool, default False
        Whether missing files may be downloaded.

    Examples
    --------
    >>> from bench.data import DataFolder
    >>> folder = DataFolder.choose("physionet")
    >>> folder.path.name, folder.path.is_absolute(), folder.download
    ('physionet', True, False)
    """

    path: Path
    download: bool = False

    @classmethod
    def choose(cls, path: str | Path | None = None, download: bool = False) -> "DataFolder":
        """Choose the data folder as the commands do.

        Parameters
        ----------
        path : str or Path, optional
            The folder. The default is `BENCH_DATA`, or else the user's data folder.
        download : bool, default False
            Whether missing files may be downloaded.

        Returns
        -------
        DataFolder
            The folder, with an absolute path.
        """
        folder = path or os.environ.get("BENCH_DATA") or user_data_path("scd-bench")
        return cls(expanded(folder).absolute(), download)


class Dataset(Plugin):
    """The base class of datasets, which list the recordings of a database.

    A subclass sets `name` and defines `recordings`.

    Attributes
    ----------
    name : str
        The name that `--dataset` takes.
    citation, licence : str, default ''
        What to cite, and the terms of use.
    caveat : str, default ''
        What a reader must know before trusting a score. Every board on the dataset shows it.
    simulated : bool, default False
        Whether the data are simulated. Such results are marked, and cannot be published.
    history_s : float, default 600.0
        Seconds of signal that must precede a decision. Short records need a lower value.
    horizon_s : float, default 3600.0
        Seconds before an onset at which decisions start.
    has_onsets : bool, default True
        Whether a recording with no onset is a control. If not, only `follow-up` takes the dataset.

    Examples
    --------
    >>> from bench import Dataset, Recording
    >>> from bench.data import DataFolder
    >>> class Ward(Dataset):
    ...     name = "ward"
    ...
    ...     def recordings(self, folder):
    ...         return [Recording(name=f"ward/{n}", patient=f"ward/{n}", end_s=900) for n in "ab"]
    >>> [recording.name for recording in Ward().recordings(DataFolder.choose())]
    ['ward/a', 'ward/b']
    """

    citation: ClassVar[str] = ""
    licence: ClassVar[str] = ""
    caveat: ClassVar[str] = ""
    simulated: ClassVar[bool] = False
    history_s: ClassVar[float] = 600.0
    horizon_s: ClassVar[float] = 3600.0
    has_onsets: ClassVar[bool] = True

    def recordings(self, folder: DataFolder) -> Sequence[Recording | LeftOut]:
        """List every record. A subclass must define this.

        Parameters
        ----------
        folder : bench.data.DataFolder
            Where the databases are.

        Returns
        -------
        sequence of Recording or bench.data.LeftOut
            One entry for each record. The list must not depend on which signal files are on disk.
        """
        raise NotImplementedError(f"{type(self).__name__} must define recordings(self, folder).")

    def follow_up(self, folder: DataFolder) -> Sequence[FollowUp | LeftOut]:
        """List each patient's outcome and clinical record. Define this for `follow-up`.

        Parameters
        ----------
        folder : bench.data.DataFolder
            Where the databases are.

        Returns
        -------
        sequence of bench.data.FollowUp or bench.data.LeftOut
            One entry for each patient, read without opening any recording. By default it is empty.

        Examples
        --------
        >>> from bench import Dataset
        >>> from bench.data import DataFolder, FollowUp
        >>> class Clinic(Dataset):
        ...     name, has_onsets = "clinic", False
        ...
        ...     def follow_up(self, folder):
        ...         return [FollowUp("clinic/1", "event", 276, {"lvef": 30})]
        >>> Clinic().follow_up(DataFolder.choose())[0].days
        276
        """
        return []
