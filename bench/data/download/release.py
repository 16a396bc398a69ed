"""A published database, as far as fetching it and crediting it go."""

import os
import shlex
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, kw_only=True)
class Release:
    """One version of a database, and its place on this machine.

    Attributes:
        dataset: Its name as a plugin.
        fetch_words: What `bench fetch` must be given to find that plugin and this data folder.
        address: The folder of its version on a server, such as `mvtdb/1.0`.
        subfolder: Where the records lie below that, such as `data`.
        folder: Where the records lie here.
        without_signal: Advice for a user who lacks signal, besides fetching it.
    """

    dataset: str
    fetch_words: tuple[str, ...]
    address: str
    subfolder: str
    folder: Path
    citation: str
    licence: str
    checksum_list: str
    has_beats: bool
    without_signal: str

    @property
    def remedy(self) -> str:
        """How to get what is missing. Without `--full`, `fetch` may not get what this run reads."""
        command = shlex.join(["python", "-m", "bench", "fetch", *self.fetch_words, "--full"])
        return f"Add --download to fetch just what is needed, or run `{command}` for all of it."

    def remote(self, file: str) -> str:
        """The path of one of its files below a server's base address."""
        return "/".join(filter(None, [self.address, self.subfolder, file]))

    def lacking(self, files: list[str]) -> list[str]:
        """Those of the files that are not in its folder, or that may not be seen."""
        return [file for file in files if not os.path.isfile(self.folder / file)]  # noqa: PTH113


def name_some(names: list[str], most: int = 6) -> str:
    """List file names in a message without flooding it."""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
