"""`bench export`, and `bench.export`."""

from pathlib import Path

from bench.core.console import say, warn
from bench.core.plugins.registry import Registry
from bench.core.storage.paths import expanded
from bench.data.physionet.dataset import PhysioNetDataset
from bench.data.recording import Dataset
from bench.errors import UserError
from bench.learning.method import Method
from bench.results.exporting.figure import paper_figure
from bench.results.exporting.latex import paper_table
from bench.results.exporting.paragraph import methods_paragraph
from bench.results.exporting.references import Known, References
from bench.results.exporting.results import SuiteResults
from bench.results.reporting.folder import write_generated

_LISTING = ".scd-bench-export"


def export(folder: str | Path, out: str | Path | None = None) -> Path:
    """Write a table, a figure, a methods paragraph and references for a paper.

    The files are `table.tex`, `figure.pdf`, `methods.md` and `references.bib`. Nothing is rerun.

    Parameters
    ----------
    folder : str or Path
        The folder of a suite, from `run` or `tune`.
    out : str or Path, optional
        The folder to write in. By default it is `export` in the suite's folder.

    Returns
    -------
    Path
        The folder that holds the four files.

    Raises
    ------
    UserError
        If the folder holds no suite, if its predictions have changed, or if a file in `out` has
        one of those names and is not from an earlier export.

    Examples
    --------
    >>> from pathlib import Path
    >>> import bench
    >>> board = 'dataset = "simulated:patients=8,minutes=14", beats = "annotated", folds = 2'
    >>> _ = Path("small.toml").write_text(f"format_version = 1\\nboards.ward = {{{board}}}")
    >>> result = bench.run("heart-rate", suite="small.toml", jobs=1, plots=False)
    Suite small...
    >>> sorted(path.name for path in bench.export(result.out).glob("[!.]*"))
    ['figure.pdf', 'methods.md', 'references.bib', 'table.tex']
    """
    results = SuiteResults.read(folder := expanded(folder))
    out = folder / "export" if out is None else expanded(out)
    if out.exists() and not out.is_dir():
        raise UserError(f"--out: {out} is a file. Name a folder.")
    references = References.of(results, _known())
    files = {
        "table.tex": paper_table(results).encode(),
        "figure.pdf": paper_figure(results),
        "methods.md": methods_paragraph(results, references).encode(),
        "references.bib": references.bibtex().encode(),
    }
    write_generated(files, out, _LISTING)
    if failed := {
        r.method for run in results.runs.values() for r in run.record.rows if r.status == "failed"
    }:
        warn(f"{', '.join(sorted(failed))} failed on some boards, and has no result there.")
    if uncited := [name for name, works in references.datasets.items() if not works]:
        say(f"No citation is known for {', '.join(uncited)}. Describe those data yourself.")
    say(f"{out} holds {', '.join(files)}.")
    return out


def _known() -> Known:
    """Only installed plugins are asked. Code from a run or a leaderboard is never imported."""
    datasets, methods = Registry("dataset", Dataset).classes, Registry("method", Method).classes
    return Known(
        {name: cls.citation for name, cls in datasets.items()},
        {name: cls.paper.citation for name, cls in methods.items() if cls.paper},
        {name for name, cls in datasets.items() if issubclass(cls, PhysioNetDataset)},
    )
