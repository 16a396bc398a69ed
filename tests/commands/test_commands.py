import json
import os
import re
import subprocess
import sys
from inspect import signature

import pandas as pd
import pytest
from support import TINY, write_plugin

import bench
from bench.commands.options import Options

QUICK = ["--dataset", TINY, "--jobs", 1]


def test_a_run_writes_every_file_and_marks_simulated_data(cli, tmp_path):
    code, output = cli("run", "--method", "sv-svm", "--method", "chance", *QUICK, "--out", "run")
    assert code == 0
    assert "simulated" in output.lower()
    assert "simulated" in (tmp_path / "run" / "leaderboard.md").read_text().lower()
    columns = [
        "method",
        "repeat",
        "fold",
        "patient",
        "record",
        "time_s",
        "lead_s",
        "label",
        "score",
    ]
    assert list(pd.read_csv("run/predictions.csv"))[:9] == columns
    assert list(pd.read_csv("run/splits.csv"))[:4] == ["repeat", "fold", "patient", "role"]
    record = json.loads((tmp_path / "run" / "run.json").read_text())
    assert (record["format_version"], record["simulated"], record["seed"]) == (3, True, 0)
    assert str(tmp_path) not in record["command"]

    scores = (tmp_path / "run" / "scores.csv").read_bytes()
    (tmp_path / "run" / "scores.csv").unlink()
    assert cli("report", "run")[0] == 0
    assert (tmp_path / "run" / "scores.csv").read_bytes() == scores
    code, output = cli("publish", "run")
    assert code == 2
    assert "simulated" in output


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["run", "--method", "sv-smv"], "Did you mean sv-svm"),
        (["run", "--method", "rtend-svm:feature=apen"], "Did you mean features"),
        (["run", "--method", "sv-svm:C=-1"], "sv-svm: C"),
        (["run", "--method", "absent.py"], "no plugin file"),
        (["run", "--protocol", "interpatient"], "Did you mean inter-patient"),
        (["run", "--dataset", "simulate"], "Did you mean simulated"),
        (["run", "--dataset", "simulated+simulated"], "twice"),
        (["run", "--dataset", "vfdb+nsrdb-head"], "bench fetch"),
        (["run", "--dataset", "absent.csv"], "absent.csv"),
        (["run", "--data", "absent"], "not a folder"),
        (["run", "--beats", "anotated"], "Did you mean annotated"),
        (["run", "--budget", "papre"], "Did you mean paper"),
        (["run", "--device", "gpu"], "cuda"),
        (["run", "--protocol", "alarms", "--protocol=paper"], "--protocol is given twice"),
        (["tune", "--dataset", "vfdb", "--dataset", "svdb"], "Join databases with +"),
        (["list", "--dataset", "vfdb", "--dataset", "svdb"], "--dataset is given twice"),
        (["train", "--method", "chance", "--method", "sv-svm", "--out", "m"], "one method"),
        (["run", "--jobs", "0"], "1 or more"),
        (["run", "--folds", "1", *QUICK], "2 or more folds"),
        (["run", "--protocol", "paper", "--folds", "3"], "folds"),
        (["tune", "--method", "sv-svm", "--protocol", "paper", "--dataset", "simulated"], "shared"),
        (["report", "absent"], "no run.json"),
        (["list", "sv-smv"], "Did you mean sv-svm"),
        (["check", "sv-smv"], "Did you mean sv-svm"),
        (["new", "metod", "mine"], "Did you mean method"),
        (["train", "--method", "all", "--out", "model"], "one method"),
        (["predict", "absent", "absent.csv"], "Cannot read the model"),
    ],
)
def test_a_mistake_exits_2_with_a_message(cli, args, message):
    code, output = cli(*args)
    assert code == 2
    assert message in output


def test_a_failed_method_exits_1(cli, tmp_path):
    source = "class Empty(bench.Method):\n    name = 'empty'"
    flags = ["--method", "chance", *QUICK, "--no-plots"]
    code, output = cli("run", "--method", write_plugin(tmp_path, source), *flags)
    assert code == 1
    assert "must define fit" in output


def test_variants_run_as_rows(cli):
    assert (
        cli("run", "--method", "sv-svm", "--variants", *QUICK, "--no-plots", "--out", "r")[0] == 0
    )
    assert "sv-svm:features=sv" in pd.read_csv("r/scores.csv")["method"].tolist()


def test_with_no_data_the_default_is_simulated(capsys):
    assert Options().setting().cohort().simulated
    assert "--download" in capsys.readouterr().err


def test_list_summarises_a_cohort(cli):
    assert "Cases 4 4 0.9 16 Controls 4 4 0.9 16" in cli("list", "--dataset", TINY)[1]


@pytest.mark.parametrize("command", ["--help", "list"])
def test_quick_commands_import_nothing_heavy(command):
    call = [sys.executable, "-X", "importtime", "-m", "bench", command]
    log = subprocess.run(call, capture_output=True, check=True, text=True).stderr
    imported = {line.split("|")[-1].strip().split(".")[0] for line in log.splitlines()}
    assert "typer" in imported
    assert not imported & {"torch", "sklearn", "scipy", "numba", "pandas", "matplotlib", "optuna"}


def test_another_repeated_flag_overrides_with_a_warning(cli):
    code, output = cli("list", "--dataset", TINY, "--history-s", 60, "--history-s", 600)
    assert (code, "Cases 4 4 0.9 16" in output) == (0, True)
    assert "--history-s is given more than once" in output


def test_python_takes_each_flag_of_run_and_no_other(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    flags = set(re.findall(r"--(?!no-|help|version)([a-z-]+)", cli("run", "--help")[1]))
    assert {flag.replace("-", "_") for flag in flags} == set(signature(bench.run).parameters)
    with pytest.raises(bench.UserError, match="Did you mean history_s"):
        bench.run(history=60)


def test_version_and_short_help(cli):
    assert cli("--version") == (0, f"scd-bench {bench.__version__}")
    for command in ([], ["run"], ["predict"]):
        assert cli(*command, "-h") == cli(*command, "--help")


@pytest.mark.parametrize("args", ["run --dataset sddb+nsrdb", "run --method sv", "list sv-svm"])
def test_messages_fit_a_screen_without_breaking_words_or_commands(args):
    def output(**environment):
        call = [sys.executable, "-m", "bench", *args.split()]
        done = subprocess.run(call, capture_output=True, text=True, env=os.environ | environment)
        return re.sub(r"\x1b\[[\d;]*m", "", done.stdout + done.stderr)

    log, screen = output(), output(COLUMNS="80", FORCE_COLOR="1")
    assert max(map(len, log.splitlines())) > 80
    assert screen.split() == log.split()
    assert all(len(line) <= 80 or " " not in line for line in screen.splitlines())
    assert re.findall("`.+`", screen) == re.findall("`.+`", log)


def test_the_first_look_is_small_and_other_designs_get_the_whole_simulation():
    assert len(Options().setting().cohort().recordings) == 12
    assert Options(protocol="own-control").setting().cohort().name == "simulated"


@pytest.mark.parametrize("words", ["vfdb svdb", "vfdb, svdb", "vfdb + svdb"])
def test_databases_that_a_shell_has_split_get_the_joined_name(cli, words):
    code, output = cli("run", "--dataset", *words.split())
    assert code == 2
    assert "as in vfdb+svdb." in output
