"""What counts as reproduced. docs/verifying.md has the measurements behind the tolerances."""

import math
from dataclasses import dataclass

from bench.results.scoring.boards import Board
from bench.results.scoring.entries import Entry

# The most that a score may move on average, and that the board's figures may move.
STRICT = (0.001, 0.001)
FOR_NETWORKS = (0.03, 0.01)
# Training by gradient steps amplifies rounding, which differs between processors.
_TRAINED_IN_STEPS = {"device", "iterations"}

_DECISION = ["repeat", "fold", "patient", "record", "label", "tag"]
_TIMES = ["time_s", "lead_s", "row"]


@dataclass(frozen=True)
class Judgement:
    """The result for one row. `problem` is empty if the row was reproduced.

    Attributes:
        compared: Whether there was a rerun to compare with.
    """

    problem: str
    score_difference: float = math.nan
    metric_difference: float = math.nan
    compared: bool = False


def judge(published: Entry, rerun: Entry) -> Judgement:
    """Compare a row with its rerun."""
    then, now = published.predictions, rerun.predictions
    if not (
        then[_DECISION].equals(now[_DECISION])
        and then[_TIMES].round(6).equals(now[_TIMES].round(6))
    ):
        return Judgement("Its decisions or labels differ from the rerun's.", compared=True)
    if other := int((then["score"].isna() != now["score"].isna()).sum()):
        return Judgement(f"It and the rerun abstain differently, on {other}.", compared=True)
    if published.row.control != rerun.row.control:
        return Judgement("It and its code disagree on whether it is a baseline.", compared=True)
    moved = float((then["score"] - now["score"]).abs().mean())
    gaps = (abs(a - b) for a, b in zip(_figures(published), _figures(rerun), strict=True))
    gap = max((gap for gap in gaps if not math.isnan(gap)), default=0.0)
    most_moved, most_gap = FOR_NETWORKS if _TRAINED_IN_STEPS & {*rerun.row.params} else STRICT
    problem = (
        f"Its scores differ from the rerun's by {moved:.4f} on average, and its result by "
        f"{gap:.4f}. The limits are {most_moved:g} and {most_gap:g}."
    )
    return Judgement("" if moved <= most_moved and gap <= most_gap else problem, moved, gap, True)


def _figures(entry: Entry) -> list[float]:
    """AUROC, and what ranks the board if that is something else."""
    return [entry.estimate("auroc").value, Board([entry]).estimate(entry).value]
