"""`bench check`."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from bench.commands.authoring.contract import METHOD_CHECKS, Subject
from bench.commands.authoring.scaffold import KINDS, plugins_in
from bench.commands.authoring.smoke import check_dataset, check_protocol
from bench.commands.options import Options
from bench.core.console import fitted
from bench.core.plugins.base import Plugin
from bench.core.plugins.params import build, split_spec
from bench.core.plugins.registry import Registry, file_advice, is_path, picked
from bench.core.plugins.tracebacks import describe_failure
from bench.core.storage.paths import expanded
from bench.data.recording import Dataset
from bench.engine.protocol import Protocol
from bench.errors import BrokenPlugin, UserError, unknown_name
from bench.learning.method import Method

_SAMPLE = "simulated:patients=12,minutes={minutes:g}"

Check = tuple[str, Callable[[], None]]


def check_plugin(spec: str, options: Options) -> bool:
    """Print each check of each plugin that `spec` names. Returns whether all passed."""
    try:
        plugins = list(_find(spec, options))
    except BrokenPlugin as error:
        print(fitted(f"FAIL  {error}"))
        return False
    passed = True
    for plugin in plugins:
        print(plugin.name)
        for title, problem in run_checks(plugin, options):
            print(fitted(f"  FAIL  {title}\n        {problem}" if problem else f"  ok    {title}"))
            passed = passed and not problem
    return passed


def run_checks(plugin: Plugin, options: Options) -> Iterator[tuple[str, str]]:
    """Each check's title, with what is wrong or an empty text. A problem is told only once."""
    told = set()
    for title, check in _checks(plugin, options):
        try:
            check()
            problem = ""
        except UserError as error:
            problem = str(error)
        except Exception as error:
            problem = describe_failure(error)
        yield title, "The same cause as above." if problem and problem in told else problem
        told.add(problem)


def _checks(plugin: Plugin, options: Options) -> list[Check]:
    if isinstance(plugin, Dataset):
        return [("Its recordings can be read", partial(check_dataset, plugin, options.folder))]
    if isinstance(plugin, Protocol):
        outside = "simulated:patients=4,seed=1" if plugin.uses_test_dataset else None
        setting = replace(options, dataset="simulated", test_dataset=outside).setting()
        return [("Its splits are sound and repeatable", partial(check_protocol, plugin, setting))]
    assert isinstance(plugin, Method)
    history_s = max(Dataset.history_s, plugin.min_context_s)
    sample = _SAMPLE.format(minutes=history_s / 60 + 2)
    subject = Subject(plugin, replace(options, history_s=history_s).setting().cohort(sample))
    return [(str(check.__doc__), partial(check, subject)) for check in METHOD_CHECKS]


def _find(spec: str, options: Options) -> Iterator[Plugin]:
    registries = [Registry(kind, base, options.plugins) for kind, base in KINDS.items()]
    name, settings = split_spec(spec)
    if name == "all":
        classes = list(registries[0].classes.values())
    elif is_path(name):
        defined = plugins_in(expanded(name), options.plugins)
        classes = picked(defined, settings.pop("name", None), f"plugin of {name}")
    else:
        classes = [registry.classes[name] for registry in registries if name in registry.classes]
        if not classes:
            known = [n for registry in registries for n in registry.classes]
            raise unknown_name("plugin", name, known, file_advice(name))
    return (build(cls, settings) for cls in classes)
