"""What each method adds to the clinical record, and who was left out."""

from typing import NamedTuple

from bench.engine.clinical import CLINICAL, WITH_CLINICAL
from bench.results.record import Row
from bench.results.scoring.boards import Board
from bench.results.scoring.comparisons import MultipleComparisons, difference
from bench.results.scoring.entries import Entry
from bench.results.scoring.intervals import Estimate

_VERDICTS = {"above": "gain", "below": "loss", "inconclusive": "inconclusive"}


class AddedValue(NamedTuple):
    """The row "METHOD + clinical" minus the row `clinical`. The verdict is on the AUROC."""

    auroc: Estimate = Estimate()
    harrell_c: Estimate = Estimate()
    verdict: str = ""


def has_line_per_patient(row: Row) -> bool:
    """Whether a row uses the clinical record, so that its predictions have no windows."""
    followed = row.design is not None and row.design.follow_up is not None
    return followed and (row.method == CLINICAL or row.method.endswith(WITH_CLINICAL))


def clinical_row(board: Board) -> Entry | None:
    """The row `clinical`, if the board has clinical columns."""
    rows = (e for e in board.ranked if e.follow_up and e.follow_up.clinical)
    return next((entry for entry in rows if entry.row.method == CLINICAL), None)


def added_values(board: Board) -> dict[Entry, AddedValue]:
    """For each row "METHOD + clinical", best first. Verdicts allow for the number of such rows."""
    combined = [entry for entry in board.ranked if entry.row.method.endswith(WITH_CLINICAL)]
    if (clinical := clinical_row(board)) is None or not combined:
        return {}
    areas = [entry.statistics["auroc"] for entry in (clinical, *combined)]
    outcomes = MultipleComparisons(areas, clinical.patients()).against(0, range(1, len(areas)))
    return {
        entry: AddedValue(
            board.difference(entry, clinical),
            difference(entry.statistics["harrell_c"], clinical.statistics["harrell_c"]),
            _verdict(outcome, entry),
        )
        for entry, outcome in zip(combined, outcomes, strict=True)
    }


def _verdict(outcome: str, combined: Entry) -> str:
    """A gain must also be above chance. In a small cohort, `clinical` can fall far below it."""
    if outcome == "above" and not combined.estimate("auroc").low > 0.5:
        return "inconclusive"
    return _VERDICTS[outcome]


def neither_class(entry: Entry) -> dict[str, int]:
    """The number of patients who were scored but are neither cases nor controls, by reason."""
    lines = entry.predictions[entry.predictions["label"] < 0].drop_duplicates("patient")
    outcomes = list(lines.get("outcome", ()))
    return {name: outcomes.count(name) for name in ("other", "none")}
