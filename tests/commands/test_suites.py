"""`run --suite`, with a hospital's own file and with the built-in ones."""

import shutil

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score
from support import TINY, write_plugin
from toy_methods import TRACED

import bench
from bench.commands.suite_file import read_suite

WARD = f"""format_version = 1
ranks = "ward"
repeats = 2
leaderboard = "board"

[boards.paper]
protocol = "paper"
dataset = "{TINY}"

[boards.ward]
title = "Süd ward"
dataset = "{TINY}"
folds = 2

[boards.beats]
dataset = "{TINY}"
beats = "annotated"
folds = 2
"""
QUICK = ["--jobs", 1, "--no-plots"]


@pytest.fixture
def ward(tmp_path):
    (tmp_path / "ward.toml").write_text(WARD, encoding="utf-8")
    return tmp_path / "ward.toml"


@pytest.fixture
def own_cohort(tmp_path):
    """A suite of RR lists in a folder of its own. Cases are a little faster."""
    home, rng = tmp_path / "hospital", np.random.default_rng(0)
    home.mkdir()
    lines = ["path,patient,onset_s"]
    for n in range(12):
        rr_ms = rng.normal(rng.normal(800 - 60 * (n % 2), 40), 30, 1300).round()
        np.savetxt(home / f"p{n}.txt", rr_ms, fmt="%d")
        lines.append(f"p{n}.txt,p{n},{'850' * (n % 2)}")
    (home / "cohort.csv").write_text("\n".join(lines))
    text = 'format_version = 1\nleaderboard = "board"\n[boards.ward]\ndataset = "cohort.csv"\n'
    (home / "ours.toml").write_text(text + "folds = 3\nrepeats = 2\n")
    return home


def test_each_board_that_applies_gets_the_run_that_its_flags_would(ward, cli):
    methods = ["--method", "recorder", "--method", "heart-rate"]
    code, output = cli("run", "--suite", ward, *methods, *QUICK, "--out", "out")
    assert code == 0, output
    assert "SIMULATED" in output and "Not run: recorder on beats: there is no ECG." in output
    summary = pd.read_csv("out/summary.csv")
    assert list(summary)[:6] == ["method", "board", "auroc", "auroc_low", "auroc_high", "published"]
    assert sorted(zip(summary["board"], summary["method"], strict=True)) == [
        ("beats", "heart-rate"),
        ("ward", "heart-rate"),
        ("ward", "recorder"),
    ]
    cli("run", *methods, "--dataset", TINY, "--folds", 2, "--repeats", 2, *QUICK, "--out", "plain")
    assert pd.read_csv("plain/predictions.csv").equals(pd.read_csv("out/ward/predictions.csv"))
    assert "simulated" in cli("publish", "out")[1]
    assert cli("report", "out")[0] == 0
    assert "holds a suite" in cli("run", "--dataset", TINY, "--out", "out")[1]
    assert "is not a suite" in cli("run", "--suite", ward, "--out", "plain")[1]


def test_a_new_row_is_ranked_and_paired_with_published_ones_that_are_not_rerun(
    own_cohort, cli, traced, tmp_path, monkeypatch
):
    suite, board, (plugin, trace) = own_cohort / "ours.toml", own_cohort / "board", traced
    first = bench.run([plugin, "chance"], suite=suite, jobs=1, plots=False, out="first")
    assert "starts a new one" in cli("publish", "first", "--out", board)[1]
    stored = {path: path.read_bytes() for path in board.rglob("*") if path.is_file()}
    shutil.rmtree(trace)
    monkeypatch.setenv("BENCH_CACHE", str(tmp_path / "another cache"))

    code, output = cli("run", "--suite", suite, "--method", "heart-rate", *QUICK, "--out", "new")
    assert code == 0, output
    assert stored == {path: path.read_bytes() for path in board.rglob("*") if path.is_file()}
    summary = pd.read_csv("new/summary.csv").set_index("method")
    assert summary["published"].to_dict() == {"heart-rate": False, "traced": True, "chance": True}
    frame = pd.concat([first.predictions, pd.read_csv("new/ward/predictions.csv")])
    weights = 1 / frame.groupby(["method", "patient"])["label"].transform("size")
    expected = (
        frame.assign(weight=weights.to_numpy())
        .groupby(["method", "repeat"])[["label", "score", "weight"]]
        .apply(lambda own: roc_auc_score(own["label"], own["score"], sample_weight=own["weight"]))
        .groupby("method")
        .mean()
    )
    assert summary["auroc"].to_dict() == pytest.approx(expected.to_dict(), abs=2e-5)
    assert (
        summary["rank"].to_dict() == expected.round(6).rank(ascending=False, method="min").to_dict()
    )
    gaps = pd.read_csv("new/differences.csv").set_index("against")
    wanted = expected["heart-rate"] - expected.drop("heart-rate")
    assert gaps["difference"].to_dict() == pytest.approx(wanted.to_dict(), abs=2e-5)
    assert (gaps["low"] < gaps["difference"]).all() and (gaps["difference"] < gaps["high"]).all()
    assert "heart-rate minus" in output and f"{summary['rank']['heart-rate']:.0f} of 3" in output


