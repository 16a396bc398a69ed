"""Methods that reveal what the harness does to them."""

import numpy as np

from bench import Method


class Toy(Method):
    """Scores each window by `risk`, and learns nothing."""

    def fit(self, windows, labels, groups=None):
        return self

    def risk(self, window):
        return 1 / (1 + window.rr.mean())

    def predict_proba(self, windows):
        risk = np.array([self.risk(window) for window in windows], dtype=float)
        return np.column_stack([1 - risk, risk])


def spy(needs="rr", context_s=60):
    """A method, and the list to which it adds each fit's windows, labels and groups."""
    fits = []

    class Spy(Toy):
        name = "spy"

        def fit(self, windows, labels, groups=None):
            fits.append((windows, labels, groups))
            return self

    Spy.needs, Spy.context_s = needs, context_s
    return Spy, fits


# A plugin file whose fits leave a trace in the folder $TRACE, and wait while it holds `hold-N`,
# where N is the number of fits that had started before.
TRACED = """
from pathlib import Path

@dataclass
class Traced(bench.FeatureMethod):
    name = "traced"
    learner_params = ("C",)
    search_space = {"C": bench.Range(0.01, 10.0, log=True)}
    C: float = 1.0
    random_state: int = 0

    def mark(self, stage):
        folder = Path(os.environ["TRACE"])
        count = len(list(folder.glob(f"{stage}-*")))
        (folder / f"{stage}-{time.time_ns()}-{os.getpid()}").touch()
        while (folder / f"hold-{stage}-{count}").exists():
            (folder / f"held-{os.getpid()}").touch()
            time.sleep(0.02)

    def extract(self, window):
        self.mark("extract")
        return [window.rr.mean(), window.rr.std()]

    def estimator(self):
        self.mark("fit")
        return Centroids(self.C, self.random_state)

class Centroids:
    def __init__(self, sharpness, seed):
        self.weights = sharpness ** np.array([0, 1]) * np.random.default_rng(seed).uniform(1, 2, 2)

    def fit(self, rows, labels):
        self.centres = [rows[labels == label].mean(axis=0) for label in (0, 1)]

    def decision_function(self, rows):
        far = [np.abs((rows - centre) * self.weights).sum(axis=1) for centre in self.centres]
        return far[0] - far[1]
"""
