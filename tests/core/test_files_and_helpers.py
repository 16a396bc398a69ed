"""A plugin's results last only as long as the files that it reads, and its helpers follow it."""

import itertools
import json
import os
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from support import EXTRACTIONS, TINY, run_bench, write_plugin

import bench
from bench.commands.options import Options
from bench.core.plugins.code import PluginSource, plugin_source
from bench.core.plugins.loading import Loaded
from bench.core.plugins.registry import Registry
from bench.core.storage.reads import file_digest, watched, watching

WEIGHTED = """
import functools, pathlib, subprocess, sys
HERE = pathlib.Path(__file__).parent
{top}

@dataclass
class Weighted(bench.FeatureMethod):
    name = "weighted"
    search_space = {{"C": bench.Range(0.1, 10.0)}}
    learner_params = ("C",)
    {attribute}
    C: float = 1.0

    def extract(self, window):
        (HERE / f"call-{{time.time_ns()}}").touch()
        return [window.rr.mean() * {in_extract}]

    def fit_estimator(self, rows, labels, groups):
        return Scaled({in_fit})

class Scaled:
    def __init__(self, weight):
        self.weight = weight

    def decision_function(self, rows):
        return rows[:, 0] * self.weight
"""
READ = "float((HERE / 'weight.txt').read_text())"
# Another process reads the file, so Python announces nothing, as with native code.
CAT = "[sys.executable, '-S', '-c', 'print(open(%r).read())' % str(HERE / NAME)]"
UNSEEN = f"float(subprocess.check_output({CAT}))"
ONCE = "@functools.cache\ndef weight():\n    return {}"
WAYS = {
    "at import": {"top": f"WEIGHT = {READ}", "in_extract": "WEIGHT"},
    "in extract": {"in_extract": READ},
    "in fit": {"in_fit": READ},
    "once": {"top": ONCE.format(READ), "in_extract": "weight()"},
    "in a helper": {"top": "from helper import WEIGHT", "in_extract": "WEIGHT"},
    "declared": {
        "top": f"NAME = 'weight.txt'\nWEIGHT = {UNSEEN}",
        "in_extract": "WEIGHT",
        "attribute": "native_files = ['weight.txt']",
    },
    "named": {"top": f"NAME = 'weight.onnx'\nWEIGHT = {UNSEEN}", "in_extract": "WEIGHT"},
}


def weighted(folder, **parts):
    parts = {"top": "", "attribute": "", "in_extract": "1", "in_fit": "1"} | parts
    write_plugin(
        folder, f"import pathlib\nHERE = pathlib.Path(__file__).parent\nWEIGHT = {READ}", "helper"
    )
    set_weight(folder, 1)
    return write_plugin(folder, WEIGHTED.format(**parts), "weighted")


def set_weight(folder, weight):
    """Keep each file's size and time, so that only its content tells."""
    for name in ("weight.txt", "weight.onnx"):
        (folder / name).write_text(str(weight))
        os.utime(folder / name, (0, 0))


def logits(tmp_path, method, **options):
    result = run_bench(tmp_path / "run", method, beats="annotated", folds=2, **options)
    assert not result.failed, result.scores["reason"].tolist()
    scores = result.predictions["score"].to_numpy()
    return np.log(scores / (1 - scores))


def calls(folder):
    return len([file.unlink() for file in folder.glob("call-*")])


@pytest.mark.parametrize(("way", "jobs"), [*((way, 1) for way in WAYS), ("once", 2)])
def test_changed_weights_give_new_results_and_unchanged_ones_no_work(tmp_path, way, jobs):
    plugin = weighted(tmp_path / "lab", **WAYS[way])
    first = logits(tmp_path, plugin, jobs=jobs)
    assert calls(plugin.parent) == EXTRACTIONS
    assert np.array_equal(logits(tmp_path, plugin, jobs=jobs), first)
    assert calls(plugin.parent) == 0
    set_weight(plugin.parent, 2)
    assert logits(tmp_path, plugin, jobs=jobs) == pytest.approx(2 * first)
    name = "weight.onnx" if way == "named" else "weight.txt"
    files = json.loads((tmp_path / "run/run.json").read_text())["rows"][0]["files"]
    assert files == {name: file_digest(str(plugin.parent / name))}


def test_a_copy_beside_other_weights_has_its_own_results(tmp_path):
    plugin = weighted(tmp_path / "a" / "lab", **WAYS["once"])
    first = logits(tmp_path, plugin)
    copy = shutil.copytree(plugin.parent, tmp_path / "b" / "lab")
    set_weight(copy, 3)
    assert logits(tmp_path, copy / plugin.name) == pytest.approx(3 * first)


