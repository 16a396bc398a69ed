"""The checks of dataset and protocol plugins."""

import numpy as np

from bench.data.cohort import load_cohort
from bench.data.recording import DataFolder, Dataset, Recording
from bench.design.plan import Design
from bench.engine.protocol import Protocol, Setting
from bench.errors import ContractError
from bench.learning.method import Method

_SAMPLE_S = 10


def check_dataset(dataset: Dataset, folder: DataFolder) -> None:
    """List the recordings, and read a little of each."""
    recordings = load_cohort(dataset, folder).recordings
    if not recordings:
        raise ContractError("recordings() must return at least one bench.Recording.")
    for recording in recordings:
        if problem := _problem_in(recording):
            raise ContractError(f"{recording.name}: {problem}")


def check_protocol(protocol: Protocol, setting: Setting) -> None:
    """Make its designs twice. Making one already refuses leaks and decisions after onset."""

    def splits() -> list[object]:
        designs = protocol.designs(Method(), setting)
        designs = [protocol.design(setting)] if designs is None else designs
        return [
            (list(s.train), list(s.test))
            for d in designs
            if isinstance(d, Design)
            for s in d.splits
        ]

    if splits() != splits():
        raise ContractError("Two calls gave different splits. Draw all randomness from the seed.")


def _problem_in(recording: Recording) -> str:
    ecg, beats = recording.ecg, recording.beats
    if not 0 <= recording.start_s <= recording.end_s:
        return "end_s cannot come before start_s, and both are seconds from the first sample."
    if ecg is None and beats is None:
        return "give it an `ecg` or a `beats` source."
    if beats is not None and not (np.diff(beats.times_s()) >= 0).all():
        return "times_s() must give the times of beats in ascending order, not their intervals."
    if ecg is not None:
        last_s = min(recording.end_s, recording.onset_s or recording.end_s)
        stop = int(max(last_s - 60, min(recording.start_s + _SAMPLE_S, last_s)) * ecg.fs)
        start = max(stop - int(_SAMPLE_S * ecg.fs), 0)
        samples = np.asarray(ecg.read(start, stop))
        if samples.shape != (stop - start,):
            return f"read({start}, {stop}) gave shape {samples.shape}. Return stop - start samples."
    return ""
