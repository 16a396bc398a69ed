"""The options of a run, checked before any work starts."""

import math
import re
import shlex
import textwrap
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from inspect import Parameter, formatannotation
from pathlib import Path
from typing import Any, cast, get_args, get_origin, get_type_hints

from bench.core.plugins.params import format_spec, format_value, spec_parts, split_spec
from bench.core.plugins.registry import Registry
from bench.core.storage.cache import Cache
from bench.core.storage.paths import expanded
from bench.data.cohort import Beats, Cohort
from bench.data.recording import DataFolder, Dataset
from bench.design.plan import Design, FrontEnd
from bench.engine.protocol import Protocol, Setting, portable_name
from bench.errors import UserError, unknown_name
from bench.learning.devices import DEVICES
from bench.learning.method import Method

MethodChoice = str | Path | Method | type[Method]

_WHAT, _DATA, _DESIGN, _COMPUTE = "What to run", "Data", "Design", "Computing"
# With no data, a plain run is a first look. Other designs may need more patients or hours.
_FIRST_LOOK = "simulated:patients=12,minutes=15"
_LONGEST_TASK_S = 366 * 86_400
# The options, besides methods and protocol, that change a run's results.
SHAPING = (
    *("dataset", "test_dataset", "beats", "front_end", "budget", "variants"),
    *("history_s", "horizon_s", "clinical", "seed"),
)


def _flag(default: Any, panel: str | None, text: str) -> Any:
    return field(default=default, metadata={"panel": panel, "help": text})


