"""`bench check`, with the checks of datasets and protocols. `Contract` has those of methods."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from bench.commands.authoring.contract import Contract
from bench.commands.authoring.scaffold import KINDS, plugins_in
from bench.commands.options import Options
from bench.core.console import fitted
from bench.core.plugins.base import Plugin
from bench.core.plugins.params import build, split_spec
from bench.core.plugins.registry import Registry, file_advice, is_path, picked
from bench.core.plugins.tracebacks import describe_failure
from bench.core.storage.paths import expanded
from bench.data.cohort import load_cohort
from bench.data.recording import Dataset, Recording
from bench.design.plan import Design
from bench.engine.protocol import Protocol, Setting
from bench.errors import BrokenPlugin, ContractError, UserError, unknown_name
from bench.learning.method import Method

_SAMPLE_S = 10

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
        told = set()
        for title, check in _checks(plugin, options):
            if not (problem := _problem_of(check)):
                print(fitted(f"  ok    {title}"))
                continue
            cause = "The same cause as above." if problem in told else problem
            print(fitted(f"  FAIL  {title}\n        {cause}"))
            told.add(problem)
            passed = False
    return passed


def _problem_of(check: Callable[[], None]) -> str:
    """What a check finds wrong, or an empty text."""
    try:
        check()
    except Exception as error:
        return str(error) if isinstance(error, UserError) else describe_failure(error)
    return ""


def _checks(plugin: Plugin, options: Options) -> list[Check]:
    if isinstance(plugin, Dataset):
        return [("Its recordings can be read", partial(_check_dataset, plugin, options))]
    if isinstance(plugin, Protocol):
        return [("Its splits are sound and repeatable", partial(_check_protocol, plugin, options))]
    assert isinstance(plugin, Method)
    history_s = max(Dataset.history_s, plugin.min_context_s)
    sample = f"simulated:patients=12,minutes={history_s / 60 + 2:g}"
    contract = Contract(plugin, replace(options, history_s=history_s).setting().cohort(sample))
    return [(str(check.__doc__), check) for check in contract.checks()]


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


def _check_dataset(dataset: Dataset, options: Options) -> None:
    """List the recordings, and read a little of each."""
    recordings = load_cohort(dataset, options.folder).recordings
    if not recordings:
        raise ContractError("recordings() must return at least one bench.Recording.")
    for recording in recordings:
        if problem := _problem_in(recording):
            raise ContractError(f"{recording.name}: {problem}")


def _check_protocol(protocol: Protocol, options: Options) -> None:
    """Make its designs twice. Making one already refuses leaks and decisions after onset."""

    def splits(setting: Setting) -> list[object]:
        designs = protocol.designs(Method(), setting)
        designs = [protocol.design(setting)] if designs is None else designs
        return [
            (list(s.train), list(s.test))
            for d in designs
            if isinstance(d, Design)
            for s in d.splits
        ]

    refusals = []
    for setting in _settings(protocol, options):
        try:
            same = splits(setting) == splits(setting)
        except UserError as refusal:
            # `Design` found a fault. Only a cohort that the protocol itself refuses is replaced.
            if str(refusal).startswith(("The protocol puts", "The protocol gave")):
                raise
            refusals.append(refusal)
            continue
        if not same:
            raise ContractError(
                "Two calls gave different splits. Draw all randomness from the seed."
            )
        return
    raise refusals[0]


def _settings(protocol: Protocol, options: Options) -> Iterator[Setting]:
    """Simulated patients: from one source, from four, and the controls alone from two."""
    outside = "simulated:patients=4,seed=1" if protocol.uses_test_dataset else None
    options = replace(options, dataset="simulated", test_dataset=outside)
    yield options.setting()
    cohort = options.setting().cohort()
    cases, controls = (
        [replace(recording, group=f"{kind}-{n % 2}") for n, recording in enumerate(own)]
        for kind, own in (("cases", cohort.cases), ("controls", cohort.controls))
    )
    for recordings in ([*cases, *controls], controls):
        yield options.setting({"simulated": replace(cohort, recordings=tuple(recordings))})


def _problem_in(recording: Recording) -> str:
    ecg, beats = recording.ecg, recording.beats
    if not 0 <= recording.start_s <= recording.end_s:
        return "end_s cannot come before start_s, and both are seconds from the first sample."
    if ecg is None and beats is None:
        return "give it an `ecg` or a `beats` source."
    if beats is not None and not (np.diff(beats.times_s()) >= 0).all():
        return "times_s() must give the times of beats in ascending order, not their intervals."
    if ecg is not None:
        last_s = min(recording.end_s, recording.onset_s or recording.end_s)
        stop = int(max(last_s - 60, min(recording.start_s + _SAMPLE_S, last_s)) * ecg.fs)
        start = max(stop - int(_SAMPLE_S * ecg.fs), 0)
        samples = np.asarray(ecg.read(start, stop))
        if samples.shape != (stop - start,):
            return f"read({start}, {stop}) gave shape {samples.shape}. Return stop - start samples."
    return ""
