"""A run's folder: choosing it, and making sure that nothing of the user's is overwritten."""

import re
from contextlib import suppress
from pathlib import Path

from bench.core.storage.atomic import write_atomically
from bench.core.storage.hashing import digest
from bench.errors import UserError
from bench.results.files import FEATURE_COLUMNS, read_table
from bench.results.reporting.folder import LISTING, content_of, write_listing
from bench.results.suites import SUITE_FILE

# It also lists the error log and the report on tuning, if the run wrote them.
MARKER = ".scd-bench-run"
_SUITE_MARKER = ".scd-bench-suite"
_SUITE_OUTPUTS = (SUITE_FILE, "summary.csv", "differences.csv")
_FEATURES_HEADING = ",".join(FEATURE_COLUMNS).encode()
_TRIAL_COLUMNS = ("method", "study", "trial", "inner_auroc")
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


def _unlisted_extras(out: Path) -> set[str]:
    """What a run wrote beside its report, if it is from a release that kept no list of that."""
    names = set()
    if b'"status": "failed"' in (content_of(out / "run.json") or b""):
        names.add("errors.log")
    with suppress(UserError):
        trials = read_table(out / "tuning/trials.csv", dict.fromkeys(_TRIAL_COLUMNS, "str"))
        stems = {re.sub(r"[^\w-]+", "-", label) for label in trials["method"]}
        plots = (f"{stem}-{kind}.png" for stem in stems for kind in ("history", "importance"))
        names |= {f"tuning/{name}" for name in ("trials.csv", "recommended.txt", *plots)}
    return names
