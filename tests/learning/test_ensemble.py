import json

import numpy as np
import pandas as pd
import pytest
from support import TINY, run_bench, write_plugin

import bench
from bench import UserError
from bench.commands.options import Options
from bench.commands.selection import select_methods
from bench.engine.task import Task

SHY = """
class Shy(bench.Method):
    name = "shy"
    context_s = 60

    def fit(self, windows, labels, groups=None):
        self.typical_ = np.median([w.rr.mean() for w in windows])
        return self

    def predict_proba(self, windows):
        rr = np.array([w.rr.mean() for w in windows])
        risk = np.where([w.rr.size % 2 for w in windows], self.typical_ / (1 + rr), np.nan)
        return np.column_stack([1 - risk, risk])
"""


@pytest.fixture
def shy(tmp_path):
    return write_plugin(tmp_path / "plugins", SHY, "shy")


def risks_of(result):
    return result.predictions.pivot(index=["record", "time_s"], columns="method", values="score")


def test_it_is_the_mean_of_the_members_that_answer_and_needs_no_fit(tmp_path, shy, monkeypatch):
    alone = risks_of(run_bench(tmp_path / "alone", ["spectrum", shy]))
    assert 0 < alone["shy"].isna().mean() < 1
    monkeypatch.setattr(Task, "perform", lambda *_: pytest.fail("A member was fitted again."))
    for members, options in ((f"spectrum+{shy}", {}), ("shy+spectrum", {"plugins": shy.parent})):
        result = run_bench(tmp_path / "mean", f"ensemble:members={members}", **options)
        np.testing.assert_allclose(risks_of(result).iloc[:, 0], alone.mean(axis=1))
    assert result.window(0).duration_s == 60


def test_a_member_that_does_not_apply_is_not_dropped_in_silence(tmp_path):
    result = run_bench(tmp_path, ["ensemble", "chance"], beats="annotated")
    row = result.scores.set_index("method").loc["ensemble"]
    assert row["status"] == "not applicable" and "needs the ECG" in row["reason"]


def test_members_that_read_intervals_serve_as_a_monitor(tmp_path):
    options = {"dataset": "simulated:patients=8,minutes=30", "beats": "annotated", "folds": 2}
    result = run_bench(tmp_path, "ensemble:members=heart-rate+heart-rate:C=1", "alarms", **options)
    alone = run_bench(tmp_path / "alone", "heart-rate", "alarms", **options)
    np.testing.assert_allclose(result.predictions["score"], alone.predictions["score"])


@pytest.mark.parametrize(
    ("members", "message"),
    [("qtc", "2 or more members"), ("qtc+spectrun", "spectrum"), ("qtc+ensemble", "cannot be an")],
)
def test_wrong_members_are_refused(tmp_path, members, message):
    with pytest.raises(UserError, match=message):
        run_bench(tmp_path, f"ensemble:members={members}")


def test_a_saved_ensemble_predicts_the_mean_of_its_members_models(tmp_path, shy):
    cohort, path = {"dataset": TINY, "jobs": 1}, tmp_path / "mean.model"
    recording = (
        Options(dataset="simulated:patients=2,minutes=14,seed=5").setting().cohort().cases[0]
    )
    alone = [bench.predict(bench.train(one, **cohort), recording) for one in ("qtc", shy)]
    expected = pd.concat([table.set_index("time_s")["risk"] for table in alone], axis=1)
    model = bench.train(f"ensemble:members=qtc+{shy}", out=path, **cohort)
    assert model.threshold is not None and 0 < expected.iloc[:, 1].isna().mean() < 1
    for table in (bench.predict(model, recording), bench.predict(path, recording, method=shy)):
        np.testing.assert_allclose(table["risk"], expected.mean(axis=1))
    with pytest.raises(UserError, match="'shy', which is not among the plugins"):
        bench.predict(path, recording)


def test_only_the_default_members_get_the_note(tmp_path):
    (default,) = select_methods(Options(method=["ensemble"])).methods.values()
    assert "after their scores were seen" in default.row_note(600)
    run_bench(tmp_path, ["ensemble:members=chance+heart-rate", "lcd-te-svm"], history_s=120)
    notes = [row["note"] for row in json.loads((tmp_path / "run.json").read_text())["rows"]]
    assert notes == ["", "two segments of 60 s, not of 300 s"]
    assert "(two segments of 60 s, not of 300 s)" in (tmp_path / "leaderboard.md").read_text()
