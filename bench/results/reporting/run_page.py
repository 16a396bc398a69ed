"""The scores and the page of one run, or of one published board."""

from collections.abc import Sequence

import pandas as pd

from bench.results.files import StoredRun
from bench.results.reporting import context
from bench.results.reporting.board_sections import board_details, board_summary, board_title
from bench.results.reporting.document import Block, Heading, Paragraph, Plot, within
from bench.results.reporting.exports import csv_text
from bench.results.reporting.paper_sections import paper_claims, paper_details, paper_summary
from bench.results.reporting.rendering import picture_files, text_files
from bench.results.scoring.boards import Board, boards_of, with_shared_design
from bench.results.scoring.entries import Entry, entries_of
from bench.results.scoring.studies import PaperRows, is_paper, studies_of
from bench.results.scoring.summary import board_scores, study_scores

Report = tuple[pd.DataFrame, dict[str, bytes]]


def run_files(run: StoredRun, plots: bool) -> Report:
    """The table of scores, and the contents of every file of the report."""
    entries = entries_of(run)
    if is_paper(run.record.protocol):
        return study_files(studies_of(entries), plots)
    return board_files(boards_of(with_shared_design(entries)), plots)


def study_files(studies: Sequence[PaperRows], plots: bool) -> Report:
    """The report on methods under their papers' designs."""
    blocks = [*paper_summary(studies), *paper_claims(studies), *paper_details(studies)]
    entries = [entry for study in studies for entry in study.entries]
    return _files(entries, [Heading("Reproduction"), *blocks], study_scores(studies), plots)


def board_files(boards: Sequence[Board], plots: bool) -> Report:
    """The report on the boards of one protocol."""
    blocks: list[Block] = []
    for position, board in enumerate(boards, 1):
        own = [Heading(board_title(board)), *board_summary(board), *board_details(board)]
        blocks += within(f"board-{position}", own) if len(boards) > 1 else own
    entries = [entry for board in boards for entry in board.entries]
    return _files(entries, blocks, board_scores(boards), plots)


def _files(
    entries: Sequence[Entry], body: Sequence[Block], scores: pd.DataFrame, plots: bool
) -> Report:
    blocks: list[Block] = [
        Heading(f"scd-bench: {entries[0].protocol}", 1),
        *(Paragraph(mark, warning=True) for mark in context.marks(entries)),
        Paragraph(entries[0].question),
        *([] if entries[0].follow_up else [Paragraph(context.INTERVALS_EXPLAINED)]),
        *(block for block in body if plots or not isinstance(block, Plot)),
    ]
    files = text_files(blocks, "leaderboard.md") | (picture_files(blocks) if plots else {})
    return scores, files | {"scores.csv": csv_text(scores, 9).encode()}
