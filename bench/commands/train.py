"""`bench train`: one method, fitted on a whole cohort."""

import copy
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from bench.commands.models.file import ModelCard
from bench.commands.models.model import Model, check_destination, ensemble_model
from bench.commands.models.probe import probe
from bench.commands.models.state import dump_params, package_of
from bench.commands.options import Options
from bench.commands.preparation import open_scheduler, prepare_data
from bench.commands.selection import select_methods
from bench.core.console import say, warn
from bench.core.detector import DETECTOR_VERSION
from bench.core.plugins.code import code_digest, home_of
from bench.core.plugins.generators import keeping_random_state
from bench.core.plugins.params import format_value
from bench.core.storage.paths import expanded
from bench.core.storage.reads import users_files
from bench.design.decisions import default_decisions
from bench.design.plan import Design, Replay
from bench.design.splits import Split, inner_splits
from bench.engine.clinical import Clinical
from bench.engine.jobs import Failure, supervised
from bench.engine.keys import library_versions
from bench.engine.rows import Evaluation
from bench.engine.scheduler import Scheduler
from bench.engine.task import averaged
from bench.engine.windows import treatment_for
from bench.errors import ContractError, NotApplicable, UserError
from bench.learning.checkpoint import checkpointing
from bench.learning.ensemble import Ensemble, members_of
from bench.learning.files import note_files
from bench.learning.fitting import fresh_instance
from bench.learning.method import EXTRACTOR, Method
from bench.learning.thresholds import out_of_fold_threshold
from bench.version import __version__


@keeping_random_state()
def train_model(
    options: Options,
    path: Path | None,
    specificity: float = Replay.specificity,
    refractory_s: float = Replay.refractory_s,
) -> Model:
    """Fit one method on a whole cohort. Before onsets, set its monitor as `alarms` would."""
    if path is not None:
        path = expanded(path)
        check_destination(path)
    (label, method), *others = select_methods(options).methods.items()
    if others:
        raise UserError("A model holds one method. Name just one with --method.")
    if path is not None:
        for member in members_of(method):
            dump_params(member)  # A parameter that cannot be saved is refused before the training.
    if isinstance(method, Clinical):
        raise UserError("A model reads a recording, and clinical reads none. Name another method.")
    if options.clinical:
        warn(f"The model holds {label} alone, and does not use the clinical columns.")
    design = options.treated(_design(replace(options, clinical=None)))
    cohort = design.cohort
    try:
        replay = Replay(cohort.horizon_s, refractory_s, specificity)
    except ValueError as error:
        raise UserError(f"{error}.") from None
    try:
        treatment_for(method, design)
        prepare_data([Evaluation(label=label, method=method, design=design)], options.folder)
        fitted, threshold = _fit(method, design, replay, options)
    except (NotApplicable, ContractError) as error:
        raise UserError(f"Cannot train {label}: {error}") from None

    def model_of(own: Method, fitted: Method, threshold: float | None = None) -> Model:
        cls: type = type(own)
        treatment = treatment_for(own, design)
        card = ModelCard(
            bench_version=__version__,
            method=own.name,
            params={k: format_value(v) for k, v in fitted.get_params().items() if k != "device"},
            package=package_of(own),
            plugin_hash=code_digest(cls) if home_of(cls) else "",
            probe=tuple(probe(fitted, treatment)),
            treatment=treatment,
            dataset=cohort.name,
            simulated=cohort.simulated,
            seed=options.seed,
            libraries=library_versions(),
            threshold=threshold,
            specificity=None if threshold is None else specificity,
            refractory_s=refractory_s,
            files=users_files(note_files(own)),
            detector_version=DETECTOR_VERSION,
            follow_up_days=design.follow_up_days,
        )
        return Model(fitted, card)

    if isinstance(method, Ensemble):
        members = list(map(model_of, members_of(method), fitted))
        model = ensemble_model(model_of(method, method, threshold), members)
    else:
        model = model_of(method, fitted[0], threshold)
    if cohort.simulated:
        warn("This model learned from simulated data, and says nothing of real patients.")
    if path is not None:
        model.save(path)
        say(f"The model is in {path}")
    return model


