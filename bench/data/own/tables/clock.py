"""Putting the rows of an ECG in their places in time."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from bench.data.own import limits
from bench.data.own.tables.rate import Rate
from bench.data.own.tables.table import Piece
from bench.errors import UserError

# Sample numbers, ascending, and their values. What lies between them is missing.
Placed = tuple[np.ndarray, np.ndarray]

_DRIFT_S = 1.0
# A jump is a fault of the clock if it is this long, and dwarfs the signal on one side of it.
_LONG_JUMP_S, _DWARFS = 3600, 1000


def place_in_order(pieces: Iterable[Piece]) -> Iterator[Placed]:
    """Without a clock each row is a sample, and an empty one is missing unless it ends the file."""
    count = 0
    for piece in pieces:
        samples = count + np.arange(piece.values.size)
        count += samples.size
        yield samples[~piece.empty], piece.values[~piece.empty]


def place_by_clock(path: Path, pieces: Iterable[Piece], rate: Rate) -> Iterator[Placed]:
    """Each row is the next sample, unless the clock jumps over some."""
    fs, slack_s = rate.fs, _DRIFT_S + rate.gap_s * rate.repeats
    origin, last_sample, last_s, count = None, -1, -1 / fs, 0
    jumps: list[tuple[float, int, int]] = []
    for piece in pieces:
        piece = piece[np.isfinite(piece.times) | np.isfinite(piece.values)]
        if not piece.rows.size:
            continue
        _refuse(path, piece, np.isnan(piece.times), "the time is missing. Fill it in")
        origin = piece.times[0] if origin is None else origin
        times_s = (piece.times - origin) * rate.tick_s
        steps_s = np.diff(times_s, prepend=last_s)
        lost_s = rate.rounding * np.abs(piece.times) * rate.tick_s
        for at in np.flatnonzero(steps_s > _LONG_JUMP_S):
            jumps.append((steps_s[at], piece.rows[at], count + int(at)))
            if times_s[at] > limits.DURATION_S or (steps_s[at + 1 : at + 2] < 0).any():
                raise _stray(path, steps_s[at], piece.rows[at])
        _refuse(
            path,
            piece,
            np.where(rate.repeats | (lost_s * fs >= 1), steps_s < 0, steps_s <= 0),
            "the time does not rise. Sort the rows and remove repeats",
        )
        limits.check_duration(path, times_s[-1])
        follows = steps_s < rate.gap_s + lost_s
        samples = last_sample + np.cumsum(np.where(follows, 1, np.rint(steps_s * fs)))
        _refuse(
            path,
            piece,
            np.abs(samples / fs - times_s) > slack_s + lost_s,
            f"the time is over {_DRIFT_S:g} s from where {fs:g} Hz puts this row. Set fs to the "
            "exact rate, or resample the recording evenly",
        )
        last_sample, last_s, count = samples[-1], times_s[-1], count + samples.size
        yield samples.astype(np.int64), piece.values
    for jump_s, row, before in jumps:
        if jump_s * fs > _DWARFS * min(before, count - before):
            raise _stray(path, jump_s, row)


def _stray(path: Path, jump_s: float, row: int) -> UserError:
    jump = f"{jump_s / 86_400:,.0f} days" if jump_s > 172_800 else f"{jump_s / 3600:.1f} hours"
    return UserError(
        f"{path}, row {row}: the time jumps {jump} ahead. Correct it, delete the stray rows, or "
        "split the file there."
    )


def _refuse(path: Path, piece: Piece, wrong: np.ndarray, problem: str) -> None:
    if wrong.any():
        raise UserError(f"{path}, row {piece.rows[wrong.argmax()]}: {problem}.")
