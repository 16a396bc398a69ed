"""Methods share their windows, and a suite's boards share their workers, at no cost to honesty."""

import os

import numpy as np
import pytest
from support import TINY, run_bench, write_plugin
from toy_methods import Toy

import bench
from bench.core.storage.cache import WINDOWS, Cache
from bench.engine import batches

SMALL = {"dataset": "simulated:patients=4,minutes=12", "folds": 2}
# Each of the eight windows has 10 s of samples at 128 Hz.
WINDOW_BYTES = 10 * 128 * 8


class Spread(Toy):
    name = "spread"
    needs = "ecg"
    context_s = 10

    def risk(self, window):
        return np.tanh(window.ecg.std() + window.rr.sum() / 100)


class Erasing(Spread):
    name = "erasing"

    def risk(self, window):
        window.ecg[:], window.rr[:] = 0, 0
        return 0.5


@pytest.fixture
def cuts(monkeypatch, empty_cache):
    """The moments of the windows that are cut."""
    moments, cut = [], batches.cut_windows

    def noting(recording, times_s, treatment):
        moments.extend((recording.name, time_s) for time_s in times_s)
        return cut(recording, times_s, treatment)

    monkeypatch.setattr(batches, "cut_windows", noting)
    return moments


def test_a_window_is_cut_once_and_no_method_can_change_it(tmp_path, cuts, monkeypatch):
    run_bench(tmp_path, Erasing, **SMALL)
    shared = run_bench(tmp_path, Spread, **SMALL).predictions
    assert len(cuts) == len(set(cuts)) == len(shared)
    Cache.default().clear()
    monkeypatch.setenv("BENCH_WINDOWS_GB", "0")
    assert run_bench(tmp_path, Spread, **SMALL).predictions.equals(shared)
    assert WINDOWS not in Cache.default().sizes()


@pytest.mark.parametrize(
    "change",
    [{"front_end": "matched"}, {"dataset": f"{SMALL['dataset']},seed=1"}, {"context_s": 20}],
)
def test_windows_of_another_treatment_or_signal_are_not_reused(tmp_path, cuts, change):
    count = len(run_bench(tmp_path, Spread, **SMALL).predictions)
    options = SMALL | change
    longer = type("Longer", (Spread,), {"context_s": options.pop("context_s", 10)})
    run_bench(tmp_path, longer, **options)
    assert len(cuts) == 2 * count


def test_the_windows_keep_to_their_limit_and_the_oldest_go_first(empty_cache, monkeypatch):
    monkeypatch.setenv("BENCH_WINDOWS_GB", str(3.5 * WINDOW_BYTES / 1e9))
    cache = Cache.default()
    for age, key in enumerate("abcad"):
        for file in cache.folder(WINDOWS).glob("*"):
            os.utime(file, (0, file.stat().st_mtime - 9 - age))
        cache.remember_window(key, lambda: {"ecg": np.zeros(WINDOW_BYTES // 8)})
    assert sorted(file.name for file in cache.folder(WINDOWS).iterdir()) == ["a", "c", "d"]


def test_the_limit_is_stated_and_checked(cli, monkeypatch):
    assert "hold patients' ECG. BENCH_WINDOWS_GB limits them to 5.0 GB" in cli("cache")[1]
    monkeypatch.setenv("BENCH_WINDOWS_GB", "lots")
    code, output = cli("run", "--method", "chance", "--dataset", TINY, "--beats", "annotated")
    assert code == 2
    assert "BENCH_WINDOWS_GB is 'lots'" in output


COUNTING = """
from pathlib import Path
from toy_methods import Toy
BOARDS = set()

class Counting(Toy):
    name = "counting"
    context_s = 600
    def fit(self, windows, labels):
        BOARDS.add(windows[0].duration_s)
        assert len(BOARDS) == 1, "It remembers another board."
        (Path(os.environ["TRACE"]) / str(os.getpid())).touch()
        # Its author saves a new version while the suite runs.
        file = Path(os.environ["TRACE"]).parent / "plugin.py"
        (draft := file.with_suffix(f".{os.getpid()}")).write_text(
            file.read_text().replace("return 0" + ".25", "return 0.75")
        )
        draft.replace(file)
    def risk(self, window):
        return 0.25
"""


def test_kept_workers_have_neither_old_state_nor_other_code(tmp_path, traced):

    boards = "".join(
        f'[boards.b{s}]\ndataset = "{TINY}"\nbeats = "annotated"\nhistory_s = {s}\n'
        for s in (60, 120, 180)
    )
    (tmp_path / "three.toml").write_text(f"format_version = 1\n{boards}")
    plugin = write_plugin(tmp_path, COUNTING)
    options = {"suite": tmp_path / "three.toml", "jobs": 2, "plots": False, "out": tmp_path / "out"}
    result = bench.run(plugin, **options)
    assert not result.failed, result.scores["reason"].tolist()
    assert len(list(traced[1].iterdir())) == 2
    assert set(result.predictions["score"]) == {0.25}
    assert set(bench.run(plugin, **options).predictions["score"]) == {0.75}
