"""Imports point one way, and the built-in plugins have no privileges."""

import ast
import graphlib
import importlib
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import bench

ROOT = Path(__file__).parents[2]
LAYERS = [
    "version",
    "errors",
    *("core", "signal", "data", "features", "design"),
    *("learning", "neural", "engine", "results", "commands"),
]


def imports(file):
    """The (module, name) pairs that a file imports from `bench`."""
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and (node.module or "").split(".")[0] == "bench":
            yield from ((node.module, alias.name) for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from ((a.name, None) for a in node.names if a.name.startswith("bench."))


@pytest.mark.parametrize("layer", [name for name in LAYERS if (ROOT / "bench" / name).is_dir()])
def test_a_layer_imports_only_from_those_before_it(layer):
    used = {
        f"{module}.{name}".split(".")[1]
        for file in (ROOT / "bench" / layer).rglob("*.py")
        for module, name in imports(file)
    }
    assert used <= set(LAYERS[: LAYERS.index(layer) + 1])


@pytest.mark.parametrize("folder", ["methods", "datasets", "protocols"])
def test_built_in_plugins_import_only_public_names(folder):
    public = {"bench", *(f"bench.{name}" for name in bench.__all__)}
    for file in (ROOT / folder).rglob("*.py"):
        for module, name in imports(file):
            assert module in public, file
            assert name in (None, *importlib.import_module(module).__all__), file


def test_the_wheel_has_one_top_level_name_and_carries_the_plugins(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        names = wheel.namelist()
        wheel.extractall(tmp_path / "site")
    assert {name.split("/")[0] for name in names if ".dist-info" not in name} == {"bench"}
    assert not [name for name in names if name.endswith((".pyc", ".nbi"))]
    script = "import bench.cli; print(bench.cli.__file__); bench.cli.main()"
    call = [sys.executable, "-c", script, "list"]
    output = subprocess.run(call, cwd=tmp_path / "site", capture_output=True, text=True).stdout
    assert output.startswith(str(tmp_path / "site"))
    assert all(name in output for name in ("tcn-fusion", "nsrdb-head", "own-control"))
    stored = [p.relative_to(ROOT).as_posix() for p in ROOT.glob("leaderboard/store/**/*.*")]
    assert {f"bench/builtin/{name}" for name in [*stored, "suites/core.toml"]} <= set(names)


def test_the_top_level_is_small_and_no_two_classes_share_a_name():
    folders = {path.parent.name for path in (ROOT / "bench").glob("*/__init__.py")}
    assert folders <= set(LAYERS) and len(folders) <= 12
    trees = (ast.parse(file.read_text("utf-8")) for file in (ROOT / "bench").rglob("*.py"))
    names = [n.name for tree in trees for n in ast.walk(tree) if isinstance(n, ast.ClassDef)]
    assert {name for name in names if names.count(name) > 1} == set()


def test_no_modules_import_each_other_in_a_circle():
    modules = {
        ".".join(file.relative_to(ROOT).with_suffix("").parts): file
        for file in (ROOT / "bench").rglob("[!_]*.py")
    }
    graph = {
        module: {m for pair in imports(file) for m in (pair[0], "{}.{}".format(*pair))} & {*modules}
        for module, file in modules.items()
    }
    assert graph["bench.cli"] >= {"bench.commands.run"}, "an import inside a function must count"
    graphlib.TopologicalSorter(graph).prepare()
