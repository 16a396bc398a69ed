"""Paths as users write them."""

import os
from pathlib import Path


def expanded(path: str | Path) -> Path:
    """A path in which `~` is the home folder. Unlike `Path.expanduser`, it accepts `~name.csv`."""
    return Path(os.path.expanduser(path))  # noqa: PTH111
