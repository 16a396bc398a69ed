"""Plots with a small panel for each method or feature."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bench.results.reporting.style import (
    COLOURS,
    FEWEST_PATIENTS,
    GREY,
    WIDTH_IN,
    series_style,
    shortened,
)
from bench.results.scoring.breakdowns import reliability
from bench.results.scoring.contrasts import FeatureContrast
from bench.results.scoring.entries import Entry

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_TIME_BINS = 96
_MOST_NAMED_PATIENTS = 40


def risk_over_time(entries: Mapping[str, Entry], figure: Figure) -> None:
    """A line of colour per patient: up to the onset, or along the recording if none has one."""
    grids = {label: _risk_grid(entry.predictions) for label, entry in entries.items()}
    first, _, x_label = next(iter(grids.values()))
    same_patients = all(grid.index.equals(first.index) for grid, _, _ in grids.values())
    most = max(len(grid) for grid, _, _ in grids.values())
    columns = min(3, len(grids))
    panels = _grid(figure, len(grids), columns, 0.8 + 0.085 * min(most, _MOST_NAMED_PATIENTS))
    for position, (axes, label) in enumerate(zip(panels, grids, strict=True)):
        grid, (start, end), x_label = grids[label]
        image = axes.imshow(
            grid.to_numpy(),
            cmap="RdBu_r",
            vmin=0,
            vmax=1,
            aspect="auto",
            interpolation="none",
            extent=(start, end, len(grid) - 0.5, -0.5),
        )
        named = len(grid) <= _MOST_NAMED_PATIENTS and not (same_patients and position % columns)
        names = [shortened(patient, 16) for patient in grid.index] if named else []
        axes.set_yticks(range(len(names)), names, fontsize=6)
        axes.locator_params(axis="x", nbins=4)
        axes.grid(False)
        axes.set(title=shortened(label, 28), facecolor="#b0b0b0", xlabel=x_label)
    figure.colorbar(image, ax=panels, label="Mean score", shrink=0.6, aspect=30)


def calibration(entries: Mapping[str, Entry], figure: Figure) -> None:
    """How often windows with a given score are positive. A calibrated method is on the diagonal."""
    columns = min(4, len(entries))
    panels = _grid(figure, len(entries), columns, 1.7 if columns > 2 else 3.0)
    for position, (axes, (label, entry)) in enumerate(zip(panels, entries.items(), strict=True)):
        bins = reliability(entry.predictions).query(f"patients >= {FEWEST_PATIENTS}")
        axes.plot([0, 1], [0, 1], color=GREY, linewidth=0.6)
        axes.plot(bins["score"], bins["positive"], **series_style(0, control=entry.row.control))
        axes.set(title=shortened(label, 24), xticks=[0, 0.5, 1], yticks=[0, 0.5, 1])
        if position % columns == 0:
            axes.set_ylabel("Share positive")
        if position >= len(entries) - columns:
            axes.set_xlabel("Mean score, by tenths")


def box_plots(contrasts: Sequence[FeatureContrast], figure: Figure) -> None:
    """Each feature's quartiles in both groups. Whiskers reach the 5th and 95th percentiles."""
    panels = _grid(figure, len(contrasts), min(4, len(contrasts)), 2.1)
    for axes, contrast in zip(panels, contrasts, strict=True):
        groups = contrast.first, contrast.second
        boxes = axes.boxplot(
            [group.values for group in groups],
            whis=(5, 95),
            widths=0.6,
            showfliers=False,
            patch_artist=True,
            medianprops={"color": "black"},
        )["boxes"]
        for box, colour in zip(boxes, COLOURS[4:], strict=False):
            box.set_facecolor(colour)
        axes.set(title=shortened(contrast.feature, 24), xticks=[])
    figure.legend(boxes, [f" {shortened(g.name, 24)}" for g in groups], loc="outside right center")


def _grid(figure: Figure, count: int, columns: int, row_in: float) -> list[Axes]:
    rows = math.ceil(count / columns)
    figure.set_size_inches(WIDTH_IN, 0.9 + row_in * rows)
    spec = figure.add_gridspec(rows, columns)
    return [figure.add_subplot(spec[position]) for position in range(count)]


def _risk_grid(predictions: pd.DataFrame) -> tuple[pd.DataFrame, tuple[float, float], str]:
    """Mean scores by patient and time, the times of the grid's two ends, and their meaning."""
    to_onset = predictions["lead_s"].notna().any()
    frame = predictions.dropna(subset="lead_s") if to_onset else predictions
    minutes = frame["lead_s" if to_onset else "time_s"] // 60
    step = math.ceil((minutes.max() + 1) / _MOST_TIME_BINS)
    bins = (minutes // step).astype(int)
    grid = frame["score"].groupby([frame["patient"], bins]).mean().unstack()
    grid = grid.reindex(columns=np.arange(bins.max() + 1))
    span = float(grid.shape[1] * step)
    unit, span = ("Hours", span / 60) if span > 180 else ("Minutes", span)
    if to_onset:
        return grid.iloc[:, ::-1], (span, 0), f"{unit} before onset"
    return grid, (0, span), f"{unit} into the recording"
