"""The command line. Each command imports its workflow when called, to keep `--help` quick."""

import sys

from typer import Typer

from bench.cli import authoring, data, experiments, models, results
from bench.console import say
from bench.errors import UserError

app = Typer(
    help="Compare methods that predict ventricular fibrillation. For research, not for care.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command()(experiments.run)
app.command()(experiments.tune)
app.command("list")(data.list_)
app.command()(data.fetch)
app.command()(results.report)
app.command()(results.publish)
app.command()(authoring.new)
app.command()(authoring.check)
app.command()(models.train)
app.command()(models.predict)
app.command()(data.cache)


def main() -> None:
    """Exit with 1 if a method or a check failed, 2 for a user's mistake and 130 after Ctrl-C."""
    try:
        app(prog_name="bench")
    except UserError as error:
        say(f"Error: {error}", style="red")
        sys.exit(2)
