"""A recording that was stopped and started again, as one table with gaps between its blocks."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bench.data.own.options import mv_per_unit, shown_unit
from bench.data.own.tables.table import Piece, SignalTable
from bench.errors import UserError

DAY_S = 86_400
# Start times may be rounded to whole seconds.
_SLACK_S = 1.0
_STARTS_SHOWN = 5


@dataclass(frozen=True)
class Block:
    """One channel, from a start of the recorder to the next stop.

    Attributes:
        pieces: With times in seconds, or with none.
        start_s: When the block started, from any origin. NaN if the file does not say.
        restarts: Its times count from its own start, not from that of the file or of the day.
    """

    fs: float
    unit: str
    pieces: Iterable[Piece]
    start_s: float = np.nan
    restarts: bool = True


def table_of_blocks(
    path: Path,
    names: Sequence[str],
    units: Sequence[str],
    rates: Sequence[float],
    blocks_of: Callable[[int], Iterable[Block]],
) -> SignalTable:
    """Channels with their units and rates in the first block, and a clock as the last column."""

    def read(column: int, clock: int | None) -> Iterator[Piece]:
        return _joined(path, blocks_of(column), rates[column], units[column])

    return SignalTable(
        path=path,
        names=(*names, "time"),
        units=(*units, "s"),
        head=np.empty((0, len(names) + 1)),
        read=read,
        clock=len(names),
        signals=tuple(range(len(names))),
        kind="ecg",
        rates=dict(enumerate(rates)),
    )


def _joined(path: Path, blocks: Iterable[Block], fs: float, unit: str) -> Iterator[Piece]:
    """Every block on the clock and in the unit of the first."""
    starts_s: list[float] = []
    origin_s, end_s, unplaced = np.nan, np.nan, 0
    for number, block in enumerate(blocks, 1):
        scale, shift_s = _scale(path, number, block, fs, unit), None
        for piece in _timed(block):
            if shift_s is None:
                own_s = first_s = float(piece.times[0])
                if starts_s:
                    dated_s = block.start_s - origin_s + (own_s if block.restarts else starts_s[0])
                    shows_pause = not block.restarts and own_s > end_s + _SLACK_S
                    times_s = (own_s,) if shows_pause else (dated_s, own_s)
                    first_s = next((t for t in times_s if t > end_s - _SLACK_S), -np.inf)
                    unplaced += first_s == -np.inf
                    first_s = max(first_s, end_s)
                else:
                    origin_s = block.start_s
                starts_s.append(first_s)
                shift_s = first_s - own_s
            end_s = piece.times[-1] + shift_s + 1 / fs
            yield replace(piece, values=piece.values * scale, times=piece.times + shift_s)
    yield Piece.of_note(_note(starts_s, unplaced) if len(starts_s) > 1 else "")


def _timed(block: Block) -> Iterator[Piece]:
    """The rows that hold anything. Without times they are counted, and a time of day counts on."""
    count, last_s, days, timed = 0, np.nan, 0, False
    for piece in block.pieces:
        timed = timed or bool(np.isfinite(piece.times).any())
        counted_s = (count + np.arange(piece.values.size)) / block.fs
        count += piece.values.size
        spaced = not timed and bool(np.any(piece.empty[:-1] > piece.empty[1:]))
        piece = replace(piece, times=piece.times if timed else counted_s)[~piece.empty]
        if not piece.rows.size:
            continue
        midnights = np.abs(np.diff(piece.times, prepend=last_s) + DAY_S) < _SLACK_S
        passed = days + np.cumsum(midnights)
        last_s, days = piece.times[-1], passed[-1]
        note = "has no time column, so its empty rows count as missing samples." if spaced else ""
        yield replace(piece, times=piece.times + DAY_S * passed, note=note)


def _scale(path: Path, number: int, block: Block, fs: float, unit: str) -> float:
    """The factor from a block's unit to that of the first, whose rate it must have."""
    own_mv, first_mv = mv_per_unit(block.unit), mv_per_unit(unit)
    if not np.isclose(block.fs, fs, rtol=1e-6):
        problem = f"is sampled at {block.fs:g} Hz, but the first at {fs:g} Hz"
    elif own_mv and first_mv:
        return own_mv / first_mv
    elif block.unit == unit:
        return 1.0
    else:
        problem = f"is in '{shown_unit(block.unit)}', but the first in '{shown_unit(unit)}'"
    raise UserError(f"{path}: block {number} {problem}. Export each block as its own file.")


def _note(starts_s: Sequence[float], unplaced: int) -> str:
    shown = [f"{start_s - starts_s[0]:.1f}" for start_s in starts_s[:_STARTS_SHOWN]]
    listing = ", ".join([*shown, "..."] if len(starts_s) > _STARTS_SHOWN else shown)
    pauses = (
        f"The start time of {unplaced} of them is unknown or too early, so no pause is left before "
        "those. Check any onset, or export each block as its own file."
        if unplaced
        else "The pauses between them are gaps, and an onset counts from the first sample."
    )
    return f"holds {len(starts_s)} blocks, which are read as starting at {listing} s. {pauses}"
