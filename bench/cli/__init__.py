"""The command line. Each command imports its workflow when called, to keep `--help` quick."""

import sys
from typing import Annotated

from typer import Exit, Option, Typer

from bench.cli import authoring, data, experiments, models, results
from bench.cli.flags import Command, with_home_folder
from bench.console import say
from bench.errors import UserError
from bench.version import __version__

app = Typer(
    help="Compare methods that predict ventricular fibrillation. For research, not for care.",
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
    *(experiments.run, experiments.tune, data.list_, data.fetch, results.report, results.publish),
    *(authoring.new, authoring.check, models.train, models.predict, data.cache),
):
    app.command(command.__name__.removesuffix("_"), cls=Command)(with_home_folder(command))


def main() -> None:
    """Exit with 1 if a method or a check failed, 2 for a user's mistake and 130 after Ctrl-C."""
    try:
        app(prog_name="bench")
    except UserError as error:
        say(f"Error: {error}", style="red")
        sys.exit(2)
