import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from support import TINY

from bench import Method, __version__
from bench.commands.suite_file import read_suite
from bench.core.plugins.registry import Registry

ROOT = Path(__file__).parents[2]
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("leaderboard/**/*.md")]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("example", range(4))
def test_the_plugin_guide_works_as_written(cli, tmp_path, example):
    guide = ROOT / "docs" / "plugins.md"
    assert len(blocks(guide, "sh")) == 4
    (tmp_path / "slowing.py").write_text(blocks(guide, "python")[0])
    for line in blocks(guide, "sh")[example].splitlines():
        args = shlex.split(line.removeprefix("python -m bench "))
        runs = args[0] in ("run", "tune")
        small = [] if "--dataset" in args else ["--dataset", TINY, "--folds", 2]
        code, output = cli(*args, *[*small, "--jobs", 1, "--no-plots"] * runs)
        assert code == 0, output
        if runs:
            assert pd.read_csv(Path(args[-1]) / "scores.csv")["auroc"].between(0, 1).all()


def test_links_between_pages_lead_somewhere():
    links = [
        page.parent / target
        for page in PAGES
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    ]
    assert len(links) > 20
    assert [link for link in links if not link.exists()] == []


def test_the_leaderboard_matches_its_stored_results(cli):
    code, output = cli("publish", "--check", "--out", ROOT / "leaderboard")
    assert code == 0, output


def test_the_readme_repeats_the_leaderboards_findings_and_table():
    board, readme = (
        re.sub(r"\]\(.*?\)", "]", page.read_text(encoding="utf-8"))
        for page in (ROOT / "leaderboard" / "README.md", ROOT / "README.md")
    )
    _, purpose, _, findings, _, table, note, caveat, *_ = board.split("\n\n")
    purpose = purpose.removesuffix(" To add yours, create a file, edit it and run it:")
    assert findings.count("\n") >= 2 and table.count("\n") > 10
    assert [part for part in (purpose, findings, table, note, caveat) if part not in readme] == []


@pytest.mark.parametrize("page", ["README.md", "leaderboard/README.md"])
def test_the_first_pages_have_short_sentences_and_narrow_tables(page):
    text = re.sub(r"```.*?```", "", (ROOT / page).read_text(encoding="utf-8"), flags=re.DOTALL)
    rules = re.findall(r"^\|[-:| ]+$", text, re.MULTILINE)
    assert rules and max(rule.count("|") - 1 for rule in rules) <= 6
    sentences = re.split(r"[.?!]\**\s|\n\n|\n- |\|", text)
    assert [sentence for sentence in sentences if len(sentence.split()) > 35] == []


def test_the_citation_and_the_changelog_have_the_version():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert f"\n## {__version__}\n" in (ROOT / "CHANGELOG.md").read_text(encoding="utf-8")


def test_the_leaderboard_stays_small_and_has_every_method():
    folder = ROOT / "leaderboard"
    assert len((folder / ".generated").read_text().splitlines()) <= 80
    assert (folder / "README.md").stat().st_size < 15_000
    assert (folder / "index.html").stat().st_size < 1_500_000
    table = pd.read_csv(folder / "tables/ranking.csv", index_col="Method")
    assert set(Registry("method", Method).classes) == set(table.index)
    assert (
        table[["Unseen databases", "Intensive care", "Healthy controls", "Sick controls", "Timing"]]
        .notna()
        .all(axis=None)
    )
    assert "not applicable" not in (folder / "README.md").read_text(encoding="utf-8")


def test_the_suite_in_the_guide_can_be_read(tmp_path):
    (tmp_path / "ward.toml").write_text(*blocks(ROOT / "docs" / "suites.md", "toml"))
    suite = read_suite(str(tmp_path / "ward.toml"))
    assert [board.dataset for board in suite.boards.values()] == [str(tmp_path / "cohort.csv")] * 2


def test_the_python_guide_works_as_written(tmp_path):
    examples = blocks(ROOT / "docs" / "python.md", "python")
    (tmp_path / "encoded.py").write_text(examples.pop(-2))
    (tmp_path / "holter.csv").write_text("800\n830\n760\n" * 100)
    check = """
import torch
totals = set()
for seed in (1, 2):
    torch.manual_seed(seed)
    torch.save(torch.nn.Conv1d(1, 8, 17).state_dict(), "weights.pt")
    totals.add(bench.run("encoded.py", jobs=1, plots=False, **cohort).predictions["score"].sum())
assert len(totals) == 2 and risk["risk"].notna().all()
"""
    script = [sys.executable, "-c", "\n".join([*examples, check])]
    done = subprocess.run(script, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "misjudged.png").exists()


def test_the_example_notebook_runs(tmp_path):
    shutil.copy(ROOT / "docs" / "example.ipynb", tmp_path)
    script = "from nbclient.cli import main; main()"
    command = [sys.executable, "-c", script, "example.ipynb", "--inplace"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    shown = (tmp_path / "example.ipynb").read_text(encoding="utf-8")
    assert shown.count('"image/png"') == 2
    assert "<td>rhythm</td>" in shown
