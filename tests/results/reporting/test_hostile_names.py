import csv
import html
import re
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt
from stored_runs import paper_run

from bench.results.reporting.document import Bullets, Column, Commands, Table, file_stem
from bench.results.reporting.exports import csv_table, latex_table
from bench.results.reporting.markdown import markdown_page
from bench.results.reporting.report import write_report

NAME = "=a|<script>_b_$x^$../é心"
GITHUB = MarkdownIt("commonmark").enable(["table", "strikethrough"])
MARKUP = st.text(list("ab1|<>&;_*`~[]()!\\#=-+.:$"), min_size=1, max_size=12)


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hostile")
    write_report(paper_run(NAME), folder)
    return folder


def one_cell(text):
    return Table("t", "Title", [{Column("Name"): text, Column("N", "count"): -1.0}])


@given(MARKUP)
def test_markdown_shows_any_name_as_it_is(name):
    blocks = [one_cell(name), Bullets([f"{name} [0.1, 0.2]"]), Commands([f"```{name}"])]
    shown = GITHUB.render(markdown_page(blocks))
    assert f"<td>{html.escape(name)}</td>" in shown
    assert f"<li>{html.escape(name)} [0.1, 0.2]</li>" in shown
    assert f">```{html.escape(name)}\n</code>" in shown


def test_pages_hold_the_name_as_text(report):
    rendered = GITHUB.render((report / "leaderboard.md").read_text())
    for page, own_scripts in ((rendered, 0), ((report / "index.html").read_text(), 1)):
        assert f"<td>{html.escape(NAME)}</td>" in page
        assert page.count("<script") == own_scripts


def test_plots_hold_the_name_as_text(report):
    for plot in ("claimed", "roc", "risk-over-time"):
        assert NAME in ElementTree.parse(report / f"plots/{plot}.svg").getroot().itertext()


def test_no_csv_field_is_a_formula(report):
    fields = {
        field
        for path in report.rglob("*.csv")
        for line in csv.reader(path.read_text().splitlines())
        for field in line
    }
    assert f"'{NAME}" in fields
    assert not any(field.startswith("=") for field in fields)


@pytest.mark.parametrize("start", ["=", "+", "-", "@", "\t="])
def test_csv_guards_text_but_not_negative_figures(start):
    assert csv_table(one_cell(f"{start}1")) == f"Name,N\n'{start}1,-1\n"


def test_latex_escapes_every_special_sign():
    assert (
        r"{[}a\textbar{}\textless{}b\textgreater{}\_\&\%\$\#\textbackslash{}x\{\} $\sigma$ & -1 \\"
        in latex_table(one_cell("[a|<b>_&%$#\\x{}\nσ"))
    )


def test_names_never_become_paths(report):
    names = [path.relative_to(report).as_posix() for path in report.rglob("*.*")]
    assert all(re.fullmatch(r"((tables|plots)/)?[a-z0-9-]*\.[a-z]+", name) for name in names)
    assert file_stem("a|b") != file_stem("a/b")
