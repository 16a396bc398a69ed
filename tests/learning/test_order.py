"""A window's score depends on that window alone."""

import numpy as np
import pytest
from support import TINY, run_bench, write_plugin
from toy_methods import Toy

# `follows` tells whether a window is an earlier one, moved on by a minute. Only cases have those.
COMMON = """
from sklearn.linear_model import LogisticRegression

def follows(window, earlier):
    tails = (times[times > 62] - 60 for times in earlier)
    near = (np.abs(tail[:, None] - window.rr_times_s).min(axis=1) < 0.012 for tail in tails)
    return float(any(hits.size and hits.mean() > 0.8 for hits in near))

def remember(window, memory, most):
    found = follows(window, memory)
    memory[:] = [*memory, window.rr_times_s][-most:]
    return found

class Scorer(bench.Method):
    context_s = 180
    def fit(self, windows, labels, groups=None):
        self.memory_, self.answers_ = [], {}
        self.rng_ = np.random.default_rng(3)
        return self
    def predict_proba(self, windows):
        risk = np.array([self.risk(window) for window in windows])
        return np.column_stack([1 - risk, risk])

class Extractor(bench.FeatureMethod):
    context_s = 180
    def extract(self, window):
        return [window.rr.mean()]
    def estimator(self):
        return LogisticRegression()

class Estimator:
    last = 0.0
    def fit(self, rows, labels):
        return self
"""
STATEFUL = {
    "instance": """
class Mine(Scorer):
    name = "mine"
    def risk(self, window): return remember(window, self.memory_, 1)
""",
    "class, all windows": """
class Mine(Scorer):
    name = "mine"
    memory = []
    def risk(self, window): return remember(window, Mine.memory, 999)
""",
    "module, small effect": """
MEMORY = []
class Mine(Scorer):
    name = "mine"
    def risk(self, window): return 0.5 + 1e-7 * remember(window, MEMORY, 1)
""",
    "remembered answers": """
class Mine(Scorer):
    name = "mine"
    def risk(self, window):
        self.memory_.append(window.rr.mean())
        risk = window.rr.mean() / (window.rr.mean() + np.mean(self.memory_))
        return self.answers_.setdefault(window.rr.tobytes(), risk)
""",
    "feature function": """
def features(window, memory=[]):
    return {"power": 1e9 * window.rr.mean(), "follows": remember(window, memory, 1)}
METHOD = bench.as_method("mine", LogisticRegression(), features, context_s=180)
""",
    "features, all windows": """
MEMORY = []
class Mine(Extractor):
    name = "mine"
    def extract(self, window): return [remember(window, MEMORY, 999)]
""",
    "features, first window": """
class Mine(Extractor):
    name = "mine"
    def extract(self, window):
        return [window.rr.mean() - vars(self).setdefault("first", window.rr.mean())]
""",
    "estimator": """
class Smoothing(Estimator):
    def decision_function(self, rows):
        self.last = 0.5 * self.last + rows.mean()
        return rows[:, 0] - self.last
class Mine(Extractor):
    name = "mine"
    def estimator(self): return Smoothing()
""",
}
SOUND = {
    "cache": """
CACHE = {}
class Mine(Scorer):
    name = "mine"
    def risk(self, window): return CACHE.setdefault(window.rr.tobytes(), window.rr.std())
""",
    "global generators": """
import random
class Mine(Scorer):
    name = "mine"
    def risk(self, window): return (np.random.random() + random.random()) / 2
""",
    "own generator": """
class Mine(Scorer):
    name = "mine"
    def risk(self, window): return self.rng_.choice(window.rr, 20).std()
""",
    "random features": """
RNG = np.random.default_rng(0)
def features(window):
    return [RNG.choice(window.rr, 20).mean(), np.random.choice(window.rr, 20).std()]
METHOD = bench.as_method("mine", LogisticRegression(), features)
""",
    "dropout in an estimator": """
import torch
class Dropping(Estimator):
    def decision_function(self, rows):
        return torch.nn.functional.dropout(torch.tensor(rows).repeat(1, 9)).mean(1).numpy()
class Mine(Extractor):
    name = "mine"
    def estimator(self): return Dropping()
""",
    "dropout in a network": """
from torch import nn
class AlwaysDrops(nn.Module):
    def forward(self, rows): return nn.functional.dropout(rows)
class Network(bench.neural.NeuralClassifier):
    def network(self, size):
        return nn.Sequential(nn.Linear(size, 16), AlwaysDrops(), nn.Linear(16, 2))
class Mine(Extractor):
    name = "mine"
    def estimator(self): return Network(epochs=1)
""",
}


