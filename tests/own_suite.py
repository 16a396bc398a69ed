"""A hospital's small suite of RR lists, and a plugin with a helper, for the tests of publishing."""

import numpy as np
from support import write_plugin

QUICK = ["--jobs", 1, "--no-plots"]
SUITE = """format_version = 1
ranks = "ward"
leaderboard = "leaderboard"

[boards.short]
dataset = "cohort.csv"
history_s = 300
horizon_s = 120
folds = 2

[boards.ward]
title = "Our ward"
dataset = "cohort.csv"
folds = 2
repeats = 2
"""
# It leaves a file at $IMPORTED whenever it is imported, and adds $SHIFT to each score.
PLUGIN = """
from measures import summary

if "IMPORTED" in os.environ:
    open(os.environ["IMPORTED"], "w").close()

@dataclass
class Mine(bench.Method):
    name = "mine"
    context_s = 120
    search_space = {"weight": bench.Range(-20.0, 20.0)}
    weight: float = 19.0

    def fit(self, windows, labels, groups=None):
        self.usual_ = np.median([summary(w.rr, self.weight) for w in windows])
        return self

    def predict_proba(self, windows):
        gaps = np.array([self.usual_ - summary(w.rr, self.weight) for w in windows])
        risk = 0.5 + 0.4 * np.tanh(10 * gaps) + float(os.environ.get("SHIFT", 0))
        return np.column_stack([1 - risk, risk])
"""


def write_cohort(home):
    """Twelve patients, a manifest and `ours.toml`. Cases are a little faster."""
    home.mkdir(exist_ok=True)
    rng, lines = np.random.default_rng(0), ["path,patient,onset_s"]
    for n in range(12):
        rr_ms = rng.normal(rng.normal(800 - 60 * (n % 2), 40), 30, 1300).round()
        np.savetxt(home / f"p{n}.txt", rr_ms, fmt="%d")
        lines.append(f"p{n}.txt,p{n},{'850' * (n % 2)}")
    (home / "cohort.csv").write_text("\n".join(lines))
    (home / "ours.toml").write_text(SUITE)
    return home / "ours.toml"


def write_mine(folder, source=PLUGIN):
    write_plugin(
        folder, "def summary(rr, weight): return rr.mean() + weight * rr.std()", "measures"
    )
    return write_plugin(folder, source, "mine")
