import os
import subprocess
import sys

import pandas as pd
import pytest
from support import TINY, run_bench, start_bench, write_plugin

from bench import Method, UserError
from bench.commands.options import Options
from bench.commands.selection import select_methods
from bench.core.plugins.registry import Registry

PULSE = """
class Pulse(bench.Method):
    name = "pulse"

    def fit(self, windows, labels, groups=None):
        return self

    def predict_proba(self, windows):
        risk = np.array([1 / (1 + window.rr.mean()) for window in windows])
        return np.column_stack([1 - risk, risk])
"""


def test_the_fixed_names_exist():
    papers = {
        "tcn-fusion",
        "sv-svm",
        "dft-cnn",
        "lcd-te-svm",
        "rtend-svm",
        "rtend-sfc",
        "rtend-nfc",
    }
    ours = {"chance", "heart-rate", "recorder", "hrv-forest", "ecg-markers"}
    ours |= {"qtc", "spectrum", "ensemble"}
    assert set(Registry("method", Method).classes) == papers | ours


@pytest.mark.parametrize(
    ("source", "cause"),
    [("def broken(:", "SyntaxError"), ("import not_installed", "not_installed"), ("exit(3)", "3")],
)
def test_a_broken_plugin_is_reported_by_line_and_spares_the_others(cli, tmp_path, source, cause):
    broken = write_plugin(tmp_path / "mine", source, "broken")
    write_plugin(tmp_path / "mine", PULSE)
    code, output = cli("list", "--plugins", "mine")
    assert code == 0
    assert f"{broken}, line 2" in output
    assert cause in output
    assert "pulse" in output


@pytest.mark.parametrize(
    "source",
    [
        "def broken(:",
        PULSE.replace('name = "pulse"', ""),
        PULSE + "\n    def __init__(self, n=1):\n        self.trees = n",
        PULSE + "\n    def __init__(self, n):\n        self.n = n",
    ],
)
def test_a_broken_file_among_the_methods_is_a_failed_row(tmp_path, source):
    broken = write_plugin(tmp_path, source)
    result = run_bench(tmp_path / "run", [broken, "chance"])
    assert result.failed == ("plugin.py",)
    assert set(result.predictions["method"]) == {"chance"}


def test_a_broken_file_in_a_plugin_folder_is_a_failed_row_of_all(tmp_path):
    write_plugin(tmp_path, "def broken(:")
    found = select_methods(Options(method=["all"], plugins=[tmp_path]))
    assert [(row.label, row.failure.status) for row in found.broken] == [("plugin.py", "failed")]
    assert "sv-svm" in found.methods


def test_two_plugins_cannot_share_a_name(tmp_path):
    first, second = (write_plugin(tmp_path, PULSE, name) for name in ("first", "second"))
    with pytest.raises(UserError, match=r"first\.py.*second\.py"):
        run_bench(tmp_path / "run", "chance", plugins=tmp_path)
    with pytest.raises(UserError, match="Two methods are named 'pulse'"):
        run_bench(tmp_path / "run", [first, second])
    with pytest.raises(UserError, match="Two methods are named 'sv-svm'"):
        run_bench(tmp_path / "run", write_plugin(tmp_path, PULSE.replace("pulse", "sv-svm")))


def test_files_in_the_current_folder_are_not_run(cli, tmp_path):
    for folder in (tmp_path, tmp_path / "methods"):
        write_plugin(folder, "open('ran', 'w').close()")
    assert cli("list")[0] == 0
    assert not (tmp_path / "ran").exists()


def test_an_installed_package_adds_a_method(tmp_path):
    write_plugin(tmp_path / "source" / "pulse_lab", PULSE, "__init__")
    (tmp_path / "source" / "pyproject.toml").write_text(
        '[build-system]\nrequires = ["hatchling"]\nbuild-backend = "hatchling.build"\n'
        '[project]\nname = "pulse-lab"\nversion = "1"\n'
        '[project.entry-points."scd_bench.methods"]\npulse = "pulse_lab:Pulse"\n'
    )
    pip = [sys.executable, "-m", "pip", "--disable-pip-version-check", "install", "--no-index"]
    where = ["--no-build-isolation", "--target", tmp_path / "site", tmp_path / "source"]
    subprocess.run([*pip, *where], check=True, capture_output=True)
    flags = ["--dataset", TINY, "--beats", "annotated", "--no-plots", "--out", tmp_path / "run"]
    env = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
    process = start_bench("run", "--method", "pulse", *flags, env=env)
    output = process.communicate()[0]
    assert process.returncode == 0, output
    assert pd.read_csv(tmp_path / "run" / "scores.csv")["method"].tolist() == ["pulse"]