@dataclass(frozen=True, kw_only=True)
class Options:
    """Each option, declared once. The flags and `bench.commands.api` use these declarations."""

    method: Sequence[MethodChoice] = _flag(
        ("all",),
        _WHAT,
        "One or more methods: all (the default), a name, a .py file, or name:key=value,key=value. "
        "With several values, as in name:key=1,2,3, each gets a row.",
    )
    protocol: str = _flag(
        "inter-patient", _WHAT, "The protocol: a name, a .py file, or name:key=value."
    )
    budget: str = _flag(
        "quick", _WHAT, "How long networks train: quick, or paper for the published schedule."
    )
    variants: bool = _flag(False, _WHAT, "Add every variant that the papers report.")
    plugins: Sequence[Path] = _flag((), _WHAT, "One or more folders of plugins.")
    dataset: str | None = _flag(
        None, _DATA, "Databases joined with +, or a manifest. Default: the best that is on disk."
    )
    test_dataset: str | None = _flag(
        None, _DATA, "The test cohort, which the protocol external needs. Default: none."
    )
    clinical: str | None = _flag(
        None, _DATA, "Clinical columns for follow-up, such as age,lvef. Default: none."
    )
    beats: str | None = _flag(
        None, _DATA, "The source of beats: detected or annotated. Default: detected, given ECG."
    )
    front_end: str = _flag("common", _DATA, "How every ECG is filtered: common, matched or raw.")
    data: Path | None = _flag(None, _DATA, "The data folder. Default: BENCH_DATA.")
    download: bool = _flag(False, _DATA, "Fetch what is missing from PhysioNet.")
    folds: int | None = _flag(None, _DESIGN, "The number of folds. Default: usually 5.")
    repeats: int | None = _flag(
        None,
        _DESIGN,
        "Repeats with new folds and fits. Default: 1, or the suite's number.",
    )
    leave_one_out: bool = _flag(False, _DESIGN, "Make one fold for each patient.")
    history_s: float | None = _flag(
        None, _DESIGN, "Seconds of signal before a decision. Default: the cohort's, usually 600."
    )
    horizon_s: float | None = _flag(
        None, _DESIGN, "Seconds before onset at which decisions start. Default: usually 3600."
    )
    seed: int = _flag(0, _DESIGN, "The seed of the decisions, splits and fits.")
    jobs: int | None = _flag(
        None, _COMPUTE, "The number of worker processes. Default: one for each core, up to 8."
    )
    scheduler: str | None = _flag(
        None, _COMPUTE, "A Dask scheduler, such as tcp://host:8786. Default: this machine alone."
    )
    task_timeout_s: float | None = _flag(
        None, _COMPUTE, "Seconds after which one extraction or fit is stopped. Default: no limit."
    )
    device: str = _flag("auto", _COMPUTE, "Where networks train: auto, cpu, cuda or mps.")
    cache: bool = _flag(
        True, _COMPUTE, "Reuse cached features and fits. Otherwise compute and cache them again."
    )
    plots: bool = _flag(True, None, "Draw the plots and the HTML page.")
    out: Path | None = _flag(None, None, "The run's folder. Default: one under runs/.")

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Options":
        """Options from loosely typed values. None stands for the default."""
        hints = get_type_hints(cls)
        return cls(**{k: _typed(v, hints[k]) for k, v in given.items() if v is not None})

    def __post_init__(self) -> None:
        for flag, choice, choices in (
            ("--beats", self.beats, get_args(Beats)),
            ("--budget", self.budget, ("quick", "paper")),
            ("--front-end", self.front_end, get_args(FrontEnd)),
            ("device", self.device, DEVICES),
        ):
            if choice is not None and choice not in choices:
                raise unknown_name(flag, choice, choices)
        for flag, value, least in (
            ("jobs", self.jobs, 1),
            ("seed", self.seed, 0),
            ("history-s", self.history_s, 10),
            ("horizon-s", self.horizon_s, 30),
        ):
            if value is not None and not least <= value < math.inf:
                raise UserError(f"--{flag} must be {least} or more, not {value}.")
        if self.task_timeout_s is not None and not 0 < self.task_timeout_s <= _LONGEST_TASK_S:
            raise UserError(
                f"--task-timeout-s must be above 0 and at most a year, not {self.task_timeout_s}. "
                "Leave it out for no limit."
            )
        if self.horizon_s is not None and self.horizon_s > 86_400:
            raise UserError(f"--horizon-s must be a day or less, not {self.horizon_s:g}.")
        if self.clinical is not None and not self.clinical_columns:
            raise UserError("--clinical is empty. Name some columns, as in --clinical age,lvef.")
        if self.data is not None and not self.download and not self.data.is_dir():
            raise UserError(f"--data: {self.data} is not a folder. Add --download to fill it.")
        if self.out is not None and self.out.exists() and not self.out.is_dir():
            raise UserError(f"--out: {self.out} is a file. Name a folder.")

    @property
    def folder(self) -> DataFolder:
        """The data folder."""
        return DataFolder.choose(self.data, self.download)

    @property
    def clinical_columns(self) -> list[str]:
        """The names in `--clinical`."""
        return [word.strip() for word in re.split("[,;+]", self.clinical or "") if word.strip()]

    def open_cache(self) -> Cache:
        """The cache. Under `--no-cache` it holds, of methods' work, only what is done from now."""
        return replace(Cache.default(), only="" if self.cache else uuid.uuid4().hex)

    def setting(self, cohorts: dict[str, Cohort] | None = None) -> Setting:
        """What a protocol gets to see. `cohorts` keeps the datasets that have been loaded."""
        limits = {"history_s": self.history_s, "horizon_s": self.horizon_s}
        plain_run = not self.flags(("protocol", "folds", "history_s", "horizon_s"))
        return Setting(
            seed=self.seed,
            dataset=self.dataset,
            test_dataset=self.test_dataset,
            beats=cast(Beats | None, self.beats),
            _datasets=Registry("dataset", Dataset, self.plugins),
            _folder=self.folder,
            _limits={name: float(value) for name, value in limits.items() if value is not None},
            _simulated=_FIRST_LOOK if plain_run else "simulated",
            _clinical=self.clinical_columns,
            _loaded={} if cohorts is None else cohorts,
        )

    def make_protocol(self) -> Protocol:
        """The protocol, with the flags that are short for its parameters."""
        name, settings = split_spec(self.protocol)
        flags = {"folds": self.folds, "repeats": self.repeats, "leave_one_out": self.leave_one_out}
        given = [(k, v) for k, v in flags.items() if v is not None and v is not False]
        listed = ",".join(f"{k}={format_value(v)}" for k, v in (*settings.items(), *given))
        registry = Registry("protocol", Protocol, self.plugins)
        protocol = registry.create(f"{name}:{listed}" if listed else name)
        if self.test_dataset is not None and not protocol.uses_test_dataset:
            raise UserError(f"{protocol.name} takes no --test-dataset. Use --protocol external.")
        return protocol

    def treated(self, design: Design) -> Design:
        """The design with `--front-end`, unless it names its own."""
        if design.front_end is not None:
            return design
        return replace(design, front_end=cast(FrontEnd, self.front_end))

    def command(self, verb: str, protocol: Protocol, dataset: str | None) -> str:
        """The command that repeats this run on any machine. `dataset` is the one that was used."""
        words = ["python", "-m", "bench", verb]
        for choice in self.method:
            words += ["--method", _portable(choice)]
        words += ["--protocol", format_spec(protocol)]
        portable = replace(
            self,
            dataset=dataset and portable_name(dataset),
            test_dataset=self.test_dataset and portable_name(self.test_dataset),
        )
        return shlex.join([*words, *portable.flags(SHAPING)])

    def flags(self, names: Sequence[str]) -> list[str]:
        """Those of these options that are not at their defaults, as a command line takes them."""
        words = []
        for name in names:
            flag, value = name.replace("_", "-"), getattr(self, name)
            if value == getattr(Options, name):
                continue
            for item in value if name == "plugins" else [value]:
                switch = [f"--{'' if item else 'no-'}{flag}"]
                words += switch if isinstance(item, bool) else [f"--{flag}", format_value(item)]
        return words

    def as_json(self) -> dict[str, Any]:
        """Every option, for the run's record."""
        return {name: plain(getattr(self, name)) for name in EVERY}


