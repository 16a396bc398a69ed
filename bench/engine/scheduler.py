"""Getting tasks done: from the cache where possible, else features first and then fits."""

import uuid
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

from bench.core.storage.cache import Arrays, Cache
from bench.design.plan import Design
from bench.design.splits import Split
from bench.engine.batches import Batch, mixed
from bench.engine.extraction import Extraction
from bench.engine.jobs import Failure, Job, Outcome, say_where
from bench.engine.task import Task
from bench.engine.workers.cluster import DaskWorkers
from bench.engine.workers.local import LocalWorkers
from bench.engine.workers.progress import RunningJobs
from bench.errors import UserError
from bench.learning.devices import Gpu
from bench.learning.ensemble import members_of
from bench.learning.method import Method

K = TypeVar("K", bound=Hashable)
_RESULTS = "predictions"
# A method's extraction is shared among about this many jobs, each of so many windows.
_EXTRACTIONS, _FEWEST_WINDOWS, _MOST_WINDOWS = 64, 80, 1000


@dataclass
class Scheduler:
    """Runs groups of tasks. The first failure in a group ends that group and no other.

    Attributes:
        seed: The run's.
        gpus: Those that networks train on.
    """

    workers: LocalWorkers | DaskWorkers
    cache: Cache
    seed: int
    gpus: Sequence[Gpu] = ()
    _epoch: str = field(default_factory=lambda: uuid.uuid4().hex)
    _done: dict[str, Arrays] = field(default_factory=dict)
    _sound_features: set[str] = field(default_factory=set)
    _failures: dict[str, Failure] = field(default_factory=dict)

    def task(self, method: Method, design: Design, split: Split) -> Task:
        """The task that fits a method on a split."""
        return Task.of(method, design, split, self.seed, self.gpus)

    def tasks(self, method: Method, design: Design, split: Split) -> list[Task]:
        """A method's task or, for an ensemble, the task that each member would have alone."""
        return [self.task(member, design, split) for member in members_of(method)]

    def start_board(self) -> None:
        """Have the workers import the user's plugins again, without the state that they hold."""
        self._epoch = uuid.uuid4().hex

    def complete(
        self, groups: Mapping[K, Sequence[Task]], *, show_progress: bool = True
    ) -> dict[K, list[Arrays] | Failure]:
        """Each group's results in the order of its tasks, or its failure."""
        self._done, self._failures = {}, {}
        for task in (task for tasks in groups.values() for task in tasks):
            if (stored := self.cache.load(_RESULTS, task.key)) is not None:
                self._done[task.key] = stored
        pending = [[t for t in tasks if t.key not in self._done] for tasks in groups.values()]
        # Networks take longest, so they start first and short fits fill in round them.
        pending.sort(key=lambda tasks: not any("device" in t.method.get_params() for t in tasks))
        for tasks, failure in zip(pending, self.extract(pending, show_progress), strict=True):
            if failure is not None:
                self._failures |= {task.key: failure for task in tasks}
        self._perform("Fits", pending, show_progress)
        return {
            name: self._failure(tasks) or [self._done[task.key] for task in tasks]
            for name, tasks in groups.items()
        }

    def extract(
        self, groups: Sequence[Sequence[Task]], show_progress: bool = True
    ) -> list[Failure | None]:
        """Fill the cache with the features that tasks will read. Returns each group's failure."""
        jobs_by_key: dict[str, Extraction] = {}
        features = [self._missing_features(tasks, jobs_by_key) for tasks in groups]
        self._perform("Features", features, show_progress)
        return [self._failure(jobs) for jobs in features]

    def _missing_features(
        self, tasks: Sequence[Task], jobs_by_key: dict[str, Extraction]
    ) -> list[Extraction]:
        """The jobs that extract what some tasks lack. `jobs_by_key` gives each entry to one job."""
        wanted: defaultdict[str, set[Batch]] = defaultdict(set)
        extractions = {}
        for task in tasks:
            if task.extraction is not None:
                extractions[task.extraction.digest] = task.extraction
                wanted[task.extraction.digest] |= task.batches
        jobs = []
        for digest, extraction in extractions.items():
            share = sum(len(batch.times_s) for batch in wanted[digest]) // _EXTRACTIONS
            # Grouped before the cached ones are left out, so that a repeated run repeats a job.
            for batches in mixed(
                wanted[digest], min(max(share, _FEWEST_WINDOWS), _MOST_WINDOWS), 0
            ):
                keys = replace(extraction, batches=batches).keys
                keys = {batch: key for batch, key in keys.items() if not self._has_features(key)}
                job = replace(extraction, batches=[b for b in keys if keys[b] not in jobs_by_key])
                jobs += [jobs_by_key.setdefault(key, job) for key in keys.values()]
        return list(dict.fromkeys(jobs))

    def _has_features(self, key: str) -> bool:
        if key not in self._sound_features and self.cache.load("features", key):
            self._sound_features.add(key)
        return key in self._sound_features

    def _perform(self, title: str, groups: Sequence[Sequence[Job]], show_progress: bool) -> None:
        keys = {job.key for jobs in groups for job in jobs} - {*self._done, *self._failures}
        if not keys:
            return
        with RunningJobs(title, len(keys), show_progress) as running:
            drawn = set(self._done)
            for_gpu, for_cpu = (
                running.track(self._draw([g for g in groups if _needs_gpu(g) == gpu], drawn))
                for gpu in (True, False)
            )
            try:
                for job, outcome in self.workers.perform(for_gpu, for_cpu, self.cache, self._epoch):
                    self._keep(job, outcome)
                    running.finish(job)
            except KeyboardInterrupt:
                for name, place in dict.fromkeys(self.workers.places()):
                    say_where(name, place)
                raise

    def _draw(self, groups: Sequence[Sequence[Job]], drawn: set[str]) -> Iterator[Job]:
        for jobs in groups:
            keys = {job.key for job in jobs}
            for job in jobs:
                if not keys.isdisjoint(self._failures):
                    break
                if job.key not in drawn:
                    drawn.add(job.key)
                    yield job

    def _keep(self, job: Job, outcome: Outcome) -> None:
        if not isinstance(outcome, Failure):
            if isinstance(job, Task):
                self.cache.store(_RESULTS, job.key, outcome)
            self._done[job.key] = outcome
        elif outcome.status == "fatal":
            raise UserError(outcome.reason)
        else:
            self._failures[job.key] = outcome

    def _failure(self, jobs: Sequence[Job]) -> Failure | None:
        return next((self._failures[job.key] for job in jobs if job.key in self._failures), None)


def _needs_gpu(jobs: Sequence[Job]) -> bool:
    """A group's jobs are all one row's."""
    return any(isinstance(job, Task) and job.gpus for job in jobs)
