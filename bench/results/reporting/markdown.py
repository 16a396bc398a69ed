"""Pages as GitHub's Markdown."""

import re
from collections.abc import Iterable, Sequence
from itertools import groupby

from bench.results.reporting import document as doc
from bench.results.reporting.wording import one_line

_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
# A bracket is markup only as part of a link, so those around intervals stay readable.
_MARKUP = re.compile(r"[\\`*_|~$#]|\](?=[(\[:])")
_LIST_MARKER = re.compile(r"^(\d*)([-+=]|(?<=\d)[.)](?=\s|$))")


def escape(text: str) -> str:
    """Text that shows as it is inside a line or a table cell."""
    return _MARKUP.sub(r"\\\g<0>", one_line(text)).translate(str.maketrans(_ENTITIES)).strip()


def markdown_page(blocks: Iterable[doc.Block], root: str = "") -> str:
    """A page. `root` leads from it to the folder that holds `plots` and `details`."""
    parts = []
    for kind, run in groupby(blocks, type):
        texts = filter(None, (_block(block, root) for block in run))
        parts.append(("\n" if kind is doc.Detail else "\n\n").join(texts))
    return "\n\n".join(filter(None, parts)) + "\n"


def _grid(table: doc.Table, root: str) -> str:
    lines = [
        [escape(column.title) for column in table.columns],
        ["---" if column.form == "text" else "---:" for column in table.columns],
        *([_cell(c, line.get(c), root) for c in table.columns] for line in table.lines),
    ]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _cell(column: doc.Column, cell: doc.Cell, root: str) -> str:
    if not (isinstance(cell, doc.Noted) and (cell.url or cell.links)):
        return escape(column.text(cell))
    text = column.text(cell.value)
    value = _link(text, cell.url, root) if cell.url else escape(text)
    links = (f"({_link(label, url, root)})" for label, url in cell.links)
    return " ".join(filter(None, [value, escape(cell.note), *links]))


def _link(label: str, url: str, root: str) -> str:
    return f"[{_label(label)}]({doc.address(url, root)})"


def _block(block: doc.Block, root: str) -> str:
    match block:
        case doc.Heading(text, level):
            return f"{'#' * level} {escape(text)}"
        case doc.Paragraph(text, warning):
            return _warnings([text]) if warning else _line(text)
        case doc.Bullets(items):
            return "\n".join(f"- {_line(item)}" for item in items)
        case doc.Commands(lines):
            text = "\n".join(one_line(line) for line in lines)
            fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
            return f"{fence}sh\n{text}\n{fence}"
        case doc.Verbatim(markdown):
            return markdown.strip("\n")
        case doc.Detail(name, title):
            return "- " + _link(title, f"details/{name}.md", root)
        case doc.Table():
            heading = f"**{escape(block.title)}**"
            if block.links_to_csv:
                heading += f" ({_link('CSV', f'tables/{block.name}.csv', root)})"
            parts = [heading, _warnings(block.marks), _grid(block, root), _line(block.note)]
        case doc.Plot():
            parts = [f"![{_label(block.title)}]({root}plots/{block.name}.svg)", _line(block.note)]
    return "\n\n".join(part for part in parts if part)


def _line(text: str) -> str:
    return _LIST_MARKER.sub(r"\1\\\2", escape(text))


def _label(text: str) -> str:
    return escape(text.replace("[", "(").replace("]", ")"))


def _warnings(marks: Sequence[str]) -> str:
    return "\n>\n".join(f"> **{escape(mark)}**" for mark in marks)
