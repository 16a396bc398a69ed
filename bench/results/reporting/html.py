"""One self-contained HTML page."""

import base64
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markdown_it import MarkdownIt

from bench.results.reporting.document import Block, Cell, Heading, Noted, address
from bench.results.reporting.wording import steady
from bench.results.scoring.intervals import Estimate

_EMBEDDED = re.compile(rb'src(set)?="data:image/svg\+xml;base64,[^"]*"')


def html_page(blocks: Sequence[Block], images: Mapping[str, bytes]) -> str:
    """The page, with each plot's SVG from `images` inside it."""
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(
        kind=lambda block: type(block).__name__,
        sort_key=_sort_key,
        with_asides=_with_asides,
        address=address,
        embedded=lambda name: base64.b64encode(images[name]).decode(),
        from_markdown=MarkdownIt("commonmark", {"html": False}).enable("table").render,
    )
    headings = [block for block in blocks if isinstance(block, Heading)]
    return environment.get_template("page.html").render(blocks=blocks, headings=headings)


def without_images(page: bytes) -> bytes:
    """A page less its plots, whose bytes depend on the version of matplotlib."""
    return _EMBEDDED.sub(b"", page)


def _with_asides(text: str) -> tuple[str, list[str]]:
    """A figure, and its interval and note, which go on small lines to keep the column narrow."""
    value, *asides = re.split(r" (?=[\[(])", text)
    return value, asides


def _sort_key(cell: Cell) -> str:
    value = cell.value if isinstance(cell, Noted) else cell
    value = value.value if isinstance(value, Estimate) else value
    if isinstance(value, str):
        return value
    return "" if value is None or math.isnan(value) else f"{steady(value):z.6g}"