def test_a_published_name_is_ranked_once_and_another_seed_is_not_compared(own_cohort, cli):
    suite = ["run", "--suite", own_cohort / "ours.toml", "--method", "heart-rate", *QUICK]
    cli(*suite, "--method", "chance", "--out", "first")
    cli("publish", "first", "--out", own_cohort / "board")
    cli(*suite, "--out", "again")
    own = pd.read_csv("again/summary.csv").query("method == 'heart-rate'")
    assert own[["published", "rank"]].fillna(0).to_numpy().tolist() == [[False, 1], [True, 0]]
    assert "No published row has" in cli(*suite, "--seed", 1, "--out", "other")[1]
    assert not pd.read_csv("other/summary.csv")["published"].any()


def test_a_repeated_run_is_compared_with_rows_that_were_published_meanwhile(own_cohort, cli):
    suite = ["run", "--suite", own_cohort / "ours.toml", *QUICK, "--method"]
    published = []
    for number, method in enumerate(["heart-rate:C=2", "heart-rate:C=3"]):
        cli(*suite, method, "--out", f"other-{number}")
        cli("publish", f"other-{number}", "--out", own_cohort / "board")
        cli(*suite, "chance", "--out", "mine")
        published.append(method)
        assert sorted(pd.read_csv("mine/differences.csv")["against"]) == published


def test_a_failed_method_stops_no_other_and_no_board(ward, cli, tmp_path):
    broken = TRACED.replace("def extract(self, window):", "def extract(self, window, more):")
    methods = ["--method", write_plugin(tmp_path, broken), "--method", "chance"]
    code, output = cli("run", "--suite", ward, *methods, *QUICK, "--out", "out")
    assert code == 1 and "On ward, beats, traced failed" in output
    assert pd.read_csv("out/summary.csv")["status"].tolist() == ["ok", "failed"] * 2


def test_python_gets_the_summary_and_reaches_a_window(ward, tmp_path):
    result = bench.run("sv-svm", suite=ward, jobs=1, plots=False, out=tmp_path / "out")
    assert result.scores["board"].tolist() == list(result.boards) == ["paper", "ward", "beats"]
    assert result.window(result.predictions.iloc[-1]).rr.size > 100
    assert "beats" in repr(result) and "<td>ward</td>" in result._repr_html_()


def test_a_board_without_its_data_is_skipped_and_the_others_run(ward, cli, tmp_path):
    ward.write_text(WARD + '[boards.absent]\ndataset = "vfdb+svdb"\n', encoding="utf-8")
    (tmp_path / "empty").mkdir()
    flags = ["--method", "heart-rate", "--data", "empty"]
    code, output = cli("run", "--suite", ward.name, *flags, *QUICK, "--out", "out")
    assert code == 0 and "vfdb" in output and "data are missing: absent." in output, output
    assert f"python -m bench run --suite ward.toml {' '.join(flags)} --download" in output
    assert set(pd.read_csv("out/summary.csv")["board"]) == {"ward", "beats"}


def test_missing_data_of_every_board_is_named_before_any_work(cli, tmp_path):
    code, output = cli("run", "--suite", "core", "--method", "chance", "--out", "out")
    assert code == 2 and "--download" in output
    assert all(f"{name} is not in" in output for name in ("vfdb", "svdb", "sddb", "mvtdb"))
    assert not list(tmp_path.rglob("run.json"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format_version = 1", "", "must start with format_version = 1"),
        ("format_version = 1", "format_version = 2", "newer scd-bench"),
        ("repeats = 2", "repeats = 0", "repeats"),
        ("repeats = 2", "repeat = 2", "Did you mean repeats"),
        ("repeats = 2", "repeats = two", "line 3"),
        ("repeats = 2", 'name = "core"', "differs from the built-in suite core"),
        ('ranks = "ward"', 'ranks = "wart"', "Did you mean ward"),
        (
            "title =",
            "front-end =",
            "[boards.ward]: Unknown key 'front-end'. Did you mean front_end",
        ),
        ('"annotated"', '"marked"', "[boards.beats]: Invalid enum value 'marked'"),
        ("[boards.beats]", '[boards."../up"]', "'../up' cannot be a name"),
        ("[boards.beats]", "[boards.empty]\n[boards.beats]", "[boards.empty] names no dataset"),
        ("title =", "history_s = 1\ntitle =", "The board ward: --history-s must be 10 or more"),
        ("title =", 'protocol = "alarm"\ntitle =', "The board ward: Unknown protocol 'alarm'"),
    ],
)
def test_a_faulty_file_is_refused_with_its_cause(ward, cli, old, new, message):
    ward.write_text(WARD.replace(old, new), encoding="utf-8")
    code, output = cli("run", "--suite", ward, "--method", "chance")
    assert code == 2 and message in output, output


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["cor"], "Did you mean core"),
        (["absent.toml"], "no suite file"),
        (["core", "--dataset", "vfdb"], "--dataset does not go with --suite"),
        (["core", "--front-end", "raw"], "--front-end does not go with --suite"),
    ],
)
def test_a_faulty_command_is_refused(cli, args, message):
    code, output = cli("run", "--suite", *args)
    assert code == 2 and message in output


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(ward, encoding):
    plain = read_suite(str(ward))
    ward.write_text(WARD, encoding=encoding, newline="\r\n")
    assert read_suite(str(ward)) == plain and plain.boards["ward"].title == "Süd ward"


def test_only_a_ranking_against_healthy_people_ends_by_pointing_to_the_suite(cli, own_cohort):
    output = cli("run", "--method", "chance", "--dataset", TINY, *QUICK)[1]
    assert "controls are healthy people" in output
    assert output.endswith("python -m bench run --suite core --method chance --download")
    sick = ["--dataset", own_cohort / "cohort.csv"]
    assert "healthy people" not in cli("run", "--method", "chance", *sick, *QUICK)[1]
