"""Runs that are killed, interrupted, or lose a worker on a cluster."""

import os
import signal
from contextlib import ExitStack

import psutil
import pytest
from support import TINY, dask_cluster, run_bench, start_bench, wait_until

from bench import UserError
from bench.core.storage.cache import Cache

FLAGS = ["--dataset", TINY, "--beats", "annotated", "--no-plots"]


@pytest.fixture
def expected(tmp_path, traced):
    """The predictions of an undisturbed run, which leaves no trace and no cache."""
    plugin, trace = traced
    run_bench(tmp_path / "plain", plugin, beats="annotated")
    Cache.default().clear()
    for file in trace.iterdir():
        file.unlink()
    return (tmp_path / "plain" / "predictions.csv").read_bytes()


def hold(trace, stage, count):
    """Make every call of a stage wait, from the one with this count on."""
    for later in range(count, count + 4):
        (trace / f"hold-{stage}-{later}").touch()


def release(trace):
    for file in [*trace.glob("hold-*"), *trace.glob("held-*")]:
        file.unlink(missing_ok=True)


def ended(processes):
    def alive(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return not any(map(alive, processes))


def test_a_run_killed_at_several_points_resumes_to_the_same_predictions(tmp_path, traced, expected):
    plugin, trace = traced
    command = ["run", "--method", plugin, *FLAGS, "--jobs", 1, "--out", tmp_path / "run"]
    for stage, count in [("extract", 2), ("extract", 21), ("fit", 0), ("fit", 4)]:
        hold(trace, stage, count)
        with start_bench(*command) as process:
            wait_until(lambda: any(trace.glob("held-*")), process)
            process.kill()
        release(trace)
    start_bench(*command).communicate()
    assert (tmp_path / "run" / "predictions.csv").read_bytes() == expected
    # Only the two fits that were cut short are repeated.
    assert len(list(trace.glob("fit-*"))) == 5 + 2


@pytest.mark.parametrize(("stop", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_stopping_a_run_leaves_no_workers(tmp_path, traced, stop, code):
    plugin, trace = traced
    hold(trace, "fit", 0)
    command = ["run", "--method", plugin, *FLAGS, "--jobs", 2, "--out", tmp_path / "run"]
    # A shell starts background jobs, such as this test suite, with Ctrl-C ignored.
    with start_bench(*command, preexec_fn=lambda: signal.signal(2, signal.SIG_DFL)) as process:
        wait_until(lambda: len(list(trace.glob("held-*"))) == 2, process)
        workers = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(stop)
        output = process.communicate(timeout=120)[0]
    assert process.returncode == code
    assert "Traceback" not in output
    assert ("repeat the command to resume" in output) == (stop == signal.SIGINT)
    wait_until(lambda: ended(workers))


def test_a_cluster_that_loses_a_worker_gives_the_local_predictions(tmp_path, traced, expected):
    plugin, trace = traced
    with dask_cluster(tmp_path) as address, ExitStack() as stack:
        (trace / "hold-extract-0").touch()
        hold(trace, "fit", 2)
        remote = ["--scheduler", address, "--out", tmp_path / "run"]
        run = stack.enter_context(start_bench("run", "--method", plugin, *FLAGS, *remote))
        stack.callback(run.kill)
        wait_until(lambda: any(trace.glob("held-*")), run)
        # From here on the workers can get the plugin only from the copy that travels with a job.
        plugin.unlink()
        (trace / "hold-extract-0").unlink()
        wait_until(lambda: len(list(trace.glob("fit-*"))) > 2, run)
        os.kill(int(max(trace.glob("fit-*")).name.split("-")[-1]), signal.SIGKILL)
        release(trace)
        output = run.communicate(timeout=120)[0]
        assert run.returncode == 0, output
        assert (tmp_path / "run" / "predictions.csv").read_bytes() == expected
        assert len(list(trace.glob("fit-*"))) > 5

        sweep = ["tune", "--method", "heart-rate", "--trials", 2, "--folds", 2, *FLAGS]
        output = start_bench(*sweep, *remote).communicate(timeout=120)[0]
    assert "heart-rate (tuned)" in (tmp_path / "run" / "scores.csv").read_text(), output


def test_a_scheduler_address_that_makes_no_sense_is_a_clear_error(tmp_path):
    with pytest.raises(UserError, match="Cannot reach a Dask scheduler"):
        run_bench(tmp_path, "chance", scheduler="carrier-pigeon://loft")
