"""Results are stored under the code that made them, also when Python holds an older version."""

import importlib
import json
import os
import subprocess
import sys

import pytest
from support import TINY, run_bench, write_plugin

import bench
from bench.core.storage.hashing import source_digest

PLUGIN = """
from toy_methods import Toy
{imports}
@dataclass
class Mine(Toy):
    name = "mine"
    helper: object = None
    def risk(self, window):
        with open(os.environ["CALLS"], "a") as calls:
            calls.write(".")
        return {risk}
"""


@pytest.fixture
def lab(tmp_path, monkeypatch, empty_cache):
    """Writes modules that Python can import, and forgets them afterwards."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(sys.path))
    monkeypatch.setenv("CALLS", str(tmp_path / "calls"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    names = set()

    def write(name, source):
        names.add(name)
        importlib.invalidate_caches()
        return write_plugin(tmp_path, source, name)

    yield write
    for name in names:
        sys.modules.pop(name, None)


def risk(tmp_path, method, **options):
    """The one risk that a method gives, and whether it had to compute anything."""
    (tmp_path / "calls").write_text("")
    result = run_bench(tmp_path / "run", method, beats="annotated", folds=2, **options)
    assert not result.failed, result.scores["reason"].tolist()
    return result.predictions["score"].unique().item(), bool((tmp_path / "calls").read_text())


def test_a_reloaded_helper_gives_new_results_which_are_cached_in_turn(tmp_path, lab):
    lab("mine", PLUGIN.format(imports="from tool import RISK", risk="RISK"))
    lab("tool", "RISK = 0.1")
    mine = importlib.import_module("mine")
    assert [risk(tmp_path, mine.Mine) for _ in range(2)] == [(0.1, True), (0.1, False)]
    lab("tool", "RISK = 0.2")
    importlib.reload(sys.modules["tool"])
    importlib.reload(mine)
    assert [risk(tmp_path, mine.Mine) for _ in range(2)] == [(0.2, True), (0.2, False)]


@pytest.mark.parametrize(
    "reloaded", [(), ("inner",), ("mine",), ("inner", "mine"), ("mine", "tool", "inner")]
)
def test_old_code_in_memory_is_never_stored_under_the_new_files(tmp_path, lab, capsys, reloaded):
    lab("mine", PLUGIN.format(imports="from tool import RISK", risk="RISK"))
    lab("tool", "from inner import RISK")
    lab("inner", "RISK = 0.1")
    mine = importlib.import_module("mine")
    lab("inner", "RISK = 0.2")
    for name in reloaded:
        importlib.reload(sys.modules[name])
    assert risk(tmp_path, mine.Mine, jobs=2)[0] == 0.1
    assert "inner.py has changed since mine was imported" in capsys.readouterr().err
    for name in ("inner", "tool", "mine"):
        importlib.reload(sys.modules[name])
    assert risk(tmp_path, mine.Mine) == (0.2, True)


def test_a_class_from_before_a_reload_does_not_share_the_new_ones_results(tmp_path, lab):
    lab("mine", PLUGIN.format(imports="", risk=0.1))
    mine = importlib.import_module("mine")
    old = mine.Mine
    lab("mine", PLUGIN.format(imports="", risk=0.2))
    importlib.reload(mine)
    assert [risk(tmp_path, cls)[0] for cls in (old, mine.Mine, old)] == [0.1, 0.2, 0.1]


def test_old_bytecode_is_not_taken_for_the_file(tmp_path, lab, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    path = lab("mine", PLUGIN.format(imports="", risk=0.1))
    importlib.import_module("mine")
    then = path.stat()
    os.utime(lab("mine", PLUGIN.format(imports="", risk=0.2)), ns=(0, then.st_mtime_ns))
    del sys.modules["mine"]
    assert risk(tmp_path, importlib.import_module("mine").Mine)[0] == 0.1
    path.touch()
    os.utime(path, (0, then.st_mtime + 9))
    assert risk(tmp_path, importlib.reload(sys.modules["mine"]).Mine)[0] == 0.2


def test_a_function_given_as_a_parameter_counts_by_its_code(tmp_path, lab):
    plugin = lab("mine", PLUGIN.format(imports="", risk="self.helper()"))
    lab("tool", "def f(): return 0.1")
    tool, mine = map(importlib.import_module, ("tool", plugin.stem))
    assert risk(tmp_path, mine.Mine(tool.f))[0] == 0.1
    lab("tool", "def f(): return 0.2")
    importlib.reload(tool)
    assert risk(tmp_path, mine.Mine(tool.f))[0] == 0.2


@pytest.mark.parametrize("edit", [False, True])
def test_a_helper_that_was_imported_before_the_harness(tmp_path, lab, edit):
    lab("mine", PLUGIN.format(imports="import tool", risk="tool.RISK"))
    (tmp_path / "tool.py").write_text("RISK = 0.1")
    options = {"dataset": TINY, "beats": "annotated", "folds": 2, "jobs": 1, "plots": False}
    editing = "open('tool.py', 'w').write('RISK = 0.25');" if edit else ""
    script = f"import tool; {editing} import bench, mine; bench.run(mine.Mine, **{options})"
    subprocess.run([sys.executable, "-B", "-c", script], cwd=tmp_path, check=True)
    found = risk(tmp_path, importlib.import_module("mine").Mine)
    del sys.modules["tool"]
    assert found == ((0.25, True) if edit else (0.1, False))


def test_a_worker_does_not_run_a_module_that_was_edited_after_the_run_began(
    tmp_path, lab, monkeypatch
):
    from bench.engine.workers.process import WorkerProcess

    lab("mine", PLUGIN.format(imports="", risk=0.1))
    mine, begin = importlib.import_module("mine"), WorkerProcess.begin

    def edit_first(*args):
        lab("mine", PLUGIN.format(imports="", risk=0.2))
        return begin(*args)

    monkeypatch.setattr(WorkerProcess, "begin", edit_first)
    result = run_bench(tmp_path / "run", mine.Mine, beats="annotated", folds=2, jobs=2)
    assert "another version of the module mine" in result.scores["reason"].item()


def test_a_run_names_the_files_that_its_own_modules_read_and_no_others(tmp_path, lab):
    from sklearn.linear_model import LogisticRegression

    for name in ("used", "unused"):
        (tmp_path / f"{name}.csv").write_text("2")
        lab(name, f"SCALE = float(np.loadtxt({str(tmp_path / f'{name}.csv')!r}))")
    used, _ = map(importlib.import_module, ("used", "unused"))
    method = bench.as_method("mine", LogisticRegression(), lambda w: [used.SCALE * w.rr.mean()])
    run_bench(tmp_path / "run", method, beats="annotated", folds=2)
    assert list(json.loads((tmp_path / "run/run.json").read_text())["rows"][0]["files"]) == [
        "used.csv"
    ]


@pytest.mark.parametrize("folder", [".git", ".hg", "__pycache__", "inner/.ipynb_checkpoints"])
def test_a_packages_hash_ignores_the_folders_of_tools(tmp_path, folder):
    write_plugin(tmp_path, "", "__init__")
    before = source_digest(tmp_path)
    write_plugin(tmp_path / folder / "objects", "")
    assert source_digest(tmp_path) == before
    write_plugin(tmp_path / "parts", "")
    assert source_digest(tmp_path) != before
