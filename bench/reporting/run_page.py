"""The scores and the page of one run."""

import pandas as pd

from bench.reporting import context
from bench.reporting.board_sections import board_details, board_summary, board_title
from bench.reporting.document import Block, Heading, Paragraph, Plot, within
from bench.reporting.paper_sections import paper_details, paper_summary
from bench.reporting.rendering import picture_files, text_files
from bench.reporting.spreadsheet import csv_text
from bench.results.files import StoredRun
from bench.scoring.boards import boards_of, with_shared_design
from bench.scoring.entries import entries_of
from bench.scoring.studies import is_paper, studies_of
from bench.scoring.summary import board_scores, study_scores


def run_files(run: StoredRun, plots: bool) -> tuple[pd.DataFrame, dict[str, bytes]]:
    """The table of scores, and the contents of every file of the report."""
    record = run.record
    entries = entries_of(run)
    blocks: list[Block] = [
        Heading(f"scd-bench: {record.protocol}", 1),
        *(Paragraph(mark, warning=True) for mark in context.marks(entries)),
        Paragraph(record.question),
        Paragraph(context.INTERVALS_EXPLAINED),
    ]
    if is_paper(record.protocol):
        studies = studies_of(entries)
        scores = study_scores(studies)
        blocks += [Heading("Reproduction"), *paper_summary(studies), *paper_details(studies)]
    else:
        boards = boards_of(with_shared_design(entries))
        scores = board_scores(boards)
        for position, board in enumerate(boards, 1):
            own = [Heading(board_title(board)), *board_summary(board), *board_details(board)]
            blocks += within(f"board-{position}", own) if len(boards) > 1 else own
    if not plots:
        blocks = [block for block in blocks if not isinstance(block, Plot)]
    files = text_files(blocks, "leaderboard.md") | (picture_files(blocks) if plots else {})
    return scores, files | {"scores.csv": csv_text(scores, 9).encode()}
