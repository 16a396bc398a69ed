"""What cache keys and run records are made of: fingerprints of code, libraries and data."""

from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path

from bench.core.plugins.code import code_digest
from bench.core.storage.hashing import digest, source_digest
from bench.data.cohort import Beats
from bench.data.recording import BeatSource, EcgSource, Recording
from bench.engine.windows import sample_spans

_PREDICTING_PACKAGES = (
    *("core", "signal", "data", "features", "design"),
    *("learning", "neural", "engine"),
)
_LIBRARIES = (
    "EMD-signal",
    "numba",
    "numpy",
    "optuna",
    "PyWavelets",
    "scikit-learn",
    "scipy",
    "sleepecg",
    "torch",
    "wfdb",
)


@cache
def harness_digest() -> str:
    """A fingerprint of the harness code that can change a prediction."""
    root = Path(__file__).parents[1]
    return digest([source_digest(root / package) for package in _PREDICTING_PACKAGES])


@cache
def library_versions() -> dict[str, str]:
    """The versions of the libraries that can change a prediction, without importing them."""
    installed = (next(iter(metadata.distributions(name=name)), None) for name in _LIBRARIES)
    return {n: found.version for n, found in zip(_LIBRARIES, installed, strict=True) if found}


def cache_key(*parts: object) -> str:
    """A key that also changes with the harness and its libraries."""
    return digest(harness_digest(), library_versions(), *parts)


def source_of(recording: Recording, beats: Beats) -> EcgSource | BeatSource:
    """Where a recording's windows come from."""
    source = recording.beats if beats == "annotated" else recording.ecg
    assert source is not None
    return source


def signal_digest(
    recording: Recording, times_s: Iterable[float], duration_s: float, beats: Beats
) -> str:
    """A fingerprint of the data behind the windows that end at these times."""
    source = source_of(recording, beats)
    if isinstance(source, BeatSource):
        return source.digest()
    spans = sample_spans(source.fs, times_s, duration_s)
    return digest(source.fs, [source.digest(start, stop) for start, stop in spans])


def reader_digest(recording: Recording, beats: Beats) -> str:
    """A fingerprint of the plugin code that reads a recording."""
    return code_digest(type(source_of(recording, beats)))
