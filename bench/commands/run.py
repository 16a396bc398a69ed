"""One run: planning its rows, evaluating them, and storing and showing the results."""

import shlex
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import pandas as pd

from bench.commands.history import say_tries, warn_of_tuning_on_test, with_history
from bench.commands.noise import with_quality
from bench.commands.options import Options
from bench.commands.out_folder import MARKER, claim_folder, default_folder
from bench.commands.preparation import open_scheduler, prepare_data
from bench.commands.records import (
    describe_rows,
    features_table,
    hardware,
    predictions_table,
    splits_table,
    with_ablations,
)
from bench.commands.result import Result
from bench.commands.selection import Selection, plan_rows, select_methods
from bench.commands.snapshot import with_sources
from bench.core.console import any_encoding, say
from bench.core.plugins.generators import keeping_random_state
from bench.core.plugins.params import format_spec
from bench.data.cohort import Cohort
from bench.engine.keys import harness_digest, library_versions
from bench.engine.rows import evaluate, with_combined
from bench.engine.scheduler import Scheduler
from bench.errors import NotApplicable
from bench.results.files import StoredRun, write_run
from bench.results.record import RunRecord
from bench.results.reporting.folder import check_free, write_generated
from bench.results.reporting.report import write_report
from bench.results.reporting.terminal import print_results
from bench.version import __version__

_HEALTHY = {"nsrdb", "nsrdb-head", "simulated"}


class Run:
    """One protocol on one cohort. Building it checks every name, before any long work.

    The boards of a suite share their `methods`, and the `cohorts` that they have loaded.
    """

    def __init__(
        self,
        verb: str,
        options: Options,
        methods: Selection | None = None,
        cohorts: dict[str, Cohort] | None = None,
    ) -> None:
        started = time.perf_counter()
        self.options = options
        self._selection = chosen = methods or select_methods(options)
        self.protocol, setting = options.make_protocol(), options.setting(cohorts)
        self.rows = [*plan_rows(chosen.methods, self.protocol, setting, options), *chosen.broken]
        shared = any(row.design is not None and not row.design_name for row in self.rows)
        dataset = options.dataset or (setting.cohort().name if shared else None)
        self.command = options.command(verb, self.protocol, dataset)
        self.out = options.out or default_folder(verb, self.protocol.name, self.command)
        self.extras: Mapping[str, bytes] = {}
        self._seconds = time.perf_counter() - started

    def prepare(self) -> None:
        """Get the data and the folder ready."""
        prepare_data(self.rows, self.options.folder)
        claim_folder(self.out)

    @contextmanager
    def timed(self) -> Iterator[None]:
        """Count the block as time that was spent on predictions."""
        started = time.perf_counter()
        yield
        self._seconds += time.perf_counter() - started

    def store(self, scheduler: Scheduler) -> StoredRun:
        """Write the evaluated rows, their error log and the `extras` into the folder."""
        failures = {row.label: row.failure for row in self.rows if row.failure}
        if all(row.failure and row.failure.status != "failed" for row in self.rows):
            reasons = "; ".join(f"{label}: {f.reason}" for label, f in failures.items())
            raise NotApplicable(f"No method can run. {reasons}")
        listed = with_combined(self.rows)
        rows = with_quality(describe_rows(listed, scheduler.gpus), listed, scheduler)
        rows, archive = with_sources(rows, listed)
        rows = with_history(rows, listed, self.protocol.name)
        record = RunRecord(
            bench_version=__version__,
            command=self.command,
            protocol=format_spec(self.protocol),
            question=self.protocol.summary(),
            seed=self.options.seed,
            simulated=any(row.design.simulated for row in rows if row.design),
            parameters=self.options.as_json(),
            harness_hash=harness_digest(),
            libraries=library_versions(),
            hardware=hardware(scheduler.gpus),
            timings={"predictions_s": round(self._seconds, 2)},
            rows=with_ablations(rows, self._selection.ablation_of),
        )
        features = features_table(self.rows, scheduler.cache)
        stored = StoredRun(record, predictions_table(listed), splits_table(listed), features)
        log = "\n".join(f"{label}\n{f.traceback}" for label, f in failures.items() if f.traceback)
        extras = {**self.extras, **archive, **({"errors.log": log.encode()} if log else {})}
        check_free(extras, self.out, MARKER)
        write_run(stored, self.out)
        write_generated(extras, self.out, MARKER)
        if log:
            say(f"Tracebacks are in {self.out / 'errors.log'}")
        return stored

    def result(self, stored: StoredRun, scores: pd.DataFrame) -> Result:
        """What Python's caller gets."""
        failed = (row.method for row in stored.record.rows if row.status == "failed")
        return Result(self.out, scores, stored.predictions, tuple(dict.fromkeys(failed)), self.rows)

    def finish(self, scheduler: Scheduler) -> Result:
        """Store the run, write its report, and print its leaderboard."""
        stored = self.store(scheduler)
        scores = write_report(stored, self.out, plots=self.options.plots)
        print_results(stored, scores)
        warn_of_tuning_on_test(stored.record.rows)
        say_tries(stored.record.rows, "these patients", fewest=2)
        say(f"The run is in {self.out}")
        return self.result(stored, scores)


@any_encoding()
@keeping_random_state()
def run_with(options: Options) -> Result:
    """Run a protocol, from options that are already gathered."""
    run = Run("run", options)
    run.prepare()
    with run.timed(), open_scheduler(options, (row.method for row in run.rows)) as scheduler:
        run.rows = evaluate(run.rows, scheduler)
    return run.finish(scheduler)


def point_to_suite(options: Options, result: Result) -> None:
    """After a ranking against healthy people, say how to get one that means more."""
    controls = set(result.predictions.loc[result.predictions["label"] == 0, "group"])
    if options.protocol.partition(":")[0] == "inter-patient" and controls and controls <= _HEALTHY:
        methods = [word for choice in options.method for word in ("--method", str(choice))]
        words = ["--suite", "core", *methods, *options.flags(("data", "plugins", "download"))]
        if result.scores["simulated"].any() and not options.download:
            words.append("--download")
        say(
            "Scores are much higher when the controls are healthy people. To rank against heart "
            "patients: "
            f"python -m bench run {shlex.join(words)}"
        )
