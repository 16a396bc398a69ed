"""Stand-ins for what Windows does differently."""

import errno
import os
import threading
import traceback
from contextlib import closing
from pathlib import Path

import pytest
from loopback import serving
from support import run_bench
from tiny_database import STEPS, fetch
from wfdb_writing import write_checksums, write_record

from bench import UserError
from bench.data.download.servers import Servers
from bench.results.files import read_run


@pytest.fixture
def waits(monkeypatch):
    """The timeout of each wait on this thread, where Windows would ignore Ctrl-C meanwhile."""
    timeouts, wait = [], threading.Condition.wait

    def noting(self, timeout=None):
        frames = [frame.name for frame in traceback.extract_stack()]
        ours = {"perform", "_side_by_side", "pause"} & set(frames) and "start" not in frames
        if ours and threading.current_thread() is threading.main_thread():
            timeouts.append(timeout)
        return wait(self, timeout)

    monkeypatch.setattr(threading.Condition, "wait", noting)
    return timeouts


def test_no_wait_for_workers_or_downloads_is_long(tmp_path, waits, empty_cache):
    run_bench(tmp_path / "run", "chance", beats="annotated", jobs=2)
    for_workers = len(waits)
    write_checksums(write_record(tmp_path / "served", "nsrdb", "r1", STEPS, [100, 300]))
    with serving(tmp_path / "served"):
        fetch(tmp_path / "data")
        with closing(Servers()) as servers:
            servers.pause(0.6)
    assert 0 < for_workers < len(waits)
    assert all(timeout is not None and timeout <= 0.2 for timeout in waits)


@pytest.mark.parametrize("name", ["predictions.csv", "splits.csv", "scores.csv", "ranking.csv"])
def test_a_table_that_is_open_in_excel_is_named_and_nothing_is_lost(tmp_path, monkeypatch, name):
    def locked(operation):
        def attempt(*paths, **options):
            if any(Path(p).name == name and ".tmp" not in Path(p).parent.name for p in paths):
                raise PermissionError(errno.EACCES, "Access is denied")
            return operation(*paths, **options)

        return attempt

    run_bench(tmp_path, "chance", beats="annotated")
    with monkeypatch.context() as patch:
        for operation in ("replace", "rename", "unlink"):
            patch.setattr(os, operation, locked(getattr(os, operation)))
        with pytest.raises(UserError, match=f"{name}.*open in Excel") as error:
            run_bench(tmp_path, "heart-rate", beats="annotated")
    assert "space" not in str(error.value)
    stored = read_run(tmp_path)
    assert {row.method for row in stored.record.rows} == set(stored.predictions["method"])
