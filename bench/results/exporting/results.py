"""A suite's folder, arranged as the exported files need it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count, product
from pathlib import Path
from string import ascii_lowercase

import pandas as pd

from bench.core.plugins.loading import builtin_folder
from bench.errors import UserError
from bench.results.files import REPEAT, StoredRun, read_table, read_unchanged_run
from bench.results.publishing.credits import Credit, read_credits
from bench.results.record import Row
from bench.results.reporting import wording
from bench.results.reporting.terminal import Line, main_metric
from bench.results.suites import OWN_DESIGNS, SUITE_FILE, NamedBoard, SuiteRecord, suite_in

_TEXTS = ("method", "board", "status", "plugin", "ranked_by", "beats", "note", "authors", "paper")
_FLAGS = ("published", "control", "simulated", "leaks_patients")


@dataclass(frozen=True)
class ShownBoard:
    """A board with its lines of summary.csv, by method. A new row hides its published namesake."""

    about: NamedBoard
    lines: Mapping[str, Line]

    @property
    def first(self) -> Line:
        """Any line, for what they all share."""
        return next(iter(self.lines.values()))

    @property
    def metric(self) -> str:
        """What ranks it, or the one rate that exists on a single class."""
        return self.first["ranked_by"] or main_metric(self.first)

    def figures(self, method: str) -> tuple[float, float, float]:
        """A method's value and the ends of its interval."""
        line = self.lines[method]
        return line[self.metric], line[f"{self.metric}_low"], line[f"{self.metric}_high"]


@dataclass(frozen=True)
class SuiteResults:
    """The runs by board, and the boards of the table with the ranking board first."""

    suite: SuiteRecord
    runs: Mapping[str, StoredRun]
    boards: Sequence[ShownBoard]

    @classmethod
    def read(cls, folder: Path) -> "SuiteResults":
        """Open a suite's folder."""
        if (suite := suite_in(folder)) is None:
            raise UserError(
                f"{folder} is not a finished suite: it has no {SUITE_FILE}. Name the --out of "
                "run --suite or tune --suite."
            )
        runs = {b.name: read_unchanged_run(folder / b.name) for b in suite.boards if b.key}
        lines = sorted(_summary(folder, suite), key=lambda line: not line["published"])
        boards = [
            ShownBoard(board, own)
            for board in sorted(suite.boards, key=lambda board: board.name != suite.ranks)
            for own in [{line["method"]: line for line in lines if line["board"] == board.name}]
            if board.key != OWN_DESIGNS and not all(line["published"] for line in own.values())
        ]
        if not boards:
            raise UserError(f"No method in {folder} has a score on a board that methods share.")
        # As on the leaderboard, a board without ECG is a main board only if the ranking one is so.
        rr_only = [board.first["beats"] == "annotated" for board in boards]
        main = [board for board, rr in zip(boards, rr_only, strict=True) if rr_only[0] or not rr]
        return cls(suite, runs, main)

    @property
    def rows(self) -> list[Row]:
        """Every row that ran."""
        return [row for run in self.runs.values() for row in run.record.rows if row.status == "ok"]

    @cached_property
    def methods(self) -> dict[str, Line]:
        """A line for each method of the table, from the best on the ranking board."""
        found: dict[str, Line] = {}
        for board in self.boards:
            for method in sorted(board.lines, key=lambda m: (-board.figures(m)[0], m)):
                found.setdefault(method, board.lines[method])
        return found

    @cached_property
    def notes(self) -> dict[str, str]:
        """A footnote's letter for each distinct note."""
        letters = ("".join(own) for n in count(1) for own in product(ascii_lowercase, repeat=n))
        notes = dict.fromkeys(note for method in self.methods for note in self._notes_of(method))
        return dict(zip(notes, letters, strict=False))

    def letters(self, method: str) -> str:
        """The letters of a method's footnotes."""
        return ",".join(self.notes[note] for note in self._notes_of(method))

    @property
    def marks(self) -> tuple[str, ...]:
        """The warnings that every exported file carries."""
        leaking = [board.about.title for board in self.boards if board.first["leaks_patients"]]
        simulated = any(run.record.simulated for run in self.runs.values())
        leaks = [f"{', '.join(leaking)}: {wording.LEAKS}"] if leaking else []
        return (*wording.marks_for(simulated, []), *leaks)

    def _notes_of(self, method: str) -> list[str]:
        own = (board.lines[method]["note"] for board in self.boards if method in board.lines)
        return list(dict.fromkeys(filter(None, own)))


def figure_text(value: float, metric: str) -> str:
    """A figure for print: two decimals, or whole per cent. Its interval is far wider than that."""
    if pd.isna(value):
        return wording.DASH
    percent = wording.metric_form(metric) == "percent"
    return f"{100 * value:z.0f}" if percent else f"{value:z.2f}"


def _summary(folder: Path, suite: SuiteRecord) -> list[Line]:
    """The lines that have a score. An older summary of `core` lacks the leaderboard's notes."""
    path, store = folder / "summary.csv", builtin_folder("leaderboard") / "store"
    credits = read_credits(store / "credits.json") if suite.name == "core" else {}
    try:
        numbers = pd.read_csv(path)
        texts = read_table(path, {name: "str" for name in _TEXTS if name in numbers})
        notes = [credits.get(plugin, Credit()).note for plugin in texts["plugin"]]
        frame = numbers.assign(**{"note": notes, **texts})
        frame = frame.astype(dict.fromkeys(_FLAGS, bool))
        return frame[frame["status"] == "ok"].to_dict("records")
    except (OSError, ValueError, KeyError) as error:
        raise UserError(f"Cannot read {path}: {error}. {REPEAT}") from error
