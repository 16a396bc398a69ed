"""The parts of a page that show a follow-up board."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import astuple
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from bench.results.record import FollowUpRecord
from bench.results.reporting import context, plots
from bench.results.reporting.document import (
    METHOD,
    Block,
    Column,
    Heading,
    Line,
    Paragraph,
    Plot,
    Table,
    file_stem,
)
from bench.results.reporting.follow_up_wording import (
    VERDICTS_EXPLAINED,
    doubts_about_clinical,
    finding,
    who_took_part,
)
from bench.results.reporting.ranking import verdicts
from bench.results.reporting.style import BLUE, COLOURS, GREY, VERMILION, WIDTH_IN
from bench.results.reporting.wording import INTERVALS, counted
from bench.results.scoring.added_value import added_values, clinical_row, neither_class
from bench.results.scoring.boards import Board
from bench.results.scoring.follow_up import Incidence, incidence_by_third, mean_risks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LOOKS = {"high": (VERMILION, "-"), "middle": (COLOURS[2], "--"), "low": (BLUE, "-.")}
_INCIDENCE = (
    "Patients are divided into thirds by their held-out risk, averaged over repeats. The estimate "
    "is Aalen and Johansen's, with other deaths as a competing risk."
)


def follow_up_summary(board: Board, follow_up: FollowUpRecord, title: str) -> list[Block]:
    """What the ECG adds, then every row, who took part, and how the board was made."""
    first, marks = board.ranked[0], context.marks(board.entries)
    patients = who_took_part(follow_up, first.patients(1), first.patients(0), neither_class(first))
    notes = [*first.design.notes, *context.remarks([*board.ranked, *board.unscored])]
    return [
        *_added_value(board, follow_up.days),
        _all_rows(board, follow_up.days, title),
        *context.listed("On the ranking by AUROC:", verdicts(board)),
        *context.listed("Patients:", list(patients)),
        Paragraph(" ".join([_facts(board, follow_up), *context.budgets(board.ranked)])),
        Plot("ranking", f"AUROC: {title}", partial(plots.ranking, board), marks),
        *context.listed("Notes:", notes),
        *context.remake(board.entries),
    ]


def follow_up_details(board: Board, days: float) -> list[Block]:
    """The cumulative incidence by third of each row's risk, and each patient's risks."""
    marks = context.marks(board.entries)
    curves = {entry: incidence_by_third(entry.risks) for entry in board.ranked}
    lines: list[Line] = [
        {METHOD: entry.row.method}
        | {Column(f"{k.capitalize()} risk", "percent"): v.at(days) for k, v in thirds.items()}
        for entry, thirds in curves.items()
    ]
    figures = [
        Plot(
            f"incidence-{file_stem(entry.row.method)}",
            f"Cumulative incidence by third of risk: {entry.row.method}",
            partial(_draw_incidence, thirds, days),
            marks,
        )
        for entry, thirds in curves.items()
    ]
    return [
        Heading("Cumulative incidence"),
        Table("incidence", f"Cumulative incidence at {days:g} days", lines, marks, _INCIDENCE),
        *figures,
    ]


def risks_table(board: Board) -> Table:
    """A line for each patient, with their outcome and each row's risk."""
    means = {entry.row.method: mean_risks(entry.risks) for entry in board.ranked}
    classes = {1: "case", 0: "control", -1: "neither"}
    lines: list[Line] = [
        {
            Column("Patient"): line["patient"],
            Column("Outcome"): line["outcome"],
            Column("Days", "amount"): line["follow_up_days"],
            Column("Class"): classes[line["label"]],
        }
        for line in next(iter(means.values())).to_dict("records")
    ]
    for method, own in means.items():
        for line, risk in zip(lines, own["score"], strict=True):
            line[Column(method, "score", fine=True)] = risk
    note = "Each risk is the mean over repeats. It orders patients, and is not a probability."
    return Table("patients", "Risk per patient", lines, context.marks(board.entries), note)


