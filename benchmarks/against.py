"""Time this checkout beside another: `python -m benchmarks.against OTHER [PART ...]`.

Each line is measured on one and then on the other, with the same libraries. It needs BENCH_DATA,
the development extras and an idle machine.
"""

import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import pandas as pd
from tabulate import tabulate

from bench.commands.records import hardware
from bench.data import DataFolder
from bench.errors import UserError, unknown_name
from benchmarks.commands import Cost, measure

Command = Callable[..., Cost]

_ECG_PLUGIN = """import numpy as np
from sklearn.linear_model import LogisticRegression

import bench


def features(window):
    return [window.ecg.std(), np.abs(np.diff(window.ecg)).mean()]


METHOD = bench.as_method("waves", LogisticRegression(), features, needs="ecg")
"""


def first(bench: Command, checkouts: tuple[Path, Path], folder: Path) -> str:
    """`make run` with no data, after installation"""
    cost = bench("run --out out", BENCH_DATA=str(folder / "nothing"))
    ran = pd.read_csv(folder / "out/scores.csv")["status"].eq("ok").sum()
    return f"{cost.seconds:.0f} s, {ran} methods"


def real(bench: Command, checkouts: tuple[Path, Path], folder: Path) -> str:
    """The default real run, from an empty cache"""
    cost = bench("run --dataset vfdb+nsrdb-head --out out")
    auroc = pd.read_csv(folder / "out/scores.csv", index_col="method")["auroc"]
    return (
        f"{cost.seconds:.0f} s, {auroc.size} methods, tcn-fusion's AUROC {auroc['tcn-fusion']:.3f}"
    )


def publish(bench: Command, checkouts: tuple[Path, Path], folder: Path) -> str:
    """Publishing one new row, from an empty cache"""
    timed, other = checkouts
    shutil.copytree(timed / "leaderboard", folder / "leaderboard")
    # Both publish the other checkout's run, so that the row joins the same board.
    run = "run --method heart-rate:C=2 --dataset vfdb+nsrdb-head --no-plots --out out"
    bench(run, PYTHONPATH=str(other.absolute()))
    shutil.rmtree(folder / "cache")
    return f"{bench('publish out').seconds:.1f} s"


def scale(bench: Command, checkouts: tuple[Path, Path], folder: Path) -> str:
    """800 patients against 80, RR only"""
    command = "run --method sv-svm --method heart-rate --beats annotated --dataset simulated"
    few, many = (bench(f"{command}:minutes=40,patients={n},seed={n}") for n in (80, 800))
    return (
        f"{many.seconds:.0f} s and {many.gigabytes:.2f} GB: {many.seconds / few.seconds:.1f} times "
        f"the time, {many.gigabytes / few.gigabytes:.1f} times the memory"
    )


def loop(bench: Command, checkouts: tuple[Path, Path], folder: Path) -> str:
    """Version 1 of `core`, for a new plugin"""
    # Both use the other checkout's suite file, and so the same boards.
    suite = (checkouts[1] / "suites/core.toml").read_text(encoding="utf-8")
    (folder / "boards.toml").write_text(suite.replace('name = "core"', 'name = "boards"'), "utf-8")
    bench("new method my-idea")
    (folder / "waves.py").write_text(_ECG_PLUGIN)

    def seconds(plugin: str, old: str = "", new: str = "") -> str:
        (folder / plugin).write_text((folder / plugin).read_text().replace(old, new))
        return f"{bench(f'run --suite boards.toml --method {plugin}').seconds:.1f} s"

    empty, again = seconds("my_idea.py"), seconds("my_idea.py")
    edited = seconds("my_idea.py", "window.rr.std()", "window.rr.var()")
    seconds("waves.py")
    ecg = seconds("waves.py", "ecg.std()", "ecg.var()")
    return f"edited {edited}, ECG plugin edited {ecg}, not edited {again}, empty cache {empty}"


def core(bench: Command, checkouts: tuple[Path, Path], folder: Path) -> str:
    """Each checkout's own `core`, for a new plugin, from an empty cache"""
    bench("new method my-idea")
    seconds = bench("run --suite core --method my_idea.py --out out").seconds
    return f"{seconds:.1f} s, {pd.read_csv(folder / 'out/summary.csv')['board'].nunique()} boards"


PARTS = {part.__name__: part for part in (first, real, publish, scale, loop, core)}


def main(other: Path, names: list[str]) -> None:
    """Print the table for the named parts, or for all."""
    for name in set(names) - set(PARTS):
        raise unknown_name("part", name, PARTS)
    if not (other / "bench").is_dir():
        raise UserError(f"{other} is not a checkout of scd-bench.")
    lines = []
    for part in (PARTS[name] for name in names or PARTS):
        lines.append(
            [part.__doc__, *(_on(part, c, other) for c in (other, Path(__file__).parents[1]))]
        )
        print(*lines[-1], sep=" | ", file=sys.stderr)
    print(tabulate(lines, ["Work", "The other", "This one"], "github"))
    print(hardware())


def _on(part: Callable[..., str], checkout: Path, other: Path) -> str:
    usual = {"PYTHONPATH": str(checkout.absolute()), "BENCH_DATA": str(DataFolder.choose().path)}
    with tempfile.TemporaryDirectory() as scratch:

        def bench(arguments: str, **changed: str) -> Cost:
            return measure(arguments, Path(scratch), trace_imports=False, **usual | changed)

        return part(bench, (checkout, other), Path(scratch))


if __name__ == "__main__":
    try:
        main(Path(sys.argv[1]), sys.argv[2:])
    except (UserError, IndexError) as error:
        raise SystemExit(str(error) if sys.argv[1:] else __doc__) from None
