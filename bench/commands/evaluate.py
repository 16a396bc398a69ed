"""Running a list of rows: checking that their signal is there, then getting their tasks done."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

from bench.commands.options import Options
from bench.core.console import say, warn
from bench.core.plugins.tracebacks import describe_failure
from bench.data.availability import Need, require_signal
from bench.data.differences import class_differences
from bench.data.recording import DataFolder
from bench.design.events import describe_events
from bench.design.plan import Design
from bench.engine.jobs import Failure
from bench.engine.permutations import permutations
from bench.engine.rows import PlannedRow, Predictions
from bench.engine.scheduler import Scheduler
from bench.engine.task import Planner
from bench.engine.windows import design_needs, treatment_for
from bench.engine.workers.placement import require_device
from bench.engine.workers.pools import Workers
from bench.errors import ContractError, NotApplicable
from bench.learning.method import Method
from bench.results.scoring.no_skill import no_skill

# A run's data hash covers this much before each decision, whichever methods take part.
HASHED_S = 60.0

Outcomes = dict[PlannedRow, Predictions | Failure]


def prepare_data(rows: Sequence[PlannedRow], folder: DataFolder) -> None:
    """Say what the rows will run on, and make sure that the signal which they read is on disk."""
    require_signal(signal_needs(rows), folder)
    for design in dict.fromkeys(row.design for row in rows):
        if design is not None and not design.name:
            _announce(design)


def signal_needs(rows: Sequence[PlannedRow]) -> list[Need]:
    """The signal that the rows read."""
    longest_s: dict[Design, float] = {}
    for row in rows:
        if row.design is not None:
            duration_s = longest_s.setdefault(row.design, hashed_s(row.design))
            with suppress(NotApplicable, ContractError):
                reads_s = treatment_for(row.method, row.design).duration_s
                longest_s[row.design] = max(duration_s, reads_s)
    return [need for design, reads_s in longest_s.items() for need in design_needs(design, reads_s)]


def hashed_s(design: Design) -> float:
    """The length of signal before each decision that the data hash covers."""
    return min(HASHED_S, design.cohort.history_s)


def board_notes(design: Design) -> list[str]:
    """What a board says of its events and its cohort. A paper's designs have no board."""
    if design.name:
        return []
    return [*describe_events(design), *design.cohort.caveats, *class_differences(design.cohort)]


def plan_on(workers: Workers, methods: Iterable[Method], options: Options) -> Planner:
    """The planner for these workers. `auto` looks for a GPU only if a method could use one."""
    sought = options.device != "auto" or any("device" in m.get_params() for m in methods)
    gpus = workers.find_gpus(options.device) if sought else []
    require_device(options.device, gpus)
    return Planner(options.seed, gpus)


def evaluate(rows: Sequence[PlannedRow], planner: Planner, scheduler: Scheduler) -> Outcomes:
    """Each row's predictions, or the reason that it has none."""
    outcomes: Outcomes = {}
    groups = {}
    for row in rows:
        try:
            if row.failure is None:
                groups[row] = row.tasks(planner)
            else:
                outcomes[row] = row.failure
        except NotApplicable as error:
            outcomes[row] = Failure("not applicable", str(error))
        except ContractError as error:
            outcomes[row] = Failure("failed", str(error))
        except (TypeError, ValueError, AttributeError) as error:
            outcomes[row] = Failure("failed", f"It cannot be copied: {describe_failure(error)}")
    for row, results in scheduler.complete(groups).items():
        outcomes[row] = (
            results if isinstance(results, Failure) else row.collect(results, planner.seed)
        )
    _add_no_skill(outcomes, planner, scheduler)
    refused = refusals(outcomes)
    return {row: refused.get(row.label, outcomes[row]) for row in rows}


def refusals(outcomes: Outcomes) -> dict[str, Failure]:
    """The methods, by label, none of whose results can be trusted, with the reason."""
    return {r.label: f for r, f in outcomes.items() if isinstance(f, Failure) and f.everywhere}


def _add_no_skill(outcomes: Outcomes, planner: Planner, scheduler: Scheduler) -> None:
    """Refit the rows that leak patients on permuted labels."""
    leaking = {
        row: outcome
        for row, outcome in outcomes.items()
        if isinstance(outcome, Predictions) and row.design and row.design.leaks_patients
    }
    if not leaking:
        return
    say("Patients cross the splits, so refitting on permuted labels to find the no-skill level.")
    trials = [trial for row in leaking for trial in permutations(row, planner)]
    results = scheduler.complete({trial: trial.tasks for trial in trials})
    for row, outcome in leaking.items():
        tables = [
            trial.predictions(result)
            for trial, result in results.items()
            if trial.row is row and not isinstance(result, Failure)
        ]
        outcome.no_skill = no_skill(tables, row.claims) if tables else None


def _announce(design: Design) -> None:
    decisions = {(d.recording.name, d.time_s): d for d in design.decisions()}.values()
    counts = [
        f"{len({d.patient for d in decisions if d.label == label})} patients with "
        f"{sum(d.label == label for d in decisions):,} decisions"
        for label in (1, 0)
    ]
    say(
        f"{design.cohort.name}, {design.beats} beats: {counts[0]} before onset, "
        f"and {counts[1]} at other times."
    )
    for note in (*design.notes, *describe_events(design), *design.cohort.caveats):
        say(note)
    for difference in class_differences(design.cohort):
        warn(difference)
