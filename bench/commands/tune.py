"""`bench tune`: a normal run or suite, with a tuned row beside each method that can be tuned."""

from pathlib import Path

from bench.commands.options import Options
from bench.commands.preparation import open_scheduler
from bench.commands.result import Result
from bench.commands.run import Run
from bench.commands.suite import run_suite
from bench.commands.sweeps import Tuning
from bench.core.console import any_encoding
from bench.core.plugins.generators import keeping_random_state
from bench.errors import UserError


@any_encoding()
@keeping_random_state()
def tune_with(
    options: Options,
    suite: str | Path | None = None,
    *,
    trials: int,
    timeout_s: float | None = None,
    storage: str | None = None,
) -> Result:
    """Tune under a protocol, or on each board of a suite."""
    tuning = Tuning(trials, timeout_s, storage, strict=suite is None)
    if suite is not None:
        return run_suite(str(suite), options, tuning)
    run = Run("tune", options)
    if any(row.design_name for row in run.rows):
        raise UserError(f"{run.protocol.name} has no shared splits to tune in. Choose another.")
    tuning.require_space(run.rows)
    run.prepare()
    with run.timed(), open_scheduler(options, (row.method for row in run.rows)) as scheduler:
        tuning.evaluate(run, scheduler)
    result = tuning.added_to(run.finish(scheduler), run)
    tuning.recommend(run)
    return result
