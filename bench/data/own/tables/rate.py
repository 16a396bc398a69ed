"""The sampling rate of a table, from what the user says, its heading and its clock."""

from dataclasses import dataclass

import numpy as np

from bench.data.own import limits
from bench.data.own.options import S_PER_UNIT, check_agreed_rate, no_rate, rates_agree
from bench.data.own.tables.table import Piece, SignalTable
from bench.errors import UserError

# Rounded times make uneven steps. One of this many samples or more means that rows are missing.
_GAP_STEPS = 1.6
_TICKS_S = (1.0, 1e-3, 1e-6, 1e-9)
_UNIX_S = (1e9, 4e9)
# Spreadsheets and MATLAB count days, from 1900 and from the year 0.
_SERIAL_DAYS = (2e4, 8e5)
_BEAT_S = (0.2, 3.0)
# AcqKnowledge writes times with six digits, so after 100 min they step by 60 ms.
_SIX_DIGITS = 1e-5


@dataclass(frozen=True)
class Rate:
    """How a table's rows lie in time.

    Attributes:
        tick_s: One unit of the clock.
        gap_s: A step this long means that rows are missing.
        repeats: The clock is coarser than the samples, so rows may share a time.
        rounding: The share of a time that may be lost, where times keep only their first digits.
    """

    fs: float
    tick_s: float
    gap_s: float
    repeats: bool = False
    rounding: float = 0.0


@dataclass(frozen=True)
class _Steps:
    """The clock's steps without its gaps, in its own unit.

    Attributes:
        rows: How many rows they lead over.
        breaks: How many gaps part them.
        gap: The shortest step that is a gap, if the clock is too coarse to go by the rate.
    """

    usual: np.ndarray
    rows: int
    breaks: int
    gap: float | None = None

    @property
    def per_row(self) -> float:
        return float(self.usual.sum() / self.rows)


def find_rate(table: SignalTable, column: int, head: Piece, given: float | None) -> Rate:
    """Judge by the first rows."""
    path, times = table.path, head.times[np.isfinite(head.times)]
    if column in table.rates:
        check_agreed_rate(path, given, table.rates[column])
        return _by_header(table, table.rates[column], times)
    if table.fs is not None:
        check_agreed_rate(path, given, table.fs)
    stated = given or table.fs
    if table.clock is None or times.size < 2:
        return _by_count(table, stated)
    steps = _usual_steps(table, np.diff(times), stated)
    step = steps.per_row
    tick_s = S_PER_UNIT.get(table.units[table.clock]) or _calendar_tick_s(times[0], step)
    if tick_s is None:
        if step == 1 or (stated is None and step in (1e3, 1e6)):
            return _by_count(table, stated)
        tick_s = _likely_tick_s(step, stated)
        if not (stated and rates_agree(stated, 1 / (step * tick_s))) and _are_beats(steps.usual):
            raise UserError(
                f"{path}: its times step unevenly, as heartbeats do, and one value a beat is no "
                "ECG. Set kind to rr if it lists RR intervals, or else put the unit of time in the "
                "heading, as in 'time (ms)'."
            )
    if step * tick_s >= _BEAT_S[0]:
        raise UserError(
            f"{path} has one value every {step * tick_s:.3g} s, which is too few for an ECG. Set "
            "kind to rr if it lists RR intervals."
        )
    fs, repeats = 1 / (step * tick_s), steps.rows > steps.usual.size
    # Each unbroken run of rows is measured to the rounding of its two ends.
    rounding = np.ptp(steps.usual) + np.spacing(np.abs(times).max()) + step * repeats
    doubt = (rounding * (1 + steps.breaks) / steps.usual.sum() + 1e-9) * fs
    fs = float(round(fs)) if abs(fs - round(fs)) <= doubt else round(fs, 6)
    check_agreed_rate(path, given, fs)
    # A heading's rate is nominal, and the clock's is measured.
    fs = given or fs
    limits.check_rate(path, fs)
    return Rate(fs, tick_s, steps.gap * tick_s if steps.gap else _GAP_STEPS / fs, repeats)


def fitting_tick_s(times: np.ndarray, fs: float) -> float:
    """The unit of a clock whose rows are known to follow each other at a rate."""
    steps = np.diff(times[np.isfinite(times)])
    if not (steps > 0).any():
        return 1.0
    step = np.median(steps[steps > 0]) * np.mean(steps > 0)
    return min(S_PER_UNIT.values(), key=lambda tick: abs(np.log(tick * step * fs)))


