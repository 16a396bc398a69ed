"""Choosing the rows, having another process rerun them, and recording what was found."""

import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd

from bench.commands.options import Options
from bench.commands.verifying.judging import Judgement, judge
from bench.commands.verifying.rerun import Rerun
from bench.core.console import say, warn
from bench.core.plugins.loading import builtin_folder
from bench.core.storage.atomic import write_atomically
from bench.core.storage.paths import expanded
from bench.core.storage.reads import HARNESS, file_digest, is_installed
from bench.errors import UserError, unknown_name
from bench.results.files import read_run
from bench.results.publishing.catalogue import PAPERS, catalogue_of
from bench.results.publishing.code import code_folder, stored_files
from bench.results.publishing.packing import PublishedRow, unpack
from bench.results.publishing.publish import publish
from bench.results.publishing.store import Store, holds_store, read_store
from bench.results.publishing.verification import Verification, fingerprint, write_verification
from bench.results.record import Row, RunRecord
from bench.results.reporting.wording import VERIFIED, counted, one_line
from bench.results.scoring.entries import entries_of
from bench.results.source import Source, SourceFile

_CHILD = "from bench.commands.verifying.rerun import main; main()"


def verify_with(
    method: str,
    options: Options,
    *,
    board: str | None,
    leaderboard: str | Path | None,
    files: str | Path | None,
    trust: bool,
) -> pd.DataFrame:
    """Rerun a method's published rows, and give a line for each."""
    folder = _leaderboard(leaderboard)
    store = read_store(folder)
    boards = _chosen(store, method, board)
    by_source: dict[str, dict[str, str]] = {}
    for stem, name in boards.items():
        by_source.setdefault(repr(store.rows[stem].row.source), {})[stem] = name
    if trust is not True:
        raise UserError(_distrust(method, [store.rows[stem].row for stem in boards], folder))
    lines, changed = [], False
    for own in by_source.values():
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as work:
            found = _rerun(own, store, folder, expanded(files or ".").absolute(), options, work)
        for stem, (judgement, record) in found.items():
            published = store.rows[stem]
            recorded = _record(folder, published, judgement, record)
            changed |= recorded or (judgement.compared and stem in store.verified)
            lines.append(_line(published.row, boards[stem], judgement, recorded))
    table = pd.DataFrame(lines)
    if changed:
        publish([], folder)
    _show(table, folder)
    return table


def _leaderboard(given: str | Path | None) -> Path:
    if given is not None:
        if not holds_store(folder := expanded(given)):
            raise UserError(f"--leaderboard: {folder} holds no published rows.")
        return folder
    here = Path("leaderboard")
    return here if holds_store(here) else builtin_folder("leaderboard")


def _chosen(store: Store, method: str, board: str | None) -> dict[str, str]:
    """The board's name for each row of a plugin, or for each row with one label."""
    names = {one.board.key: name for name, one in catalogue_of(store).boards.items()}
    ran = {stem: p for stem, p in store.rows.items() if p.row.status == "ok"}
    boards = {
        stem: names.get(p.key, PAPERS)
        for stem, p in ran.items()
        if method in (p.row.plugin, p.row.method)
    }
    if not boards:
        raise unknown_name("published method", method, {p.row.plugin for p in ran.values()})
    if board is not None and board not in boards.values():
        raise unknown_name(f"board of {method}", board, set(boards.values()))
    order = [*names.values(), PAPERS]
    wanted = (item for item in boards.items() if board in (None, item[1]))
    return dict(sorted(wanted, key=lambda item: (order.index(item[1]), item[0])))


def _distrust(method: str, rows: Sequence[Row], folder: Path) -> str:
    places = dict.fromkeys(str(folder / code_folder(row.source)) for row in rows if row.source)
    where = f"Read it in {', '.join(places)}" if places else "No code is stored: check the plugin"
    return (
        f"verify runs the code of {method}, which can do anything that you can. {where}. Then "
        "repeat the command with --trust, if possible in a container that holds nothing private."
    )


def _rerun(
    boards: Mapping[str, str], store: Store, folder: Path, files: Path, options: Options, work: str
) -> dict[str, tuple[Judgement, RunRecord | None]]:
    """Rerun rows that share their code. They are compared in this process, which never runs it."""
    home, rows = Path(work, "plugin"), [store.rows[stem] for stem in boards]
    home.mkdir()
    try:
        absent = _restore(source, folder, files, home) if (source := rows[0].row.source) else []
    except UserError as error:
        return dict.fromkeys(boards, (Judgement(str(error)), None))
    outs = [Path(work, f"row-{number}") for number in range(len(rows))]
    titles = [
        one_line(f"{p.row.method} on {boards[p.stem]} {p.row.design_name}".strip()) for p in rows
    ]
    absolute = replace(options, data=None, plugins=[path.absolute() for path in options.plugins])
    environment = os.environ | {
        "BENCH_CACHE": str(Path(work, "cache")),
        "BENCH_DATA": str(options.folder.path.absolute()),
        "PYTHONPATH": os.pathsep.join(filter(None, [str(HARNESS.parent), os.getenv("PYTHONPATH")])),
    }
    job = Rerun(list(zip(titles, rows, outs, strict=True)), absolute, files)
    # Under -P, no stored file can take the place of a library.
    command = [sys.executable, "-P", "-c", _CHILD]
    subprocess.run(command, input=pickle.dumps(job), cwd=home, env=environment, check=False)
    return {p.stem: _judged(p, store, out, absent) for p, out in zip(rows, outs, strict=True)}


