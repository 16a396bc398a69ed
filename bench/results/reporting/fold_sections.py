"""The parts of a page that show a board whose score is the mean of its folds."""

import math

from bench.design.events import HOLDS_VT
from bench.results.reporting import context
from bench.results.reporting.document import METHOD, Block, Column, Line, Noted, Paragraph, Table
from bench.results.reporting.wording import INTERVALS, counted
from bench.results.scoring.boards import Board
from bench.results.scoring.breakdowns import by_fold


def fold_summary(board: Board) -> list[Block]:
    """Each method's worst fold, and the grid of its folds. Empty if the folds are pooled."""
    if not board.ranked[0].design.mean_of_folds:
        return []
    worst: list[Line] = []
    grid: dict[tuple[str, str], Line] = {}
    for entry in board.ranked:
        name, folds = entry.row.method, by_fold(entry.predictions)
        cases, controls = lowest = min(folds, key=lambda sources: folds[sources].value)
        sources = cases if cases == controls else f"{cases} against {controls}"
        worst.append(
            {METHOD: name, Column("Worst fold", "score"): Noted(folds[lowest], f"({sources})")}
        )
        if not math.isnan(entry.without_vt.value):
            worst[-1][Column("Mean without VT", "score")] = entry.without_vt
        for (cases, controls), auroc in folds.items():
            line = grid.setdefault((name, cases), {METHOD: name, Column("Cases"): cases})
            line[Column("Its own controls" if cases == controls else controls, "score")] = auroc
    marks = context.marks(board.entries)
    explained = (
        f"The score is the mean AUROC of {counted(len(folds), 'fold')}. No fold trains on the "
        "sources that it tests. The interval covers new patients from these sources. It does not "
        "cover new databases or hospitals, where a method can do much better or worse."
    )
    note = f"A line is a source of cases, and a column is a source of controls. {INTERVALS}"
    return [
        Paragraph(explained),
        Table("worst-folds", "Each method's worst fold", worst, marks, _marked(board)),
        Table("folds", "AUROC in each fold", list(grid.values()), marks, note),
    ]


def _marked(board: Board) -> str:
    windows = board.ranked[0].predictions.query("label == 1").drop_duplicates(["record", "time_s"])
    if not (marked := (windows["tag"] == HOLDS_VT).sum()):
        return "No positive window is known to hold VT."
    return (
        f"Mean without VT is the score without the {marked} of {len(windows)} positive windows "
        "that already hold a run of VT or flutter. The controls keep all their windows."
    )
