"""From a decision to its window. Signal is cut first, so nothing later can reach a method."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal
from weakref import WeakKeyDictionary

import numpy as np

from bench.data.availability import Need
from bench.data.cohort import Beats
from bench.data.download.parts import merge
from bench.data.recording import EcgSource, Recording
from bench.design.decisions import Decision, distinct
from bench.design.plan import Design, FrontEnd
from bench.errors import ContractError, NotApplicable, UserError
from bench.learning.method import Method, Window


@dataclass(frozen=True)
class Treatment:
    """How every window of a method is made, the same for both classes."""

    needs: Literal["rr", "ecg"]
    duration_s: float
    beats: Beats
    fs: float | None
    # Model files of format 1 name no front end.
    front_end: FrontEnd = "raw"


def sampling_rate(design: Design) -> float | None:
    """The rate that a design brings ECG or annotated beats to. None leaves them as recorded."""
    rate = design.cohort.lowest_rate(design.beats) if design.fs == "lowest" else design.fs
    return None if rate is None else float(rate)


def front_end_of(design: Design) -> FrontEnd:
    """What a design's ECG goes through. With annotated beats none is read, so nothing is done."""
    return "raw" if design.beats == "annotated" else design.front_end or "common"


def treatment_for(method: Method, design: Design) -> Treatment:
    """How a method's windows are cut under a design. Raises `NotApplicable` if they cannot be."""
    if method.needs not in ("rr", "ecg"):
        raise ContractError(f"`needs` is {method.needs!r}. Set it to 'rr' or 'ecg'.")
    if not (isinstance(method.context_s, int | float) and 1 <= method.context_s < math.inf):
        raise ContractError(f"`context_s` is {method.context_s!r}. Set it to 1 second or more.")
    if method.needs == "ecg" and design.beats == "annotated":
        raise NotApplicable("it needs the ECG waveform, and this run reads only annotated beats")
    history_s = design.cohort.history_s
    if history_s < method.min_context_s:
        raise NotApplicable(
            f"it needs {method.min_context_s:g} s of signal, and decisions on "
            f"{design.cohort.name} have {history_s:g} s"
        )
    duration_s = float(min(method.context_s, history_s))
    rate = sampling_rate(design)
    return Treatment(method.needs, duration_s, design.beats, rate, front_end_of(design))


def sample_spans(fs: float, times_s: Iterable[float], duration_s: float) -> list[tuple[int, int]]:
    """The sample ranges that windows read, merged where they touch."""
    return merge(sample_span(fs, time_s, duration_s) for time_s in times_s)


def times_by_recording(decisions: Iterable[Decision]) -> dict[Recording, list[float]]:
    """The distinct moments of each recording, in order."""
    times: defaultdict[Recording, set[float]] = defaultdict(set)
    for decision in decisions:
        times[decision.recording].add(decision.time_s)
    return {r: sorted(times[r]) for r in sorted(times, key=lambda recording: recording.name)}


def times_of(design: Design) -> dict[Recording, list[float]]:
    """`times_by_recording` of all of a design's decisions."""
    if design not in _times:
        _times[design] = times_by_recording(distinct(design.decisions()))
    return _times[design]


_times: WeakKeyDictionary[Design, dict[Recording, list[float]]] = WeakKeyDictionary()


def ecg_needs(decisions: Iterable[Decision], duration_s: float) -> list[Need]:
    """The signal that must be on disk to cut these decisions' windows."""
    return [
        (recording.ecg, start, stop)
        for recording, times_s in times_by_recording(decisions).items()
        if recording.ecg is not None
        for start, stop in sample_spans(recording.ecg.fs, times_s, duration_s)
    ]


def design_needs(design: Design, duration_s: float) -> list[Need]:
    """The signal behind a design's windows of this length, which must fit in their recordings."""
    for recording, (first_s, *_) in times_of(design).items():
        if first_s - duration_s < recording.start_s - 1e-6:
            raise UserError(
                f"The protocol puts a decision at {first_s:g} s of {recording.name}, with less "
                f"than {duration_s:g} s of history."
            )
    return ecg_needs(distinct(design.decisions()), duration_s) if design.beats == "detected" else []


def sample_span(fs: float, time_s: float, duration_s: float) -> tuple[int, int]:
    """The samples of one window."""
    stop = math.floor(round(time_s * fs, 6))
    return max(stop - round(duration_s * fs), 0), stop