def _by_header(table: SignalTable, fs: float, times: np.ndarray) -> Rate:
    """The header's rate is exact. The clock must bear it out, and shows where rows are missing."""
    limits.check_rate(table.path, fs)
    tick_s = fitting_tick_s(times, fs)
    steps_s = np.diff(times) * tick_s
    if not (steps_s > 0).any():
        return Rate(fs, tick_s, _GAP_STEPS / fs, repeats=True, rounding=_SIX_DIGITS)
    longest_s = float(np.percentile(steps_s[steps_s > 0], 99, method="lower"))
    gap_s = max(_GAP_STEPS / fs, 1.25 * longest_s)
    usual_s = steps_s[(steps_s >= 0) & (steps_s < gap_s + _SIX_DIGITS * times[1:] * tick_s)]
    clock_s, rows_s = float(usual_s.sum()), usual_s.size / fs
    if abs(clock_s - rows_s) > 2 * gap_s and not rates_agree(clock_s, rows_s):
        raise UserError(
            f"{table.path}: its header gives {fs:g} Hz, but its time column gives "
            f"{usual_s.size / clock_s:.4g} Hz. Export it again."
        )
    return Rate(fs, tick_s, gap_s, bool(np.mean(usual_s == 0) > 0.01), _SIX_DIGITS)


def _by_count(table: SignalTable, fs: float | None) -> Rate:
    if fs is None:
        raise no_rate(table.path)
    limits.check_rate(table.path, fs)
    return Rate(fs, 1 / fs, _GAP_STEPS / fs)


def _usual_steps(table: SignalTable, steps: np.ndarray, fs: float | None) -> _Steps:
    edges = np.flatnonzero(steps > 0)
    tick = float(np.median(steps[edges])) if edges.size else 0.0
    usual = steps[edges] < _GAP_STEPS * tick
    resting = np.flatnonzero(steps == 0)
    if 2 * resting.size >= steps.size or _evenly_spread(resting):
        # Only the rows between two ticks in a row are known to fill one.
        whole = usual[1:] & usual[:-1]
        if whole.any() and np.mean(steps < 0) < 0.01:
            rows = int(np.diff(edges)[whole].sum())
            return _Steps(steps[edges[1:]][whole], rows, int((~usual).sum()), _GAP_STEPS * tick)
    if np.median(steps) <= 0:
        assert table.clock is not None
        raise UserError(
            f"{table.path}: the times in column {table.clock + 1} do not rise from row to row. "
            "Save them with more decimals, or delete that column and set fs."
        )
    gap = _GAP_STEPS * tick
    # At 720 Hz a clock in ms steps by 1 or 2 in a fixed pattern, which lost rows do not keep.
    decimal = abs(np.log10(tick) - np.round(np.log10(tick))) < 1e-3
    doubled = np.flatnonzero(np.abs(steps / tick - 2) < 0.01)
    one_tick_a_row = fs is not None and abs(np.log10(fs) - np.round(np.log10(fs))) < 1e-6
    if rounded := decimal and not one_tick_a_row and _evenly_spread(doubled):
        gap = 2.5 * tick
    kept = steps[(steps > 0) & (steps < gap)]
    return _Steps(kept, kept.size, steps.size - kept.size, gap if rounded else None)


def _evenly_spread(rows: np.ndarray) -> bool:
    apart = np.diff(rows)
    return apart.size > 3 and bool(np.mean(np.abs(apart - np.median(apart)) <= 1) > 0.9)


def _calendar_tick_s(first: float, step: float) -> float | None:
    """The unit that makes the first time a date of our age."""
    if _SERIAL_DAYS[0] < first < _SERIAL_DAYS[1] and step < 1e-6:
        return 86_400.0
    fitting = (t for t in _TICKS_S if _UNIX_S[0] < first * t < _UNIX_S[1] and step * t < _BEAT_S[1])
    return next(fitting, None)


def _likely_tick_s(step: float, fs: float | None) -> float:
    """The rates of ECG span less than the factor between two units, so at most one fits."""
    if fs is not None:
        return min(_TICKS_S, key=lambda tick: abs(np.log(tick * step * fs)))
    return next((tick for tick in _TICKS_S if step * tick < 2 / limits.LOWEST_FS), _TICKS_S[-1])


def _are_beats(steps: np.ndarray) -> bool:
    """A clock's rounding and jitter cancel from row to row, while a heart's changes add up."""
    mean = steps.mean()
    return (
        any(_BEAT_S[0] < mean * tick < _BEAT_S[1] for tick in _TICKS_S)
        and np.unique(np.round(steps / mean, 2)).size > 4
        and np.ptp(np.cumsum(steps - mean)) > 1.3 * np.ptp(steps)
    )
