import gzip
import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from stored_runs import board_run, design, frame, predictions, row, stored

from bench.errors import UserError
from bench.results.files import read_run
from bench.results.publishing.packing import short_scores
from bench.results.publishing.publish import publish, stale_pages
from bench.results.scoring.metrics import auroc

SMALL = {"minutes": 2}


@pytest.fixture
def site(tmp_path, saved):
    folder = tmp_path / "leaderboard"
    publish([saved(board_run({"weak": 1, "chance": 0}, **SMALL))], folder)
    return folder


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def rankings(folder):
    return [pd.read_csv(path) for path in sorted(folder.glob("tables/*-on-*.csv"))]


def test_order_and_repetition_change_no_byte(tmp_path, saved):
    skills = ({"a": 1, "chance": 0}, {"b": 2})
    runs = [saved(board_run(own, **SMALL)) for own in skills]
    twin = stored([row("chance", design())], [predictions("chance", 0, **SMALL)], command="x" * 99)
    publish([*runs, saved(twin)], tmp_path / "together")
    for step in ([runs[1]], [saved(twin), runs[0]], []):
        publish(step, tmp_path / "apart")
    assert contents(tmp_path / "together") == contents(tmp_path / "apart")


def test_a_newer_row_replaces_the_older_and_leaves_the_others_alone(site, saved):
    before = contents(site / "store")
    publish([saved(board_run({"weak": 9}, **SMALL))], site)
    after = contents(site / "store")
    (ranking,) = rankings(site)
    assert ranking["Method"].tolist() == ["weak", "chance"]
    assert ranking["AUROC"][0] > 0.99
    assert len(after) == len(before)
    assert sum(before.get(path) != content for path, content in after.items()) == 2


def test_two_contributions_merge_by_copying_their_stores(site, saved, tmp_path):
    fork = shutil.copytree(site, tmp_path / "fork")
    publish([saved(board_run({"mine": 2}, **SMALL))], site)
    publish([saved(board_run({"../=yours|<script>": 3}, **SMALL))], fork)
    shutil.copytree(fork / "store", site / "store", dirs_exist_ok=True)
    publish([], site)
    assert set(rankings(site)[0]["Method"]) == {"weak", "chance", "mine", "../=yours|<script>"}
    assert "<script>" not in (site / "README.md").read_text()
    assert len(list(site.glob("store/rows/*.json"))) == 4


@pytest.mark.parametrize(
    "change", [{"splits_hash": "x"}, {"data_hash": "x"}, {"beats": "detected"}]
)
def test_other_data_or_splits_make_another_board(site, saved, change):
    publish([saved(board_run({"weak": 2}, plan=design(**change), **SMALL))], site)
    assert sorted(len(ranking) for ranking in rankings(site)) == [1, 2]


@pytest.mark.parametrize(
    ("unfit", "message"),
    [
        (lambda: board_run(plan=design(simulated=True)), "simulated"),
        (lambda: board_run(extra=[row("bad", status="failed")]), "bad failed"),
        (lambda: stored([row("absent")], []), "no method ran"),
        (lambda: board_run({"new": 2}, **SMALL), "different results for new"),
        (lambda: board_run({"cut": 2}, minutes=1), "different decisions"),
    ],
)
def test_a_refusal_changes_nothing(site, saved, unfit, message):
    before = contents(site)
    with pytest.raises(UserError, match=message):
        publish([saved(board_run({"new": 1}, **SMALL)), saved(unfit())], site)
    assert contents(site) == before


def test_a_folder_that_is_no_leaderboard_is_left_alone(tmp_path, saved):
    with pytest.raises(UserError, match="no published rows"):
        publish([], tmp_path)
    (tmp_path / "README.md").write_text("Mine")
    with pytest.raises(UserError, match="not a leaderboard"):
        publish([saved(board_run())], tmp_path)
    assert (tmp_path / "README.md").read_text() == "Mine"


def test_removing_a_row_removes_what_only_it_used(site, saved):
    before = contents(site)
    publish([saved(board_run({"weak": 1}, "own-control", **SMALL))], site)
    next(site.glob("store/rows/own-control-*.json")).unlink()
    assert next(site.glob("tables/own-control-*.csv")) in stale_pages(site)
    publish([], site)
    assert contents(site) == before


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 99}, "newer scd-bench"),
        ({"seed": "zero"}, "Cannot read"),
        ({"seed": 5}, "renamed or edited"),
        ({"tables": {"scores": "../../secret"}}, "renamed or edited"),
        ({"tables": {}}, "lacks a score|different decisions"),
    ],
)
def test_an_edited_row_is_refused(site, change, message):
    path = next(site.glob("store/rows/*.json"))
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(UserError, match=message):
        stale_pages(site)


@pytest.mark.parametrize(
    "content", [b"not gzip", gzip.compress(b"score\n1\n")], ids=["cut", "edit"]
)
def test_a_damaged_table_is_refused_until_its_run_is_published_again(site, content):
    next(site.glob("store/tables/*")).write_bytes(content)
    with pytest.raises(UserError, match="missing or damaged"):
        publish([], site)
    publish([site.parent / "run-0"], site)
    assert stale_pages(site) == []


def test_abstentions_survive_the_store(tmp_path, saved):
    run = read_run(saved(board_run({"weak": 1}, **SMALL)))
    scores = run.predictions["score"].where(run.predictions["time_s"] > 600)
    publish([saved(replace(run, predictions=run.predictions.assign(score=scores)))], tmp_path / "b")
    assert rankings(tmp_path / "b")[0]["Coverage positive"].tolist() == [0.5]


@given(st.sampled_from([0.0, 0.3, 0.5, 1.0]), st.integers(0, 14), st.integers(0, 999))
def test_rounding_flips_no_alarm_and_keeps_the_ranking(centre, crowding, seed):
    rng = np.random.default_rng(seed)
    labels, patients = np.arange(60) % 2, np.arange(60) % 6
    scores = (centre + (rng.normal(size=60) + labels - 0.5) / 10**crowding).clip(0, 1)
    scores[:2] = np.nextafter(0.5, 0), np.nan
    short = short_scores(frame(patient=patients, label=labels, score=scores))
    np.testing.assert_array_equal(short >= 0.5, scores >= 0.5)
    assert auroc(labels, short, patients) == pytest.approx(
        auroc(labels, scores, patients), abs=1e-5
    )


def test_publishing_shows_progress_and_says_when_it_starts_a_leaderboard(tmp_path, saved, capsys):
    said = []
    for _ in range(2):
        publish([saved(board_run(**SMALL))], tmp_path / "new")
        said.append(capsys.readouterr().err)
    assert ["starts a new one" in text for text in said] == [True, False]
    assert all("Scoring" in text for text in said)


def test_publishing_leaves_older_rows_as_they_were_written(site, saved):
    row_file = next((site / "store" / "rows").glob("*.json"))
    older = json.loads(row_file.read_text())
    del older["row"]["files"]
    row_file.write_text(json.dumps(older))
    publish([saved(board_run({"strong": 3}, **SMALL))], site)
    assert json.loads(row_file.read_text()) == older
