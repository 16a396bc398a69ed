"""The figure that follows each method from its paper's claim through a suite's boards."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from bench.results.publishing.catalogue import Catalogue, Listed
from bench.results.publishing.overview import claims_of, entry_on, main_boards, ranking_board
from bench.results.reporting.document import Plot
from bench.results.reporting.style import BLUE, FEWEST_PATIENTS, GREY, legend, shortened
from bench.results.scoring.intervals import Estimate
from bench.results.suites import SuiteRecord

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_METHODS = 11


def journey(catalogue: Catalogue, suite: SuiteRecord, name: str) -> Plot | None:
    """A panel for each of the leading methods. None if there are not two steps to follow."""
    ranking = ranking_board(catalogue, suite)
    boards = [
        one
        for one in main_boards(catalogue, suite)
        if one.board.metric == "auroc" and one.name != "negative-control"
    ]
    methods = [entry.row.method for entry in ranking.board.methods[:_MOST_METHODS]]
    claims = {
        method: study.headline.claim.value
        for method, study in claims_of(catalogue, suite).items()
        if study.headline and study.headline.claim.value is not None
    }
    if not (methods and boards) or len(boards) + bool(claims) < 2:
        return None
    draw = partial(_draw, methods, claims, boards, ranking)
    title = "From the claim to harder tests" if claims else "From board to board"
    return Plot(name, title, partial(draw, 4, 2.6), narrow=partial(draw, 2, 2.0))


def _draw(
    methods: Sequence[str],
    claims: dict[str, float],
    boards: Sequence[Listed],
    ranking: Listed,
    most_columns: int,
    panel_in: float,
    figure: Figure,
) -> None:
    # The last panel holds the legend.
    columns = min(most_columns, len(methods) + 1)
    rows = math.ceil((len(methods) + 1) / columns)
    figure.set_size_inches(panel_in * columns, 0.4 + 2.6 * rows)
    # Margins in inches. Finding them by layout would take as long as all the drawing.
    figure.set_layout_engine("none")
    width, height = figure.get_size_inches()
    sides = {"left": 0.4 / width, "right": 1 - 0.05 / width, "wspace": 0.06}
    ends = {"top": 1 - 0.6 / height, "bottom": 0.95 / height, "hspace": 0.85}
    grid = figure.add_gridspec(rows, columns, **sides, **ends)
    baseline = ranking.board.best_baseline
    steps = (["claim"] if claims else []) + [shortened(one.name, 14) for one in boards]
    places = range(bool(claims), len(steps))
    keys: dict[str, Any] = {}
    for position, method in enumerate(methods):
        axes = figure.add_subplot(grid[position])
        own = _scores(boards, method)
        if method in claims:
            axes.plot([0, 1], [claims[method], own[0].value], ":", color="black", linewidth=0.8)
            keys["Claimed accuracy"] = axes.plot(0, claims[method], "D", color="black")[0]
        keys["AUROC, 95 % interval"] = _line(axes, places, own, "o-", color=BLUE, zorder=3)
        axes.vlines(places, [e.low for e in own], [e.high for e in own], BLUE, lw=1, zorder=3)
        if baseline:
            label = f"{shortened(baseline.row.method, 14)}, the best baseline"
            reference = _scores(boards, baseline.row.method)
            keys[label] = _line(axes, places, reference, "s--", color=GREY, mfc="white", lw=1)
        keys["Chance"] = axes.axhline(0.5, color="black", linewidth=0.7)
        for place in (place for place, one in zip(places, boards, strict=True) if one is ranking):
            keys["The board that ranks"] = axes.axvspan(
                place - 0.4, place + 0.4, color="#fdf0d5", zorder=0
            )
        axes.set_title(shortened(method, 22), fontsize=10, fontweight="bold")
        axes.set_xticks(range(len(steps)), steps, rotation=90, fontsize=8.5)
        axes.set(xlim=(-0.45, len(steps) - 0.55), ylim=(0, 1.05), yticks=[0, 0.25, 0.5, 0.75, 1])
        axes.tick_params(labelleft=position % columns == 0, length=2, pad=1)
        axes.grid(False, axis="x")
    spare = figure.add_subplot(grid[len(methods)])
    spare.set_axis_off()
    labels = sorted(keys, key=lambda label: label != "Claimed accuracy")
    handles, wrapped = [keys[k] for k in labels], [textwrap.fill(k, 18) for k in labels]
    legend(spare, handles, wrapped, loc="center", fontsize=9)


def _scores(boards: Sequence[Listed], method: str) -> list[Estimate]:
    entries = [entry_on(one.board, method) for one in boards]
    return [
        entry.estimate("auroc")
        if entry and min(entry.patients(0), entry.patients(1)) >= FEWEST_PATIENTS
        else Estimate()
        for entry in entries
    ]


def _line(axes: Axes, places: range, scores: Sequence[Estimate], form: str, **look: Any) -> Any:
    return axes.plot(places, [score.value for score in scores], form, **look)[0]
