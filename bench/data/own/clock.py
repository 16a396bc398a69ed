"""Putting the rows of a text ECG in their places in time."""

from collections.abc import Iterable, Iterator

import numpy as np

from bench.data.own import limits
from bench.data.own.columns import Piece
from bench.data.own.layout import Layout
from bench.data.own.options import S_PER_UNIT, check_agreed_rate
from bench.errors import UserError

# Sample numbers, ascending, and their values. What lies between them is missing.
Placed = tuple[np.ndarray, np.ndarray]

# Rounded times make uneven steps. One of this many samples or more means that rows are missing.
_GAP_STEPS = 1.6
_DRIFT_S = 1.0


def find_rate(layout: Layout, head: Piece, given: float | None) -> tuple[float, float]:
    """The sampling rate, and the seconds in one unit of the clock, from the first rows."""
    path, times = layout.path, head.times[np.isfinite(head.times)]
    steps = np.diff(times)
    if layout.clock is not None and steps.size and np.median(steps) <= 0:
        raise UserError(
            f"{path}: the times in column {layout.clock + 1} do not rise from row to row. Save "
            "them with more decimals, or delete that column and set fs."
        )
    stated_s = None if layout.clock is None else S_PER_UNIT.get(layout.units[layout.clock])
    if not steps.size or (stated_s is None and np.median(steps) == 1):
        if given is None:
            raise UserError(
                f"{path} does not say its sampling rate. Set fs, in Hz, if it is an ECG, or set "
                "kind to rr if it lists RR intervals."
            )
        return given, 1 / given

    usual = steps[(steps > 0) & (steps < _GAP_STEPS * np.median(steps))]
    step = float(usual.mean())
    if stated_s is None and given is not None and np.median(steps) > 1:
        stated_s = min((1e-3, 1e-6, 1e-9), key=lambda tick: abs(np.log(tick * step * given)))
    tick_s = stated_s or (1.0 if step < 1 / limits.LOWEST_FS * 2 else 1e-3)
    fs = 1 / (step * tick_s)
    # Each unbroken run of rows is measured to the rounding of its two ends.
    rounding = np.ptp(usual) + np.spacing(np.abs(times).max())
    doubt = (rounding * (1 + steps.size - usual.size) / usual.sum() + 1e-9) * fs
    fs = float(round(fs)) if abs(fs - round(fs)) <= doubt else round(fs, 6)
    check_agreed_rate(path, given, fs)
    return given or fs, tick_s


def place_in_order(pieces: Iterable[Piece]) -> Iterator[Placed]:
    """Without a clock each row is a sample, and an empty one is missing unless it ends the file."""
    count = 0
    for piece in pieces:
        samples = count + np.arange(piece.values.size)
        count += samples.size
        yield samples[~piece.empty], piece.values[~piece.empty]


def place_by_clock(
    layout: Layout, pieces: Iterable[Piece], fs: float, tick_s: float
) -> Iterator[Placed]:
    """Each row is the next sample, unless the clock jumps over some."""
    origin, last_sample, last_s = None, -1, -1 / fs
    for piece in pieces:
        piece = piece[np.isfinite(piece.times) | np.isfinite(piece.values)]
        if not piece.rows.size:
            continue
        _refuse(layout, piece, np.isnan(piece.times), "the time is missing. Fill it in")
        origin = piece.times[0] if origin is None else origin
        times_s = (piece.times - origin) * tick_s
        steps = np.diff(times_s, prepend=last_s) * fs
        _refuse(
            layout,
            piece,
            steps <= 0,
            "the time does not rise. Sort the rows and remove repeats; past midnight, count on "
            "from 24:00:00",
        )
        limits.check_duration(layout.path, times_s[-1])
        samples = last_sample + np.cumsum(np.where(steps < _GAP_STEPS, 1, np.rint(steps)))
        _refuse(
            layout,
            piece,
            np.abs(samples / fs - times_s) > _DRIFT_S,
            f"the time is over {_DRIFT_S:g} s from where {fs:g} Hz puts this row. Set fs to the "
            "exact rate, or resample the recording evenly",
        )
        last_sample, last_s = samples[-1], times_s[-1]
        yield samples.astype(np.int64), piece.values


def _refuse(layout: Layout, piece: Piece, wrong: np.ndarray, problem: str) -> None:
    if wrong.any():
        raise UserError(f"{layout.path}, row {piece.rows[wrong.argmax()]}: {problem}.")
