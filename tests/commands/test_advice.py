"""A name that is nearly right gets advice on how to write it."""

import numpy as np
import pytest
from support import TINY

from bench.commands.options import Options

TELLS_IF_RUN = "open('was-run', 'w').close()"


@pytest.mark.parametrize(
    "command",
    [
        "run --method wave-gb",
        "run --method Wave-GB:depth=2",
        "run --method wave-gb.py",
        "run --dataset wave-gb",
        "run --protocol wave-gb",
        "check wave-gb",
        "list wave-gb",
    ],
)
@pytest.mark.parametrize(
    ("file", "advice"),
    [
        ("wave_gb.py", "To use the file, write wave_gb.py."),
        ("Wave_GB.py", "To use the file, write Wave_GB.py."),
        ("wave_gb/__init__.py", "To use the package, write ./wave_gb."),
    ],
)
def test_a_file_with_a_similar_name_is_suggested_and_not_run(cli, tmp_path, command, file, advice):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text(TELLS_IF_RUN)
    code, output = cli(*command.split())
    assert code == 2
    assert advice in output
    assert not (tmp_path / "was-run").exists()


def test_only_plugin_files_are_suggested(cli, tmp_path):
    (tmp_path / "sv_smv").mkdir()
    (tmp_path / "sv_smv.csv").touch()
    assert "Unknown method 'sv-smv'. Did you mean sv-svm" in cli("run", "--method", "sv-smv")[1]


@pytest.mark.parametrize(
    "command",
    [
        ["run", "--method", "chance", "--dataset"],
        [
            "run",
            "--method",
            "chance",
            "--protocol",
            "external",
            "--dataset",
            TINY,
            "--test-dataset",
        ],
        ["fetch"],
        ["list"],
        ["list", "--dataset"],
    ],
)
@pytest.mark.parametrize("separator", [",", ", ", " ", ";"])
def test_datasets_joined_in_another_way_suggest_a_plus(cli, command, separator):
    code, output = cli(*command, f"vfdb{separator}svdb")
    assert code == 2
    assert "Join names with +, as in vfdb+svdb." in output


@pytest.mark.parametrize(
    ("given", "advised"),
    [
        ("vfdb+svdb,cudb", "vfdb+svdb+cudb"),
        ("vfdb,svbd", "vfdb+svbd"),
        ("vfdb,a.csv", "vfdb+a.csv"),
        ("a.csv,b.csv", "a.csv+b.csv"),
        (f"vfdb,{TINY}", f"vfdb+{TINY}"),
        (f"{TINY},vfdb", f"{TINY}+vfdb"),
    ],
)
def test_the_advice_keeps_files_and_parameters(cli, tmp_path, given, advised):
    (tmp_path / "a.csv").touch()
    (tmp_path / "b.csv").touch()
    assert f"as in {advised}." in cli("list", "--dataset", given)[1]


@pytest.mark.parametrize("name", ["vfdb notes.csv", "simulated:patients=x, minutes=14", "no such"])
def test_other_mistakes_keep_their_own_message(cli, name):
    code, output = cli("list", "--dataset", name)
    assert code == 2
    assert "Join names" not in output


@pytest.mark.parametrize("name", [TINY, TINY.replace(",", ", "), "vfdb,svdb.csv", "a b; c.csv"])
def test_commas_and_spaces_in_parameters_and_file_names_are_accepted(cli, tmp_path, name):
    np.savetxt(tmp_path / "rr.txt", np.random.default_rng(0).normal(800, 30, 1500), fmt="%d")
    for manifest in ("vfdb,svdb.csv", "a b; c.csv"):
        (tmp_path / manifest).write_text("path,patient,onset_s\nrr.txt,p,1100\n")
    code, output = cli("list", "--dataset", name)
    assert (code, "Cases" in output) == (0, True), output


def test_list_does_not_ignore_a_second_dataset(cli):
    assert "as in vfdb+svdb." in cli("list", "--dataset", "vfdb", "svdb")[1]


def test_a_setting_prints_no_private_name():
    assert " _" not in repr(Options().setting())
