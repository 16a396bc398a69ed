"""`tune --suite`, the mark for recommended parameters, the count of tries, notes and ablations."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from own_suite import PLUGIN, QUICK, write_cohort, write_mine
from sklearn.metrics import roc_auc_score
from stored_runs import core_runs, write_suite
from support import TINY

import bench
from bench.core.plugins.params import expand_spec

MARK = "parameters chosen on these patients"
WARD = ["--dataset", "cohort.csv", "--folds", 2, "--repeats", 2, *QUICK]
SUITE = ["--suite", "ours.toml", *QUICK]


@pytest.fixture
def mine(cli, tmp_path, empty_cache):
    write_cohort(tmp_path)
    return write_mine(Path())


def test_a_tuned_suite_has_each_boards_nested_row_and_verify_repeats_the_search(mine, cli):
    write_mine(Path(), PLUGIN.replace("= 19.0", "= 1000.0"))  # A poor default.
    result = bench.tune(mine, suite="ours.toml", trials=3, jobs=1, plots=False, out="suite")
    assert result.scores.groupby("board")["method"].agg(sorted).to_dict() == {
        board: ["mine", "mine (tuned)"] for board in ("short", "ward")
    }
    assert result.recommended["mine"].weight == result.boards["ward"].recommended["mine"].weight
    assert cli("tune", "--method", mine, "--trials", 3, *WARD, "--out", "plain")[0] == 0
    frame = pd.read_csv("suite/ward/predictions.csv")
    assert pd.read_csv("plain/predictions.csv").equals(frame)
    assert not np.allclose(*(own["score"] for _, own in frame.groupby("method")), atol=0.01)
    assert not pd.read_csv("plain/scores.csv")["note"].any()
    assert cli("export", "suite")[0] == cli("publish", "suite")[0] == 0
    assert "We tuned mine with 3 trials" in Path("suite/export/methods.md").read_text("utf-8")
    mine.unlink()
    found = bench.verify("mine (tuned)", trust=True, jobs=1)
    assert found["board"].tolist() == ["short", "ward"] and found["recorded"].all()


def test_a_suite_runs_a_paper_untuned_and_refuses_when_there_is_nothing_to_tune(cli):
    boards = f'[boards.paper]\nprotocol = "paper"\ndataset = "{TINY}"\n[boards.few]\nfolds = 2\n'
    few = 'dataset = "simulated:patients=4,minutes=14"\nbeats = "annotated"'
    Path("ours.toml").write_text(f'format_version = 1\nleaderboard = "none"\n{boards}{few}')
    code, output = cli("tune", *SUITE, "--method", "sv-svm", "--trials", 1, "--out", "out")
    assert code == 0 and "Not run: sv-svm (tuned) on few: inner folds need 2" in output
    assert set(pd.read_csv("out/summary.csv")["method"]) == {"sv-svm"}
    assert "nothing to tune in chance" in cli("tune", *SUITE, "--method", "chance")[1]


def test_recommended_parameters_are_marked_on_the_patients_that_chose_them(mine, cli):
    result = bench.tune(mine, dataset="cohort.csv", folds=2, trials=4, jobs=1, plots=False)
    best = result.recommended["mine"].weight
    assert abs(best - 19) > 2

    def marked(method, *flags):
        code, output = cli("run", "--method", method, *flags, "--out", "out")
        assert code == 0 and ("tune recommended" in output) == (MARK in output), output
        assert (MARK in Path("out/leaderboard.md").read_text("utf-8")) == (MARK in output)
        return MARK in output

    spec = (result.out / "tuning/recommended.txt").read_text().strip()
    assert marked(spec, *WARD) and marked(f"{mine}:weight={best:.2g}", *WARD, "--seed", 1)
    assert not marked(mine, *WARD) and not marked(f"{mine}:weight={best * 2}", *WARD)
    assert not marked(spec, "--dataset", TINY, "--folds", 2, *QUICK)
    write_mine(Path(), PLUGIN.replace("= 19.0", f"= {best}"))
    assert "tune recommended" in cli("run", *SUITE, "--method", mine, "--out", "suite")[1]
    assert cli("publish", "suite")[0] == cli("export", "suite")[0] == 0
    for name in ("leaderboard/README.md", "suite/export/table.tex", "suite/export/methods.md"):
        assert MARK in Path(name).read_text("utf-8")


def test_each_version_counts_once_and_the_count_is_published(mine, cli):
    def count(method):
        output = cli("run", *SUITE, "--method", method, "--out", "out")[1]
        (row,) = json.loads(Path("out/ward/run.json").read_text())["rows"]
        assert f"{row['tries']} version" in output and "on the ranking board, ward" in output
        assert "best of many tries is optimistic" in output
        return row["tries"]

    assert [count(mine), count(mine), count(f"{mine}:weight=1"), count("chance")] == [1, 1, 2, 1]
    assert "3 versions of mine" in cli("run", "--method", f"{mine}:weight=2", *WARD, "--seed", 4)[1]
    cli("run", "--method", f"{mine}:weight=3", "--dataset", TINY, "--folds", 2, *QUICK)
    cli("cache", "--clear")
    Path("measures.py").write_text(Path("measures.py").read_text() + " + 1")
    assert count(mine) == 4
    cli("publish", "out")
    assert bench.published("leaderboard").set_index("board")["tries"]["ward"] == 4
    assert "4 of mine" in Path("leaderboard/README.md").read_text("utf-8")


def test_a_note_is_in_every_table_that_has_its_row(cli, tmp_path):
    runs = core_runs({"strong": 3}, healthy={"strong": 3})
    folder = write_suite(tmp_path / "suite", runs)
    assert cli("publish", folder)[0] == 0
    assert "describe one method" in cli("publish", folder, "--note", "NOTED")[1]
    assert (
        cli("publish", folder / "sick", "--note", "NOTED")[0]
        == cli("report", "leaderboard")[0]
        == 0
    )
    tables = [path.read_text("utf-8") for path in tmp_path.glob("[lr]*/**/tables/*.csv")]
    lines = [line for text in tables for line in text.splitlines() if "strong" in line]
    assert len(tables) > 30 and len(lines) > 100
    assert [line for line in lines if "NOTED" not in line] == []


def test_the_terminal_shows_a_published_note_under_each_table(mine, cli):
    cli("run", *SUITE, "--method", mine, "--out", "first")
    cli("publish", "first", "--note", "designed on these patients")
    for method, tables in (("chance", 2), (mine, 3)):
        output = cli("run", *SUITE, "--method", method)[1]
        assert output.count("‡ mine: designed on these patients.") == tables


@pytest.mark.parametrize(
    ("spec", "expanded"),
    [
        ("m", ["m"]),
        ("m:a=1,b=x+y", ["m:a=1,b=x+y"]),
        (r"C:\m.py:b=x+y,x", [r"C:\m.py:b=x+y", r"C:\m.py:b=x"]),
        ("m:a=1,2,c=0,b=x,y", [f"m:a={a},c=0,b={b}" for a in "12" for b in "xy"]),
        ("m:1,2", ["m:1,2"]),
    ],
)
def test_lists_of_values(spec, expanded):
    assert expand_spec(spec) == expanded


def test_an_ablation_is_one_command_and_is_paired_with_its_first_value(mine, cli):
    methods = ["--method", f"{mine}:weight=0, 19,-19", "--method", "chance"]
    code, output = cli("run", *methods, *WARD, "--out", "out")
    assert code == 0 and "each row minus mine:weight=0" in output
    frame = pd.read_csv("out/predictions.csv").groupby(["method", "repeat"])[["label", "score"]]
    aurocs = (
        frame.apply(lambda own: roc_auc_score(own["label"], own["score"])).groupby("method").mean()
    )
    later = pd.read_csv("out/scores.csv", index_col="method").dropna(subset="ablation_of")
    assert later["ablation_difference"].to_dict() == pytest.approx(
        (aurocs[["mine", "mine:weight=-19"]] - aurocs["mine:weight=0"]).to_dict()
    )
    assert (later["ablation_difference_low"] < later["ablation_difference"]).all()
    assert len(pd.read_csv("out/tables/ablation.csv")) == 2
    assert "Ablation on ward" in cli("run", *SUITE, *methods)[1]
    assert "weight=x: Expected a finite number" in cli("run", "--method", f"{mine}:weight=1,x")[1]
