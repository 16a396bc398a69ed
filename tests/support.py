"""Helpers shared by the tests."""

import importlib
import json
import os
import subprocess
import sys
import textwrap
import time
from contextlib import ExitStack, contextmanager, suppress

from bench.core.plugins.loading import builtin_folder, load_module


def plugin_module(kind, dotted):
    """Import a built-in plugin or a part of one: `plugin_module("methods", "rtend.fuzzy")`."""
    top, _, inner = dotted.partition(".")
    path = builtin_folder(kind) / top
    module = load_module(path if path.is_dir() else path.with_suffix(".py"))
    return importlib.import_module(f"{module.__name__}.{inner}") if inner else module


# Eight patients with four decisions each.
TINY = "simulated:patients=8,minutes=14"
# A method extracts those 32 windows, and 3 of them again to show that their order has no effect.
EXTRACTIONS = 32 + 3


def run_bench(out, method, protocol="inter-patient", **options):
    """A quick run in this process."""
    import bench

    defaults = {"dataset": TINY, "jobs": 1, "plots": False}
    return bench.run(method, protocol, out=out, **{**defaults, **options})


def write_plugin(folder, source, name="plugin"):
    """Write a plugin file, with the usual imports on its first line."""
    path = folder / f"{name}.py"
    folder.mkdir(parents=True, exist_ok=True)
    imports = "import os, time, numpy as np, bench; from dataclasses import dataclass\n"
    path.write_text(imports + textwrap.dedent(source))
    return path


def start_bench(*args, **options):
    """The command line in a process of its own."""
    command = [sys.executable, "-m", "bench", *map(str, args)]
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.Popen(command, **{**output, **options})


def wait_until(condition, process=None):
    """Poll for up to two minutes, and fail early if `process` ends first."""
    for _ in range(6000):
        if condition():
            return
        assert process is None or process.poll() is None, process.communicate()[0]
        time.sleep(0.02)
    raise AssertionError("The condition never held.")


def kill_with_children(process):
    import psutil

    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(process.pid)
        for member in [parent, *parent.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                member.kill()


@contextmanager
def dask_cluster(folder, workers=2, nanny=False):
    """The address of a cluster on loopback. Its scheduler cannot import bench."""
    address_file = folder / "scheduler.json"
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def start(*args, before="pass", cache="unused"):
            env = {**os.environ, "BENCH_CACHE": str(folder / cache)}
            dask = f"import sys; {before}; from dask.__main__ import main; main()"
            command = [
                sys.executable,
                "-c",
                dask,
                *args,
                *loopback,
                "--scheduler-file",
                address_file,
            ]
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            process = stack.enter_context(subprocess.Popen(command, env=env, cwd=folder, **quiet))
            stack.callback(kill_with_children, process)

        start("scheduler", "--port", "0", before="sys.modules['bench'] = None")
        wait_until(lambda: address_file.exists() and "}" in address_file.read_text()[-2:])
        for number in range(workers):
            parent = "--nanny" if nanny else "--no-nanny"
            start("worker", "--nthreads", "1", parent, cache=f"cache-{number}")
        yield json.loads(address_file.read_text())["address"]
