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

MV_PER_UNIT = {"v": 1e3, "mv": 1.0, "uv": 1e-3, "nv": 1e-6}


class EcgSource(ABC):
    """One lead of ECG, read in pieces. Instances travel to workers: keep them small."""

    fs: float

    @abstractmethod
    def read(self, start: int, stop: int) -> np.ndarray:
        """Samples `start` to `stop` (exclusive) in mV, NaN where the recorder lost signal."""

    def digest(self, start: int, stop: int) -> str:
        """A fingerprint that changes whenever `read(start, stop)` does, wherever the file lies."""
        samples = np.ascontiguousarray(self.read(start, stop), dtype=float)
        return hashlib.sha256(samples.tobytes()).hexdigest()


class BeatSource(ABC):
    """Beats that came with a recording. Instances travel to workers: keep them small."""

    @property
    def grid_hz(self) -> float | None:
        """The rate of the clock that timed the beats. None has it inferred from their intervals.

        A cohort's beats are rounded to its coarsest clock, or their digits would name the database.
        """
        return None

    @abstractmethod
    def times_s(self) -> np.ndarray:
        """The time of every beat from the start of the recording, ascending."""

    def digest(self) -> str:
        """A fingerprint that changes whenever `times_s()` does, wherever the file lies."""
        times_s = np.ascontiguousarray(self.times_s(), dtype=float)
        return hashlib.sha256(times_s.tobytes()).hexdigest()


@dataclass(frozen=True, kw_only=True)
class Recording:
    """One continuous recording. Times are seconds from its first sample.

    Attributes:
        name: Unique across databases, such as `vfdb/426`.
        patient: Holds across databases: that record belongs to `sddb/30`.
        start_s, end_s: The part that windows may be cut from.
        onset_s: When fibrillation starts, which may be after `end_s`. None for a control.
        group: The population, such as `nsrdb`. False alarms are reported for each.
        event: What starts at the onset, such as `VF` or `VT`.
        runs_s: The start and end of each marked run of VT or flutter. None if none were sought.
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


@dataclass(frozen=True)
class LeftOut:
    """A record that takes no part, and why."""

    record: str
    reason: str


@dataclass(frozen=True)
class DataFolder:
    """Where databases lie, and whether what is missing may be downloaded."""

    path: Path
    download: bool = False

    @classmethod
    def choose(cls, path: str | Path | None = None, download: bool = False) -> "DataFolder":
        """The given folder, or `BENCH_DATA`, or the user's data folder."""
        folder = path or os.environ.get("BENCH_DATA") or user_data_path("scd-bench")
        return cls(Path(folder).expanduser().absolute(), download)


class Dataset(Plugin):
    """A database of recordings.

    Attributes:
        caveat: What a reader must know before trusting a score. Every board on it says this.
        simulated: Marks every output, and bars it from the leaderboard.
        history_s: The signal that must precede a decision. Short records need less.
        horizon_s: How long before onset decisions start.
    """

    citation: ClassVar[str] = ""
    licence: ClassVar[str] = ""
    caveat: ClassVar[str] = ""
    simulated: ClassVar[bool] = False
    history_s: ClassVar[float] = 600.0
    horizon_s: ClassVar[float] = 3600.0

    def recordings(self, folder: DataFolder) -> Sequence[Recording | LeftOut]:
        """Every record, usable or left out. The list must not depend on which signal is on disk."""
        raise NotImplementedError(f"{type(self).__name__} must define recordings(self, folder).")
