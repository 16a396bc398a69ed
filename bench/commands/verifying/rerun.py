"""The process that runs a published row's code. No other part of scd-bench does so.

It starts in the restored plugin's folder, with an empty cache. For each row it writes an ordinary
run, or a text file with the reason that it could not.
"""

import pickle
import shlex
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any, get_type_hints

import msgspec

from bench.commands.options import SHAPING, Options
from bench.commands.preparation import open_scheduler
from bench.commands.records import describe_rows
from bench.commands.run import Run
from bench.commands.selection import Selection
from bench.commands.sweeps import Tuning
from bench.core.console import say
from bench.core.plugins.params import build, split_spec
from bench.core.plugins.registry import Registry, picked
from bench.data.cohort import Cohort
from bench.engine.protocol import located
from bench.engine.rows import TUNED, evaluate
from bench.errors import UserError
from bench.learning.method import Method
from bench.results.publishing.packing import PublishedRow
from bench.results.record import Row


@dataclass(frozen=True)
class Rerun:
    """Rows that share their code, each with a title and the folder for its run.

    Attributes:
        options: Those that change no result, such as the data folder.
        files: The folder in which to look for a manifest or a dataset's file.
    """

    rows: Sequence[tuple[str, PublishedRow, Path]]
    options: Options
    files: Path

    def perform(self) -> None:
        """Rerun each row. One that cannot be rerun stops no other."""
        cohorts: dict[str, Cohort] = {}
        for title, published, out in self.rows:
            say(f"Rerunning {title}", style="bold")
            try:
                run = self._planned(published, out, cohorts)
                run.prepare()
                with open_scheduler(run.options, [run.rows[0].method]) as scheduler:
                    if published.row.trials:
                        # Stored parameters could have been chosen on test patients.
                        Tuning(published.row.trials).evaluate(run, scheduler)
                    else:
                        run.rows = evaluate(run.rows, scheduler)
                run.store(scheduler)
            except UserError as error:
                out.with_suffix(".txt").write_text(str(error), encoding="utf-8")

    def _planned(self, published: PublishedRow, out: Path, cohorts: dict[str, Cohort]) -> Run:
        """A run of this row alone, on the same data and splits."""
        row = published.row
        label = row.method.removesuffix(TUNED) if row.trials else row.method
        method = self._method(row, label)
        for design in _designs(published, self.files):
            options = replace(self.options, **design, method=[method], out=out)
            run = Run("run", options, Selection({label: method}), cohorts)
            run.rows = [own for own in run.rows if own.design_name == row.design_name]
            if run.rows and _same_design(describe_rows(run.rows, ())[0], row):
                break
        else:
            raise UserError(
                "The data or splits here differ from the row's. Use the recordings, and the "
                f"release of scd-bench ({published.bench_version}), that it was made with."
            )
        if row.variant:  # Its parameters override those of its paper's design.
            own = {name: getattr(method, name) for name in split_spec(label)[1]}
            run.rows = [replace(run.rows[0], method=run.rows[0].method.clone(**own))]
        return run

    def _method(self, row: Row, label: str) -> Method:
        """The method that the label names, so that a label cannot hide other parameters."""
        registry = Registry("method", Method, self.options.plugins)
        if row.source:
            classes = registry.defined_in(Path(row.source.entry).absolute())
        elif row.plugin in registry.classes:
            classes = [registry.classes[row.plugin]]
        else:
            raise UserError(
                f"No code is stored with it, and {row.plugin} is not installed. Name the folder "
                "that holds its file with --plugins."
            )
        name, settings = split_spec(label)
        return build(picked(classes, name, "method in the stored code")[0], settings)


def _designs(published: PublishedRow, files: Path) -> Iterator[dict[str, Any]]:
    """The options in a row's command. A paper's run may have taken the data that were there."""
    hints, words, given = get_type_hints(Options), shlex.split(published.command), {}
    for word, value in pairwise(words):
        name = word.removeprefix("--").replace("-", "_")
        if word.startswith("--") and name in SHAPING and hints[name] is not bool:
            given[name] = msgspec.convert(value, hints[name], strict=False)
    given |= {"protocol": published.protocol, "seed": published.seed}
    # The label has the budget, and the command's other methods may have needed another.
    given.pop("budget", None)
    for name in given.keys() & {"dataset", "test_dataset"}:
        given[name] = located(given[name], files)
    yield given
    if published.paper_dataset and (design := published.row.design):
        for dataset in dict.fromkeys([published.paper_dataset, design.dataset]):
            yield given | {"dataset": located(dataset, files), "beats": design.beats}


def _same_design(planned: Row, published: Row) -> bool:
    names = ("dataset", "beats", "data_hash", "splits_hash", "leaks_patients", "replay")
    return all(getattr(planned.design, n, None) == getattr(published.design, n) for n in names)


def main() -> None:
    """Perform the `Rerun` that is on standard input."""
    job: Rerun = pickle.load(sys.stdin.buffer)
    sys.path.append(str(Path.cwd()))  # A package may import its own parts by their full names.
    try:
        job.perform()
    except KeyboardInterrupt:
        sys.exit(130)
