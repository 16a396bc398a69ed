"""Merging runs into a leaderboard folder, and checking that its pages match its store."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from bench.core.console import progress_bars, say, warn
from bench.errors import UserError
from bench.results.publishing.catalogue import Catalogue, catalogue_of
from bench.results.publishing.code import FileChoices, list_files
from bench.results.publishing.credits import Credit, credited
from bench.results.publishing.pages import leaderboard_files
from bench.results.publishing.store import (
    Store,
    gather,
    holds_store,
    merge,
    read_store,
    write_store,
)
from bench.results.reporting.folder import check_free, content_of, leftovers, write_generated
from bench.results.reporting.html import without_images

NOTES = "notes.md"


def publish(
    runs: Sequence[Path],
    folder: Path,
    credit: Credit | None = None,
    choices: FileChoices | None = None,
) -> None:
    """Add the rows of runs and suites, and rebuild the pages. A refusal changes nothing."""
    _check_ownership(folder)
    new = gather(runs, choices)
    store = merge(folder, new)
    plugins = {published.row.plugin for published in new.rows.values()}
    store = replace(store, credits=credited(store.credits, plugins, credit or Credit()))
    if not holds_store(folder):
        say(
            f"There is no leaderboard in {folder}, so this starts a new one. To add to the "
            "published one, run this in a clone of scd-bench, or name its folder with --out."
        )
    _warn_of_strays(new, store)
    list_files([published.row for published in new.rows.values()])
    catalogue = catalogue_of(store)
    _score(catalogue)
    files = leaderboard_files(catalogue, _notes(folder))
    check_free(files, folder)
    write_store(store, new, folder)
    write_generated(files, folder)


def stale_pages(folder: Path) -> list[Path]:
    """The files that publishing would add, change or remove. A plot need only exist."""
    files = leaderboard_files(catalogue_of(read_store(folder)), _notes(folder), blank=True)
    stale = [folder / name for name, wanted in files.items() if not _matches(folder / name, wanted)]
    return sorted([*stale, *leftovers(files, folder)])


def _score(catalogue: Catalogue) -> None:
    """Work out, in sight of the user, the figures that entries keep for the pages."""
    entries = [entry for one in catalogue.boards.values() for entry in one.board.entries]
    entries += [study.main for study in catalogue.studies]
    with progress_bars() as bars:
        for entry in bars.track(entries, description="Scoring"):
            _ = entry.statistics, entry.alarms


def _warn_of_strays(new: Store, store: Store) -> None:
    keys = {(suite.name, board.name): board.key for suite in store.suites for board in suite.boards}
    for suite in new.suites:
        strays = [b.name for b in suite.boards if b.key not in ("", keys.get((suite.name, b.name)))]
        if strays:
            warn(
                f"On {', '.join(strays)} these rows differ from the published ones of {suite.name} "
                "in data, splits or seed, so they get boards of their own and are not in its table."
            )


def _matches(path: Path, wanted: bytes) -> bool:
    found = content_of(path)
    if found is None or path.suffix == ".svg":
        return bool(found)
    return without_images(found.replace(b"\r\n", b"\n")) == without_images(wanted)


def _notes(folder: Path) -> str:
    path = folder / NOTES
    try:
        return path.read_text(encoding="utf-8") if path.exists() else ""
    except (OSError, UnicodeDecodeError) as error:
        raise UserError(f"Cannot read {path}: {error}. Save it as UTF-8 text.") from error


def _check_ownership(folder: Path) -> None:
    if (folder / "README.md").exists() and not holds_store(folder):
        raise UserError(
            f"{folder} is not a leaderboard, and publishing would overwrite its README.md. "
            f"Choose another folder, or rename that file to {NOTES} to have it included."
        )
