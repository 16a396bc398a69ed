"""Plots that set methods side by side. `entries` maps each one's label to its entry."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bench.results.reporting.style import (
    BLUE,
    GREY,
    MOST_LINES,
    VERMILION,
    WIDTH_IN,
    legend,
    series_style,
    shortened,
)
from bench.results.reporting.wording import metric_title
from bench.results.scoring.boards import ABOVE_RANDOM, Board
from bench.results.scoring.breakdowns import LeadBand, roc_curve
from bench.results.scoring.entries import Entry
from bench.results.scoring.intervals import Estimate
from bench.results.scoring.studies import PaperRows

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Labelled = Mapping[str, Entry]
_UNIT_RANGE = (-0.02, 1.02)


def ranking(board: Board, figure: Figure) -> None:
    """Each method's score with its interval."""
    axes = _rows(figure, [entry.row.method for entry in board.ranked], 0.27)
    for position, entry in enumerate(board.ranked):
        look = {"color": GREY, "mfc": "white"} if entry.row.control else {"color": BLUE}
        _interval(axes, position, board.estimate(entry), marker="o", **look)
    if board.has_ranks:
        axes.axvline(0.5 if board.metric == "auroc" else 0, color=GREY, linestyle=":")
    axes.set(
        xlim=(-1.02, 1.02) if board.metric == ABOVE_RANDOM else _UNIT_RANGE,
        xlabel=f"{metric_title(board.metric)} and 95 % interval; grey: baselines",
    )


def claimed_against_measured(studies: Mapping[str, PaperRows], figure: Figure) -> None:
    """The paper's figure, ours under its design, and ours under the shared protocol."""
    axes = _rows(figure, list(studies), 0.5)
    for position, study in enumerate(studies.values()):
        if (headline := study.headline) is None:
            continue
        claimed = Estimate() if headline.claim.value is None else Estimate(headline.claim.value)
        fair = study.inter_patient_estimate()
        handles = [
            _interval(axes, position - 0.22, claimed, marker="D", color="black"),
            _interval(axes, position, headline.estimate, marker="o", color=BLUE),
            _interval(axes, position + 0.22, fair, marker="s", color=VERMILION),
        ]
    figure.legend(handles, ["claimed", "reproduced", "inter-patient"], loc="outside right center")
    axes.xaxis.set_major_formatter("{x:.0%}")
    axes.set(xlim=_UNIT_RANGE, xlabel="The claim's metric, with 95 % intervals")


def roc(entries: Labelled, figure: Figure) -> None:
    """Sensitivity against false positives, with patients weighing equally."""
    for part, own in _parts(entries, figure, 4.2):
        axes = part.subplots()
        axes.plot([0, 1], [0, 1], color="#bbbbbb", linewidth=0.8)
        axes.set(xlim=_UNIT_RANGE, ylim=_UNIT_RANGE, xlabel="1 − specificity", ylabel="Sensitivity")
        for _, entry, look in _series(own, axes):
            axes.plot(*roc_curve(entry.predictions), markevery=0.2, **look)


def lead_time(entries: Labelled, bands: Mapping[str, Sequence[LeadBand]], figure: Figure) -> None:
    """AUROC in each band of lead time where it exists, above the share of windows flagged."""
    everything = sorted((b for own in bands.values() for b in own), key=lambda b: -b.from_min)
    names = list(dict.fromkeys(band.name for band in everything))
    titles = {"auroc": "AUROC", "flagged": "Share flagged"}
    if all(np.isnan(band.auroc.value) for band in everything):
        del titles["auroc"]
    counts = [sorted({b.patients for b in everything if b.name == name}) for name in names]
    ticks = [
        f"{name.replace(' ', chr(10))}\n({n[0] if len(n) == 1 else f'≤{n[-1]}'})"
        for name, n in zip(names, counts, strict=True)
    ]
    for part, own in _parts(entries, figure, 1.2 + 1.6 * len(titles)):
        panels = part.subplots(len(titles), sharex=True, squeeze=False)[:, 0]
        for label, _, look in _series(own, panels[-1]):
            for axes, field in zip(panels, titles, strict=True):
                values = [getattr(band, field).value for band in bands[label]]
                axes.plot([names.index(band.name) for band in bands[label]], values, **look)
                axes.set(ylim=_UNIT_RANGE, ylabel=titles[field])
        panels[-1].set_xticks(range(len(names)), ticks, fontsize=7, rotation=90 * (len(names) > 8))
        panels[-1].set_xlabel("Minutes before onset (patients)")


def alarm_curves(entries: Labelled, figure: Figure) -> None:
    """Events caught against false alarms. The marker is the threshold set in training."""
    for part, own in _parts(entries, figure, 4.0):
        axes = part.subplots()
        for _, entry, look in _series(own, axes):
            if entry.alarms:
                _, caught, false_alarms = zip(*entry.alarms.curve, strict=True)
                axes.plot(false_alarms, caught, **look, markevery=[])
                point = entry.alarms.overall.false_alarms_per_day.value, entry.alarms.caught.value
                axes.plot(*point, **look, markersize=8, zorder=3)
        axes.yaxis.set_major_formatter("{x:.0%}")
        axes.set(xlabel="False alarms per 24 h", ylabel="Events caught", ylim=_UNIT_RANGE)


def _parts(entries: Labelled, figure: Figure, height_in: float) -> Iterator[tuple[Any, Labelled]]:
    """Parts of a figure, one under another, each with few enough entries to tell apart."""
    count = math.ceil(len(entries) / MOST_LINES)
    figure.set_size_inches(WIDTH_IN, 0.5 + height_in * count)
    parts = figure.subfigures(count, squeeze=False)[:, 0]
    labels, size = list(entries), math.ceil(len(entries) / count)
    for position, part in enumerate(parts):
        yield part, {label: entries[label] for label in labels[position * size :][:size]}


def _series(entries: Labelled, axes: Axes) -> Iterator[tuple[str, Entry, dict[str, Any]]]:
    """Each entry with its look, which follows its name and so is the same in every plot."""
    handles = []
    for label, entry in entries.items():
        control = entry.row.control
        peers = sorted(name for name, other in entries.items() if other.row.control == control)
        look = series_style(peers.index(label), control=control)
        handles += axes.plot([], [], **look)
        yield label, entry, look
    labels = [shortened(label, 32) for label in entries]
    legend(axes, handles, labels, loc="lower left", bbox_to_anchor=(1.01, 0))


def _rows(figure: Figure, labels: Sequence[str], row_in: float) -> Axes:
    figure.set_size_inches(WIDTH_IN, 1.5 + row_in * len(labels))
    axes = figure.subplots()
    axes.set_yticks(range(len(labels)), [shortened(label) for label in labels])
    axes.set_ylim(len(labels) - 0.5, -0.5)
    return axes


def _interval(axes: Axes, position: float, estimate: Estimate, **look: Any) -> Any:
    axes.plot([estimate.low, estimate.high], [position, position], color=look["color"])
    return axes.plot(estimate.value, position, linestyle="", markersize=6, **look)[0]