def run(tmp_path, source, **options):
    plugin = write_plugin(tmp_path, COMMON + source)
    return run_bench(tmp_path / "run", [plugin, "chance"], beats="annotated", folds=2, **options)


@pytest.mark.parametrize("state", STATEFUL)
def test_a_method_with_state_is_refused_every_time(tmp_path, empty_cache, state):
    for _ in range(2):
        result = run(tmp_path, STATEFUL[state])
        assert result.failed == ("mine",)
        reason = result.scores.set_index("method").loc["mine", "reason"]
        assert "before it" in reason and "Learn all statistics in fit" in reason


@pytest.mark.parametrize("state", STATEFUL)
def test_check_refuses_it_too(cli, tmp_path, state):
    code, output = cli("check", write_plugin(tmp_path, COMMON + STATEFUL[state]))
    assert code == 1
    assert "depend on earlier windows A window's" in output


@pytest.mark.parametrize("kind", SOUND)
def test_a_cache_or_a_seeded_step_passes_and_repeats(cli, tmp_path, kind):
    first, second = (run(tmp_path, SOUND[kind], cache=False) for _ in range(2))
    assert first.failed == (), first.scores["reason"].tolist()
    assert first.predictions.equals(second.predictions)
    assert first.predictions.query("method == 'mine'")["score"].nunique() > 8
    code, output = cli("check", tmp_path / "plugin.py")
    assert code == 0, output


def test_a_method_that_changes_its_windows_is_not_taken_for_one_with_state(tmp_path):
    source = """
class Mine(Scorer):
    name = "mine"
    def risk(self, window):
        window.rr[:] /= 2
        return window.rr.mean()
"""
    assert run(tmp_path, source).failed == ()


def test_windows_are_scored_in_no_order_of_time_or_patient(tmp_path):
    seen = []

    class Noting(Toy):
        name = "noting"

        def risk(self, window):
            seen.append(super().risk(window))
            return seen[-1]

    data = {"dataset": "simulated:patients=8,minutes=30", "beats": "annotated", "folds": 2}
    lines = run_bench(tmp_path, Noting, **data).predictions.drop_duplicates("score")
    order = lines.set_index("score").loc[seen]
    same_patient = order["patient"] == order["patient"].shift()
    assert same_patient.mean() < 0.4
    assert (same_patient & np.isclose(order["time_s"].diff(), 60)).mean() < 0.06


def test_a_method_that_is_refused_on_one_board_keeps_no_score_on_another(tmp_path):
    import bench

    boards = "".join(
        f'[boards.b{s}]\ndataset = "{TINY}"\nbeats = "annotated"\nfolds = 2\nhistory_s = {s}\n'
        for s in (30, 180, 40)
    )
    (tmp_path / "three.toml").write_text(f"format_version = 1\n{boards}")
    plugin = write_plugin(tmp_path, COMMON + STATEFUL["instance"])
    options = {"suite": tmp_path / "three.toml", "jobs": 1, "plots": False}
    result = bench.run([plugin, "chance"], out=tmp_path / "out", **options)
    assert result.scores.query("method == 'mine'")["status"].tolist() == ["failed"] * 3
    assert "mine" not in (tmp_path / "out/b30/predictions.csv").read_text()


def test_check_refuses_a_fit_that_remembers_earlier_fits(cli, tmp_path):
    source = """
class Mine(Scorer):
    name = "mine"
    known = {}
    def fit(self, windows, labels, groups=None):
        for window, label in zip(windows, labels):
            self.known.setdefault(window.rr.tobytes(), []).append(label)
        return self
    def risk(self, window): return np.mean(self.known.get(window.rr.tobytes(), 0.5))
"""
    code, output = cli("check", write_plugin(tmp_path, COMMON + source))
    assert code == 1
    assert "A fit depends on earlier fits" in output
