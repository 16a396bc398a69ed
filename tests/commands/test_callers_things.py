"""A call changes nothing of the caller's, and takes the values that Python users have."""

import random
import shutil
import threading
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression
from support import TINY, run_bench, write_plugin
from toy_methods import Toy

import bench

DATA = {"dataset": TINY, "beats": "annotated", "jobs": 1}
SEEDING = """
import random
from toy_methods import Toy
np.random.seed(5)
@dataclass
class Seeding(Toy):
    name = "seeding"
    search_space = {"size": (1, 2)}
    size: int = 1
    def risk(self, window): return random.random()
"""


def run(out, method="chance", **options):
    return run_bench(out, method, beats="annotated", folds=2, **options)


def test_every_call_leaves_the_random_generators_as_they_were(tmp_path):
    import torch

    def draws(call=dict):
        random.seed(1), np.random.seed(1), torch.manual_seed(1)  # noqa: NPY002
        call()
        return random.random(), np.random.random(), torch.rand(1).item()  # noqa: NPY002

    def plugin():
        return write_plugin(tmp_path, f"{SEEDING}# {next(edits)}")

    edits, options = iter(range(9)), {**DATA, "folds": 2, "plots": False}
    (tmp_path / "rr.csv").write_text("800\n830\n760\n" * 100)
    for call in (
        lambda: bench.run(plugin(), out=tmp_path / "run", **options),
        lambda: bench.tune(plugin(), trials=1, out=tmp_path / "tuned", **options),
        lambda: bench.train(plugin(), out=tmp_path / "model", **DATA),
        lambda: bench.Model.load(tmp_path / "model", plugin()),
        lambda: bench.predict(tmp_path / "model", tmp_path / "rr.csv", method=plugin()),
    ):
        assert draws(call) == draws()


@pytest.mark.parametrize("first", [True, False], ids=["before the first run", "after it"])
def test_a_run_removes_only_what_an_earlier_run_wrote(tmp_path, first):
    if not first:
        run(tmp_path)
    names = ("errors.log", "tuning/trials.csv", "tuning/loss-history.png", "plots/mine.svg")
    for file in (tmp_path / name for name in names):
        file.parent.mkdir(exist_ok=True)
        file.write_text("mine")
    run(tmp_path)
    assert [(tmp_path / name).read_text() for name in names] == ["mine"] * 4


@pytest.mark.parametrize("name", ["tables/ranking.csv", "errors.log", "features.csv"])
def test_a_run_replaces_no_file_of_the_users(tmp_path, name):
    class Broken(Toy):
        name = "broken"
        risk = None

    if name == "features.csv":
        run(tmp_path)
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    for _ in range(2):
        with pytest.raises(bench.UserError, match=Path(name).name):
            run(tmp_path, [Broken, "chance"])
    assert (tmp_path / name).read_text() == "mine"


def test_a_run_removes_the_tuning_report_of_this_release_and_of_an_older_one(tmp_path):
    bench.tune("heart-rate", trials=1, folds=2, plots=False, out=tmp_path / "new", **DATA)
    shutil.copytree(tmp_path / "new", tmp_path / "old")
    (tmp_path / "old/.scd-bench-run").write_text("")
    (tmp_path / "old/plugin-source.zip").unlink()  # An older release kept no code.
    for folder in (tmp_path / "old", tmp_path / "new"):
        assert (folder / "tuning/trials.csv").exists()
        (folder / "tuning/my-history.png").write_text("mine")
        run(folder)
        assert [file.name for file in (folder / "tuning").iterdir()] == ["my-history.png"]


def test_a_tilde_is_the_home_folder(cli, tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    assert cli("new", "method", "mine", "--out=~/plugins")[0] == 0
    run("~/results", "mine", plugins="~/plugins")
    assert cli("report", "~/results")[0] == 0
    assert (tmp_path / "home/results/run.json").exists()
    assert not Path("~").exists()


@dataclass
class Weighted(Toy):
    name = "weighted"
    weights: object = None

    def risk(self, window):
        return float(np.sum(np.asarray(self.weights)))


def test_arrays_and_frames_as_parameters_each_get_a_row(tmp_path):
    long = np.zeros((2, 2000))
    long[:, 1000] = 0.25, 0.5
    values = [np.full(3, 0.25), *long, *map(pd.Series, long)]
    scores = run(tmp_path, [Weighted(value) for value in values]).predictions
    found = scores.groupby("method", sort=False)["score"].first()
    assert found.tolist() == [0.75, 0.25, 0.5, 0.25, 0.5]
    assert found.index[0] == "weighted:weights=0.25+0.25+0.25"


def test_a_method_that_cannot_be_pickled_runs_in_this_process(tmp_path, capsys):
    @dataclass
    class Locked(Toy):
        name = "locked"
        lock: object = None

    lock = threading.Lock()
    closure = bench.as_method("closure", LogisticRegression(), lambda w: lock and [w.rr.mean()])
    result = run(tmp_path, [closure, Locked(lock), "chance"], jobs=2)
    assert result.scores["status"].tolist() == ["ok"] * 3
    assert "closure cannot be sent to a worker" in capsys.readouterr().err


def test_a_seed_that_the_user_gives_reaches_the_features(tmp_path):
    @dataclass
    class Seeded(bench.FeatureMethod):
        name = "seeded"
        random_state: int = 0

        def extract(self, window):
            seen.add(self.random_state)
            return [window.rr.mean()]

        def estimator(self):
            return LogisticRegression()

    seen = set()
    run(tmp_path, [Seeded(), Seeded(5)])
    assert seen == {0, 5}
