"""What `run` and `tune` share: planning the rows, and storing and showing their outcomes."""

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from bench.commands.evaluate import Outcomes, evaluate, plan_on, prepare_data
from bench.commands.options import Options
from bench.commands.out_folder import MARKER, claim_folder, default_folder
from bench.commands.provenance import describe_rows, hardware
from bench.commands.result import Result
from bench.commands.selection import plan_rows, select_methods
from bench.commands.tables import features_table, predictions_table, splits_table
from bench.core.console import say
from bench.core.plugins.params import format_spec
from bench.engine.jobs import Failure
from bench.engine.keys import harness_digest, library_versions
from bench.engine.scheduler import Scheduler
from bench.engine.workers.pools import open_workers
from bench.errors import NotApplicable
from bench.results.files import StoredRun, write_run
from bench.results.record import RunRecord
from bench.results.reporting.folder import check_free, write_generated
from bench.results.reporting.report import write_report
from bench.results.reporting.terminal import print_results
from bench.version import __version__


class Run:
    """One invocation of `run` or `tune`. Building it checks every name, before any long work."""

    def __init__(self, verb: str, options: Options) -> None:
        started = time.perf_counter()
        self.options = options
        methods, broken = select_methods(options)
        self.protocol = options.make_protocol()
        setting = options.setting()
        self.rows = [*plan_rows(methods, self.protocol, setting, options), *broken]
        shared = any(row.design is not None and not row.design_name for row in self.rows)
        dataset = options.dataset or (setting.cohort().name if shared else None)
        self.command = options.command(verb, self.protocol, dataset)
        self.out = options.out or default_folder(verb, self.protocol.name, self.command)
        self.cache = options.open_cache()
        self._seconds = time.perf_counter() - started

    @contextmanager
    def scheduler(self) -> Iterator[Scheduler]:
        """Get the data ready, and keep workers for as long as the block lasts."""
        options, started = self.options, time.perf_counter()
        prepare_data(self.rows, options.folder)
        claim_folder(self.out)
        with open_workers(options.jobs, options.scheduler, options.task_timeout_s) as workers:
            self.planner = plan_on(workers, (row.method for row in self.rows), options)
            yield Scheduler(workers, self.cache)
        self._seconds += time.perf_counter() - started

    def perform(self) -> Result:
        """Run the rows as they are, and finish."""
        return self.finish(self.evaluate())

    def evaluate(self) -> Outcomes:
        """Each row's predictions, or the reason that it has none."""
        with self.scheduler() as scheduler:
            return evaluate(self.rows, self.planner, scheduler)

    def finish(
        self, outcomes: Outcomes, extras: Mapping[str, bytes] = {}, *, show: bool = True
    ) -> Result:
        """Store the run with any further files, report on it, and with `show` print it."""
        failures = {row.label: f for row, f in outcomes.items() if isinstance(f, Failure)}
        if all(isinstance(f, Failure) and f.status != "failed" for f in outcomes.values()):
            reasons = "; ".join(f"{label}: {f.reason}" for label, f in failures.items())
            raise NotApplicable(f"No method can run. {reasons}")
        rows = describe_rows(outcomes, self.planner.gpus)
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
            hardware=hardware(self.planner.gpus),
            timings={"predictions_s": round(self._seconds, 2)},
            rows=rows,
        )
        features = features_table(outcomes, self.planner, self.cache)
        run = StoredRun(record, predictions_table(outcomes), splits_table(outcomes), features)
        log = "\n".join(f"{label}\n{f.traceback}" for label, f in failures.items() if f.traceback)
        extras = {**extras, "errors.log": log.encode()} if log else extras
        check_free(extras, self.out, MARKER)
        write_run(run, self.out)
        write_generated(extras, self.out, MARKER)
        if log:
            say(f"Tracebacks are in {self.out / 'errors.log'}")
        scores = write_report(run, self.out, plots=self.options.plots)
        if show:
            print_results(run, scores)
            say(f"The run is in {self.out}")
        failed = tuple(dict.fromkeys(row.method for row in rows if row.status == "failed"))
        return Result(self.out, scores, run.predictions, failed, tuple(outcomes))
