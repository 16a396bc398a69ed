"""What a suite's folder, and a leaderboard's store, record of a suite."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from msgspec import Meta, Struct

from bench.results.files import REPEAT
from bench.results.versioned import read_json

FORMAT_VERSION = 1
SUITE_FILE = "suite.json"
# The key of a board on which each method has its own design.
OWN_DESIGNS = "paper"
# A name becomes a folder's, on any file system.
NAME = re.compile(r"[a-z0-9]+(-[a-z0-9]+)*")

Name = Annotated[str, Meta(pattern=rf"\A{NAME.pattern}\Z")]


class NamedBoard(Struct, frozen=True, kw_only=True):
    """A board of a suite.

    Attributes:
        task: What a method must be good at, as in `telling cases from heart patients`.
        key: A fingerprint of its protocol, data and splits. Empty if it has not run.
    """

    name: Name
    title: str
    task: str = ""
    key: str = ""


class SuiteRecord(Struct, frozen=True, kw_only=True):
    """A suite's boards in order. `ranks` names the one that ranks the methods."""

    format_version: int = FORMAT_VERSION
    name: Name
    version: int
    ranks: str
    caveat: str = ""
    boards: tuple[NamedBoard, ...]

    def ranking_among(self, names: Sequence[str]) -> str:
        """The board that ranks if it is among these. Else the nearest before it, or the first."""
        order = [board.name for board in self.boards]
        earlier = order[: order.index(self.ranks) + 1] if self.ranks in order else []
        return next((name for name in reversed(earlier) if name in names), names[0])


def suite_in(folder: Path) -> SuiteRecord | None:
    """The record of a suite's folder, or None for any other folder."""
    path = folder / SUITE_FILE
    if not path.is_file():
        return None
    return read_json(path, SuiteRecord, FORMAT_VERSION, REPEAT)


def run_folders(folder: Path) -> list[Path]:
    """A run's folder, or those of the boards that ran if it is a suite's."""
    suite = suite_in(folder)
    return [folder / board.name for board in suite.boards if board.key] if suite else [folder]
