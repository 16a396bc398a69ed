"""The recordings of one or more datasets, taken together."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

from bench.core.plugins.params import format_spec
from bench.data.beat_clock import infer_clock_hz
from bench.data.recording import DataFolder, Dataset, LeftOut, Recording
from bench.errors import UserError

Beats = Literal["detected", "annotated"]


@dataclass(frozen=True)
class Cohort:
    """Recordings in a fixed order, with the limits of the shortest dataset among them."""

    name: str
    recordings: tuple[Recording, ...]
    left_out: tuple[LeftOut, ...] = ()
    history_s: float = Dataset.history_s
    horizon_s: float = Dataset.horizon_s
    simulated: bool = False
    caveats: tuple[str, ...] = ()

    @property
    def cases(self) -> list[Recording]:
        """The recordings that lead to an onset."""
        return [recording for recording in self.recordings if recording.onset_s is not None]

    @property
    def controls(self) -> list[Recording]:
        """The recordings with no onset."""
        return [recording for recording in self.recordings if recording.onset_s is None]

    @property
    def patients(self) -> set[str]:
        """The ids of all patients."""
        return {recording.patient for recording in self.recordings}

    @cached_property
    def _clock_hz(self) -> float | None:
        """The coarsest clock of its lists of beats."""
        sources = [recording.beats for recording in self.recordings if recording.beats]
        return min((s.grid_hz or infer_clock_hz(s.times_s()) for s in sources), default=None)

    def lowest_rate(self, beats: Beats) -> float | None:
        """The lowest sampling rate of its ECGs, or the coarsest clock of its annotated beats."""
        if beats == "annotated":
            return self._clock_hz
        return min((r.ecg.fs for r in self.recordings if r.ecg), default=None)

    def __add__(self, other: "Cohort") -> "Cohort":
        name = f"{self.name}+{other.name}"
        return Cohort(
            name,
            _in_order(name, [*self.recordings, *other.recordings]),
            self.left_out + other.left_out,
            min(self.history_s, other.history_s),
            min(self.horizon_s, other.horizon_s),
            self.simulated or other.simulated,
            tuple(dict.fromkeys(self.caveats + other.caveats)),
        )


def load_cohort(dataset: Dataset, folder: DataFolder) -> Cohort:
    """List a dataset's recordings. One that names no group gets the dataset's name."""
    name = format_spec(dataset)
    records = list(dataset.recordings(folder))
    usable = [
        replace(record, group=record.group or dataset.name)
        for record in records
        if isinstance(record, Recording)
    ]
    left_out = tuple(record for record in records if isinstance(record, LeftOut))
    return Cohort(
        name,
        _in_order(name, usable),
        left_out,
        dataset.history_s,
        dataset.horizon_s,
        dataset.simulated,
        (dataset.caveat,) if dataset.caveat else (),
    )


def _in_order(cohort: str, recordings: Sequence[Recording]) -> tuple[Recording, ...]:
    counts = Counter(recording.name for recording in recordings)
    if repeated := sorted(name for name, count in counts.items() if count > 1):
        raise UserError(f"{cohort} holds {repeated[0]} twice. Name each database once.")
    return tuple(sorted(recordings, key=lambda recording: recording.name))
