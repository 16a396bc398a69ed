"""Helpers shared by the tests."""

import importlib
import subprocess
import sys
import textwrap
import time

from bench.plugins.loading import builtin_folder, load_module


def plugin_module(kind, dotted):
    """Import a built-in plugin or a part of one: `plugin_module("methods", "rtend.fuzzy")`."""
    top, _, inner = dotted.partition(".")
    path = builtin_folder(kind) / top
    module = load_module(path if path.is_dir() else path.with_suffix(".py"))
    return importlib.import_module(f"{module.__name__}.{inner}") if inner else module


# Eight patients with four decisions each.
TINY = "simulated:patients=8,minutes=14"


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
