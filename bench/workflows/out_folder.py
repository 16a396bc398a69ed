"""A run's folder: choosing it, and making sure that nothing of the user's is overwritten."""

import re
from pathlib import Path

from bench.errors import UserError
from bench.reporting.folder import LISTING, content_of, write_listing
from bench.results.files import FEATURE_COLUMNS
from bench.results.record import FORMAT_VERSION, RunRecord
from bench.results.suites import SUITE_FILE
from bench.results.versioned import read_json
from bench.storage.atomic import write_atomically
from bench.storage.hashing import digest

# It also lists the error log and the report on tuning, if the run wrote them.
MARKER = ".scd-bench-run"
_SUITE_MARKER = ".scd-bench-suite"
_SUITE_OUTPUTS = (SUITE_FILE, "summary.csv", "differences.csv")
_FEATURES_HEADING = ",".join(FEATURE_COLUMNS).encode()
_OUTPUTS = ("run.json", "predictions.csv", "splits.csv", "features.csv", "scores.csv", "index.html")


def default_folder(verb: str, protocol: str, command: str) -> Path:
    """The same command gets the same folder, so that it resumes and overwrites no other run."""
    name = re.sub(r"[^\w-]+", "-", protocol if verb == "run" else f"{verb}-{protocol}")
    return Path("runs") / f"{name}-{digest(command)[:6]}"


def claim_folder(out: Path) -> None:
    """Mark a folder as a run's. One that is unwritable stops the run now, not after its fits."""
    present = [name for name in (*_OUTPUTS, "leaderboard.md") if (out / name).exists()]
    holds_run = (out / MARKER).exists() or {"run.json", "predictions.csv"} <= set(present)
    if present and not holds_run:
        raise UserError(f"--out: {out} is not a run, and has its own {present[0]}. Name another.")
    if (out / _SUITE_MARKER).exists():
        raise UserError(f"--out: {out} holds a suite. Name another folder.")
    features = (content_of(out / "features.csv") or _FEATURES_HEADING).replace(b'"', b"")
    if not features.startswith(_FEATURES_HEADING):
        raise UserError(f"--out: {out} has a features.csv that is not from a run. Move it.")
    if not holds_run and not (out / LISTING).exists():
        write_listing([], out / LISTING)
    listed = content_of(out / MARKER)
    write_atomically(out / MARKER, listed or b"", durable=False)
    if not listed:
        write_listing(_unlisted_extras(out), out / MARKER)


def claim_suite_folder(out: Path) -> None:
    """Mark a folder as a suite's."""
    present = [name for name in (*_SUITE_OUTPUTS, "run.json", "store") if (out / name).exists()]
    if present and not (out / _SUITE_MARKER).exists():
        raise UserError(f"--out: {out} is not a suite, and has its own {present[0]}. Name another.")
    write_atomically(out / _SUITE_MARKER, b"", durable=False)


def _unlisted_extras(out: Path) -> list[str]:
    """What a run wrote beside its report, if it is from a release that kept no list of that."""
    try:
        record = read_json(out / "run.json", RunRecord, FORMAT_VERSION, "")
    except UserError:
        return []
    names = ["errors.log"] if any(row.status == "failed" for row in record.rows) else []
    for row in (row for row in record.rows if row.trials):
        stem = re.sub(r"[^\w-]+", "-", row.method.removesuffix(" (tuned)"))
        own = ("trials.csv", "recommended.txt", f"{stem}-history.png", f"{stem}-importance.png")
        names += [f"tuning/{name}" for name in own]
    return list(set(names))
