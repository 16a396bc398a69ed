"""Turning `Options` into a command's flags."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import fields
from functools import wraps
from inspect import Parameter, signature
from pathlib import Path
from typing import Annotated, Any, get_origin, get_type_hints

from typer import Exit, Option
from typer.core import TyperCommand

from bench.commands.options import Options
from bench.core.console import say, warn
from bench.core.storage.paths import expanded
from bench.errors import UserError

Body = Callable[..., None]

# A second value here asks for more work, which must not be dropped. Elsewhere it overrides.
_ONLY_ONCE = {
    "protocol": "A run has one protocol, so make a run for each.",
    "dataset": "Join databases with +, as in vfdb+svdb, or make a run for each.",
    "test_dataset": "Join databases with +, as in cudb+qtdb-edb, or make a run for each.",
    "clinical": "Join the columns with commas, as in age,lvef.",
    "suite": "A run has one suite, so make a run for each.",
    "method": "A model holds one method.",
}


class Command(TyperCommand):
    """A command that drops no repeated flag in silence, and says how to go on after Ctrl-C."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given, extra, order = self.make_parser(ctx).parse_args(list(args))
        for name in ("dataset", "test_dataset") if extra else ():
            if isinstance(first := given.get(name), str) and f"{first} {extra[0]}" in " ".join(
                args
            ):
                joined = "+".join(
                    word.strip(",;+") for word in (first, *extra) if word.strip(",;+")
                )
                raise UserError(f"Join databases with + and no spaces, as in {joined}.")
        for flag in dict.fromkeys(order):
            if order.count(flag) > 1 and not (flag.multiple or getattr(flag, "is_flag", False)):
                if flag.name in _ONLY_ONCE:
                    raise UserError(f"{flag.opts[0]} is given twice. {_ONLY_ONCE[flag.name]}")
                warn(f"{flag.opts[0]} is given more than once, and the last one counts.")
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            resumes = self.name in ("run", "tune", "train", "fetch")
            advice = " What was finished is kept: repeat the command to resume." if resumes else ""
            say(f"Stopped.{advice}")
            raise Exit(130) from None


def with_home_folder(command: Body) -> Body:
    """Expand the ~ in a command's paths. No shell does so in `--out=~/runs`, nor any on Windows."""

    def expand(value: object) -> object:
        if isinstance(value, list):
            return list(map(expand, value))
        return expanded(value) if isinstance(value, Path) else value

    return wraps(command)(lambda **given: command(**{k: expand(v) for k, v in given.items()}))


def with_options(names: Collection[str], **fixed: Any) -> Callable[[Body], Body]:
    """Give a command these flags beside its own. It gets them gathered, as its first argument."""

    def decorate(command: Body) -> Body:
        @wraps(command)
        def with_flags(**given: Any) -> None:
            command(Options.of({name: given.pop(name) for name in names} | fixed), **given)

        declared = signature(command)
        flags = [*list(declared.parameters.values())[1:], *_flags(names)]
        vars(with_flags)["__signature__"] = declared.replace(parameters=flags)
        with_flags.__annotations__ = {flag.name: flag.annotation for flag in flags}
        return with_flags

    return decorate


def _flags(names: Collection[str]) -> list[Parameter]:
    hints, flags = get_type_hints(Options), []
    for option in (option for option in fields(Options) if option.name in names):
        kind, default, text = hints[option.name], option.default, option.metadata["help"]
        if get_origin(kind) is Sequence:
            kind, default = (list[Path] if kind == Sequence[Path] else list[str]) | None, None
            text += " May be repeated."
        # Only a switch that is on by default needs a --no- form.
        spelling = [f"--{option.name.replace('_', '-')}"] if default is False else []
        about = Option(*spelling, help=text, rich_help_panel=option.metadata["panel"])
        annotation: Any = Annotated[kind, about]
        flags.append(
            Parameter(option.name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
        )
    return flags