def _added_value(board: Board, days: float) -> Iterator[Block]:
    if (clinical := clinical_row(board)) is None:
        return
    for warning in doubts_about_clinical(clinical.estimate("auroc").value):
        yield Paragraph(warning, warning=True)
    if not (added := added_values(board)):
        return
    entry, best = next(iter(added.items()))
    of = f" This is the highest of {counted(len(added), 'method')}." if len(added) > 1 else ""
    yield Paragraph(finding(entry.row.method, astuple(best.auroc), best.verdict, days) + of)
    lines: list[Line] = [
        {
            METHOD: entry.row.method,
            Column("AUROC minus clinical", "score", fine=True): one.auroc,
            Column("Verdict"): one.verdict,
            Column("Harrell's C minus clinical", "score", fine=True): one.harrell_c,
        }
        for entry, one in added.items()
    ]
    note = (
        "Each row is the plain mean of a method's risk and the clinical risk. Brackets hold paired "
        f"95 % intervals, on the same patients. {VERDICTS_EXPLAINED}"
    )
    title = "What the ECG adds to the clinical record"
    yield Table("added-value", title, lines, context.marks(board.entries), note)


def _all_rows(board: Board, days: float, title: str) -> Table:
    lines: list[Line] = [
        {
            METHOD: context.method_cell(entry),
            Column(f"AUROC at {days:g} days", "score"): entry.estimate("auroc"),
            Column("Harrell's C", "score"): entry.estimate("harrell_c"),
            Column("Cases scored", "percent"): entry.estimate("coverage_positive").value,
            Column("Controls scored", "percent"): entry.estimate("coverage_negative").value,
        }
        for entry in board.ranked
    ]
    note = (
        f"{INTERVALS} They are widened for refitting. A patient's risk is the mean over the "
        "windows that a method answers. A patient with no answer has the risk 0, and in a row with "
        "clinical keeps the clinical risk. Harrell's C uses the whole follow-up."
    )
    return Table("ranking", f"All rows: {title}", lines, context.marks(board.entries), note)


def _facts(board: Board, follow_up: FollowUpRecord) -> str:
    first = board.ranked[0]
    folds = first.predictions.groupby("repeat")["fold"].nunique()
    data = f"{first.design.dataset}, no signal"
    if follow_up.reads_signal:
        windows = max(e.predictions.groupby(["record", "time_s"]).ngroups for e in board.ranked)
        data = f"{context.data_used(first)}, {counted(windows, 'window')}"
    return (
        f"Data: {data}. {counted(folds.max(), 'fold')}, {counted(folds.size, 'repeat')}, seed "
        f"{first.seed}."
    )


def _draw_incidence(thirds: Mapping[str, Incidence], horizon_days: float, figure: Figure) -> None:
    """A step curve for each third, above the numbers at risk."""
    from matplotlib.ticker import MaxNLocator, PercentFormatter

    figure.set_size_inches(WIDTH_IN, 4.8)
    axes, below = figure.subplots(2, sharex=True, height_ratios=(4, 1))
    last = max(float(curve.days[-1]) for curve in thirds.values())
    ticks = np.array(MaxNLocator(6, integer=True).tick_values(0, last))
    if last > 730:
        ticks = np.arange(0, last + 1, 365 * math.ceil(last / 365 / 8))
    ticks = ticks[(ticks >= 0) & (ticks <= last)]
    for place, (third, curve) in enumerate(thirds.items()):
        colour, dash = _LOOKS[third]
        steps = np.append(0, curve.days), np.append(0, curve.shares)
        axes.step(*steps, where="post", color=colour, linestyle=dash, label=f"{third} risk")
        for day in ticks:
            below.text(day, place, curve.at_risk(day), color=colour, ha="center", va="center")
    axes.axvline(horizon_days, color=GREY, linestyle=":", label="horizon")
    axes.legend(loc="lower left", bbox_to_anchor=(1.01, 0))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set(xticks=ticks, xlabel="Days after the recording", ylabel="Cumulative incidence")
    axes.set(xlim=(-0.04 * last, 1.04 * last), ylim=(0, None))
    axes.tick_params(labelbottom=True)
    below.set_title("Number at risk", loc="left")
    below.set_yticks(range(len(thirds)), list(thirds))
    below.set(ylim=(len(thirds) - 0.5, -0.5), frame_on=False)
    below.tick_params(length=0, labelbottom=False)
    below.grid(False)
