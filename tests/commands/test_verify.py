"""From a plugin to a published row, and from that row's stored code back to its results."""

import hashlib
import json
import os
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from msgspec import structs
from own_suite import PLUGIN, QUICK, write_cohort, write_mine
from stored_runs import board_run

import bench
from bench.commands.verifying.judging import judge
from bench.results.publishing.publish import publish
from bench.results.scoring.entries import entries_of

VERIFY = ["verify", "mine", "--trust", "--jobs", 1]
READING = PLUGIN.replace(
    "        return self\n",
    "        for name in os.environ['READS'].split(os.pathsep):\n"
    "            with open(os.path.join(os.path.dirname(__file__), name)) as file:\n"
    "                self.usual_ += len(file.read()) / 1e9\n"
    "        return self\n",
)


@pytest.fixture(scope="module")
def published_once(tmp_path_factory):
    home = tmp_path_factory.mktemp("published")
    plugin = write_mine(home / "idea")
    bench.run(plugin, suite=write_cohort(home), jobs=1, plots=False, out=home / "run")
    shutil.rmtree(home / "idea")
    publish([home / "run"], home / "leaderboard")
    return home


@pytest.fixture
def site(published_once, tmp_path, cli):
    """The working folder has a cohort, a run and its leaderboard. The plugin is gone."""
    shutil.copytree(published_once, tmp_path, dirs_exist_ok=True)
    return Path("leaderboard")


def verified(site):
    return pd.read_csv(site / "tables/summary.csv").set_index("board")["verified"].to_dict()


def improve_scores(run):
    frame = pd.read_csv(run / "predictions.csv")
    frame.assign(score=0.1 + 0.8 * frame["label"]).to_csv(run / "predictions.csv", index=False)


def rewrite_json(path, **changes):
    content = json.loads(path.read_text()) | changes
    path.write_text(json.dumps({key: value for key, value in content.items() if value is not None}))


def test_a_verification_counts_only_for_the_predictions_and_code_that_were_checked(site, cli):
    assert verified(site) == {"short": False, "ward": False}
    found = bench.verify("mine", trust=True, jobs=1)
    assert found["reproduced"].all() and found["score_difference"].max() < 1e-4
    assert verified(site) == {"short": True, "ward": True} and cli("publish", "--check")[0] == 0
    record = json.loads(next(site.glob("store/verified/*")).read_text())
    assert record["libraries"]["numpy"] == np.__version__
    for pages in (["README.md", "details/all-boards.md"], ["index.html"]):
        text = "".join((site / page).read_text(encoding="utf-8") for page in pages)
        assert f"verified {record['date']}" in text and "statement, not a proof" in text
        assert "verified by a second computation: 1 of 1" in text

    suite = ["run", "--suite", "ours.toml", *QUICK, "--method"]
    cli(*suite, "chance", "--out", "other")
    summary = pd.read_csv("other/summary.csv")
    assert summary["verified"].tolist() == summary["published"].tolist()

    helper = next(site.glob("store/code/*/measures.py"))
    helper.write_text(helper.read_text() + "\n")
    assert not bench.published(site)["verified"].any() and cli("publish", "--check")[0] == 1
    code, output = cli(*VERIFY)
    assert code == 1 and "measures.py is missing, or has changed" in output
    assert cli("publish", "run")[0] == 0 and all(verified(site).values())

    improve_scores(Path("run/ward"))
    rewrite_json(Path("run/ward/run.json"), predictions_hash=None)
    assert "published as unverified" in cli("publish", "run")[1]
    assert verified(site) == {"short": True, "ward": False}
    assert "verified on 1 of 2 boards" in (site / "details/all-boards.md").read_text("utf-8")

    cli(*suite, write_mine(Path("idea"), PLUGIN + "# The same scores.\n"), "--out", "again")
    assert cli("publish", "again")[0] == 0 and not any(verified(site).values())
    assert len(list(site.glob("store/code/*/mine.py"))) == 1


def test_edited_scores_are_refused_and_with_a_matching_hash_they_fail_verify(site, cli):
    run = Path("run/ward")
    improve_scores(run)
    code, output = cli("publish", "run")
    assert code == 2 and "predictions.csv has changed since the run" in output
    forged = hashlib.sha256((run / "predictions.csv").read_bytes()).hexdigest()
    rewrite_json(run / "run.json", predictions_hash=forged)
    assert cli("publish", "run")[0] == 0
    code, output = cli(*VERIFY)
    assert code == 1 and "mine on ward: NOT reproduced. Its scores differ" in output
    assert verified(site) == {"short": True, "ward": False}


def test_line_endings_from_windows_are_no_change(site, cli):
    path = Path("run/ward/predictions.csv")
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert cli("publish", "run")[0] == 0


def test_nothing_is_reused_and_a_failed_check_withdraws_the_record(site, cli, monkeypatch):
    assert cli(*VERIFY, "--board", "short")[0] == 0
    monkeypatch.setenv("SHIFT", "0.01")
    assert cli(*VERIFY, "--board", "short")[0] == 1 and not any(verified(site).values())


def test_stored_code_runs_only_under_trust(site, cli, tmp_path, monkeypatch):
    monkeypatch.setenv("IMPORTED", str(tmp_path / "imported"))
    code, output = cli("verify", "mine")
    assert code == 2 and "--trust" in output and str(site / "store" / "code") in output
    for command in (
        ["publish", "run"],
        ["report", site, "--board", "ward"],
        ["export", "run"],
        ["list", "methods", "--plugins", site / "store" / "code"],
        ["run", "--suite", "ours.toml", "--method", "chance", *QUICK],
    ):
        assert cli(*command)[0] == 0
    assert "Did you mean mine" in cli("verify", "mien", "--trust")[1]
    assert "Valid: short, ward" in cli(*VERIFY, "--board", "wart")[1]
    assert not (tmp_path / "imported").exists()
    Path("p0.txt").write_text("800\n" * 1300)
    code, output = cli(*VERIFY, "--board", "ward")
    assert code == 1 and "data or splits here differ" in output and (tmp_path / "imported").exists()


