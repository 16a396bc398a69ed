"""`report` and `publish`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from bench.console import say
from bench.errors import UserError


def report(run: Annotated[Path, Argument(help="A run's folder.")]) -> None:
    """Rebuild a run's tables and plots from its stored predictions."""
    from bench.reporting.report import write_report
    from bench.reporting.terminal import print_results
    from bench.results.files import read_run

    stored = read_run(run)
    print_results(stored, write_report(stored, run, reuse=False))
    say(f"The report is in {run}")


def publish(
    runs: Annotated[
        list[Path] | None, Argument(help="Runs to add. None rebuilds the pages.")
    ] = None,
    out: Annotated[Path, Option(help="The leaderboard's folder.")] = Path("leaderboard"),
    check: Annotated[
        bool, Option("--check", help="Only check that the pages match the stored results.")
    ] = False,
) -> None:
    """Merge runs into the leaderboard."""
    from bench.publishing.publish import publish as merge
    from bench.publishing.publish import stale_pages

    if not check:
        merge(runs or [], out)
        say(f"The leaderboard is in {out}")
    elif runs:
        raise UserError("--check takes no runs.")
    elif stale := stale_pages(out):
        say(f"Out of date: {', '.join(map(str, stale))}. Run: python -m bench publish")
        raise Exit(1)
    else:
        say("The pages match the stored results.")
