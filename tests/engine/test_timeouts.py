"""A plugin that never returns is stopped, and its line is named."""

import os
import signal
import threading
import time

import pytest
from support import TINY, dask_cluster, run_bench, start_bench, wait_until, write_plugin
from toy_methods import Toy

import bench
from bench.engine.workers import progress

HANGING = """
import re
from pathlib import Path
class Hanging(bench.FeatureMethod):
    name = "hanging"
    def extract(self, window):
        {extract}
        return [window.rr.mean()]
    def estimator(self):
        (Path(__file__).parent / "fitting").touch(); {fit}
"""
# This search runs in C for ever, and holds the GIL all that time.
NATIVE = "re.match('(a+)+$', 'a' * 99 + 'b')"
EXTRACT_LINE, FIT_LINE = 8, 11


def hanging(folder, extract="pass", fit="pass"):
    return write_plugin(folder / "é", HANGING.format(extract=extract, fit=fit))


def expect_stop(tmp_path, method, place, **options):
    options = {"beats": "annotated", "folds": 2, "task_timeout_s": 1.5, **options}
    result = run_bench(tmp_path / "run", [method, "chance"], **options)
    scores = result.scores.set_index("method")
    assert result.failed == ("hanging",)
    assert scores.loc["chance", "status"] == "ok"
    assert f"{place}. Make it quicker" in scores.loc["hanging", "reason"]


@pytest.mark.parametrize(
    ("jobs", "where", "line"),
    [(1, {"fit": NATIVE}, FIT_LINE), (2, {"extract": "time.sleep(9999)"}, EXTRACT_LINE)],
)
def test_a_task_over_the_limit_fails_its_method_alone(tmp_path, empty_cache, jobs, where, line):
    plugin = hanging(tmp_path, **where)
    expect_stop(tmp_path, plugin, f"{plugin}, line {line}", jobs=jobs)


def test_on_a_cluster(tmp_path, empty_cache):
    plugin = hanging(tmp_path, fit=NATIVE)
    with dask_cluster(tmp_path, workers=1, nanny=True) as address:
        expect_stop(tmp_path, plugin, f"{plugin}, line {FIT_LINE}", scheduler=address)


@pytest.mark.skipif(os.name != "posix", reason="It needs a timer signal.")
def test_a_method_that_cannot_leave_this_process(tmp_path):
    lock = threading.Lock()

    class Hanging(Toy):
        name = "hanging"

        def fit(self, windows, labels):
            with lock:
                lock.acquire()

    line = Hanging.fit.__code__.co_firstlineno + 2
    expect_stop(tmp_path, Hanging, f"test_timeouts.py, line {line}", jobs=2)


@pytest.mark.skipif(os.name != "posix", reason="It needs a timer signal.")
def test_in_training(tmp_path):
    plugin = hanging(tmp_path, fit="time.sleep(9999)")
    with pytest.raises(bench.UserError, match=f"timed out.*line {FIT_LINE}"):
        bench.train(plugin, dataset=TINY, beats="annotated", jobs=1, task_timeout_s=0.5)


@pytest.mark.parametrize("value", [0, -1, "nan", "inf"])
def test_a_limit_must_be_a_positive_number(cli, value):
    code, output = cli("run", "--task-timeout-s", value)
    assert code == 2
    assert "--task-timeout-s must be above 0" in output


def interrupted(tmp_path, *flags):
    plugin = hanging(tmp_path, fit="time.sleep(9999)")
    data = ["--dataset", TINY, "--beats", "annotated"]
    environment = {**os.environ, "FORCE_COLOR": "1", "COLUMNS": "400", "TERM": "xterm"}
    # A shell starts background jobs, such as this test suite, with Ctrl-C ignored.
    start = {"env": environment, "preexec_fn": lambda: signal.signal(2, signal.SIG_DFL)}
    process = start_bench("run", "--method", plugin, *data, *flags, cwd=tmp_path, **start)
    wait_until((plugin.parent / "fitting").exists, process)
    time.sleep(0.3)
    process.send_signal(signal.SIGINT)
    output = process.communicate(timeout=120)[0]
    assert process.returncode == 130
    assert "Fits: hanging" in output
    assert f"hanging was at {plugin}, line {FIT_LINE}" in output


@pytest.mark.skipif(os.name != "posix", reason="It sends a signal.")
@pytest.mark.parametrize("jobs", [1, 2])
def test_the_display_names_the_method_and_ctrl_c_its_line(tmp_path, jobs):
    interrupted(tmp_path, "--jobs", jobs)


@pytest.mark.skipif(os.name != "posix", reason="It sends a signal.")
def test_ctrl_c_names_the_line_on_a_cluster(tmp_path):
    with dask_cluster(tmp_path, workers=1) as address:
        interrupted(tmp_path, "--scheduler", address)


def test_a_log_names_a_method_that_takes_long(tmp_path, monkeypatch):
    said = []
    monkeypatch.setattr(progress, "QUIET_S", 0.02)
    monkeypatch.setattr(progress, "say", said.append)

    class Slow(Toy):
        name = "slow"

        def fit(self, windows, labels):
            wait_until(lambda: said)

    assert not run_bench(tmp_path, Slow, beats="annotated", folds=2).failed
    assert said[0] == "Still running. Fits: slow."
