"""`bench run`: one protocol, or a suite."""

import shlex
from pathlib import Path

from bench.commands.options import Options
from bench.commands.result import Result
from bench.commands.stages import Run
from bench.core.console import say
from bench.core.plugins.generators import keeping_random_state

_HEALTHY = {"nsrdb", "nsrdb-head", "simulated"}


@keeping_random_state()
def run_with(options: Options, suite: str | Path | None = None) -> Result:
    """Run from options that are already gathered."""
    if suite is None:
        return Run("run", options).perform()
    from bench.commands.suite import run_suite

    return run_suite(str(suite), options)


def point_to_suite(options: Options, result: Result) -> None:
    """After a ranking against healthy people, say how to get one that means more."""
    controls = set(result.predictions.loc[result.predictions["label"] == 0, "group"])
    if options.protocol.partition(":")[0] == "inter-patient" and controls and controls <= _HEALTHY:
        methods = [word for choice in options.method for word in ("--method", str(choice))]
        words = ["--suite", "core", *methods, *options.flags(("data", "plugins", "download"))]
        words += ["--download"] * bool(result.scores["simulated"].any() and not options.download)
        say(
            "Healthy controls flatter every method. To rank against heart patients: "
            f"python -m bench run {shlex.join(words)}"
        )
