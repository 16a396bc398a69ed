"""`export`, with a real LaTeX where there is one."""

import re
import shutil
import subprocess
import unicodedata
import zlib
from pathlib import Path

import pandas as pd
import pytest
from markdown_it import MarkdownIt
from own_suite import PLUGIN, QUICK, write_cohort, write_mine
from support import TINY

import bench
from bench.results.exporting.latex import latex_text

NAME = r"a_b 5% R&D #1 {x $y$ ~^ é"
TITLE = r"Süd_ward \input{x} 100%"
NOTE = r"\newpage designed & built on these patients @home"
AUTHORS = r"Müller_K & Łęcka, 50% \bad{ and Ñ, and more"
CITED = r"Åström KJ, van der Đurić É. On 5% of R_R \& more {. J Test 1:2, 2020. doi:10.1/a_b."
PAPER = f"    paper = bench.design.Paper(citation={CITED!r}, experiments=[])\n    context_s"
DOCUMENT = r"""\documentclass[twocolumn]{article}\usepackage{booktabs,graphicx}\begin{document}
\input{table}\noindent\includegraphics[width=\linewidth]{figure}\nocite{*}
\bibliographystyle{plain}\bibliography{references}\end{document}"""
needs_latex = pytest.mark.skipif(
    not all(map(shutil.which, ("pdflatex", "bibtex", "pdftotext"))), reason="LaTeX is absent"
)


@pytest.fixture(scope="module")
def suite(tmp_path_factory):
    """A new row with an awkward name, beside a published row with awkward credits."""
    from bench.results.publishing.credits import Credit
    from bench.results.publishing.publish import publish

    home = tmp_path_factory.mktemp("export")
    file, quick = write_cohort(home), {"jobs": 1, "plots": False}
    file.write_text(file.read_text().replace('"Our ward"', f"'{TITLE}'"), encoding="utf-8")
    bench.run("heart-rate", suite=file, out=home / "old", **quick)
    credit = Credit(authors=AUTHORS, paper="https://example.org/a_b%20c#d", note=NOTE)
    publish([home / "old"], home / "leaderboard", credit)
    named = f"name = {NAME!r}".encode("ascii", "backslashreplace").decode()
    cited = PAPER.encode("ascii", "backslashreplace").decode()
    plugin = write_mine(
        home, PLUGIN.replace('name = "mine"', named).replace("    context_s", cited)
    )
    bench.run(plugin, suite=file, out=home / "new", **quick)
    bench.export(home / "new")
    return home / "new"


def letters(text):
    """Without spaces, underscores and accents, which a PDF draws and does not spell."""
    plain = unicodedata.normalize("NFKD", text.replace("ı", "i").replace("’", "'"))
    return re.sub(r"[^!-~]|[_~^]", "", plain)


def compiled(folder, document):
    (folder / "paper.tex").write_text(document)
    latex = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-no-shell-escape", "paper"]
    steps = [latex, ["bibtex", "paper"], latex] if "bibliography" in document else [latex]
    for step in [*steps, ["pdftotext", "-raw", "paper.pdf", "-"]]:
        done = subprocess.run(step, cwd=folder, capture_output=True, text=True, errors="replace")
        assert done.returncode == 0 and "Warning--" not in done.stdout, done.stdout
    return done.stdout


@needs_latex
def test_latex_and_bibtex_print_every_name_as_it_is(suite, tmp_path):
    folder = shutil.copytree(suite / "export", tmp_path / "paper")
    printed = letters(compiled(folder, DOCUMENT))
    for text in (NAME, TITLE, NOTE, "Müller_K &", r"50% \bad{ and Ñ, and more", "a_b%20c#d"):
        assert letters(text) in printed
    assert letters("K. J. Åström") in printed and letters(r"On 5% of R_R \& more {") in printed
    assert "Overfull" not in (folder / "paper.log").read_text(errors="replace")


@needs_latex
def test_every_sign_and_latin_letter_compiles(tmp_path):
    text = " ".join(map(chr, [*range(33, 127), *range(0xA1, 0x180), *map(ord, "ệșσ心–“’")]))
    body = latex_text(text + " a--b ?` é")
    assert body.isascii()
    page = rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"
    printed = letters(compiled(tmp_path, page))
    assert printed.startswith(letters(text[:100])) and "[U+5FC3]" in printed and "a--b?" in printed


