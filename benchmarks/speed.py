"""Measure each speed target beside its baseline: `python -m benchmarks.speed [PART ...]`.

It needs BENCH_DATA, the development extras and an idle machine.
"""

import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from tabulate import tabulate

from bench.commands.records import hardware
from bench.data import DataFolder
from bench.errors import UserError, unknown_name
from benchmarks import speed_signal, speed_training
from benchmarks.commands import Cost, measure

Line = tuple[str, str, str, str]

_RUN = "run --method all --dataset vfdb+nsrdb-head"


def signal(scratch: Path) -> Iterator[Line]:
    """rtend's measures, and beat detection."""
    data = DataFolder.choose().path
    theirs, ours = speed_signal.beat_features(data)
    yield (
        "rtend's four measures, 600 beats",
        f"{theirs:.2f} s",
        f"{ours:.3f} s",
        _faster(theirs, ours),
    )
    theirs, ours = speed_signal.beat_detection(data)
    yield (
        "Beats from 24 h of ECG",
        f"{theirs:.2f} s",
        f"{ours:.2f} s",
        f"{ours / theirs:.2f} of its time",
    )


def training(scratch: Path) -> Iterator[Line]:
    """tcn-fusion's step on whole minutes."""
    plain_s, plain_bytes = speed_training.training_step(fast=False)
    plain = f"{plain_s * 1e3:.0f} ms, {plain_bytes / 1e9:.2f} GB"
    for precision in ("bfloat16", "float32"):
        fast_s, fast_bytes = speed_training.training_step(bfloat16=precision == "bfloat16")
        fast = f"{fast_s * 1e3:.0f} ms, {fast_bytes / 1e9:.2f} GB"
        yield f"tcn-fusion's step per window, {precision}", plain, fast, _faster(plain_s, fast_s)


def run(scratch: Path) -> Iterator[Line]:
    """The default real run: on one worker, on two, and again."""
    one, two = (measure(f"{_RUN} --jobs {n} --out out", scratch / f"jobs-{n}") for n in (1, 2))
    if len({(scratch / f"jobs-{n}/out/predictions.csv").read_bytes() for n in (1, 2)}) > 1:
        raise SystemExit("One worker and two gave different predictions.")
    result = f"{_faster(one.seconds, two.seconds)}, same predictions"
    yield "Default real run, two workers", _cost(one), _cost(two), result
    again = measure(f"{_RUN} --jobs 2 --out out", scratch / "jobs-2")
    traced = measure(f"{_RUN} --jobs 2 --out out", scratch / "jobs-2", trace_imports=True)
    torch = "torch imported" if traced.imported_torch else "no torch"
    result = f"{_faster(two.seconds, again.seconds)}, {torch}"
    yield "The same again", _cost(two), _cost(again), result


def start(scratch: Path) -> Iterator[Line]:
    """The commands that should answer at once."""
    for command in ("--help", "list"):
        best_s = min(measure(command, scratch).seconds for _ in range(3))
        yield f"`{command}`", "", f"{best_s:.2f} s", ""


def scale(scratch: Path) -> Iterator[Line]:
    """Feature extraction from ECG, in runs whose fits take next to no time."""
    command = "run --method sv-svm --method recorder --jobs 1 --no-plots --dataset simulated"
    few, many = (measure(f"{command}:minutes=30,patients={n}", scratch / str(n)) for n in (20, 200))
    ratios = many.seconds / few.seconds, many.gigabytes / few.gigabytes
    result = "{:.1f} times the time, {:.2f} times the memory".format(*ratios)
    yield "200 patients against 20", _cost(few), _cost(many), result


def replay(scratch: Path) -> Iterator[Line]:
    """The alarms protocol on whole Holter tapes, and its memory on ten times longer ones."""
    command = "run --protocol alarms --beats annotated --jobs 2"
    cost = measure(f"{command} --method all --dataset sddb+nsrdb", scratch / "alarms")
    yield "Alarms on sddb+nsrdb, RR methods", "", _cost(cost), ""
    command += " --method sv-svm --no-plots --dataset simulated:patients=10,minutes="
    short, long = (measure(f"{command}{n}", scratch / f"minutes-{n}") for n in (240, 2400))
    result = f"{long.gigabytes / short.gigabytes:.2f} times the memory"
    yield "Alarms on 40 h recordings against 4 h", _cost(short), _cost(long), result


def tuning(scratch: Path) -> Iterator[Line]:
    """A nested sweep whose features are cached."""
    flags = "--method sv-svm --dataset vfdb+nsrdb-head --jobs 2"
    measure(f"run {flags}", scratch / "tuning")
    yield (
        "30 trials of sv-svm",
        "",
        _cost(measure(f"tune {flags} --trials 30", scratch / "tuning")),
        "",
    )


PARTS: dict[str, Callable[[Path], Iterator[Line]]] = {
    part.__name__: part for part in (signal, training, run, start, scale, replay, tuning)
}


def main(names: list[str]) -> None:
    """Print the table for the named parts, or for all."""
    for name in set(names) - set(PARTS):
        raise unknown_name("part", name, PARTS)
    os.environ["BENCH_DATA"] = str(DataFolder.choose().path)
    lines = []
    with tempfile.TemporaryDirectory() as scratch:
        for name in names or PARTS:
            print(f"Measuring: {PARTS[name].__doc__}", file=sys.stderr)
            for line in PARTS[name](Path(scratch)):
                print(*line, sep=" | ", file=sys.stderr)
                lines.append(line)
    print(tabulate(lines, ["Work", "Baseline", "Measured", "Result"], "github"))
    print(hardware())


def _cost(cost: Cost) -> str:
    return f"{cost.seconds:.1f} s, {cost.gigabytes:.2f} GB"


def _faster(baseline_s: float, ours_s: float) -> str:
    ratio = baseline_s / ours_s
    return f"{ratio:.{0 if ratio >= 20 else 2}f} times faster"


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except UserError as error:
        raise SystemExit(str(error)) from None
