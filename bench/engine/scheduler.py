"""Getting tasks done: from the cache where possible, else features first and then fits."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from bench.core.storage.cache import Arrays, Cache
from bench.engine.batches import Batch, Extraction, mixed
from bench.engine.jobs import Failure, Job, Outcome, say_where
from bench.engine.task import Task
from bench.engine.workers.pools import Workers
from bench.engine.workers.progress import RunningJobs
from bench.errors import UserError

K = TypeVar("K", bound=Hashable)
_RESULTS = "predictions"
_WINDOWS_PER_EXTRACTION = 80


@dataclass
class Scheduler:
    """Runs groups of tasks. The first failure in a group ends that group and no other."""

    workers: Workers
    cache: Cache
    _done: dict[str, Arrays] = field(default_factory=dict)
    _sound_features: set[str] = field(default_factory=set)
    _failures: dict[str, Failure] = field(default_factory=dict)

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
        extractors = {task.inputs.features_digest: task.inputs.extractor for task in tasks}
        for task in tasks:
            wanted[task.inputs.features_digest] |= task.batches
        jobs = []
        for digest, extractor in extractors.items():
            if extractor is None:
                continue
            # Grouped before the cached ones are left out, so that a repeated run repeats a job.
            for batches in mixed(wanted[digest], _WINDOWS_PER_EXTRACTION, 0):
                keys = Extraction(extractor, digest, batches).keys
                keys = {batch: key for batch, key in keys.items() if not self._has_features(key)}
                new = [batch for batch, key in keys.items() if key not in jobs_by_key]
                job = Extraction(extractor, digest, new)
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
                for job, outcome in self.workers.perform(for_gpu, for_cpu, self.cache):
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
    """A group's jobs are all one method's."""
    return any(isinstance(job, Task) and job.gpus for job in jobs)
