from dataclasses import dataclass

import numpy as np
import pandas as pd
from support import run_bench

import bench
from bench.design import Claim, Experiment, Paper, Split, before_onset
from bench.results.files import read_run

SIZE = "simulated:patients=12,minutes=14"


def each_left_out(cohort, seed):
    """Two nearly equal windows of each case, one with each label."""
    both = [d for n in (0, 1) for d in before_onset(cohort.cases, [31.0 - n], 600, label=n)]
    return [Split(both[:n] + both[n + 1 :], [one], fold=n) for n, one in enumerate(both)]


class Nearest(bench.FeatureMethod):
    """Finds the same patient again."""

    name = "nearest"
    context_s = 600
    paper = Paper(
        citation="None",
        experiments=[
            Experiment(
                name="one out",
                splits=each_left_out,
                claims=[Claim("accuracy", 0.9)],
                leaks_patients=True,
            )
        ],
    )

    def extract(self, window):
        return [window.rr.mean(), np.median(np.abs(np.diff(window.rr)))]

    def estimator(self):
        from sklearn.neighbors import KNeighborsClassifier

        return KNeighborsClassifier(1)


def test_a_leak_can_lift_the_no_skill_level(tmp_path, capsys):
    result = run_bench(tmp_path, [Nearest, "chance"], "cross-validation", dataset=SIZE, folds=3)
    levels = result.scores.set_index("method")["no_skill_auroc"]
    assert levels["nearest"] > 0.8 and abs(levels["chance"] - 0.5) < 0.1
    assert f"{levels['nearest']:.3f}" in capsys.readouterr().out
    assert f"{levels['nearest']:.2f} (10 permutations" in (tmp_path / "leaderboard.md").read_text()
    values = read_run(tmp_path).record.rows[1].no_skill.metrics["auroc"]
    assert len(set(values)) > 5


def test_a_leak_can_sink_it(tmp_path):
    result = run_bench(tmp_path, Nearest, "paper", dataset=SIZE)
    assert result.scores["no_skill_reproduced"][0] < 0.2
    assert pd.read_csv(tmp_path / "tables/reproduction.csv")["Shuffled labels"][0] < 0.2
    leaky, fair = read_run(tmp_path).record.rows
    assert (leaky.no_skill is None, fair.no_skill is None) == (False, True)


@dataclass
class Seeded(bench.Method):
    """Shows the seed of its fit."""

    name = "seeded"
    random_state: int = 0

    def fit(self, windows, labels):
        return self

    def predict_proba(self, windows):
        risk = np.full(len(windows), self.random_state / 2**31)
        return np.column_stack([1 - risk, risk])


def test_repeats_have_fresh_folds_and_fits(tmp_path):
    lines = run_bench(tmp_path, Seeded, dataset=SIZE, folds=2, repeats=5).predictions
    assert lines["score"].nunique() == 10
    assert lines.groupby(["repeat", "fold"])["patient"].agg(frozenset).nunique() == 10
