"""Every public name has a NumPy-style docstring that matches its code, and an example that runs."""

import doctest
import inspect
import re
import shutil
from importlib import import_module
from pathlib import Path

import pytest

import bench
from bench.commands.load import Windows
from bench.commands.result import Result

PACKAGES = [
    "bench",
    *(f"bench.{name}" for name in ("data", "design", "signal", "features", "neural")),
]
# Only the harness makes these, so their fields are under Attributes.
NOT_CONSTRUCTED = {"Result", "Windows", "Model", "Setting", "PhysioNetRecord"}


def public_objects():
    """Each public function, class and method by its name, with the class that offers a method."""
    modules = map(import_module, PACKAGES)
    named = [getattr(module, name) for module in modules for name in module.__all__]
    found = {}
    for item in [*named, Result, Windows]:
        if inspect.isfunction(item) or inspect.isclass(item):
            found[item.__qualname__] = item, None
        for name, member in inspect.getmembers(item) if inspect.isclass(item) else ():
            method = getattr(member, "__func__", member)
            public = inspect.isfunction(method) and not name.startswith("_")
            if public and (name in vars(item) or method.__qualname__ not in found):
                found[method.__qualname__] = method, item
    return found


PUBLIC = public_objects()


def section(item, title):
    text = inspect.cleandoc(item.__doc__ or "")
    found = re.search(rf"(?s)\n\n{title}\n-{{{len(title)}}}\n(.*?)(\n\n\w+\n---|$)", text)
    return found[1] if found else ""


def entries(item, title):
    """The type of each name in a section. Every entry must have a description."""
    found = {}
    for entry in filter(None, re.split(r"\n(?=\S)", section(item, title))):
        heading, _, description = entry.partition("\n")
        assert description.strip(), heading
        names, _, kind = heading.partition(" : ")
        found |= dict.fromkeys(names.lstrip("*").split(", "), kind)
    return found


def parameters(item):
    if inspect.isclass(item) and not inspect.isfunction(item.__init__):
        return {}
    declared = inspect.signature(item).parameters
    return {n: p for n, p in declared.items() if n not in ("self", "cls") and n[0] != "_"}


def test_the_search_finds_functions_classes_and_inherited_methods():
    assert {"run", "dfa", "Result.window", "Model.load", "Plugin.clone", "Recipe.network"} < {
        *PUBLIC
    }


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_matches_its_code(name):
    item, owner = PUBLIC[name]
    assert (item.__doc__ or "").split("\n")[0].endswith("."), "The summary is one whole line."
    declared, described = parameters(item), entries(item, "Parameters")
    if name in NOT_CONSTRUCTED:
        assert declared.keys() <= entries(item, "Attributes").keys()
    else:
        assert sorted(described) == sorted(declared)
    for key, kind in described.items():
        default = declared[key].default
        if default is inspect.Parameter.empty:
            assert "default" not in kind and "optional" not in kind, key
        elif default is None:
            assert kind.endswith("optional"), key
        elif "Ignored." not in section(item, "Parameters").partition(key)[2].split("\n")[1]:
            shown = getattr(default, "__name__", repr(default).replace("<factory>", "{}"))
            assert kind.endswith(f"default {shown}"), key
    if inspect.isclass(item):
        titles = ("Parameters", "Attributes")
        ours = [base for base in item.__mro__ if base.__module__.startswith("bench.")]
        known = {key for base in ours for title in titles for key in entries(base, title)}
        members = {*dir(item), *inspect.get_annotations(item)} - {*dir(Exception)}
        values = {n for n in members if n[0] != "_" and not inspect.isroutine(getattr(item, n, 0))}
        assert values <= known
    elif inspect.signature(item).return_annotation is not None:
        assert entries(item, "Returns")
    # A method may leave its example to its class.
    in_class = owner and re.search(rf"(\.|def ){item.__name__}\(", section(owner, "Examples"))
    assert section(item, "Examples") or in_class


@pytest.mark.parametrize(
    "name", [n for n, (item, _) in PUBLIC.items() if ">>>" in str(item.__doc__)]
)
def test_an_example_gives_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if name == "published":  # A store of six rows is scored much faster than the whole leaderboard.
        shutil.unpack_archive(Path(__file__).parent / "format_2/leaderboard.zip", "leaderboard")
        monkeypatch.setattr("bench.commands.report.builtin_folder", Path)
    text, report = PUBLIC[name][0].__doc__, []
    test = doctest.DocTestParser().get_doctest(text, {"__name__": "__main__"}, name, None, 0)
    assert any(example.want for example in test.examples)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    assert not runner.run(test, out=report.append).failed, "".join(report)


def test_a_plugin_does_not_inherit_the_summary_of_its_base_class():
    for base in (bench.Method, bench.FeatureMethod, bench.Protocol, bench.data.PhysioNetDataset):
        assert type("Mine", (base,), {}).summary() == ""
