"""`bench report`, and `bench.published`."""

from pathlib import Path

import pandas as pd

from bench.core.console import progress_bars, say
from bench.core.plugins.loading import builtin_folder
from bench.core.storage.paths import expanded
from bench.errors import UserError, unknown_name
from bench.results.files import read_run
from bench.results.publishing.catalogue import PAPERS, catalogue_of
from bench.results.publishing.comparing import published_rows
from bench.results.publishing.store import holds_store, read_store
from bench.results.reporting.folder import LISTING, write_generated
from bench.results.reporting.report import write_report
from bench.results.reporting.run_page import board_files, study_files
from bench.results.reporting.terminal import print_results
from bench.results.suites import run_folders

DEFAULT_OUT = Path("runs") / "leaderboard-report"


def published(folder: str | Path | None = None) -> pd.DataFrame:
    """Give the published results as a table.

    Parameters
    ----------
    folder : str or Path, optional
        A leaderboard's folder. By default it is the leaderboard that comes with this release.

    Returns
    -------
    pandas.DataFrame
        A row for each method and board, with the columns of a suite's summary.csv.

    Examples
    --------
    >>> import bench
    >>> rows = bench.published()
    >>> rows.columns[:5].tolist()
    ['method', 'board', 'auroc', 'auroc_low', 'auroc_high']
    >>> "healthy" in rows.query("method == 'ecg-markers'")["board"].tolist()
    True
    """
    home = builtin_folder("leaderboard") if folder is None else expanded(folder)
    return published_rows(catalogue_of(read_store(home)))


def report(folder: Path, out: Path | None, board: str | None) -> None:
    """Rebuild the report of a run or a suite, or build all that a leaderboard's pages leave out."""
    if holds_store(folder):
        return _report_published(folder, out or DEFAULT_OUT, board)
    if out or board:
        raise UserError(f"--out and --board are for a leaderboard's folder, which {folder} is not.")
    for run in run_folders(folder):
        stored = read_run(run)
        print_results(stored, write_report(stored, run, reuse=False))
    say(f"The report is in {folder}")


def _report_published(folder: Path, out: Path, board: str | None) -> None:
    catalogue = catalogue_of(read_store(folder))
    names = [PAPERS, *catalogue.boards] if catalogue.studies else list(catalogue.boards)
    if board is not None and board not in names:
        raise unknown_name("board", board, names)
    names = [board] if board else names
    for home in (out / name for name in names):
        foreign = home.exists() and not (home / LISTING).exists()
        if foreign or (home / "run.json").exists():
            raise UserError(f"--out: {home} holds something else. Name another folder.")
    with progress_bars() as bars:
        for name in bars.track(names, description="Boards"):
            _, files = (
                study_files(catalogue.studies, plots=True)
                if name == PAPERS
                else board_files([catalogue.boards[name].board], plots=True)
            )
            write_generated(files, out / name)
    say(f"Each board's report is in a folder of {out}")
