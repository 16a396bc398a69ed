"""`bench run --suite`: every board that applies, and then the rows among the published ones."""

import shlex
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from bench.commands.history import say_tries, warn_of_tuning_on_test
from bench.commands.options import Options
from bench.commands.out_folder import claim_suite_folder, default_folder
from bench.commands.preparation import open_scheduler, signal_needs
from bench.commands.result import Result
from bench.commands.run import Run
from bench.commands.selection import Selection, select_methods
from bench.commands.suite_file import Suite, SuiteBoard, board_options, read_suite
from bench.core.console import any_encoding, say, warn
from bench.core.plugins.code import home_of
from bench.core.plugins.generators import keeping_random_state
from bench.core.plugins.loading import builtin_folder, is_builtin
from bench.core.storage.atomic import write_atomically
from bench.data.availability import require_signal
from bench.data.cohort import Cohort
from bench.engine.rows import Evaluation, evaluate, without_refused
from bench.engine.scheduler import Scheduler
from bench.errors import MissingData, NotApplicable, UserError
from bench.learning.method import Method
from bench.results.files import StoredRun
from bench.results.publishing.comparing import Comparison, compare, key_of, suite_tables
from bench.results.publishing.store import Store, holds_store, read_store
from bench.results.reporting.exports import csv_text
from bench.results.reporting.report import write_report
from bench.results.reporting.suite_terminal import print_suite
from bench.results.reporting.wording import gathered, sentence
from bench.results.scoring.studies import is_paper
from bench.results.suites import SUITE_FILE, NamedBoard, SuiteRecord
from bench.results.versioned import json_bytes

if TYPE_CHECKING:  # Optuna is slow to import.
    from bench.commands.sweeps import Tuning


@any_encoding()
@keeping_random_state()
def run_suite(name_or_file: str, options: Options, tuning: "Tuning | None" = None) -> Result:
    """Check every board and get all data, so that nothing stops a run that has begun."""
    suite = read_suite(name_or_file)
    boards = {name: board_options(suite, name, options) for name in suite.boards}
    methods = (selection := select_methods(options)).methods
    chosen = shlex.join([*methods, *options.flags(("budget", "variants", "repeats", "seed"))])
    out = options.out or default_folder("tune" if tuning else "run", suite.name, chosen)
    skipped = {
        (name, label): reason
        for name, board in suite.boards.items()
        for label, method in methods.items()
        if (reason := _why_not(method, board))
    }
    boards = {
        name: replace(own, out=out / name)
        for name, own in boards.items()
        if any((name, label) not in skipped for label in methods)
    }
    folder = Path(suite.leaderboard) if suite.leaderboard else builtin_folder("leaderboard")
    store = read_store(folder) if holds_store(folder) else Store({}, {})
    claim_suite_folder(out)
    _announce(suite, [suite.boards[name] for name in boards], options, methods)
    (runs, missing), stored = _planned(boards, selection, skipped, options, tuning), {}
    if missing:
        warn(missing)
    with open_scheduler(options, methods.values()) as scheduler:
        _evaluate(runs, scheduler, tuning)
        for name, run in runs.items():
            try:
                stored[name] = run.store(scheduler)
            except NotApplicable as error:
                skipped[name, "every method"] = str(error)
        keys = {name: key_of(run) for name, run in stored.items()}
        calls = [
            partial(_report, stored[name], runs[name].out, options.plots, store.only(key))
            for name, key in keys.items()
        ]
        reports = dict(zip(stored, scheduler.workers.call_all(calls), strict=True))
    results = {name: runs[name].result(stored[name], own) for name, (own, _) in reports.items()}
    results = {n: tuning.added_to(own, runs[n]) if tuning else own for n, own in results.items()}
    for name, result in results.items():
        for line in result.scores.query("status == 'not applicable'").itertuples():
            skipped[name, line.method] = line.reason
    if not results:
        raise NotApplicable(f"No board of {suite.name} applies. {' '.join(_reasons(skipped))}")
    summary, differences = suite_tables({n: own for n, (_, own) in reports.items()}, suite.name)
    record = _record(suite, keys)
    write_atomically(out / "summary.csv", csv_text(summary, 9))
    write_atomically(out / "differences.csv", csv_text(differences, 9))
    write_atomically(out / SUITE_FILE, json_bytes(record))
    print_suite(record, summary, differences, _reasons(skipped))
    if missing:
        absent = ", ".join(name for name in boards if name not in runs)
        named = [word for choice in options.method for word in ("--method", str(choice))]
        words = ["--suite", name_or_file, *named, *options.flags(("data", "plugins")), "--download"]
        say(
            f"Skipped, because their data are missing: {absent}. This command fetches what can be "
            f"downloaded, and runs them: python -m bench run {shlex.join(words)}"
        )
    say(f"The suite is in {out}: summary.csv, differences.csv, and a run for each board.")
    predictions = [result.predictions.assign(board=name) for name, result in results.items()]
    failed = tuple(dict.fromkeys(method for result in results.values() for method in result.failed))
    whole = Result(out, summary, pd.concat(predictions, ignore_index=True), failed, boards=results)
    warn_of_tuning_on_test(row for run in stored.values() for row in run.record.rows)
    if (ranking := results.get(suite.ranks)) is None:
        return whole
    say_tries(stored[suite.ranks].record.rows, f"the ranking board, {suite.ranks}")
    if tuning:
        tuning.recommend(runs[suite.ranks])
    return replace(whole, trials=ranking.trials, recommended=ranking.recommended)


