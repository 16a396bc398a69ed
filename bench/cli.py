"""The command line. Each command imports its work when it is called, to keep `--help` quick."""

import gc
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option, Typer

from bench.commands.flags import Command, with_home_folder, with_options
from bench.commands.options import COHORT, EVERY, TRAINING, Options
from bench.core.console import any_encoding, say
from bench.design.plan import Replay
from bench.errors import UserError
from bench.version import __version__

SuiteFlag = Annotated[
    str | None,
    Option(
        help="Run every board of a suite: core, full, music or a file.",
        rich_help_panel="What to run",
    ),
]


@with_options(EVERY)
def run(options: Options, suite: SuiteFlag = None) -> None:
    """Run methods under a protocol or a suite, and print the leaderboard. A stopped run resumes."""
    from bench.commands.run import point_to_suite, run_with
    from bench.commands.suite import run_suite

    if suite is None:
        point_to_suite(options, result := run_with(options))
    else:
        result = run_suite(suite, options)
    if result.failed:
        raise Exit(1)


@with_options([name for name in EVERY if name != "variants"])
def tune(
    options: Options,
    suite: SuiteFlag = None,
    trials: Annotated[int, Option(min=1, help="Trials per method and outer fold.")] = 30,
    timeout: Annotated[
        float | None, Option(min=0, help="Seconds per method after which no trial starts.")
    ] = None,
    storage: Annotated[
        str | None, Option(help="A database URL for the studies. Default: studies.db in --out.")
    ] = None,
) -> None:
    """Tune with Optuna inside each training fold, and score beside the untuned method."""
    from bench.commands.tune import tune_with

    if tune_with(options, suite, trials=trials, timeout_s=timeout, storage=storage).failed:
        raise Exit(1)


@with_options([name for name in COHORT if name != "dataset"] + ["download"])
def list_(
    options: Options,
    what: Annotated[
        str | None, Argument(help="methods, datasets, protocols, a plugin's name, or a cohort.")
    ] = None,
    dataset: Annotated[str | None, Option(help="Summarise this cohort instead.")] = None,
) -> None:
    """List the plugins, show one's parameters, or summarise a cohort before any training."""
    from bench.commands.listing import show

    show(what, replace(options, dataset=dataset))


@with_options(["data", "plugins", "seed"], download=True)
def fetch(
    options: Options,
    dataset: Annotated[str, Argument(help="Databases joined with +, such as sddb+nsrdb.")],
    full: Annotated[
        bool, Option("--full", help="Fetch whole files, not only what the default run reads.")
    ] = False,
) -> None:
    """Download databases from PhysioNet, or from BENCH_MIRROR."""
    from bench.commands.fetch import fetch_dataset

    fetch_dataset(replace(options, dataset=dataset), full=full)


def cache(clear: Annotated[bool, Option("--clear", help="Remove every entry.")] = False) -> None:
    """Show the size of the cache, or clear it. Runs, models and downloads are not in it."""
    from rich.filesize import decimal

    from bench.core.storage.cache import WINDOWS, Cache, windows_limit_bytes

    store = Cache.default()
    sizes = store.sizes()
    if clear:
        store.clear()
        print(f"Removed {decimal(sum(sizes.values()))} from {store.root}")
        return
    for kind, size in sizes.items():
        print(f"{kind:<14}{decimal(size):>10}")
    print(f"{'total':<14}{decimal(sum(sizes.values())):>10}  in {store.root}")
    limit = decimal(int(min(windows_limit_bytes(), 1e18)))
    print(f"The {WINDOWS} hold patients' ECG. BENCH_WINDOWS_GB limits them to {limit}.")


def report(
    run: Annotated[Path, Argument(help="The folder of a run, a suite or a leaderboard.")],
    out: Annotated[
        Path | None,
        Option(help="The folder for a leaderboard's report. Default: runs/leaderboard-report."),
    ] = None,
    board: Annotated[str | None, Option(help="Report only this board of a leaderboard.")] = None,
) -> None:
    """Build every table and plot from stored predictions."""
    from bench.commands.report import report as build

    build(run, out, board)


def publish(
    runs: Annotated[
        list[Path] | None, Argument(help="Runs or suites to add. With none, the pages are rebuilt.")
    ] = None,
    out: Annotated[Path, Option(help="The leaderboard's folder.")] = Path("leaderboard"),
    check: Annotated[
        bool, Option("--check", help="Only check that the pages match the stored results.")
    ] = False,
    authors: Annotated[str, Option(help="Who made the method that is being published.")] = "",
    paper: Annotated[str, Option(help="Its paper, as a link or a citation.")] = "",
    code: Annotated[str, Option(help="A link to its code.")] = "",
    note: Annotated[str, Option(help="A few words to show wherever its rows appear.")] = "",
    include: Annotated[
        list[str] | None, Option(help="Store a file that is left out by default. May be repeated.")
    ] = None,
    link: Annotated[
        list[str] | None, Option(help="FILE=URL, for a file that is not stored. May be repeated.")
    ] = None,
) -> None:
    """Merge runs into the leaderboard, with their plugins' code."""
    from bench.results.publishing.code import FileChoices
    from bench.results.publishing.credits import Credit
    from bench.results.publishing.publish import publish as merge
    from bench.results.publishing.publish import stale_pages

    if not check:
        credit = Credit(authors=authors, paper=paper, code=code, note=note)
        merge(runs or [], out, credit, FileChoices(include or (), link or ()))
        say(f"The leaderboard is in {out}")
    elif runs or authors or paper or code or note or include or link:
        raise UserError("--check takes no runs and no credits.")
    elif stale := stale_pages(out):
        say(f"Out of date: {', '.join(map(str, stale))}. Run: python -m bench publish")
        raise Exit(1)
    else:
        say("The pages match the stored results.")