def test_weights_count_when_the_class_was_imported_by_a_script(tmp_path):
    plugin = weighted(tmp_path, **WAYS["at import"])
    script = (
        "import bench, weighted\n"
        f"result = bench.run(weighted.Weighted, dataset={TINY!r}, beats='annotated', folds=2,"
        "jobs=1, plots=False)\nprint('total', result.predictions['score'].sum())"
    )
    totals = []
    for weight in (1, 2):
        set_weight(plugin.parent, weight)
        done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
        totals.append(float(done.stdout.split()[-1]))
    assert totals[1] > totals[0]


def test_no_cache_renews_what_nothing_could_notice(tmp_path, cli):
    plugin = weighted(tmp_path / "lab", in_extract="float(os.environ['WEIGHT'])")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("WEIGHT", "1")
        first = logits(tmp_path, plugin)
        calls(plugin.parent)
        patch.setenv("WEIGHT", "2")
        flags = ["--dataset", TINY, "--beats", "annotated", "--folds", 2, "--jobs", 1, "--no-plots"]
        assert cli("run", "--method", plugin, *flags, "--no-cache")[0] == 0
        assert calls(plugin.parent) == EXTRACTIONS
        assert logits(tmp_path, plugin) == pytest.approx(2 * first)
        assert calls(plugin.parent) == 0


def test_a_sweep_does_not_resume_trials_of_other_weights(tmp_path):
    plugin = weighted(tmp_path / "lab", **WAYS["once"])
    options = {"dataset": "simulated:effect=3,patients=12,minutes=12", "beats": "annotated"}
    options |= {"folds": 2, "jobs": 1, "plots": False, "out": tmp_path / "run"}
    first = bench.tune(plugin, trials=1, **options).trials["inner_auroc"]
    set_weight(plugin.parent, -1)
    second = bench.tune(plugin, trials=1, **options).trials["inner_auroc"]
    assert (first != 0.5).any()
    assert second.tolist() == pytest.approx((1 - first).tolist())


def test_a_model_warns_of_changed_weights(tmp_path, capsys):
    plugin = weighted(tmp_path / "lab", **WAYS["once"])
    bench.train(plugin, dataset=TINY, beats="annotated", jobs=1, out=tmp_path / "model")
    recording = Options().setting().cohort(TINY).recordings[0]
    for weight in (1, 2):
        set_weight(plugin.parent, weight)
        capsys.readouterr()
        bench.predict(tmp_path / "model", recording, method=plugin)
        assert ("weight.txt has changed" in capsys.readouterr().err) == (weight == 2)


MADE_ON_FIRST_USE = """
@functools.cache
def weight():
    try:
        return float((HERE / "made.txt").read_text())
    except FileNotFoundError:
        {}
        return 1.0
"""


@pytest.mark.parametrize(
    "making",
    [
        "(HERE / 'made.txt').write_text('1')",
        "(HERE / 'part').write_text('1'); (HERE / 'part').replace(HERE / 'made.txt')",
    ],
)
def test_a_file_made_on_first_use_counts_as_it_was_made(tmp_path, making):
    plugin = weighted(tmp_path / "lab", top=MADE_ON_FIRST_USE.format(making), in_extract="weight()")
    first = logits(tmp_path, plugin)
    assert calls(plugin.parent) == EXTRACTIONS
    assert np.array_equal(logits(tmp_path, plugin), first)
    assert calls(plugin.parent) == 0
    (plugin.parent / "made.txt").write_text("2")
    assert logits(tmp_path, plugin) == pytest.approx(2 * first)


def test_what_libraries_read_for_themselves_does_not_count(tmp_path):
    own = ["fontlist-v3.11.0.json", "fontlist-v390.json", "kernel.nbi", "a-1.dist-info/RECORD"]
    weights = tmp_path / "fontlist.json"
    with watching(reads := {}):
        for path in (*(tmp_path / name for name in own), os.path.relpath(bench.__file__), weights):
            with suppress(FileNotFoundError):
                Path(path).read_bytes()
    assert list(reads) == [str(weights)]


def test_a_declared_file_must_exist(tmp_path):
    with pytest.raises(bench.UserError, match=r"lists absent\.bin among its files"):
        logits(tmp_path, weighted(tmp_path, attribute="native_files = ['absent.bin']"))


