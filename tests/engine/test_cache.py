import errno
import json
import subprocess
import sys

import numpy as np
import pytest
from support import EXTRACTIONS, TINY, run_bench, start_bench, write_plugin
from toy_methods import TRACED

from bench import UserError
from bench.core.storage.cache import Cache
from bench.core.storage.hashing import digest


def calls(trace):
    """How many extractions and fits there were since the last look."""
    counts = tuple(len(list(trace.glob(f"{stage}-*"))) for stage in ("extract", "fit"))
    for file in trace.iterdir():
        file.unlink()
    return counts


def run(tmp_path, method, **options):
    return run_bench(tmp_path / "run", method, beats="annotated", **options).predictions


def test_work_is_done_once_and_again_only_for_what_changed(tmp_path, traced):
    plugin, trace = traced
    first = run(tmp_path, plugin)
    assert calls(trace) == (EXTRACTIONS, 5)
    assert run(tmp_path, plugin).equals(first)
    assert calls(trace) == (0, 0)
    run(tmp_path, f"{plugin}:C=2")
    assert calls(trace) == (0, 5)
    run(tmp_path, plugin, dataset=f"{TINY},seed=1")
    assert calls(trace) == (EXTRACTIONS, 5)


def test_editing_a_plugin_invalidates_its_own_results_only(tmp_path, traced):
    plugin, trace = traced
    other = write_plugin(plugin.parent, TRACED.replace('"traced"', '"other"'), "other")
    before = run(tmp_path, [plugin, other]).groupby("method")["score"].sum()
    calls(trace)
    other.write_text(other.read_text().replace("rr.std()", "rr.max()"))
    after = run(tmp_path, [plugin, other]).groupby("method")["score"].sum()
    assert calls(trace) == (EXTRACTIONS, 5)
    assert (before == after).to_dict() == {"other": False, "traced": True}


def test_a_large_array_counts_in_a_key_by_all_its_values():
    changed = np.zeros(2000)
    changed[1000] = 1
    assert digest(np.zeros(2000)) == digest(np.zeros(2000)) != digest(changed)


def test_editing_a_module_that_a_plugin_imports_invalidates_it(tmp_path, traced, monkeypatch):
    plugin, trace = traced
    helper = write_plugin(tmp_path / "lab" / "tools", "SCALE = 1", "constants")
    (helper.parent / "__init__.py").write_text("from .constants import SCALE")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "lab"))
    plugin.write_text("from tools import SCALE\n" + plugin.read_text())
    for scale in ("1", "20"):
        helper.write_text(f"SCALE = {scale}")
        flags = ["--dataset", TINY, "--beats", "annotated", "--jobs", 1, "--no-plots"]
        start_bench("run", "--method", plugin, *flags, cwd=tmp_path).communicate()
        assert calls(trace) == (EXTRACTIONS, 5)


@pytest.mark.parametrize(
    "damage", [lambda b: b[:40], lambda b: b"", lambda b: b[:-9] + b"123456789"]
)
def test_corrupt_entries_are_computed_again(tmp_path, traced, empty_cache, damage):
    plugin, trace = traced
    first = run(tmp_path, plugin)
    calls(trace)
    for file in filter(lambda path: path.is_file(), list(empty_cache.rglob("*"))):
        file.write_bytes(damage(file.read_bytes()))
    assert run(tmp_path, plugin).equals(first)
    assert calls(trace) == (EXTRACTIONS, 5)


def test_a_full_disk_is_a_clear_error_and_damages_nothing(tmp_path, traced, monkeypatch):
    plugin, _ = traced
    first = run(tmp_path, plugin)
    stored = {file: file.read_bytes() for file in (tmp_path / "run").rglob("*.*")}

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("os.fsync", full)
        with pytest.raises(UserError, match="No space left on device"):
            run(tmp_path, f"{plugin}:C=2")
    assert {file: file.read_bytes() for file in (tmp_path / "run").rglob("*.*")} == stored
    assert run(tmp_path, plugin).equals(first)


def test_runs_that_share_a_cache_agree_whatever_their_workers_and_order(tmp_path, traced):
    plugin, _ = traced
    flags = ["--dataset", TINY, "--beats", "annotated", "--no-plots"]
    orders = {1: [plugin, "chance"], 2: ["chance", plugin]}
    processes = [
        start_bench(
            "run", "--method", a, "--method", b, *flags, "--jobs", n, "--out", tmp_path / str(n)
        )
        for n, (a, b) in orders.items()
    ]
    for process in processes:
        output = process.communicate()[0]
        assert process.returncode == 0, output
    Cache.default().clear()
    run(tmp_path, orders[1])
    lines = [
        sorted((tmp_path / name / "predictions.csv").read_text().splitlines())
        for name in ("1", "2", "run")
    ]
    assert lines[0] == lines[1] == lines[2]


def test_a_neural_method_scores_the_same_on_workers_and_reruns_without_torch(tmp_path, empty_cache):
    alone = run_bench(tmp_path, "dft-cnn", folds=2).predictions
    Cache.default().clear()
    assert run_bench(tmp_path, "dft-cnn", folds=2, jobs=2).predictions.equals(alone)
    script = (
        "import bench, json, sys;"
        f"bench.run('dft-cnn', dataset={TINY!r}, folds=2, plots=False, out={str(tmp_path)!r});"
        "print(json.dumps(list(sys.modules)))"
    )
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    assert not {"torch", "sklearn", "numba"} & set(json.loads(output.splitlines()[-1]))


def test_clearing_the_cache_spares_other_files_in_its_folder(cli, tmp_path, traced, empty_cache):
    run(tmp_path, traced[0])
    (empty_cache / "thesis.tex").write_text("mine")
    assert "features" in cli("cache")[1]
    assert cli("cache", "--clear")[0] == 0
    assert {file.name for file in empty_cache.iterdir()} == {"thesis.tex", "history-v1"}