def _restore(source: Source, folder: Path, files: Path, home: Path) -> list[SourceFile]:
    """Put a plugin's files into `home`. Returns the withheld ones that were not found."""
    stored, absent = stored_files(folder, source), []
    for file in source.kept:
        if file.name not in stored:
            path = folder / code_folder(source) / file.name
            raise UserError(f"{path} is missing, or has changed since it was published.")
        write_atomically(home / file.name, stored[file.name], durable=False)
    for file in (file for file in source.files if file.withheld):
        places = [p for p in (files / file.name, files / Path(file.name).name) if p.is_file()]
        if same := [path for path in places if file_digest(str(path)) == file.hash]:
            (home / file.name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(same[0], home / file.name)
        elif places:
            raise UserError(f"{places[0]} is not the file that the row was made with.")
        else:
            absent.append(file)
    return absent


def _judged(
    published: PublishedRow, store: Store, out: Path, absent: Sequence[SourceFile]
) -> tuple[Judgement, RunRecord | None]:
    needs = "".join(
        f" It also read {file.name}, which is not stored. Get it from {file.link or 'its author'}, "
        "and name its folder with --files."
        for file in absent
    )
    if not (out / "run.json").exists():
        reason = out.with_suffix(".txt")
        text = reason.read_text(encoding="utf-8") if reason.exists() else "The rerun stopped early."
        return Judgement(text + needs), None
    run = read_run(out)
    entries = entries_of(run)
    entry = next((e for e in entries if e.row.method == published.row.method), entries[0])
    if not entry.scored:
        return Judgement(f"The rerun failed: {entry.row.reason.rstrip('.')}.{needs}"), None
    if entry.row.method != published.row.method:
        return Judgement("Its code does not give a row with that label."), None
    judgement = judge(unpack(published, store.tables, {}), entry)
    if judgement.problem and absent:
        return Judgement(judgement.problem + needs), None
    return judgement, run.record


def _record(
    folder: Path, published: PublishedRow, judgement: Judgement, rerun: RunRecord | None
) -> bool:
    """Store the verification of a row, or withdraw an older one. Returns whether one was stored."""
    if rerun is None or is_installed(folder.resolve()):
        return False
    if judgement.problem:
        write_verification(folder, published.stem, None)
        return False
    if not _same_code(published.row, rerun.rows[0]):
        warn(
            f"{published.row.method} was rerun with code from this machine that differs from the "
            "row's, so no verification is recorded. Publish a new run to store its code."
        )
        return False
    verification = Verification(
        checked=fingerprint(published),
        date=datetime.now(UTC).date().isoformat(),
        score_difference=round(judgement.score_difference, 6),
        metric_difference=round(judgement.metric_difference, 6),
        bench_version=rerun.bench_version,
        harness_hash=rerun.harness_hash,
        libraries=rerun.libraries | (source.libraries if (source := rerun.rows[0].source) else {}),
        hardware=rerun.hardware,
    )
    write_verification(folder, published.stem, verification)
    return True


def _same_code(published: Row, rerun: Row) -> bool:
    """Whether the rerun used only the row's code, and no other version that it found here."""
    if published.source is None:
        return published.plugin_hash == rerun.plugin_hash
    used = {f.hash for f in rerun.source.files if f.name.endswith(".py")} if rerun.source else None
    return used is not None and used <= {file.hash for file in published.source.files}


def _line(row: Row, board: str, judgement: Judgement, recorded: bool) -> dict[str, object]:
    return {
        "method": row.method,
        "board": board,
        "design": row.design_name,
        "reproduced": not judgement.problem,
        "recorded": recorded,
        "score_difference": judgement.score_difference,
        "metric_difference": judgement.metric_difference,
        "reason": judgement.problem,
    }


def _show(table: pd.DataFrame, folder: Path) -> None:
    for line in table.itertuples():
        found = (
            f"reproduced. Scores differ by {line.score_difference:.4f} on average, and the result "
            f"by {line.metric_difference:.4f}."
            if line.reproduced
            else f"NOT reproduced. {line.reason}"
        )
        design = f" ({line.design})" if line.design else ""
        print(one_line(f"{line.method} on {line.board}{design}: {found}"))
    print(f"Reproduced {table['reproduced'].sum()} of {counted(len(table), 'row')}.")
    if count := table["recorded"].sum():
        say(f"{folder} now shows {counted(count, 'row')} as verified. {VERIFIED}")
