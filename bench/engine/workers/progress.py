"""Showing which methods are running."""

import threading
from collections.abc import Iterator
from typing import Any, Self

from bench.core.console import console, progress_bars, say
from bench.engine.jobs import Job

# A log shows no bar until the end, so it gets a line when no job has ended for about this long.
QUIET_S = 30.0


class RunningJobs:
    """A progress bar that names the methods of the jobs that have been handed out."""

    def __init__(self, title: str, total: int, shown: bool) -> None:
        self._title, self._shown = title, shown
        self._bars = progress_bars()
        self._bar = self._bars.add_task(title, total=total)
        self._names: dict[str, str] = {}
        self._closed = threading.Event()

    def __enter__(self) -> Self:
        if self._shown:
            self._bars.start()
        if not (console.is_terminal or console.is_jupyter):
            threading.Thread(target=self._report_long_waits, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()
        if self._shown:
            self._bars.stop()

    def track(self, jobs: Iterator[Job]) -> Iterator[Any]:
        """The jobs, each of which counts as running from when it is taken."""
        for job in jobs:
            self._names[job.key] = job.method.name
            self._bars.update(self._bar, description=self._description())
            yield job

    def finish(self, job: Job) -> None:
        """Count a job as done."""
        del self._names[job.key]
        self._bars.update(self._bar, description=self._description(), advance=1)

    def _description(self) -> str:
        names = ", ".join(sorted(set(self._names.copy().values())))
        return f"{self._title}: {names}" if names else self._title

    def _report_long_waits(self) -> None:
        before = told = None
        while not self._closed.wait(QUIET_S / 2):
            if (now := self._names.copy()) == before != told:
                say(f"Still running. {self._description()}.")
                told = now
            before = now
