"""Which version of the beat detector runs. A stored model keeps the version that trained it."""

from collections.abc import Iterator
from contextlib import contextmanager

# Raise this with any change that moves a beat, and keep the older behaviour in `signal/r_peaks.py`.
# Version 2 restarts the detector where it has stalled.
DETECTOR_VERSION = 2

# A context variable would not reach the threads that a plugin starts.
_pinned: list[int] = []


def active_detector() -> int:
    """The version that `detect_r_peaks` follows at this moment."""
    return _pinned[-1] if _pinned else DETECTOR_VERSION


@contextmanager
def using_detector(version: int) -> Iterator[None]:
    """Inside, `detect_r_peaks` gives the beats of this version, also when a plugin calls it."""
    _pinned.append(version)
    try:
        yield
    finally:
        _pinned.pop()
