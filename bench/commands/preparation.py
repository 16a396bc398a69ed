"""What comes before any fit: checking that the signal is there, and opening the workers."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress

from bench.commands.options import Options
from bench.core.console import say, warn
from bench.core.storage.cache import windows_limit_bytes
from bench.data.availability import Need, require_signal
from bench.data.differences import class_differences
from bench.data.followed import reads_signal
from bench.data.recording import DataFolder
from bench.design.decisions import distinct
from bench.design.events import describe_events
from bench.design.plan import Design
from bench.engine.rows import Evaluation
from bench.engine.scheduler import Scheduler
from bench.engine.windows import design_needs, treatment_for
from bench.engine.workers.cluster import DaskWorkers
from bench.engine.workers.local import LocalWorkers
from bench.engine.workers.placement import require_device
from bench.errors import ContractError, NotApplicable
from bench.learning.ensemble import members_of
from bench.learning.method import Method

# A run's data hash covers this much before each decision, whichever methods take part.
HASHED_S = 60.0


def prepare_data(rows: Sequence[Evaluation], folder: DataFolder) -> None:
    """Say what the rows will run on, and make sure that the signal which they read is on disk."""
    require_signal(signal_needs(rows), folder)
    for design in dict.fromkeys(row.design for row in rows):
        if design is not None and not design.name:
            _announce(design)


def signal_needs(rows: Sequence[Evaluation]) -> list[Need]:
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
    return [*_events(design), *design.cohort.caveats, *_differences(design)]


@contextmanager
def open_scheduler(options: Options, methods: Iterable[Method]) -> Iterator[Scheduler]:
    """The workers that the options ask for. They are stopped on the way out, Ctrl-C included."""
    cache, limit_s = options.open_cache(), options.task_timeout_s
    windows_limit_bytes()  # A wrong value is refused now, and not in a worker.
    with closing(
        DaskWorkers(options.scheduler, limit_s)
        if options.scheduler
        else LocalWorkers(options.jobs, limit_s)
    ) as workers:
        # `auto` looks for a GPU only if a method could use one.
        fitted = (member for method in methods for member in members_of(method))
        sought = options.device != "auto" or any("device" in m.get_params() for m in fitted)
        gpus = workers.find_gpus(options.device) if sought else []
        require_device(options.device, gpus)
        yield Scheduler(workers, cache, options.seed, gpus)
    cache.trim_windows()


def _events(design: Design) -> list[str]:
    return describe_events(design) if design.follow_up_days is None else []


def _differences(design: Design) -> list[str]:
    return class_differences(design.cohort, design.follow_up_days)


def _announce(design: Design) -> None:
    days = design.follow_up_days
    say(_decisions(design) if days is None else _patients(design, days))
    for note in (*design.notes, *_events(design), *design.cohort.caveats):
        say(note)
    for difference in _differences(design):
        warn(difference)


def _patients(design: Design, days: float) -> str:
    cohort = design.cohort
    counts = Counter(one.label(days) for one in cohort.follow_up.values())
    source = f"{design.beats} beats" if reads_signal(cohort) else "no signal"
    return (
        f"{cohort.name}, {source}: {counts[1]} cases and {counts[0]} controls at {days:g} days, "
        f"and {counts[-1]} patients of neither class."
    )


def _decisions(design: Design) -> str:
    decisions = {(d.recording.name, d.time_s): d for d in distinct(design.decisions())}.values()
    counts = [
        f"{len({d.patient for d in decisions if d.label == label})} patients with "
        f"{sum(d.label == label for d in decisions):,} decisions"
        for label in (1, 0)
    ]
    return (
        f"{design.cohort.name}, {design.beats} beats: {counts[0]} before onset, "
        f"and {counts[1]} at other times."
    )