def _evaluate(runs: Mapping[str, Run], scheduler: Scheduler, tuning: "Tuning | None") -> None:
    """Evaluate each board. A method that is refused on one keeps no score on any."""
    seen: list[Evaluation] = []
    for place, (name, run) in enumerate(runs.items(), 1):
        say(f"Board {place} of {len(runs)}: {name}", style="bold")
        run.prepare()
        scheduler.start_board()
        run.rows = without_refused(run.rows, seen)
        with run.timed():
            if tuning and not is_paper(run.protocol.name):
                tuning.evaluate(run, scheduler)
            else:
                run.rows = evaluate(run.rows, scheduler)
        seen += run.rows
    for run in runs.values():
        run.rows = without_refused(run.rows, seen)


def _why_not(method: Method, board: SuiteBoard) -> str:
    """What rules a method out before any data is read, or downloaded."""
    if is_paper(board.protocol) and method.paper is None:
        return "no paper is declared"
    return "there is no ECG" if board.beats == "annotated" and method.needs == "ecg" else ""


def _report(
    run: StoredRun, out: Path, plots: bool, store: Store
) -> tuple[pd.DataFrame, Comparison]:
    """A worker's job: one board's report, and its rows among the published ones."""
    return write_report(run, out, plots=plots), compare(run, store)


def _announce(
    suite: Suite, boards: list[SuiteBoard], options: Options, methods: Mapping[str, Method]
) -> None:
    if options.download and (total_mb := sum(board.download_mb for board in boards)):
        say(
            f"These boards of {suite.name} download up to about {total_mb:,.0f} MB, minus what is "
            f"already in {options.folder.path}."
        )
        for label, method in methods.items() if any(is_paper(b.protocol) for b in boards) else ():
            cls: type = type(method)
            if method.paper and not ((home := home_of(cls)) and is_builtin(home)):
                say(f"The paper of {label} may need more. Each download states its own size first.")
    if suite.notice:
        say(suite.notice)


def _planned(
    boards: Mapping[str, Options],
    methods: Selection,
    skipped: Mapping[tuple[str, str], str],
    options: Options,
    tuning: "Tuning | None",
) -> tuple[dict[str, Run], str]:
    """The run of each board that has its data, and what the other boards lack."""
    runs, missing, cohorts = {}, [], dict[str, Cohort]()
    for name, own in boards.items():
        try:
            run = Run(
                "tune" if tuning and not is_paper(own.protocol) else "run", own, methods, cohorts
            )
            run.rows = [row for row in run.rows if (name, row.label) not in skipped]
            if not options.download:
                require_signal(signal_needs(run.rows), options.folder)
            runs[name] = run
        except MissingData as error:
            missing += str(error).splitlines()
        except UserError as error:
            raise UserError(f"The board {name}: {error}") from error
    lacking = "\n".join(dict.fromkeys(missing))
    if missing and all(row.failure for run in runs.values() for row in run.rows):
        raise MissingData(lacking)
    if tuning:
        tuning.require_space([row for run in runs.values() for row in run.rows])
    if options.download:
        require_signal([n for r in runs.values() for n in signal_needs(r.rows)], options.folder)
    return runs, lacking


def _reasons(skipped: Mapping[tuple[str, str], str]) -> list[str]:
    """Who did not run where, and why, with those who share a reason in one sentence."""
    boards = defaultdict(list)
    for (name, label), reason in skipped.items():
        boards[label, reason].append(name)
    texts = [(f"{', '.join(names)}: {reason}", label) for (label, reason), names in boards.items()]
    return [sentence(f"Not run: {labels} on {text}") for text, labels in gathered(texts)]


def _record(suite: Suite, keys: Mapping[str, str]) -> SuiteRecord:
    boards = tuple(
        NamedBoard(name=name, title=board.title, task=board.task, key=keys.get(name, ""))
        for name, board in suite.boards.items()
    )
    return SuiteRecord(
        name=suite.name,
        version=suite.version,
        ranks=suite.ranks,
        caveat=suite.caveat,
        boards=boards,
    )
