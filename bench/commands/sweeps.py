"""Adding tuned rows to runs: to one for `tune`, and to each board for `tune --suite`."""

import math
import os
import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd
from filelock import FileLock, Timeout

from bench.commands.history import remember_recommended
from bench.commands.options import TRAINING, Options
from bench.commands.result import Result
from bench.commands.run import Run
from bench.core.console import say, warn
from bench.core.plugins.code import plugin_source
from bench.core.plugins.loading import is_builtin
from bench.core.plugins.params import format_spec
from bench.core.plugins.registry import Registry, is_path
from bench.engine.jobs import Failure
from bench.engine.rows import TUNED, Evaluation, evaluate
from bench.engine.scheduler import Scheduler
from bench.engine.tuning.space import Space
from bench.engine.tuning.study import open_storage
from bench.engine.tuning.sweep import Sweep, Tuner
from bench.errors import NotApplicable, UserError
from bench.learning.method import Method
from bench.results.reporting.tuning import tuning_report
from bench.results.scoring.follow_up import patient_auroc
from bench.results.scoring.metrics import auroc


@dataclass
class Tuning:
    """The limits of a search, and what it has found in each run.

    Attributes:
        strict: Whether to stop if there are too few patients to tune on, or just to list the row.
    """

    trials: int
    timeout_s: float | None = None
    storage: str | None = None
    strict: bool = True
    _found: dict[Run, tuple[pd.DataFrame, dict[str, Method]]] = field(default_factory=dict)

    def require_space(self, rows: Sequence[Evaluation]) -> None:
        """Stop before any fit if none of these rows can be tuned."""
        if not list(filter(_tunable, rows)):
            labels = ", ".join(dict.fromkeys(row.label for row in rows))
            raise UserError(
                f"There is nothing to tune in {labels}. A method needs a `search_space` with a "
                "parameter that --method does not set."
            )

    def evaluate(self, run: Run, scheduler: Scheduler) -> None:
        """Run the methods as they are, tune those that worked, and score their best trials once."""
        sweeps: dict[str, Sweep] = {}
        with _sole_sweep(run.out), open_storage(self.storage or run.out / "studies.db") as database:
            limit_s = math.inf if self.timeout_s is None else self.timeout_s
            metric = patient_auroc if _follows_up(run) else auroc
            tuner = Tuner(scheduler, database, metric, self.trials, limit_s)
            run.rows, tuned = evaluate(run.rows, scheduler), []
            for row in (row for row in run.rows if _tunable(row) and not row.failure):
                try:
                    sweeps[row.label] = sweep = tuner.sweep(row)
                except NotApplicable as error:
                    if self.strict:
                        raise UserError(f"Cannot tune {row.label}: {error}.") from None
                    failure = Failure("not applicable", str(error))
                    tuned.append(replace(row, label=row.label + TUNED, failure=failure))
                    continue
                tuned.append(sweep.row)
                if sweep.recommended:
                    remember_recommended(row, sweep.recommended)
            run.rows += evaluate(tuned, scheduler)
        run.command += f" --trials {self.trials}"
        if any(sweep.row.trials < self.trials for sweep in sweeps.values()):
            run.command += f" --timeout {self.timeout_s:g}"
            warn(
                "Time ran out before some methods had all their trials. Repeat the command for "
                "more."
            )
        table, files = tuning_report(sweeps, plots=run.options.plots)
        best = {label: sweep.recommended for label, sweep in sweeps.items() if sweep.recommended}
        specs = "".join(f"{_typed_spec(method)}\n" for method in best.values())
        run.extras = files | {"tuning/recommended.txt": specs.encode()}
        self._found[run] = table, best

    def added_to(self, result: Result, run: Run) -> Result:
        """A run's result, with its trials and recommended methods if it was tuned."""
        table, best = self._found.get(run, (result.trials, {}))
        return replace(result, trials=table, recommended=best)

    def recommend(self, run: Run) -> None:
        """Print how to train the choices of a run's last studies."""
        if run in self._found:
            protocol = run.options.protocol if _follows_up(run) else Options.protocol
            _recommend(self._found[run][1], replace(run.options, protocol=protocol))


def _follows_up(run: Run) -> bool:
    return any(row.design and row.design.follow_up_days for row in run.rows)


def _tunable(row: Evaluation) -> bool:
    return bool(row.design and not row.design_name and Space(row.method).distributions)


@contextmanager
def _sole_sweep(out: Path) -> Iterator[None]:
    """A lock on the folder, since two sweeps would take up each other's unfinished trials."""
    lock = FileLock(out / ".tuning.lock", blocking=False)
    try:
        lock.acquire()
    except Timeout:
        raise UserError(
            f"Another tune command is running in {out}. Wait, or give another --out."
        ) from None
    try:
        yield
    finally:
        lock.release()


def _recommend(methods: Mapping[str, Method], options: Options) -> None:
    specs = {label: _typed_spec(method) for label, method in methods.items()}
    say("Recommended for new data. These saw every patient here, so do not score them here:")
    flags = options.flags([name for name in TRAINING if name != "download"])
    for label, method in methods.items():
        cls: type = type(method)
        if plugin_source(cls) or method.name in Registry("method", Method).classes:
            words = ["train", "--method", specs[label], *flags, "--out", f"{method.name}.model"]
            say(f"  python -m bench {shlex.join(words)}")
        else:
            say(f"  bench.train(result.recommended[{label!r}], ...), which is {specs[label]}")


def _typed_spec(method: Method) -> str:
    """A plugin of the user's is known by its path, and by its name too if it shares the file."""
    cls: type = type(method)
    spec, source = format_spec(method), plugin_source(cls)
    if source is None or is_builtin(source.path):
        return spec
    try:
        path = Path(os.path.relpath(source.path)).as_posix()
    except ValueError:  # It is on another drive.
        path = source.path.as_posix()
    alone = len(Registry("method", Method).in_file(source.path)) == 1
    settings = ([] if alone else [f"name={method.name}"]) + spec.split(":", 1)[1:]
    return f"{path if is_path(path) else f'./{path}'}:{','.join(settings)}".removesuffix(":")
