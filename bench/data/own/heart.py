"""Whether a signal looks like a heart: beats, at a plausible rate, that resemble each other."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bench.data.own.channels import is_counter
from bench.data.recording import EcgSource

PLAUSIBLE_BPM = (25, 240)

_PIECE_S = 10
_PIECES = 60
_QRS_REACH_S = 0.12
_SLOPE_S = 0.016
# Electrode motion makes bumps that are fairly alike, but not in a steady rhythm. A sick heart may
# be unsteady, or faint beside the noise, but seldom both in every piece.
_ALIKE_IF_STEADY, _ALIKE_ANYHOW = 0.6, 0.9
_UNSTEADY_WEIGHT = 0.75
_ENOUGH_PIECES = 0.2
# The steepest slopes against the usual one. It is 1.4 in a sine.
_SPIKY = 2.5
# The share of its height that a narrow QRS climbs in `_SLOPE_S`. A pulse wave is slower.
_STEEP = 0.3


@dataclass(frozen=True)
class Survey:
    """What some stretches of a signal show. Spans are in its own unit.

    Attributes:
        whole: The stretches are all of the signal.
        span: From the lowest to the highest wave.
        piece_spans: The same for each piece that is not flat.
        bpm: NaN without beats.
        share: Of the pieces with signal, those whose beats resemble each other.
        steep: The beats rise as fast as a narrow QRS complex.
    """

    whole: bool
    span: float
    piece_spans: np.ndarray
    bpm: float
    share: float
    steep: bool

    @property
    def doubt(self) -> str:
        """Why the signal does not look like a heart. Empty if it does."""
        if doubt := rate_doubt(self.bpm):
            return doubt
        return (
            ""
            if self.share >= _ENOUGH_PIECES
            else "its beats do not have the regular shape of an ECG"
        )


def rate_doubt(bpm: float) -> str:
    """Why a mean rate is not a heart's. Empty if it may be."""
    if np.isnan(bpm):
        return "no beats were found"
    return (
        ""
        if PLAUSIBLE_BPM[0] <= bpm <= PLAUSIBLE_BPM[1]
        else "its rate is not a possible heart rate"
    )


def survey_source(source: EcgSource, length: int) -> Survey:
    """Survey the first `length` samples: all if they are few, else pieces spread evenly."""
    size = round(_PIECE_S * source.fs)
    if length <= _PIECES * size:
        return survey([source.read(0, length)], source.fs)
    starts = np.linspace(0, length - size, _PIECES).astype(int).tolist()
    return survey([source.read(start, start + size) for start in starts], source.fs)


def survey(stretches: Sequence[np.ndarray], fs: float) -> Survey:
    """Find the beats in each stretch, and judge them a piece at a time."""
    from bench.signal import detect_r_peaks

    intervals, spans, hearty, steepness = [], [], [], []
    for ecg in stretches:
        peaks = detect_r_peaks(ecg, fs)
        unbroken = np.diff(np.cumsum(np.isnan(ecg))[peaks]) == 0
        intervals += [rr for rr in np.diff(peaks)[unbroken] / fs if rr < _PIECE_S]
        start = 0
        for piece in np.array_split(ecg, max(round(ecg.size / fs / _PIECE_S), 1)):
            if (span := _span(piece)) > 0:
                slopes = _slopes(piece, fs)
                spans.append(span)
                hearty.append(
                    _is_spiky(slopes)
                    and not is_counter(piece)
                    and _are_alike(_slopes(slopes, fs), peaks - start, fs)
                )
                steepness.append(_beat_slope(slopes) / span)
            start += piece.size
    return Survey(
        whole=len(stretches) == 1,
        span=float(np.median([span for span in map(_span, stretches) if span > 0] or [0])),
        piece_spans=np.array(spans),
        bpm=60 / float(np.mean(intervals)) if intervals else np.nan,
        share=float(np.mean(hearty or [False])),
        steep=bool(np.median(steepness or [0]) >= _STEEP),
    )


def _span(ecg: np.ndarray) -> float:
    finite = ecg[np.isfinite(ecg)]
    return float(np.ptp(np.percentile(finite, [0.5, 99.5]))) if finite.size else 0.0


def _slopes(ecg: np.ndarray, fs: float) -> np.ndarray:
    """0 where signal is missing."""
    lag = round(_SLOPE_S * fs)
    return np.nan_to_num(ecg[lag:] - ecg[:-lag])


def _beat_slope(slopes: np.ndarray) -> float:
    return float(np.percentile(np.abs(slopes), 99.5)) if slopes.size else 0.0


def _is_spiky(slopes: np.ndarray) -> bool:
    """Neither a sine nor a line that switches between two levels is."""
    moving = np.abs(slopes[slopes != 0])
    return bool(moving.size and moving.max() >= _SPIKY * np.median(moving))


def _are_alike(bends: np.ndarray, peaks: np.ndarray, fs: float) -> bool:
    """Compare beats by their second differences, which hold a QRS but little of a slow bump."""
    reach, peaks = round(_QRS_REACH_S * fs), peaks - round(_SLOPE_S * fs)
    peaks = peaks[(peaks >= reach) & (peaks + reach <= bends.size)]
    if peaks.size < 3:
        return False
    waves = bends[peaks[:, None] + np.arange(-reach, reach)]
    waves -= waves.mean(axis=1, keepdims=True)
    waves /= np.maximum(np.linalg.norm(waves, axis=1, keepdims=True), np.finfo(float).tiny)
    # A quarter of the beats must each resemble a quarter, as a heart may make several shapes.
    correlations = np.sort(waves @ waves.T, axis=1)[:, :-1]
    likeness = np.percentile(correlations[:, -max(peaks.size // 4, 1)], 75)
    rr = np.diff(peaks)
    unsteadiness = np.median(np.abs(np.diff(rr)) / rr[1:])
    return bool(likeness >= min(_ALIKE_IF_STEADY + _UNSTEADY_WEIGHT * unsteadiness, _ALIKE_ANYHOW))
