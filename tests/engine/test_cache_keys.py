"""A cached result is never reused after a change to something that it depends on."""

import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from support import TINY, run_bench, write_plugin
from toy_methods import Toy

import bench
from bench.commands.options import Options
from bench.core.storage.cache import Cache
from bench.design import Design
from bench.engine import keys as fingerprints
from bench.engine.task import Task

QUANTILE = """
@dataclass
class Quantile(bench.FeatureMethod):
    name = "quantile"
    level: float = 0.1

    def extract(self, window):
        return [np.quantile(window.rr, self.level)]

    def estimator(self):
        return FirstFeature()

class FirstFeature:
    def fit(self, rows, labels):
        return self

    def decision_function(self, rows):
        return rows[:, 0]
"""


def test_features_are_extracted_again_for_other_parameters(tmp_path, empty_cache):
    plugin = write_plugin(tmp_path / "plugins", QUANTILE)

    def scores(level):
        method = f"{plugin}:level={level}"
        return run_bench(tmp_path / "run", method, beats="annotated", folds=2).predictions["score"]

    low, high = scores(0.1), scores(0.9)
    assert (high > low).all()
    Cache.default().clear()
    assert scores(0.9).equals(high)


def test_two_splits_that_differ_only_in_their_seed_do_not_share_a_fit(monkeypatch):
    monkeypatch.setattr(Design, "training_set", lambda design, split, seed: list(split.train))
    setting = Options(dataset=TINY, beats="annotated").setting()
    design = Options(folds=2).make_protocol().design(setting)
    split, method = design.splits[0], Toy()
    first, second = (Task.of(method, design, replace(split, repeat=n), 0) for n in (0, 1))
    assert first.seed != second.seed and first.key != second.key


def change_harness(monkeypatch, folder):
    monkeypatch.setattr(fingerprints, "harness_digest", lambda: "another version")


def upgrade_scipy(monkeypatch, folder):
    info = folder / "site" / "scipy-99.0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: scipy\nVersion: 99.0\n")
    monkeypatch.syspath_prepend(info.parent)
    # Versions are read once in each process.
    monkeypatch.setattr(fingerprints, "library_versions", fingerprints.library_versions.__wrapped__)


@pytest.mark.parametrize("change", [change_harness, upgrade_scipy])
def test_another_version_computes_everything_again(tmp_path, traced, monkeypatch, change):
    plugin, trace = traced

    def work_so_far():
        """Run, and count the entries of detected beats, the extractions and the fits."""
        dataset = "simulated:patients=4,minutes=12"
        assert not run_bench(tmp_path / "run", plugin, dataset=dataset, folds=2).failed
        beats = Cache.default().folder("beats").iterdir()
        return [len(list(found)) for found in (beats, trace.glob("extract-*"), trace.glob("fit-*"))]

    first = work_so_far()
    assert min(first) > 0
    assert work_so_far() == first
    change(monkeypatch, tmp_path)
    assert work_so_far() == [2 * count for count in first]


def test_an_edit_to_the_harness_changes_every_key(tmp_path):
    copy = tmp_path / "bench"
    shutil.copytree(Path(bench.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))

    def key():
        script = "from bench.engine.keys import cache_key; print(cache_key())"
        return subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)

    keys = [key()]
    assert keys[0].strip() == fingerprints.cache_key()
    for file in ("signal/r_peaks.py", "engine/windows.py", "learning/method.py"):
        with (copy / file).open("a") as source:
            source.write("EDITED = True\n")
        keys.append(key())
    assert len(set(keys)) == len(keys)
