"""The parts of a page that show one board."""

from functools import partial
from itertools import combinations

from bench.results.reporting import context, plots
from bench.results.reporting.alarm_sections import alarm_details, alarm_summary
from bench.results.reporting.breakdown_sections import breakdowns
from bench.results.reporting.document import (
    METHOD,
    Block,
    Bullets,
    Column,
    Detail,
    Heading,
    Line,
    Paragraph,
    Plot,
    Table,
)
from bench.results.reporting.fold_sections import fold_summary
from bench.results.reporting.follow_up_sections import (
    follow_up_details,
    follow_up_summary,
    risks_table,
)
from bench.results.reporting.ranking import (
    IN_RANKING,
    existing,
    metric_column,
    ranking_table,
    verdicts,
)
from bench.results.reporting.variant_sections import feature_statistics
from bench.results.reporting.wording import counted, metric_form, metric_title
from bench.results.scoring.boards import Board
from bench.results.scoring.entries import Entry
from bench.results.scoring.metrics import METRICS


def board_summary(board: Board) -> list[Block]:
    """The ranking, what it means, and how it was made."""
    notes = context.remarks([*board.ranked, *board.unscored])
    if not board.ranked:
        return [Paragraph("No method ran."), Bullets(notes), *context.remake(board.entries)]
    first = board.ranked[0]
    if first.follow_up:
        return follow_up_summary(board, first.follow_up, board_title(board))
    return [
        Paragraph(" ".join([_facts(first), *context.budgets(board.ranked)])),
        ranking_table(board, board_title(board)),
        Bullets(verdicts(board)),
        *fold_summary(board),
        Plot(
            "ranking",
            f"{'Ranking' if board.has_verdicts else 'Results'}: {board_title(board)}",
            partial(plots.ranking, board),
            context.marks(board.entries),
        ),
        *_ablation(board),
        *alarm_summary(board),
        *context.listed("Notes:", [*first.design.notes, *notes, *context.tries(board.ranked)]),
        *context.remake(board.entries),
    ]


def board_details(board: Board) -> list[Block]:
    """Everything else that the predictions show."""
    if not board.ranked:
        return []
    if follow_up := board.ranked[0].follow_up:
        return [
            *follow_up_details(board, follow_up.days),
            *_comparisons(board),
            Detail("patients", "Each patient's risk", [risks_table(board)]),
            *context.listed("Patients who took no part:", context.left_out(board.ranked)),
        ]
    return [
        *alarm_details(board),
        Heading("Other metrics and cost"),
        _other_metrics(board),
        *_comparisons(board),
        *breakdowns({entry.row.method: entry for entry in board.ranked}),
        *feature_statistics(board.ranked),
        *context.listed("Records that took no part:", context.left_out(board.ranked)),
    ]


def board_title(board: Board) -> str:
    """The protocol and the dataset, and the front end if there is one."""
    first = board.entries[0]
    if first.row.design is None:
        return first.protocol
    front_end = first.design.front_end
    title = f"{first.protocol} on {first.design.dataset}"
    return title if front_end == "raw" else f"{title}, {front_end}"


def _facts(entry: Entry) -> str:
    frame = entry.predictions
    decisions = len(frame.drop_duplicates(["record", "time_s", "row"]))
    folds = frame.groupby("repeat")["fold"].nunique()
    return (
        f"Data: {context.data_used(entry)}. Tested on {counted(entry.patients(), 'patient')}, "
        f"{entry.patients(1)} with positive windows and {entry.patients(0)} with negative ones: "
        f"{counted(decisions, 'decision')}, {counted(folds.max(), 'fold')}, "
        f"{counted(folds.size, 'repeat')}, seed {entry.seed}."
    )


def _ablation(board: Board) -> list[Block]:
    gap = Column("Difference", metric_form(board.metric), fine=True)
    lines: list[Line] = [
        {METHOD: context.noted(entry), Column("Minus"): context.noted(first), gap: difference}
        for entry in board.ranked
        if (first := board.ablated(entry))
        for difference in [board.difference(entry, first)]
    ]
    title = f"Ablation: differences in {metric_title(board.metric)}"
    note = "Both rows are scored on the same patients. Each 95 % interval is for its pair alone."
    return [Table("ablation", title, lines, context.marks(board.entries), note)] if lines else []


def _other_metrics(board: Board) -> Table:
    others = [metric for metric in METRICS if metric not in IN_RANKING]
    lines: list[Line] = [
        {
            METHOD: context.noted(entry),
            **{metric_column(m): entry.estimate(m) for m in existing(board, others)},
            Column("Fit (s)", "amount"): entry.row.fit_s,
            Column("Predict (s)", "amount"): entry.row.predict_s,
        }
        for entry in board.ranked
    ]
    return Table(
        "metrics",
        "Other metrics",
        lines,
        context.marks(board.entries),
        "AUROC within folds compares only patients whom the same fit scored. The others depend on "
        "this cohort's share of positive patients, which is far above a clinic's. "
        "Times are on one thread, summed over splits.",
    )


def _comparisons(board: Board) -> list[Block]:
    if not board.has_verdicts:
        return []
    higher, lower = Column("Higher"), Column("Lower")
    gap = Column("Difference", metric_form(board.metric), fine=True)
    pairs: list[Line] = [
        {higher: context.noted(a), lower: context.noted(b), gap: board.difference(a, b)}
        for a, b in combinations(board.ranked, 2)
    ]
    table = Table(
        "comparisons",
        f"Differences in {metric_title(board.metric)}",
        pairs,
        context.marks(board.entries),
        "Both methods are scored on the same patients. Each 95 % interval is for its pair alone, "
        f"and makes no allowance for there being {counted(len(pairs), 'pair')}.",
    )
    return [Heading("Paired comparisons"), table]
