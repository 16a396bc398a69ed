"""What every format's reader is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from bench.data.own.options import ReadingOptions
from bench.data.own.text import cells
from bench.data.recording import BeatSource, EcgSource

HEAD_BYTES = 2**16


@dataclass(frozen=True)
class Head:
    """The start of a file, by which its format is told."""

    path: Path
    content: bytes

    @cached_property
    def text(self) -> str:
        """Empty if the file is binary."""
        return cells.as_text(self.content)


@dataclass(frozen=True)
class Lead:
    """One lead of ECG, not yet checked.

    Attributes:
        source: In mV if `unit` is a voltage, and else in the file's own numbers.
        unit: As the file states it. Empty if it does not.
        step_mv: The worth of one of the recorder's steps, where the file stores those.
        beats: Any that were annotated.
        notes: Warnings for the user, if this lead is the one that is used.
    """

    source: EcgSource
    length: int
    channel: str
    unit: str
    step_mv: float | None = None
    beats: BeatSource | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Beats:
    """Beats without an ECG, not yet checked. `what` says in which form the file has them."""

    source: BeatSource
    what: str
    channel: str
    unit: str
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Format:
    """A reader. `recognises` must be cheap, and `read` raises `UserError` for a bad file."""

    name: str
    recognises: Callable[[Head], bool]
    read: Callable[[Path, ReadingOptions], Lead | Beats]