def test_the_table_has_the_figures_of_the_summary_with_the_ranking_board_first(suite):
    lines = (suite / "export/table.tex").read_text().split(r"\midrule")[1].splitlines()[1:3]
    summary = pd.read_csv(suite / "summary.csv").set_index(["board", "method"])
    order = summary.loc["ward"].sort_values("auroc", ascending=False).index
    for line, method in zip(lines, order, strict=True):
        rows = summary.loc[[("ward", method), ("short", method)]]
        wanted = [f"{x:.2f}" for x in rows[["auroc", "auroc_low", "auroc_high"]].to_numpy().flat]
        assert re.findall(r"\d\.\d\d", line) == wanted
        assert (r"\textbf" in line) == (method == NAME)


def test_the_paragraph_has_the_runs_counts_and_cites_just_the_references(suite):
    source = (suite / "export/methods.md").read_text(encoding="utf-8")
    (_, inline, _) = MarkdownIt().parse(source)
    assert {child.type for child in inline.children} == {"text"}
    text = "".join(child.content for child in inline.children)
    decisions = len(pd.read_csv(suite / "ward/predictions.csv")) // 2
    assert NAME in text and f"“{TITLE}” uses cohort" in text and "2 repeats of 2 folds" in text
    assert f"{decisions} decisions from 12 patients (6 with positive windows, 6 with" in text
    keys = re.findall(r"@misc\{(.*),", (suite / "export/references.bib").read_text())
    assert set(re.findall(r"[\[ ]@([\w-]+)", source)) == set(keys) and len(set(keys)) == len(keys)
    assert "numpy" in text and not re.search("torch|PhysioNet|sleepecg|optuna", text)


def test_the_figure_is_a_grey_vector_drawing_one_column_wide(suite):
    content = (suite / "export/figure.pdf").read_bytes()
    assert float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", content)[1]) / 72 == pytest.approx(3.4)
    assert b"/Subtype /Image" not in content and b"/Type3" not in content
    drawing = zlib.decompress(content.split(b"stream\n", 1)[1].split(b"\nendstream")[0])
    assert re.search(rb"0\.5 G\s", drawing) and not re.search(rb"\s(rg|RG)\s", drawing)


def test_a_file_of_the_users_is_never_replaced_and_edited_predictions_are_refused(suite, cli):
    Path("paper").mkdir()
    Path("paper/references.bib").write_text("mine")
    assert "was not written by scd-bench" in cli("export", suite, "--out", "paper")[1]
    assert [path.read_text() for path in Path("paper").iterdir()] == ["mine"]
    assert "not a finished suite" in cli("export", suite / "ward")[1]
    shutil.copytree(suite, "copy")
    assert cli("export", "copy")[0] == 0
    with Path("copy/ward/predictions.csv").open("a") as file:
        file.write("\n")
    assert "has changed since the run" in cli("export", "copy")[1]


def test_simulated_results_are_marked_and_a_datasets_own_citation_is_used(cli):
    cli("new", "dataset", "my-ward")
    code = Path("my_ward.py").read_text()
    cited = 'name = "my-ward"\n    citation = "Doe J. Our ward. J Wards, 2021."'
    Path("my_ward.py").write_text(code.replace('name = "my-ward"', cited))
    boards = f'[boards.a]\ndataset = "{TINY}"\n[boards.b]\ndataset = "my_ward.py"'
    Path("s.toml").write_text(f"format_version = 1\n{boards}\n".replace("]\n", "]\nfolds = 2\n"))
    assert cli("run", "--suite", "s.toml", "--method", "chance", *QUICK, "--out", "s")[0] == 0
    assert cli("export", "s")[0] == 0
    assert all("SIMULATED" in Path("s/export", n).read_text() for n in ("table.tex", "methods.md"))
    assert "author = {Doe, J.}" in Path("s/export/references.bib").read_text()


def test_a_suite_of_an_earlier_release_is_exported_and_published_as_unverified(cli):
    shutil.unpack_archive(Path(__file__).parents[1] / "project/format_2/suite.zip", "old")
    assert cli("export", "old")[0] == 0
    table = Path("old/export/table.tex").read_text()
    assert all(f"{auroc:.2f}" in table for auroc in pd.read_csv("old/summary.csv")["auroc"])
    assert "Goldberger" in Path("old/export/references.bib").read_text()
    code, output = cli("publish", "old")
    assert code == 0 and "published as unverified" in output
    assert not bench.published("leaderboard")["verified"].any()
