"""Timing the command line, with the memory of all its processes."""

import os
import shlex
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

_SAMPLING_S = 0.25


@dataclass(frozen=True)
class Cost:
    """Wall-clock seconds, and the peak of resident memory summed over processes."""

    seconds: float
    gigabytes: float
    imported_torch: bool


def measure(
    arguments: str, folder: Path, *, trace_imports: bool = False, **environment: str
) -> Cost:
    """Run `python -m bench` in a folder that holds its cache, compiled kernels included."""
    folder.mkdir(parents=True, exist_ok=True)
    caches = {"BENCH_CACHE": str(folder / "cache"), "NUMBA_CACHE_DIR": str(folder / "numba")}
    python = [sys.executable, "-X", "importtime"] if trace_imports else [sys.executable]
    peak = 0
    with tempfile.TemporaryFile("w+") as log:
        started = time.perf_counter()
        process = psutil.Popen(
            [*python, "-m", "bench", *shlex.split(arguments)],
            cwd=folder,
            env=os.environ | caches | environment,
            stdout=log,
            stderr=subprocess.STDOUT,
        )
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess, psutil.TimeoutExpired):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
                process.wait(_SAMPLING_S)
        seconds = time.perf_counter() - started
        log.seek(0)
        output = log.read()
    if process.returncode:
        raise SystemExit(f"`bench {arguments}` failed:\n{output}")
    return Cost(seconds, peak / 1e9, any(line.endswith(" torch") for line in output.splitlines()))