def test_scratch_files_do_not_count_and_missing_ones_do(tmp_path):
    with watching({}):
        (tmp_path / "scratch").write_text("1")
        (tmp_path / "scratch").read_text()
        (tmp_path / "scratch").unlink()
        with pytest.raises(FileNotFoundError):
            (tmp_path / "optional").read_text()
        assert watched() == {str(tmp_path / "optional"): "absent"}


HELPED = """
import helper

class Helped(bench.FeatureMethod):
    name = "{name}"

    def extract(self, window):
        from tools.scale import SCALE
        return [window.rr.mean() * SCALE]

    def estimator(self):
        return helper.Fixed()
"""
FIXED = """
class Fixed:
    def fit(self, rows, labels):
        self.weight = {weight}

    def decision_function(self, rows):
        return rows[:, 0] * self.weight
"""


def helped(folder, weight=1, scale=1):
    write_plugin(folder, FIXED.format(weight=weight), "helper")
    write_plugin(folder / "tools", f"SCALE = {scale}", "scale")
    write_plugin(folder, "raise SystemExit('nobody imports this')", "optuna_extras")
    return write_plugin(folder, HELPED.format(name=folder.name), "helped")


@pytest.mark.parametrize("jobs", [1, 2])
def test_each_plugin_finds_its_own_helpers_from_any_folder(tmp_path, jobs):
    plugins = [helped(tmp_path / "one"), helped(tmp_path / "six", weight=2, scale=3)]
    one, six = logits(tmp_path, plugins, jobs=jobs).reshape(2, -1)
    assert six == pytest.approx(6 * one)


def test_an_edited_helper_is_imported_again(tmp_path):
    first = logits(tmp_path, helped(tmp_path / "lab"))
    assert logits(tmp_path, helped(tmp_path / "lab", scale=2)) == pytest.approx(2 * first)


def test_helpers_travel_with_their_plugin(tmp_path):
    (cls,) = Registry("method", bench.Method).in_file(helped(tmp_path / "lab", weight=5))
    source = plugin_source(cls)
    shutil.rmtree(tmp_path / "lab")
    assert set(source.files) == {"helped.py", "helper.py", "tools/scale.py"}
    estimator = source.load(tmp_path / "spare").Helped().estimator()
    estimator.fit(None, None)
    assert estimator.weight == 5


@pytest.mark.parametrize("change", [Path.unlink, lambda file: file.write_text("MARK = 'edited'")])
def test_a_plugin_that_changes_as_a_worker_loads_it_comes_from_its_copy(
    tmp_path, monkeypatch, change
):
    plugin, read = tmp_path / "marked.py", Path.read_bytes

    def read_then_change(file):
        nonlocal reads
        content = read(file)
        reads += file == plugin
        if file == plugin and reads == moment:
            change(plugin)
        return content

    for moment in itertools.count(1):
        plugin.write_text(f"MARK = {moment}")
        source = PluginSource(plugin, Loaded.at(plugin).version, {plugin.name: read(plugin)})
        reads = 0
        with monkeypatch.context() as patch:
            patch.setattr(Path, "read_bytes", read_then_change)
            assert moment == source.load(tmp_path / "spare").MARK
        if reads < moment:
            break
    assert moment > 2


def test_a_helpers_classes_can_be_saved_and_the_callers_own_module_stays(
    cli, tmp_path, monkeypatch
):
    monkeypatch.setitem(sys.modules, "own_helper", own := type(sys)("own_helper"))
    plugin = helped(tmp_path / "lab")
    (plugin.parent / "helper.py").rename(plugin.parent / "own_helper.py")
    plugin.write_text(plugin.read_text().replace("import helper", "import own_helper as helper"))
    code, output = cli("check", plugin)
    assert code == 0, output
    assert sys.modules["own_helper"] is own


def test_a_file_beside_a_plugin_does_not_hide_a_library(tmp_path):
    plugin = helped(tmp_path / "lab")
    write_plugin(plugin.parent, "raise SystemExit('not the library')", "scipy")
    plugin.write_text(f"import scipy\n{plugin.read_text()}")
    assert logits(tmp_path, plugin).size == 32


def test_a_method_kept_from_before_a_change_spoils_no_later_result(tmp_path):
    plugin = weighted(tmp_path / "lab", **WAYS["at import"])
    (old,) = Registry("method", bench.Method).create_all(str(plugin))
    set_weight(plugin.parent, 2)
    Registry("method", bench.Method).create_all(str(plugin))
    with_old = logits(tmp_path, old)
    assert logits(tmp_path, plugin) == pytest.approx(2 * with_old)