EVERY = tuple(option.name for option in fields(Options))
COHORT = ("dataset", "data", "plugins", "history_s", "horizon_s", "seed")
SIGNAL = (*COHORT, "beats", "front_end", "download")
TRAINING = (*SIGNAL, "protocol", "budget", "jobs", "task_timeout_s", "device", "cache")


def describe_option(parameter: Parameter) -> str:
    """The entry of a NumPy-style docstring for a function's parameter that is an option."""
    kind = re.sub(r"\w+\.| \| None", "", formatannotation(parameter.annotation))
    default = "optional" if parameter.default is None else f"default {parameter.default!r}"
    text = Options.__dataclass_fields__[parameter.name].metadata["help"]
    lines = textwrap.indent(textwrap.fill(text, 88, break_on_hyphens=False), "    ")
    return f"{parameter.name} : {kind}, {default}\n{lines}"


def _typed(value: Any, hint: Any) -> Any:
    if get_origin(hint) is Sequence:
        items = value if isinstance(value, list | tuple) else [value]
        return tuple(_typed(item, get_args(hint)[0]) for item in items)
    if hint in (Path, Path | None):
        return expanded(value)
    if hint == str | None and isinstance(value, list | tuple):
        return ",".join(map(str, value))
    return str(value) if hint in (str, str | None) else value


def plain(value: object) -> Any:
    """A value as JSON can hold it."""
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    if value is None or type(value) in (bool, int, float, str):
        return value
    return _portable(value) if isinstance(value, Method | type) else format_value(value)


def _portable(choice: Any) -> str:
    if isinstance(choice, type):
        return str(getattr(choice, "name", choice.__name__))
    if isinstance(choice, Method):
        return format_spec(choice)
    path, _ = spec_parts(str(choice))
    return str(choice).replace(path, Path(path).name, 1)
