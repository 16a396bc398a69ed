"""The leaderboard's pages. They hold the main tables alone: `report` builds the rest."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

from bench.core.plugins.loading import builtin_folder
from bench.results.publishing.catalogue import OVERVIEW, PAPERS, Catalogue, Listed
from bench.results.publishing.comparing import published_rows
from bench.results.publishing.credits import is_address
from bench.results.publishing.findings import findings, timing_findings
from bench.results.publishing.journey import journey
from bench.results.publishing.overview import main_table, rr_table, short_table, tuning_table
from bench.results.reporting import context
from bench.results.reporting.board_sections import board_summary
from bench.results.reporting.document import (
    Block,
    Bullets,
    Commands,
    Detail,
    Heading,
    Paragraph,
    Plot,
    Table,
    Verbatim,
)
from bench.results.reporting.exports import csv_text
from bench.results.reporting.paper_sections import paper_claims, paper_summary
from bench.results.reporting.rendering import picture_files, text_files
from bench.results.reporting.wording import VERIFIED, gathered
from bench.results.suites import SuiteRecord

_PURPOSE = (
    "scd-bench ranks methods that predict ventricular fibrillation (VF) from ECG, on the same "
    "patients and with the same tests. It is for researchers who want to compare their own method "
    "with published ones. To add yours, create a file, edit it and run it:"
)
_FIRST_COMMANDS = (
    "python -m bench new method my-idea",
    "python -m bench run --suite core --method my_idea.py --download",
)
_HASH = re.compile(r"-[0-9a-f]{8}$")


def leaderboard_files(catalogue: Catalogue, notes: str, *, blank: bool = False) -> dict[str, bytes]:
    """The contents of every page, table and plot. `blank` leaves the plots empty."""
    sections = list(_sections(catalogue))
    blocks: list[Block] = [Heading("scd-bench leaderboard", 1)]
    overviews: list[Detail] = []
    for position, suite in enumerate(catalogue.suites):
        prefix = f"{suite.name}-" if position else ""
        if position:
            blocks.append(Heading(f"The suite {suite.name}"))
        elif suite.name == "core":
            blocks += [Paragraph(_PURPOSE), Commands(_FIRST_COMMANDS)]
        blocks += _opening(catalogue, suite, prefix)
        overviews.append(_overview(catalogue, suite, prefix))
    if catalogue.suites:
        blocks += [Verbatim(notes), Heading("The boards"), *overviews, *sections]
    else:
        blocks += [block for one in sections for block in (Heading(one.title), *one.blocks)]
        blocks.append(Verbatim(notes))
    blocks = _linked([*blocks, *_credits(catalogue), *_closing(catalogue)], Counter(["summary"]))
    summary = {"tables/summary.csv": csv_text(published_rows(catalogue), 5).encode()}
    return (
        text_files(blocks, "README.md", latex=False) | summary | picture_files(blocks, blank=blank)
    )


def _opening(catalogue: Catalogue, suite: SuiteRecord, prefix: str) -> Iterator[Block]:
    yield Bullets(findings(catalogue, suite))
    yield short_table(catalogue, suite, f"{prefix}short-ranking")
    if suite.caveat:
        yield Paragraph(suite.caveat, warning=True)
    if tuning := tuning_table(catalogue, suite, f"{prefix}tuning"):
        yield tuning


def _overview(catalogue: Catalogue, suite: SuiteRecord, prefix: str) -> Detail:
    blocks = [
        journey(catalogue, suite, f"{prefix}journey"),
        main_table(catalogue, suite, f"{prefix}ranking"),
        *map(Paragraph, timing_findings(catalogue, suite)),
        rr_table(catalogue, suite, f"{prefix}rr-only"),
    ]
    title = f"All boards of {suite.name} side by side, with intervals and the papers' claims"
    return Detail(f"{prefix}{OVERVIEW}", title, [block for block in blocks if block])


def _sections(catalogue: Catalogue) -> Iterator[Detail]:
    if studies := catalogue.studies:
        blocks = [*paper_summary(studies), *paper_claims(studies)]
        yield Detail(PAPERS, "The papers' own designs: claims and variants", _own(PAPERS, blocks))
    for name, listed in catalogue.boards.items():
        yield Detail(name, _title(listed), _own(name, board_summary(listed.board)))


def _title(listed: Listed) -> str:
    return f"{listed.title}: {listed.task}" if listed.task else listed.title


def _own(name: str, blocks: Iterable[Block]) -> list[Block]:
    """A section's text and tables, the tables named for it."""
    short = {"ranking": name, name: f"{name}-details"}
    return [
        replace(block, name=short.get(block.name, f"{name}-{_HASH.sub('', block.name)}"))
        if isinstance(block, Table)
        else block
        for block in blocks
        if not isinstance(block, Plot)
    ]


def _linked(blocks: Iterable[Block], uses: Counter[str]) -> list[Block]:
    """The blocks, each table with a file of its own and a link to it."""
    linked: list[Block] = []
    for block in blocks:
        if isinstance(block, Detail):
            block = replace(block, blocks=_linked(block.blocks, uses))
        elif isinstance(block, Table):
            name = block.name
            while uses[name]:
                uses[block.name] += 1
                name = f"{block.name}-{uses[block.name]}"
            uses[name] += 1
            block = replace(block, name=name, links_to_csv=True)
        linked.append(block)
    return linked


def _credits(catalogue: Catalogue) -> list[Block]:
    entries = [entry for one in catalogue.boards.values() for entry in one.board.entries]
    entries += [study.main for study in catalogue.studies]
    credits = {entry.row.plugin: catalogue.credit(entry) for entry in entries}
    told = []
    for plugin, credit in sorted(credits.items()):
        # A suite's table has the links.
        sources = [
            s for s in (credit.paper, credit.code) if not (catalogue.suites and is_address(s))
        ]
        if text := "; ".join(filter(None, [credit.authors, *sources])):
            told.append((text, plugin))
    items = [f"{names}: {text}" for text, names in gathered(told)]
    return [Heading("Authors"), Bullets(items)] if items else []


def _closing(catalogue: Catalogue) -> Iterator[Block]:
    yield Heading("Reading and adding rows")
    yield Paragraph(context.INTERVALS_EXPLAINED)
    yield Paragraph(f"{VERIFIED} A row without that mark has not been checked.")
    yield Paragraph(
        "This is research software, not a medical device. The pages are built from the stored "
        "predictions, so edits to them are lost. The first two commands below add a row. The third "
        "builds every other table and plot."
    )
    suites = [suite.name for suite in catalogue.suites[:1]]
    builtin = [path.stem for path in builtin_folder("suites").glob("*.toml")]
    suite = "".join(f" --suite {s if s in builtin else f'{s}.toml'}" for s in suites)
    yield Commands(
        [
            f"python -m bench run{suite} --method mine.py --out runs/mine",
            "python -m bench publish runs/mine",
            "python -m bench report leaderboard --out runs/everything",
        ]
    )
