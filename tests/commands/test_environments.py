"""Commands on machines unlike ours: other console encodings, and read-only folders."""

import io
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import run_bench

import bench

ENCODINGS = ["cp932", "cp949", "cp1252", "cp437", "ascii"]
NAMED = '''
import bench

class Named(bench.Method):
    """Größe ≥ 5 – 心電図."""
    name = "named"

    def fit(self, windows, labels):
        print("5–10 min")
        raise bench.NotApplicable("it needs 5–10 min")
'''


def pipe_output(monkeypatch, encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", stream)
    return stream


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_no_encoding_crashes_a_command(cli, monkeypatch, tmp_path, encoding):
    (tmp_path / "named.py").write_text(NAMED, "utf-8")
    stream = pipe_output(monkeypatch, encoding)
    assert cli("list", "--plugins", tmp_path)[0] == 0
    assert cli("list", "named", "--plugins", tmp_path)[0] == 0
    assert cli("run", "--help")[0] == 0
    assert "named: Gr" in stream.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize("encoding", ["cp932", "cp949", "ascii"])
def test_a_run_from_python_prints_its_table_in_any_encoding(monkeypatch, tmp_path, encoding):
    (tmp_path / "named.py").write_text(NAMED, "utf-8")
    stream = pipe_output(monkeypatch, encoding)
    run_bench(tmp_path / "run", ["chance", tmp_path / "named.py"], beats="annotated")
    printed = stream.buffer.getvalue().decode(encoding)
    assert "it needs 5-10 min" in printed
    assert stream.errors == "strict"


def test_a_plugin_may_print_any_text_in_a_worker(monkeypatch, tmp_path):
    monkeypatch.setenv("PYTHONIOENCODING", "cp932")
    (tmp_path / "named.py").write_text(NAMED, "utf-8")
    methods = ["chance", tmp_path / "named.py"]
    assert not run_bench(tmp_path / "run", methods, beats="annotated", jobs=2).failed


def test_the_measures_work_where_numba_can_write_no_cache(tmp_path):
    """A file in the place of each folder stops the administrator too, unlike a permission."""
    copy = tmp_path / "bench"
    shutil.copytree(Path(bench.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    for file in (copy / "features" / "__pycache__", tmp_path / "home"):
        file.touch()
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(tmp_path / "home"))
    script = "from bench.features import hurst_exponent; print(hurst_exponent([1, 3, 2, 5, 4]))"
    printed = subprocess.check_output(
        [sys.executable, "-c", script], cwd=tmp_path, env=os.environ | homes
    )
    assert float(printed) == bench.features.hurst_exponent([1, 3, 2, 5, 4])
