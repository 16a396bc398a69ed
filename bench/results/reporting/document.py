"""What a page is made of. All text here is plain: each output format escapes it for itself."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING
from urllib.parse import quote

from bench.core.storage.hashing import digest
from bench.results.reporting.wording import Format, interval, number
from bench.results.scoring.intervals import Estimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Value = str | float | Estimate | None


@dataclass(frozen=True)
class Noted:
    """A value followed by a remark, which sorting ignores.

    On a page, the value leads to `url`, and `links` are labels with addresses that follow it.
    """

    value: Value
    note: str
    url: str = ""
    links: Sequence[tuple[str, str]] = ()


Cell = Value | Noted


@dataclass(frozen=True)
class Column:
    """A heading, and how the figures below it are written.

    Attributes:
        key: Tells equal headings apart.
        fine: Whether scores get a third decimal, as small differences need.
    """

    name: str
    form: Format = "text"
    key: str = ""
    fine: bool = False

    @property
    def title(self) -> str:
        """The heading with its unit."""
        return f"{self.name} (%)" if self.form == "percent" else self.name

    def text(self, cell: Cell) -> str:
        """A cell of this column as it is shown."""
        if isinstance(cell, Noted):
            return f"{self.text(cell.value)} {cell.note}".strip()
        form = "short" if self.form == "score" and not self.fine else self.form
        if isinstance(cell, Estimate):
            return interval(cell.value, cell.low, cell.high, form)
        return cell if isinstance(cell, str) else number(cell, form)


Line = dict[Column, Cell]
METHOD = Column("Method")


@dataclass(frozen=True)
class Table:
    """`name` is the stem of its exported files. `marks` are warnings that go wherever it goes."""

    name: str
    title: str
    lines: Sequence[Line]
    marks: Sequence[str] = ()
    note: str = ""
    links_to_csv: bool = False

    @cached_property
    def columns(self) -> list[Column]:
        """The columns that any line has, in the order in which they first appear."""
        return list(dict.fromkeys(column for line in self.lines for column in line))


@dataclass(frozen=True)
class Plot:
    """A figure that is drawn only if it is wanted. `narrow` draws it for a phone, if it differs."""

    name: str
    title: str
    draw: Callable[["Figure"], None]
    marks: Sequence[str] = ()
    note: str = ""
    narrow: Callable[["Figure"], None] | None = None


@dataclass(frozen=True)
class Heading:
    """Level 1 is the page's title."""

    text: str
    level: int = 2


@dataclass(frozen=True)
class Paragraph:
    """Running text, or with `warning` a mark that must stand out."""

    text: str
    warning: bool = False


@dataclass(frozen=True)
class Bullets:
    """A list of sentences."""

    items: Sequence[str]


@dataclass(frozen=True)
class Commands:
    """Lines to type into a shell."""

    lines: Sequence[str]


@dataclass(frozen=True)
class Verbatim:
    """Hand-written Markdown."""

    markdown: str


@dataclass(frozen=True)
class Detail:
    """Long material: a linked page in Markdown, and a folded section in HTML."""

    name: str
    title: str
    blocks: Sequence["Block"]


Block = Table | Plot | Heading | Paragraph | Bullets | Commands | Verbatim | Detail


def walk(blocks: Iterable[Block]) -> Iterator[Block]:
    """Every block, those inside a `Detail` included."""
    for block in blocks:
        yield block
        if isinstance(block, Detail):
            yield from walk(block.blocks)


def within(folder: str, blocks: Iterable[Block]) -> list[Block]:
    """The blocks, with their files moved into a subfolder."""
    return [
        replace(block, name=f"{folder}/{block.name}") if isinstance(block, Table | Plot) else block
        for block in blocks
    ]


def slug(text: str) -> str:
    """A text's first words, as a name that is safe on any file system."""
    return re.sub(r"[^a-z0-9]+", "-", text.lower())[:48].strip("-")


def file_stem(text: str, *identity: object) -> str:
    """A slug, with a hash that keeps apart what cleaning would merge."""
    return f"{slug(text)}-{digest(text, *identity)[:8]}".lstrip("-")


def address(url: str, root: str = "") -> str:
    """A web address, or a path from `root`, with nothing in it that could end a link."""
    return quote(url if "://" in url else root + url, safe="/:?#=&%+@,;")
