"""From a page's blocks to its files."""

from collections.abc import Sequence
from dataclasses import replace

from bench.results.reporting.document import Block, Detail, Heading, Plot, Table, walk
from bench.results.reporting.exports import csv_table, latex_table
from bench.results.reporting.markdown import markdown_page
from bench.results.reporting.style import figure_bytes, styled_figure

HTML_PAGE = "index.html"


def text_files(blocks: Sequence[Block], page: str, *, latex: bool = True) -> dict[str, bytes]:
    """The Markdown page, the pages it links to, and every table as CSV and LaTeX."""
    files = {page: markdown_page(blocks)}
    for block in walk(blocks):
        if isinstance(block, Detail):
            own = [Heading(block.title, 1), *block.blocks]
            files[f"details/{block.name}.md"] = markdown_page(own, root="../")
        elif isinstance(block, Table):
            files[f"tables/{block.name}.csv"] = csv_table(block)
            if latex:
                files[f"tables/{block.name}.tex"] = latex_table(block)
    return {name: text.encode() for name, text in files.items()}


def svg(plot: Plot) -> bytes:
    """A plot, drawn."""
    with styled_figure(plot.title, plot.marks) as figure:
        plot.draw(figure)
        return figure_bytes(figure, "svg")


def picture_files(blocks: Sequence[Block], *, blank: bool = False) -> dict[str, bytes]:
    """The plots, and the HTML page that holds them. `blank` leaves every plot empty."""
    # Imported here, so that a report without plots does not pay for the template engine.
    from bench.results.reporting.html import html_page

    plots = [block for block in walk(blocks) if isinstance(block, Plot)]
    narrow = [replace(p, name=f"{p.name} narrow", draw=p.narrow) for p in plots if p.narrow]
    images = {plot.name: b"" if blank else svg(plot) for plot in (*plots, *narrow)}
    files = {f"plots/{plot.name}.svg": images[plot.name] for plot in plots}
    return files | {HTML_PAGE: html_page(blocks, images).encode()}
