"""`bench list`."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from statistics import median
from typing import Any

from rich.console import Console
from rich.table import Table

from bench.commands.authoring.scaffold import KINDS, plugins_in
from bench.commands.options import Options
from bench.core.console import fitted, say, warn
from bench.core.plugins.base import Plugin, declared_params
from bench.core.plugins.params import format_value, split_spec
from bench.core.plugins.registry import Registry, file_advice, is_path
from bench.core.storage.paths import expanded
from bench.data.availability import require_signal
from bench.data.clinical import describe_column, usable_columns
from bench.data.differences import class_differences
from bench.data.own.files import what_was_read
from bench.data.recording import Dataset
from bench.design.decisions import default_decisions
from bench.engine.clinical import CLINICAL, Clinical
from bench.engine.protocol import Setting, require_plus
from bench.engine.windows import ecg_needs
from bench.errors import OnlyFollowUp, UserError, unknown_name
from bench.learning.method import Method

_WIDEST_WORD = 40


def show(what: str | None, options: Options) -> None:
    """Print the plugins of one or all kinds, one plugin's parameters, or a cohort's summary."""
    if options.dataset is not None:
        # Without quotes, `--dataset vfdb svdb` gives its second name as `what`.
        if what and what in (datasets := Registry("dataset", Dataset, options.plugins).classes):
            require_plus(f"{options.dataset} {what}", datasets)
        return _show_cohort(options.dataset, options)
    if what is not None and (defined := _defined_in(what, options)):
        for cls in defined:
            _show_plugin(cls)
        if not any(issubclass(cls, Dataset) for cls in defined):
            return None
    if what is not None and any(mark in what for mark in ".+:/"):
        return _show_cohort(what, options)
    kinds = {f"{k}s": Registry(k, base, options.plugins).classes for k, base in KINDS.items()}
    kinds["methods"] = kinds["methods"] | {CLINICAL: kinds["methods"].get(CLINICAL, Clinical)}
    if what is None or what in kinds:
        for title, classes in kinds.items():
            if what in (None, title):
                _print([title.capitalize(), ""], [(n, c.summary()) for n, c in classes.items()])
        return print("`list NAME` shows a plugin's parameters, and `list --dataset NAME` a cohort.")
    named = [classes[what] for classes in kinds.values() if what in classes]
    if not named:
        require_plus(what, kinds["datasets"])
        known = [*kinds, *(name for classes in kinds.values() for name in classes)]
        raise unknown_name("plugin", what, known, file_advice(what))
    for cls in named:
        _show_plugin(cls)


def _defined_in(spec: str, options: Options) -> list[type[Plugin]]:
    """The plugins of a file or package. Empty if `spec` is anything else."""
    name = split_spec(spec)[0] if "+" not in spec else ""
    path = expanded(name)
    if not (name.endswith(".py") or (is_path(name) and path.is_dir())):
        return []
    return plugins_in(path, options.plugins)


def _show_plugin(cls: type[Plugin]) -> None:
    print(fitted(f"{cls.name}: {cls.summary()}"))
    space: Any = {}
    if issubclass(cls, Method) and cls is not Clinical:
        print(f"It reads {cls.context_s:g} s of {cls.needs.upper()}.")
        space = cls.search_space
    for fact in ("citation", "licence"):
        if text := getattr(cls, fact, "") or getattr(getattr(cls, "paper", None), fact, ""):
            print(fitted(f"{fact.capitalize()}: {text}"))
    params = declared_params(cls)
    lines = [(n, format_value(p.default), _describe(space.get(n))) for n, p in params.items()]
    if lines:
        _print(["Parameter", "Default", "Tuned over" if space else ""], lines)


def _describe(values: Any) -> str:
    if hasattr(values, "low"):
        return f"{values.low:g} to {values.high:g}"
    return ", ".join(map(format_value, values or ()))


def _show_cohort(name: str, options: Options) -> None:
    setting = options.setting()
    try:
        cohort = setting.cohort(name)
    except OnlyFollowUp:
        return _show_follow_up(replace(setting, dataset=name, _clinical=None))
    decisions = default_decisions(cohort, options.seed)
    used = {decision.recording for decision in decisions}
    lines = []
    for title, label, recordings in (("Cases", 1, cohort.cases), ("Controls", 0, cohort.controls)):
        kept = [recording for recording in recordings if recording in used]
        hours = sum(recording.end_s - recording.start_s for recording in kept) / 3600
        count = sum(decision.label == label for decision in decisions)
        lines.append((title, len({r.patient for r in kept}), len(kept), f"{hours:.1f}", count))
    for line in filter(None, map(what_was_read, cohort.recordings)):
        say(line)
    heading = f"{cohort.name} (SIMULATED)" if cohort.simulated else cohort.name
    _print([heading, "Patients", "Recordings", "Hours", "Decisions"], lines)
    too_short = f"no decision fits: each needs {cohort.history_s:g} s of history (--history-s)"
    in_time = f"{too_short}, from 30 to {cohort.horizon_s:g} s before the onset"
    left_out = [(record.record, record.reason) for record in cohort.left_out]
    left_out += [
        (r.name, too_short if r.onset_s is None else in_time)
        for r in cohort.recordings
        if r not in used
    ]
    if left_out:
        _print(["Left out", "Why"], sorted(left_out))
    for difference in class_differences(cohort):
        warn(difference)
    try:
        setting.beats_for(cohort)
        require_signal(ecg_needs(decisions, cohort.history_s), options.folder)
    except UserError as error:
        warn(str(error))


def _show_follow_up(setting: Setting) -> None:
    """The outcomes and the clinical columns, and then the recordings if they can be read."""
    cohort = replace(setting, _reads_signal=False).followed_cohort()
    try:
        cohort, problem = setting.followed_cohort(), ""
    except UserError as error:
        problem = str(error)
    for line in filter(None, map(what_was_read, cohort.recordings)):
        say(line)
    patients, lines = list(cohort.follow_up.values()), []
    for outcome in ("event", "other", "none"):
        days = [one.days for one in patients if one.outcome == outcome]
        figures = [f"{figure(days):g}" if days else "" for figure in (min, median, max)]
        lines.append((outcome, len(days), *figures))
    _print([f"Outcome in {cohort.name}", "Patients", "Fewest days", "Median", "Most"], lines)
    if columns := [(name, *describe_column(name, patients)) for name in usable_columns(patients)]:
        _print(["Clinical column", "Missing", "Values"], columns)
    if reasons := Counter(one.reason for one in cohort.left_out):
        _print(["Patients left out", "Why"], [(count, why) for why, count in reasons.items()])
    if problem:
        warn(problem)


def _print(headings: Sequence[str], lines: Iterable[Sequence[object]]) -> None:
    table = Table(box=None, pad_edge=False)
    texts = [[str(cell) for cell in line] for line in lines]
    for heading, *cells in zip(headings, *texts, strict=True):
        longest = max(map(len, " ".join([heading, *cells]).split()), default=0)
        table.add_column(heading, overflow="fold", min_width=min(longest, _WIDEST_WORD))
    for line in texts:
        table.add_row(*line)
    console = Console(markup=False, highlight=False, emoji=False)
    console.print(table)
    console.print()
