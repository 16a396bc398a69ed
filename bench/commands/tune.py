"""`bench tune`: a normal run, with a tuned row beside each method that has a search space."""

import math
import os
import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from filelock import FileLock, Timeout

from bench.commands.options import TRAINING, Options
from bench.commands.preparation import open_scheduler
from bench.commands.result import Result
from bench.commands.run import Run
from bench.core.console import say, warn
from bench.core.plugins.code import plugin_source
from bench.core.plugins.generators import keeping_random_state
from bench.core.plugins.loading import is_builtin
from bench.core.plugins.params import format_spec
from bench.core.plugins.registry import Registry, is_path
from bench.engine.rows import evaluate
from bench.engine.tuning.space import Space
from bench.engine.tuning.study import open_storage
from bench.engine.tuning.sweep import Sweep, Tuner
from bench.errors import NotApplicable, UserError
from bench.learning.method import Method
from bench.results.reporting.tuning import tuning_report
from bench.results.scoring.follow_up import patient_auroc
from bench.results.scoring.metrics import auroc


@keeping_random_state()
def tune_with(
    options: Options, *, trials: int, timeout_s: float | None = None, storage: str | None = None
) -> Result:
    """Run the methods as they are, tune those that worked, and score their best trials once."""
    run = Run("tune", options)
    tunable = _tunable(run)
    sweeps: dict[str, Sweep] = {}
    run.prepare()
    with (
        run.timed(),
        open_scheduler(options, (row.method for row in run.rows)) as scheduler,
        _sole_sweep(run.out),
        open_storage(storage or run.out / "studies.db") as database,
    ):
        limit_s = math.inf if timeout_s is None else timeout_s
        followed = any(row.design and row.design.follow_up_days for row in run.rows)
        tuner = Tuner(scheduler, database, patient_auroc if followed else auroc, trials, limit_s)
        run.rows = evaluate(run.rows, scheduler)
        for row in (row for row in run.rows if row.label in tunable and not row.failure):
            try:
                sweeps[row.label] = tuner.sweep(row)
            except NotApplicable as error:
                raise UserError(f"Cannot tune {row.label}: {error}.") from None
        run.rows += evaluate([sweep.row for sweep in sweeps.values()], scheduler)
    run.command += f" --trials {trials}"
    if any(sweep.row.trials < trials for sweep in sweeps.values()):
        run.command += f" --timeout {timeout_s:g}"
        warn("Time ran out before some methods had all their trials. Repeat the command for more.")
    table, files = tuning_report(sweeps, plots=options.plots)
    best = {label: sweep.recommended for label, sweep in sweeps.items() if sweep.recommended}
    specs = {label: _typed_spec(method) for label, method in best.items()}
    files["tuning/recommended.txt"] = "".join(f"{spec}\n" for spec in specs.values()).encode()
    result = run.finish(scheduler, files)
    _recommend(best, specs, options if followed else replace(options, protocol=Options.protocol))
    return replace(result, trials=table, recommended=best)


def _tunable(run: Run) -> set[str]:
    if any(row.design_name for row in run.rows):
        raise UserError(f"{run.protocol.name} has no shared splits to tune in. Choose another.")
    labels = {row.label for row in run.rows if row.design and Space(row.method).distributions}
    if not labels:
        raise UserError(
            f"There is nothing to tune in {', '.join(row.label for row in run.rows)}. A method "
            "needs a `search_space` with a parameter that --method does not set."
        )
    return labels


@contextmanager
def _sole_sweep(out: Path) -> Iterator[None]:
    """A lock on the folder, since two sweeps would take up each other's unfinished trials."""
    lock = FileLock(out / ".tuning.lock", blocking=False)
    try:
        lock.acquire()
    except Timeout:
        raise UserError(
            f"Another sweep is running in {out}. Wait, or give another --out."
        ) from None
    try:
        yield
    finally:
        lock.release()


def _recommend(methods: Mapping[str, Method], specs: Mapping[str, str], options: Options) -> None:
    """Print how to train the last studies' choices. `specs` has each as `--method` takes it."""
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
