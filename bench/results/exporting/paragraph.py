"""A paragraph for a paper's methods section. Every fact in it comes from the runs."""

from collections.abc import Iterator, Mapping, Sequence

from bench.results.exporting.references import References, Work, databases
from bench.results.exporting.results import SuiteResults
from bench.results.files import StoredRun
from bench.results.reporting.context import tries
from bench.results.reporting.markdown import escape
from bench.results.reporting.wording import (
    counted,
    enumerated,
    gathered,
    metric_title,
    sentence,
)
from bench.results.scoring.entries import TUNED_ON_TEST, Entry, entries_of
from bench.results.suites import OWN_DESIGNS, NamedBoard

_INTERVALS = (
    "Patients weigh equally, and a window on which a method abstains counts as no alarm. Each "
    "95 % interval is a Wilson score interval on an effective number of patients, whose variance "
    "comes from leaving out one patient at a time. Under cross-validation it is widened to allow "
    "for refitting."
)


def methods_paragraph(results: SuiteResults, references: References) -> str:
    """Markdown, with citations in Pandoc's form, which name the keys of references.bib."""
    suite, ranking = results.suite, results.boards[0]
    boards = sorted((b for b in suite.boards if b.key), key=lambda b: b != ranking.about)
    entries = {
        name: [entry for entry in entries_of(run) if entry.scored]
        for name, run in results.runs.items()
    }
    record = results.runs[ranking.about.name].record
    new = dict.fromkeys(row.plugin for row in results.rows)
    published = dict.fromkeys(x["plugin"] for x in results.methods.values() if x["published"])
    names = (name for row in results.rows if row.design for name in databases(row.design.dataset))
    physionet = references.tools.get("PhysioNet")
    versions = [
        f"{escape(f'{name} {version}')}{_cite(references.tools[name])}"
        for name, version in references.versions.items()
    ]
    parts = [
        *(f"**{escape(mark)}**" for mark in results.marks),
        f"We evaluated {_cited(list(new), references.methods)} with scd-bench "
        f"{escape(record.bench_version)}{_cite(references.tools['scd-bench'])}, on version "
        f"{suite.version} of its suite {escape(suite.name)}, with the seed {record.seed}.",
        f"The data are {_cited(list(dict.fromkeys(names)), references.datasets)}.",
        f"The public databases come from PhysioNet{_cite(physionet)}." if physionet else "",
        "A decision is one recording at one moment, and a method sees only the signal before it.",
        *(
            _text(text)
            for board in boards
            if entries[board.name]
            for text in _board(board, results.runs[board.name], entries[board.name])
        ),
        _text(
            f"Methods are ranked by {metric_title(ranking.metric)} on the board "
            f"“{ranking.about.title}”, as the mean over repeats. {_INTERVALS}"
        ),
        *map(_text, _choices(entries[ranking.about.name], results)),
        f"The results of {_cited(list(published), references.methods)} are those that the "
        "benchmark has published for the same patients and splits."
        if published
        else "",
        *(
            _text(sentence(t))
            for t in filter(None, [suite.caveat, *_notes(entries, ranking.about)])
        ),
        f"We used Python {escape(str(record.hardware.get('python', '3')))} with "
        f"{enumerated(versions)}."
        if versions
        else "",
    ]
    return " ".join(filter(None, parts)) + "\n"


def _board(board: NamedBoard, run: StoredRun, entries: Sequence[Entry]) -> Iterator[str]:
    if board.key == OWN_DESIGNS:
        names = enumerated(list(dict.fromkeys(entry.row.plugin for entry in entries)))
        yield f"We also ran {names} under the design of the method's own paper."
        return
    entry, design = entries[0], entries[0].design
    frame = entry.predictions
    decisions = len(frame.drop_duplicates(["record", "time_s", "row"]))
    yield (
        f"The board “{board.title}” uses {design.dataset} under the protocol {entry.protocol}, and "
        f"tests {counted(decisions, 'decision')} from {counted(entry.patients(), 'patient')} "
        f"({entry.patients(1)} with positive windows, {entry.patients(0)} with negative windows)."
    )
    folds = int(frame.groupby("repeat")["fold"].nunique().max())
    splits = run.splits.groupby(["repeat", "fold", "patient"])["role"].nunique()
    crossing = design.leaks_patients or (splits > 1).any()
    trained = run.splits.loc[run.splits["role"] == "train", "patient"].nunique()
    sharing = "the same patients in" if crossing else "no patient in both"
    rate = f" at {design.fs:g} Hz" if design.fs else ""
    signal = "annotated beats" if design.beats == "annotated" else "ECG"
    treated = f"{rate}, after the {design.front_end} front end" if signal == "ECG" else ""
    yield (
        f"It has {counted(entry.repeats, 'repeat')} of {counted(folds, 'fold')}, trains on "
        f"{counted(trained, 'patient')} in all, and has {sharing} training and test of a fold. "
        f"Methods read up to {design.history_s:g} s of {signal}{treated}."
    )


def _choices(ranked: Sequence[Entry], results: SuiteResults) -> Iterator[str]:
    """How parameters and versions were chosen, and so how far the results can be trusted."""
    tuned = ((counted(row.trials, "trial"), row.plugin) for row in results.rows if row.trials)
    for trials, names in gathered(tuned):
        yield (
            f"We tuned {names} with {trials} in each outer fold. Trials were scored by AUROC on "
            "inner folds of that fold's training patients only."
        )
    if marked := list(dict.fromkeys(row.method for row in results.rows if row.tuned_on_test)):
        yield f"The results of {enumerated(marked)} are optimistic, with {TUNED_ON_TEST}."
    yield from tries(ranked)


def _notes(entries: Mapping[str, Sequence[Entry]], board: NamedBoard) -> list[str]:
    notes = entries[board.name][0].design.notes
    return [f"These notes concern the board “{board.title}”.", *notes] if notes else []


def _cited(names: Sequence[str], works: Mapping[str, Sequence[Work]]) -> str:
    return enumerated([_text(name) + _cite(works.get(name, ())) for name in names])


def _cite(works: Sequence[Work]) -> str:
    return f" [{'; '.join(f'@{work.key}' for work in works)}]" if works else ""


def _text(text: str) -> str:
    return escape(text).replace("@", r"\@")
