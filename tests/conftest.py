import gc
import os
import tarfile
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, max_examples=30, deadline=None, database=None)
settings.load_profile("quick")

# Made absolute now, because many tests change the working folder.
REAL_DATA = Path(given).absolute() if (given := os.environ.get("BENCH_DATA")) else None

# Idle threads of OpenMP and OpenBLAS sleep instead of polling, which would slow the other workers.
# Their number is left alone, so that the tests still see whether the harness limits it.
os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")
os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")


def pytest_collection(session):
    gc.disable()


def pytest_collection_finish(session):
    """The libraries that are now imported stay, so the garbage collector need not search them."""
    gc.freeze()
    gc.enable()


@pytest.fixture(scope="session", autouse=True)
def private_folders(tmp_path_factory):
    """Keep tests away from the user's cache and data, and from any server but their own."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BENCH_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("BENCH_DATA", str(tmp_path_factory.mktemp("no-data")))
        patch.setenv("BENCH_MIRROR", "file:///tests-must-start-their-own-server")
        yield


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("BENCH_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def one_permutation(monkeypatch):
    """For runs whose no-skill level is not under test. Each permutation refits a whole repeat."""
    monkeypatch.setattr("bench.engine.rows._MOST_PERMUTATIONS", 1)


@pytest.fixture
def small_learners(monkeypatch, empty_cache):
    """Gives a quick form of a built-in method's name. Its results stay out of the common cache."""
    from support import plugin_module

    tcn = plugin_module("methods", "tcn_fusion.training").QuickClassifier
    monkeypatch.setattr(tcn, "epochs", 4)
    monkeypatch.setattr(plugin_module("methods", "hrv_forest.choice"), "INNER_TREES", 3)
    quick = {"hrv-forest": "hrv-forest:trees=10", "ensemble": "ensemble:members=qtc+heart-rate"}
    return lambda name: quick.get(name, name)


@pytest.fixture(scope="session")
def real_data():
    """`real_data("vfdb", "nsrdb")` gives the data folder, or skips if it lacks those databases."""

    def folder(*databases):
        if not REAL_DATA or not all((REAL_DATA / name).is_dir() for name in databases):
            pytest.skip(f"BENCH_DATA does not hold {', '.join(databases)}")
        return REAL_DATA

    return folder


@pytest.fixture(scope="session")
def challenge(real_data, tmp_path_factory):
    """A data folder with challenge-2015, which may also lie beside BENCH_DATA as an archive."""
    if not (archive := real_data().parent / "challenge-2015.tar.xz").is_file():
        return real_data("challenge-2015")
    folder = tmp_path_factory.mktemp("challenge")
    with tarfile.open(archive) as packed:
        packed.extraction_filter = getattr(tarfile, "data_filter", None)
        packed.extractall(folder)
    return folder


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs the command line in this process, in `tmp_path`. Gives its exit code and output."""
    from bench.cli import main

    monkeypatch.chdir(tmp_path)

    def call(*args):
        monkeypatch.setattr("sys.argv", ["bench", *map(str, args)])
        with pytest.raises(SystemExit) as stop:
            main()
        captured = capsys.readouterr()
        return stop.value.code or 0, " ".join((captured.out + captured.err).split())

    return call


@pytest.fixture
def traced(tmp_path, monkeypatch, empty_cache):
    """The `traced` plugin's file, and the folder where it leaves its traces."""
    from support import write_plugin
    from toy_methods import TRACED

    trace = tmp_path / "trace"
    trace.mkdir()
    monkeypatch.setenv("TRACE", str(trace))
    return write_plugin(tmp_path / "plugins", TRACED, "traced"), trace
