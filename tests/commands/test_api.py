"""The Python functions show every option, which `Options` alone defines."""

import ast
import inspect
from dataclasses import fields

import pytest

import bench
from bench.commands import api
from bench.commands.options import EVERY, SIGNAL, TRAINING, Options

SPLITTING = ("protocol", "test_dataset", "clinical", "folds", "repeats", "leave_one_out")
IGNORED = {
    "train": ("clinical", "plots"),
    "load": ("jobs", "task_timeout_s", "device", "cache", "plots"),
}
USED = {"run": EVERY, "tune": EVERY, "train": TRAINING, "load": (*SIGNAL, *SPLITTING)}


@pytest.mark.parametrize("name", USED)
def test_the_source_names_every_option_with_the_default_of_options(name):
    """An editor reads the source, and so does this test."""
    (source,) = (n for n in ast.parse(inspect.getsource(api)).body if vars(n).get("name") == name)
    arguments = source.args
    assert arguments.kwarg is None and arguments.vararg is None
    pairs = [
        *zip(reversed(arguments.args), reversed(arguments.defaults), strict=False),
        *zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True),
    ]
    defaults = {argument.arg: ast.unparse(default) for argument, default in pairs}
    assert {key: text for key, text in defaults.items() if text.startswith("Options.")} == {
        option: f"Options.{option}" for option in (*USED[name], *IGNORED.get(name, ()))
    }


@pytest.mark.parametrize("name", USED)
def test_help_gives_the_description_and_default_of_each_option(name):
    text = " ".join(getattr(bench, name).__doc__.split())
    for option in (option for option in fields(Options) if option.name in USED[name]):
        default = "optional" if option.default is None else f"default {option.default!r}"
        assert f", {default} {option.metadata['help']}" in text.split(f" {option.name} : ")[1]
        assert option.default is not None or "Default: " in option.metadata["help"]


@pytest.mark.parametrize("name", USED)
def test_a_misspelt_argument_gets_a_suggestion(name):
    with pytest.raises(bench.UserError, match=r"argument 'histroy_s'\. Did you mean history_s"):
        getattr(bench, name)("chance", histroy_s=60)


@pytest.mark.parametrize(
    ("name", "work"),
    [("run", "run_with"), ("tune", "tune_with"), ("train", "train_model"), ("load", "load_with")],
)
def test_options_reach_the_command_and_none_stands_for_the_default(name, work, monkeypatch):
    monkeypatch.setattr(f"bench.commands.{name}.{work}", lambda options, *_, **__: options)
    function, given = getattr(bench, name), dict.fromkeys((*USED[name], *IGNORED.get(name, ())))
    given |= {"method": None} if name == "train" else {}
    assert function(**given) == Options()
    changed = {"seed": 3, "plots": False, "history_s": 60}
    assert function(**given | changed) == Options(**changed)