def test_a_stored_name_cannot_lead_out_of_its_folder(site, cli):
    path = next(site.glob("store/rows/*.json"))
    path.write_text(path.read_text().replace('"measures.py"', '"../../measures.py"'))
    code, output = cli(*VERIFY)
    assert code == 2 and "not a path inside the plugin's folder" in output


def test_data_and_outside_files_are_stored_only_when_named(cli, tmp_path, monkeypatch):
    suite, plugin = write_cohort(tmp_path), write_mine(tmp_path / "idea", READING)
    sizes = {"small.pt": 10, "large.pt": 2_000_000, "holter.csv": 20, "../outside.pt": 30}
    for name, size in {**sizes, "unread.pt": 40}.items():
        (plugin.parent / name).write_text("1" * size)
    monkeypatch.setenv("READS", os.pathsep.join(sizes))
    cli("run", "--suite", suite, "--method", plugin, *QUICK, "--out", "run")

    def stored():
        return {path.name for path in Path("leaderboard").glob("store/code/*/*")}

    code, output = cli("publish", "run")
    assert code == 0 and stored() == {"mine.py", "measures.py", "small.pt"}
    assert all(name in output for name in (*stored(), "large.pt", "holter.csv", "outside.pt"))
    assert not any(
        str(tmp_path) in p.read_text() for p in tmp_path.glob("leaderboard/store/rows/*")
    )
    assert "Did you mean holter.csv" in cli("publish", "run", "--include", "holtr.csv")[1]
    assert "--link FILE=https" in cli("publish", "run", "--link", "large.pt")[1]
    named = ["--include", "idea/holter.csv", "--link", "large.pt=https://example.org/w?v=1"]
    assert cli("publish", "run", *named)[0] == 0
    assert stored() == {"mine.py", "measures.py", "small.pt", "holter.csv"}

    Path("idea/holter.csv").write_text("2")
    assert "has changed since the run" in cli("publish", "run", *named)[1]
    monkeypatch.setenv("READS", "large.pt")
    code, output = cli(*VERIFY, "--board", "short")
    assert code == 1 and "Get it from https://example.org/w?v=1" in output
    Path("large.pt").write_text("other weights")
    assert "is not the file that the row was made with" in cli(*VERIFY)[1]
    Path("idea/large.pt").replace("large.pt")
    assert cli(*VERIFY, "--board", "short")[0] == 0


def test_a_package_is_stored_without_its_data_and_a_built_in_name_is_no_obstacle(cli, tmp_path):
    package = tmp_path / "pack"
    write_mine(package, PLUGIN.replace("from measures", "from .measures")).rename(
        package / "__init__.py"
    )
    (package / "patients.csv").write_text("name\nsomeone")
    methods = ["--method", package, "--method", "heart-rate"]
    cli("run", "--suite", write_cohort(tmp_path), *methods, *QUICK, "--out", "run")
    assert cli("publish", "run")[0] == 0
    shutil.rmtree(package)
    files = [path for path in Path("leaderboard/store").rglob("*") if path.is_file()]
    assert not any(b"patients.csv" in p.name.encode() + p.read_bytes() for p in files)
    for name in ("mine", "heart-rate"):
        assert bench.verify(name, trust=True, board="short", jobs=1)["recorded"].all()


def test_an_older_row_is_rerun_with_the_installed_method(site, cli):
    write_mine(Path("idea"), PLUGIN + "# Edited since.\n")
    for path in site.glob("store/rows/*.json"):
        rewrite_json(path, row=json.loads(path.read_text())["row"] | {"source": None})
    assert "mine is not installed" in cli(*VERIFY, "--board", "short")[1]
    code, output = cli(*VERIFY, "--board", "short", "--plugins", "idea")
    assert code == 0 and "no verification is recorded" in output
    assert not bench.published(site)["verified"].any()


@pytest.mark.parametrize(
    ("change", "network", "reproduced"),
    [
        (lambda p: p["score"].round(4), False, True),
        (lambda p: p["score"] * 0.98, False, False),
        (lambda p: p["score"] * 0.98, True, True),
        (lambda p: p["score"] * 0.8, True, False),
        (lambda p: p["score"].mask(p.index == 0), True, False),
        # A few scores are moved, too little to show in the mean, and raise the AUROC.
        (lambda p: p["score"].mask(p["score"].rank() * p["label"] == _lowest(p), 1), True, False),
    ],
)
def test_the_tolerance(change, network, reproduced):
    (rerun,) = entries_of(board_run({"weak": 1}, minutes=3))
    rerun = replace(
        rerun, row=structs.replace(rerun.row, params={"device": "cpu"} if network else {})
    )
    edited = replace(rerun, predictions=rerun.predictions.assign(score=change(rerun.predictions)))
    assert (not judge(edited, rerun).problem) == reproduced


def test_a_method_with_iterations_has_the_tolerance_of_a_network():
    (rerun,) = entries_of(board_run({"weak": 1}, minutes=3))
    scores = 0.98 * rerun.predictions["score"]
    edited = replace(rerun, predictions=rerun.predictions.assign(score=scores))
    assert judge(edited, rerun).problem
    rerun = replace(rerun, row=structs.replace(rerun.row, params={"iterations": 100}))
    assert not judge(edited, rerun).problem


def _lowest(predictions):
    return predictions["score"].rank()[predictions["label"] == 1].min()
