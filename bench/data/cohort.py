"""The recordings of one or more datasets, taken together."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from bench.core.plugins.params import format_spec
from bench.data.beat_clock import infer_clock_hz
from bench.data.follow_up import FollowUp
from bench.data.recording import DataFolder, Dataset, LeftOut, Recording
from bench.errors import UserError

Beats = Literal["detected", "annotated"]


@dataclass(frozen=True)
class Cohort:
    """The recordings of one or more datasets. `+` joins two cohorts, and keeps the lower limits.

    Parameters
    ----------
    name : str
        The cohort's name, in the notation of `--dataset`.
    recordings : tuple of Recording
        The usable recordings, ordered by name.
    left_out : tuple of LeftOut, default ()
        The records that are not used.
    history_s : float, default 600.0
        Seconds of signal that must precede a decision.
    horizon_s : float, default 3600.0
        Seconds before an onset at which decisions start.
    simulated : bool, default False
        Whether any recording is simulated.
    caveats : tuple of str, default ()
        The caveats of its datasets.
    follow_up : mapping of str to FollowUp, default {}
        Each patient's outcome, in a cohort from `Setting.followed_cohort`.
    citations : tuple of (str, str), default ()
        The name and the citation of each of its datasets that has one.

    Attributes
    ----------
    cases, controls : list of Recording
        The recordings with an onset, and the recordings without one.
    patients : set of str
        The ids of all patients.

    Examples
    --------
    >>> from bench import Recording
    >>> from bench.data import Cohort
    >>> case = Recording(name="a", patient="a", end_s=780, onset_s=780)
    >>> control = Recording(name="b", patient="b", end_s=3600)
    >>> cohort = Cohort("ward", (case, control))
    >>> cohort.cases == [case], cohort.controls == [control], sorted(cohort.patients)
    (True, True, ['a', 'b'])
    >>> cohort.lowest_rate("detected") is None  # These recordings have no ECG.
    True
    """

    name: str
    recordings: tuple[Recording, ...]
    left_out: tuple[LeftOut, ...] = ()
    history_s: float = Dataset.history_s
    horizon_s: float = Dataset.horizon_s
    simulated: bool = False
    caveats: tuple[str, ...] = ()
    follow_up: Mapping[str, FollowUp] = field(default_factory=dict, hash=False)
    citations: tuple[tuple[str, str], ...] = ()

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
        """Give the rate to which a shared protocol brings every recording.

        Parameters
        ----------
        beats : {'detected', 'annotated'}
            The run's source of beats.

        Returns
        -------
        float or None
            In Hz, the lowest sampling rate of the ECGs, or the coarsest clock of the annotated
            beats. None if no recording has that source.
        """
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
            {**self.follow_up, **other.follow_up},
            citations=self.citations + other.citations,
        )


def load_cohort(dataset: Dataset, folder: DataFolder) -> Cohort:
    """List a dataset's recordings."""
    return cohort_of(dataset, list(dataset.recordings(folder)))


def cohort_of(dataset: Dataset, records: Sequence[Recording | LeftOut]) -> Cohort:
    """A dataset's records as a cohort. A recording that names no group gets the dataset's name."""
    name = format_spec(dataset)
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
        citations=((dataset.name, dataset.citation),) if dataset.citation else (),
    )


def _in_order(cohort: str, recordings: Sequence[Recording]) -> tuple[Recording, ...]:
    counts = Counter(recording.name for recording in recordings)
    if repeated := sorted(name for name, count in counts.items() if count > 1):
        raise UserError(f"{cohort} holds {repeated[0]} twice. Name each database once.")
    return tuple(sorted(recordings, key=lambda recording: recording.name))