@with_options(["data", "download", "plugins", "jobs", "task_timeout_s", "device"])
def verify(
    options: Options,
    method: Annotated[str, Argument(help="A plugin's name for all its rows, or a row's label.")],
    trust: Annotated[
        bool, Option("--trust", help="Run the stored code. It can do anything that you can.")
    ] = False,
    board: Annotated[str | None, Option(help="Verify only the rows of this board.")] = None,
    leaderboard: Annotated[
        Path | None,
        Option(help="The leaderboard's folder. Default: ./leaderboard, or the built-in one."),
    ] = None,
    files: Annotated[
        Path | None, Option(help="The folder with linked weights or a manifest. Default: here.")
    ] = None,
) -> None:
    """Rerun published rows from their stored code. Exit 0 means that all were reproduced."""
    from bench.commands.verifying.verify import verify_with

    found = verify_with(
        method, options, board=board, leaderboard=leaderboard, files=files, trust=trust
    )
    if not found["reproduced"].all():
        raise Exit(1)


def export(
    suite: Annotated[Path, Argument(help="The folder of a suite, from run or tune.")],
    out: Annotated[
        Path | None, Option(help="The folder to write. Default: export, inside the suite's.")
    ] = None,
) -> None:
    """Write a table, a figure, a methods paragraph and references for a paper."""
    from bench.commands.export import export as write

    write(suite, out)


def new(
    kind: Annotated[str, Argument(help="method, dataset or protocol.")],
    name: Annotated[str, Argument(help="Its name, such as my-method.")],
    torch: Annotated[bool, Option("--torch", help="Start from a neural network.")] = False,
    out: Annotated[Path, Option(help="The folder to write it in.")] = Path(),
) -> None:
    """Write a small working plugin to start from."""
    from bench.commands.authoring.scaffold import write_plugin

    write_plugin(kind, name, out, torch=torch)


@with_options(["data", "download", "plugins"])
def check(
    options: Options,
    plugin: Annotated[str, Argument(help="A plugin's name or file, or all for every method.")],
) -> None:
    """Test that a plugin follows the benchmark's rules, on simulated signal."""
    from bench.commands.check import check_plugin

    if not check_plugin(plugin, options):
        raise Exit(1)


@with_options([*TRAINING, "clinical"])
def train(
    options: Options,
    method: Annotated[str, Option(help="A name, a .py file, or name:key=value,key=value.")],
    out: Annotated[Path, Option(help="The model file to write.")],
    specificity: Annotated[
        float, Option(help="The share of control windows that must stay under the threshold.")
    ] = Replay.specificity,
    refractory_s: Annotated[
        float, Option(help="Seconds after an alarm in which there is no new alarm.")
    ] = Replay.refractory_s,
) -> None:
    """Fit a method on a whole cohort, and save it as a model file."""
    from bench.commands.train import train_model

    train_model(replace(options, method=[method]), out, specificity, refractory_s)


@with_options(["plugins"])
def predict(
    options: Options,
    model: Annotated[Path, Argument(help="A file from `train`.")],
    recordings: Annotated[list[Path], Argument(help="One or more ECGs or lists of RR.")],
    fs: Annotated[float | None, Option(help="Sampling rate, of ECG or RR in samples.")] = None,
    channel: Annotated[str | None, Option(help="The lead's name, or number from 0.")] = None,
    unit: Annotated[str | None, Option(help="mV, uV or V for ECG; s or ms for RR.")] = None,
    kind: Annotated[str | None, Option(help="ecg or rr.")] = None,
    method: Annotated[
        Path | None, Option(help="The plugin's file, if the method is not installed.")
    ] = None,
    out: Annotated[
        Path | None, Option(help="A .csv file, or a folder. Default: NAME-risk.csv and .png here.")
    ] = None,
) -> None:
    """Give each recording's risk and alarms by the minute. It is not a medical device.

    Load a model only from a source that you trust. An allow-list limits what a model file may
    hold. That lowers the risk and does not remove it.
    """
    from bench.commands.predict import predict as apply

    reading: dict[str, Any] = {"fs": fs, "channel": channel, "unit": unit, "kind": kind}
    apply(model, recordings, method=method, plugins=options.plugins, out=out or Path(), **reading)


app = Typer(
    help="Compare methods that predict ventricular fibrillation. It is not a medical device.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"scd-bench {__version__}")
        raise Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


for command in (
    *(run, tune, list_, fetch, report, export, publish, verify),
    *(new, check, train, predict, cache),
):
    app.command(command.__name__.removesuffix("_"), cls=Command)(with_home_folder(command))


def main() -> None:
    """Exit with 1 if a method or a check failed, 2 for a user's mistake and 130 after Ctrl-C."""
    # A run makes millions of small objects and few cycles, so looking for garbage rarely pays.
    gc.set_threshold(100_000)
    try:
        with any_encoding():
            app(prog_name="bench")
    except UserError as error:
        say(f"Error: {error}", style="red")
        sys.exit(2)