# A longer interval is a stretch of missed beats, far more often than it is a pause.
_LONGEST_RR_S = 3.0
# A gap as wide as a QRS complex may hide a beat.
_HIDING_GAP_S = 0.1
# Below these shares of a window, the harness abstains on the method's behalf.
_MIN_RR_SHARE = 0.5
_MIN_ECG_SHARE = 0.8


def cut_windows(
    recording: Recording, times_s: Sequence[float], treatment: Treatment
) -> Iterator[Window | None]:
    """The window that ends at each time, or None where it holds too little signal."""
    if treatment.beats == "annotated":
        assert recording.beats is not None
        beats_s = np.asarray(recording.beats.times_s(), dtype=float)
        return (_from_annotations(beats_s, time_s, treatment) for time_s in times_s)
    assert recording.ecg is not None
    return (_from_ecg(recording.ecg, time_s, treatment) for time_s in times_s)


def rr_window(rr: np.ndarray, rr_times_s: np.ndarray, duration_s: float) -> Window | None:
    """A window of intervals alone, or None if they cover too little of it."""
    if rr.size < 2 or rr.sum() < _MIN_RR_SHARE * duration_s:
        return None
    return Window(np.empty(0), 0.0, rr.copy(), rr_times_s.copy(), duration_s)


def _from_annotations(beats_s: np.ndarray, time_s: float, treatment: Treatment) -> Window | None:
    duration_s, fs = treatment.duration_s, treatment.fs
    first, last = np.searchsorted(beats_s, [time_s - duration_s, time_s])
    inside_s = beats_s[first:last] - (time_s - duration_s)
    if fs is not None:
        inside_s = np.floor((inside_s * fs).round(5)) / fs
    return rr_window(*_intervals(inside_s, spoilt=False), duration_s)


def _from_ecg(source: EcgSource, time_s: float, treatment: Treatment) -> Window | None:
    from bench.signal import detect_r_peaks, front_ends, resample
    from bench.signal.gaps import bridge_gaps, dead_samples

    raw = np.array(source.read(*sample_span(source.fs, time_s, treatment.duration_s)), dtype=float)
    if treatment.needs == "ecg" and _live_share(raw, source.fs) < _MIN_ECG_SHARE:
        return None
    fs = float(treatment.fs or source.fs)
    ecg = bridge_gaps(raw)
    if fs != source.fs:
        ecg = resample(ecg, source.fs, fs)
    # Rounding may leave a sample more or less, and a length must not betray the original rate.
    size = round(treatment.duration_s * fs)
    ecg = np.pad(ecg[-size:], (max(size - ecg.size, 0), 0), mode="edge").copy()
    missing = ~np.isfinite(raw)
    if treatment.front_end != "raw":
        front_end = front_ends.matched if treatment.front_end == "matched" else front_ends.common
        ecg = front_end(ecg, fs, front_ends.content_seed(raw))
        # Under the added noise, the detector could not tell that a stretch was flat.
        missing |= dead_samples(raw, source.fs)
    missing = missing[np.linspace(0, raw.size - 1, size).round().astype(int)]

    peaks = detect_r_peaks(np.where(missing, np.nan, ecg), fs)
    spoilt = np.diff(np.cumsum(missing)[peaks]) >= _HIDING_GAP_S * fs
    rr, rr_times_s = _intervals(peaks / fs, spoilt)
    if treatment.needs == "rr":
        return rr_window(rr, rr_times_s, treatment.duration_s)
    return Window(ecg, fs, rr, rr_times_s, treatment.duration_s)


def _intervals(beats_s: np.ndarray, spoilt: np.ndarray | bool) -> tuple[np.ndarray, np.ndarray]:
    # Rounding error grows with the time since the recording began, which a window must not show.
    rr, ends_s = np.diff(beats_s).round(7), beats_s[1:].round(7)
    sound = (rr > 0) & (rr <= _LONGEST_RR_S) & np.logical_not(spoilt)
    return rr[sound], ends_s[sound]


def _live_share(raw: np.ndarray, fs: float) -> float:
    """The share of samples that are neither missing nor part of a flat second."""
    width = min(round(fs), raw.size)
    seconds = raw[raw.size % width :].reshape(-1, width)
    moving = np.fmax.reduce(seconds, axis=1) > np.fmin.reduce(seconds, axis=1)
    return float((np.isfinite(seconds) & moving[:, None]).mean())
