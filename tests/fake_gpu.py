"""Stand-ins that give a worker process one GPU, and note who opens it in the folder $TRACE."""

import os
import time
from contextlib import nullcontext
from pathlib import Path

from bench.learning import devices


def visible_gpus(wanted):
    return [devices.Gpu("cuda:0", f"fake-{Path(os.environ['TRACE']).parent.name}", "A100")]


def trial(gpu):
    (Path(os.environ["TRACE"]) / f"opened-{os.getpid()}").touch()
    devices._working_on = nullcontext
    return ""


def slow_trial(gpu):
    """Ends when the scheduler has had two more heartbeats from this worker, or fails."""
    from distributed import Worker

    (worker,) = Worker._instances
    seen, deadline = set(), time.monotonic() + 20
    while len(seen) < 3 and time.monotonic() < deadline:
        seen.add(worker.scheduler_delay)
        time.sleep(0.05)
    return trial(gpu) if len(seen) == 3 else "no heartbeat was answered"
