"""Telling whether a table holds an ECG or RR intervals, and opening it as that."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from bench.core.console import warn
from bench.data.own import heart
from bench.data.own.channels import UnclearChannel
from bench.data.own.options import ReadingOptions, mv_per_unit, require_ecg
from bench.data.own.reading import Beats, Lead
from bench.data.own.tables.ecg import open_ecg
from bench.data.own.tables.intervals import open_intervals, typical_unit
from bench.data.own.tables.table import Loader, SignalTable, rises
from bench.data.own.text.cells import split_heading
from bench.errors import UserError

_RR_NAME = re.compile(r"^(r-?r|nn|ibi)|^(beat )?intervals?$")
_RR_SUFFIXES = (".rr", ".rri", ".ibi")
# At one of these, an ECG of any usual rate has a plausible heart rate.
_TRIAL_FS = (200, 700)
_TRIAL_VALUES = (1000, 20_000)
_SMOOTH = 0.33


def open_table(load: Loader, path: Path, options: ReadingOptions) -> Lead | Beats:
    """Read the table that `load` finds in a file."""
    table = load(path, options)
    if table.kind == "rr" and options.kind == "ecg":
        raise UserError(f"{path} holds RR intervals, not an ECG. Leave kind and unit out.")
    if table.kind == "ecg":
        require_ecg(path, options)
        return open_ecg(load, table, options)
    evident = _interval_columns(table)
    if options.channel is not None:
        evident = [column for column in evident if column == table.column(options.channel)]
    if (options.kind or table.kind or _kind_of(table, options, evident)) == "ecg":
        return open_ecg(load, table, options)
    column = evident[0] if evident else _likely_intervals(table, options)
    beats = open_intervals(load, table, column, options)
    told = not evident and (options.kind or path.suffix.lower() in _RR_SUFFIXES)
    if told and _is_waveform(np.diff(beats.source.times_s())):
        warn(f"{path} is read as RR intervals, but looks like an ECG. Check kind, and set fs.")
    return replace(beats, notes=table.notes)


def _kind_of(table: SignalTable, options: ReadingOptions, evident: list[int]) -> str:
    has_ecg = options.channel is None and any(
        mv_per_unit(unit) or "ecg" in split_heading(name)[0]
        for name, unit in zip(table.names, table.units, strict=True)
    )
    if (evident and not has_ecg) or table.path.suffix.lower() in _RR_SUFFIXES:
        return "rr"
    if options.fs or table.clock is not None or has_ecg or len(table.signals) != 1:
        return "ecg"
    values = next(table.pieces(table.signals[0])).values
    values = values[np.isfinite(values)]
    if not values.size or values.min() <= 0 or not typical_unit(values) or _is_waveform(values):
        return "ecg"
    warn(f"{table.path} is read as RR intervals. Set kind to rr to confirm, or fs for ECG.")
    return "rr"


def _interval_columns(table: SignalTable) -> list[int]:
    """The columns that are intervals by their heading, or by matching the steps of the clock."""
    columns = [at for at in table.signals if at != table.clock]
    return (
        [at for at in columns if _RR_NAME.search(split_heading(table.names[at])[0])]
        or [at for at in columns if _matches_clock(table, at)]
        or [
            at
            for at in columns
            if table.units[at] in ("s", "ms")
            and (len(columns) == 1 or not rises(table.head[:, at]))
        ]
    )


def _matches_clock(table: SignalTable, column: int) -> bool:
    if table.clock is None:
        return False
    steps, values = np.diff(table.head[:, table.clock]), table.head[:, column]
    known = steps > 0
    if known.sum() < 8 or np.unique(np.round(steps[known] / np.median(steps[known]), 2)).size < 4:
        return False
    # A row's time may be that of either end of its interval, and in another unit.
    ratios = (ends[known] / steps[known] for ends in (values[1:], values[:-1]))
    factors = 1000.0 ** np.arange(-3, 2)[:, None]
    return any((np.abs(r / factors - 1) < 0.01).mean(axis=1).max() > 0.8 for r in ratios)


def _likely_intervals(table: SignalTable, options: ReadingOptions) -> int:
    try:
        return table.column(options.channel)
    except UnclearChannel as unclear:
        columns = [table.signals[channel] for channel in unclear.unnamed]
        heads = {at: table.head[np.isfinite(table.head[:, at]), at] for at in columns}
        typical = [at for at, head in heads.items() if head.size and typical_unit(head, options.fs)]
        # A column of labels may hold ones, which could pass for seconds.
        likely = [at for at in typical if np.unique(heads[at]).size > 4] or typical
        if not likely:
            raise UserError(str(unclear)) from None
    if len(likely) > 1:
        warn(
            f"{table.path} does not name its columns. Channel {table.channel(likely[0])} is read, "
            "as the first that may hold intervals. Set channel to confirm."
        )
    return likely[0]


def _is_waveform(values: np.ndarray) -> bool:
    """Whether positive values are an ECG above an offset, as a recorder's raw steps are."""
    values = values[: _TRIAL_VALUES[1]]
    if values.size < _TRIAL_VALUES[0]:
        return False
    # A wave keeps its slope for a few samples. Ectopic beats stand out alike too, but singly.
    slopes = values[2:] - values[:-2]
    if slopes[1:] @ slopes[:-1] <= _SMOOTH * (slopes @ slopes):
        return False
    smooth = np.median([values[:-2], values[1:-1], values[2:]], axis=0)
    surveys = (heart.survey([smooth], fs) for fs in _TRIAL_FS)
    return any(not survey.doubt and survey.share > 0.5 for survey in surveys)