def _design(options: Options) -> Design:
    """One split that trains on the default decisions, or on a follow-up's cases and controls."""
    setting = options.setting()
    if options.protocol != Options.protocol:
        protocol = options.make_protocol()
        design = protocol.design(setting) if protocol.designs(Method(), setting) is None else None
        if design is None or design.follow_up_days is None:
            raise UserError(f"train takes --protocol follow-up or none, not {options.protocol}.")
        everyone = dict.fromkeys(decision for split in design.splits for decision in split.train)
        return replace(design, splits=[Split(list(everyone), [])])
    cohort = setting.cohort()
    split = Split(default_decisions(cohort, options.seed), [])
    if {decision.label for decision in split.train} != {0, 1}:
        raise UserError(f"Training needs cases and controls, and {cohort.name} lacks one class.")
    return Design(cohort=cohort, splits=[split], beats=setting.beats_for(cohort))


def _fit(
    method: Method, design: Design, replay: Replay, options: Options
) -> tuple[list[Method], float | None]:
    """Features and the threshold come from workers. Each member is fitted in this process."""
    with open_scheduler(options, [method]) as scheduler:
        tasks, cache = scheduler.tasks(method, design, design.splits[0]), scheduler.cache
        extractors = [_detached(t.extraction.method if t.extraction else None) for t in tasks]
        if failure := scheduler.extract([tasks])[0]:
            raise UserError(f"Cannot train {method.name}: {failure.reason}")
        monitors = design.follow_up_days is None
        threshold = _threshold(method, design, replay, scheduler) if monitors else None
    members = []
    for member, task, extractor in zip(members_of(method), tasks, extractors, strict=True):
        with (
            checkpointing(cache, task.key),
            fresh_instance(member, task.seed, task.gpus) as fitted,
            supervised(member.name, options.task_timeout_s),
        ):
            task.fit(fitted, cache)
        vars(fitted)[EXTRACTOR] = extractor
        members.append(fitted)
    return members, threshold


def _detached(extractor: Method | None) -> Method | None:
    """A copy that shares no list, dict, set or array with a method whose fit may change them."""
    if extractor is None:
        return None
    copies = {}
    for name, value in extractor.get_params().items():
        if isinstance(value, list | dict | set | np.ndarray):
            with suppress(TypeError):  # It holds something like a lock, which cannot be copied.
                copies[name] = copy.deepcopy(value)
    return extractor.clone(**copies)


def _threshold(
    method: Method, design: Design, replay: Replay, scheduler: Scheduler
) -> float | None:
    try:
        inner = inner_splits(design.splits[0], scheduler.seed)
        tasks = [task for split in inner for task in scheduler.tasks(method, design, split)]
        results = scheduler.complete({0: tasks})[0]
    except NotApplicable as error:
        results = Failure("not applicable", str(error))
    if isinstance(results, Failure):
        if results.everywhere:
            raise ContractError(results.reason)
        warn(f"The model gets no threshold, so its alarms start at a risk of 0.5: {results.reason}")
        return None
    results = list(averaged(results, method))
    threshold = out_of_fold_threshold(inner, results, replay)
    labels = np.array([decision.label for split in inner for decision in split.test])
    flagged = np.concatenate([result["scores"] for result in results])[labels == 1] >= threshold
    say(
        f"The alarm threshold is {threshold:.3f}. Scored out of fold, "
        f"{100 * replay.specificity:g} % of the controls' windows stay under that, and "
        f"{flagged.sum()} of the cases' {flagged.size} reach it."
    )
    if not flagged.any():
        warn("This model may never raise an alarm. Lower --specificity, or use another method.")
    return threshold
