"""The website. Its source folder is the repository, so the same links work on GitHub."""

import inspect
import os
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

from sphinx.application import Sphinx
from sphinx.errors import ExtensionError

import bench

project = "scd-bench"
author = copyright = "The scd-bench contributors"
release = bench.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["*.md", "docs/**.md", "leaderboard/README.md", "leaderboard/details/*.md"]
myst_heading_anchors = 4
autodoc_member_order = "bysource"
autodoc_typehints = "none"
default_role = "literal"
napoleon_custom_sections = [("Attributes", "params_style")]
highlight_language = "none"
html_theme = "furo"
html_title = f"scd-bench {release}"
html_copy_source = False

ROOT = Path(__file__).parents[1]
LINK = re.compile(r"\[([^]]+)\]\(([^)#]+\.md)\)")


def navigation() -> str:
    """The sidebar, from the headings and links of the docs' index."""
    index = (ROOT / "docs/README.md").read_text(encoding="utf-8")
    trees = [
        "```{toctree}\n:hidden:\nLeaderboard <leaderboard/README>\nContents <docs/README>\n```"
    ]
    for section in index.split("\n## ")[1:]:
        pages = (
            f"{title} <{os.path.normpath(f'docs/{path}')}>" for title, path in LINK.findall(section)
        )
        head = ["```{toctree}", ":hidden:", f":caption: {section.splitlines()[0]}"]
        trees.append("\n".join([*head, *pages, "```"]))
    return "\n\n".join(trees)


def api_reference(module: ModuleType) -> Iterator[str]:
    """A section for a public module, and one for each public module in it."""
    members = {name: getattr(module, name) for name in module.__all__}
    yield f"## {module.__name__}"
    for name, member in members.items():
        if callable(member):
            kind = "class" if inspect.isclass(member) else "function"
            options = "\n   :members:" if kind == "class" else ""
            yield f"```{{eval-rst}}\n.. auto{kind}:: {module.__name__}.{name}{options}\n```"
    for member in filter(inspect.ismodule, members.values()):
        yield from api_reference(member)


def add_generated_text(app: Sphinx, page: str, source: list[str]) -> None:
    """Complete the pages whose remaining text is computed."""
    if page == "README":
        source[0] += "\n\n" + navigation()
    elif page == "docs/api":
        source[0] += "\n\n" + "\n\n".join(api_reference(bench))
    elif page.startswith(("leaderboard/details/", "docs/methods/")) and page[-6:] != "README":
        source[0] = "---\norphan: true\n---\n" + source[0]


def add_start_pages(app: Sphinx, error: Exception | None) -> None:
    """Add the index page, and the leaderboard's own page, whose tables can be sorted."""
    if error:
        return
    site = Path(app.outdir)
    shutil.copy(site / "README.html", site / "index.html")
    shutil.copytree(ROOT / "leaderboard/tables", site / "leaderboard/tables", dirs_exist_ok=True)
    page = (ROOT / "leaderboard/index.html").read_text(encoding="utf-8")
    page = re.sub(r'(href="[^":]*)\.md(?=["#])', r"\1.html", page)
    (site / "leaderboard/index.html").write_text(page, encoding="utf-8")
    for link in re.findall(r'href="([^":#]+)["#]', page):
        if not (site / "leaderboard" / link).exists():
            raise ExtensionError(f"leaderboard/index.html links to {link}, which does not exist.")


def setup(app: Sphinx) -> None:
    """Register the two steps above."""
    app.connect("source-read", add_generated_text)
    app.connect("build-finished", add_start_pages)
