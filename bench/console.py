"""Messages and progress bars. They go to standard error, which leaves the output to results."""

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


def say(message: str, style: str | None = None) -> None:
    """Tell the user something, without breaking paths and commands across lines."""
    console.print(message, style=style, soft_wrap=True)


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
