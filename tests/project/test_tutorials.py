"""The tutorials' commands, with a small suite in the place of core."""

import re
import shlex
from pathlib import Path

import pandas as pd
from own_files import heart_mv, write_edf
from own_suite import write_cohort

import bench

DOCS = Path(__file__).parents[2] / "docs"
SUITE = """
format_version = 1
leaderboard = "leaderboard"
[boards.cross-database]
dataset = "cohort.csv"
folds = 2
"""
SMALLER = {"core": "small.toml", "30": "2"}


def blocks(page, language):
    text = (DOCS / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def follow(cli, commands, *flags):
    for line in "".join(commands).splitlines():
        args = [SMALLER.get(word, word) for word in shlex.split(line)[3:]]
        own = ["--jobs", 1, *flags] if args[0] in ("run", "tune", "train") else []
        code, output = cli(*args, *own)
        assert code == 0, (line, output)


def test_a_new_method_reaches_a_paper_and_a_verified_row(cli):
    write_cohort(Path())
    Path("small.toml").write_text(SUITE)
    new, *rest = blocks("add-a-method.md", "sh")
    follow(cli, [new])
    (idea,) = blocks("add-a-method.md", "python")
    edited, count = re.subn(r" +return \[window.*\n", idea, Path("my_idea.py").read_text())
    assert count == 1
    Path("my_idea.py").write_text(edited)
    follow(cli, rest)
    assert Path("runs/mine/cross-database/index.html").is_file()
    follow(cli, blocks("write-the-paper.md", "sh"), "--no-plots")
    assert len(pd.read_csv("runs/ablation/cross-database/scores.csv")) == 2
    assert len(list(Path("runs/paper/export").glob("[!.]*"))) == 4
    verified = bench.published("leaderboard").set_index("method")["verified"]
    assert verified.to_dict() == {"my-idea": True, "my-idea (tuned)": True}


def test_a_cohort_is_evaluated_and_a_new_recording_scored(cli):
    heading = blocks("evaluate-a-cohort.md", "text")[0].splitlines()[0]
    lines = [f"ecg/{n}.edf,{n:03},{'0:12:00' if n % 2 else ''}" for n in range(10)]
    Path("cohort.csv").write_text("\n".join([heading, *lines]))
    Path("ecg").mkdir()
    for n, name in enumerate([*(line.split(",")[0] for line in lines), "new.edf"]):
        write_edf(Path(name), heart_mv(seconds=720, seed=n))
    follow(cli, blocks("evaluate-a-cohort.md", "sh"))
    assert pd.read_csv("runs/ward/scores.csv")["status"].tolist() == ["ok"] * 3
    assert pd.read_csv("new-risk.csv")["risk"].notna().any() and Path("new-risk.png").is_file()
