"""Messages and progress bars. They go to standard error, which leaves the output to results."""

import codecs
import io
import re
import sys
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    TextColumn,
    TimeElapsedColumn,
    TimeRemainingColumn,
)

# Markup is off because names from plugins and manifests may hold square brackets.
console = Console(stderr=True, markup=False, highlight=False, emoji=False)
_warned: set[str] = set()
# One character for one, so that tables stay aligned.
_PLAIN = str.maketrans("–−×µμ…†★·", "--xuu.+*.")
_COMMAND = re.compile(r"`[^`]+`|python -m bench .*")


@contextmanager
def any_encoding() -> Iterator[None]:
    """Inside, a character that the output's encoding lacks is replaced, and raises no error."""
    streams = [s for s in (sys.stdout, sys.stderr) if isinstance(s, io.TextIOWrapper)]
    before = [stream.errors for stream in streams]

    def handle(errors: list[str | None]) -> None:
        for stream, name in zip(streams, errors, strict=True):
            with suppress(OSError, ValueError):  # The stream or its pipe may be closed.
                stream.reconfigure(errors=name)

    codecs.register_error("bench-plain", _plain)
    handle(["bench-plain"] * len(streams))
    try:
        yield
    finally:
        handle(before)


def _plain(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end].translate(_PLAIN)
    return text.encode("ascii", "backslashreplace").decode(), error.end


def say(message: str, style: str | None = None) -> None:
    """Tell the user something."""
    console.print(fitted(message), style=style, soft_wrap=True)


def fitted(text: str) -> str:
    """Text broken for the screen, between words and outside commands. A log gets it whole."""
    if not console.is_terminal:
        return text
    return "\n".join(_wrapped(line, console.width) for line in text.split("\n"))


def _wrapped(line: str, width: int) -> str:
    indent = line[: len(line) - len(line.lstrip())]
    glued = _COMMAND.sub(lambda command: command[0].replace(" ", "\0"), line)
    return textwrap.fill(
        glued, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    ).replace("\0", " ")


def warn(message: str, *, once: bool = False) -> None:
    """Tell the user something that may make a result misleading."""
    if once and message in _warned:
        return
    _warned.add(message)
    say(f"Warning: {message}", style="yellow")


def progress_bars() -> Progress:
    """Bars that count finished steps and estimate the time remaining."""
    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        TimeRemainingColumn(),
        console=console,
        speed_estimate_period=3600,
    )
