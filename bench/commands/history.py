"""What this user has already learned from some patients: versions tried, and tuned parameters.

It lies beside the cache's entries, a small file for each fact, so that runs can share it.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec

from bench.commands.options import plain
from bench.core.console import say, warn
from bench.core.storage.atomic import WriteError, write_atomically
from bench.core.storage.cache import Cache
from bench.core.storage.hashing import digest
from bench.engine.clinical import WITH_CLINICAL
from bench.engine.rows import Evaluation
from bench.learning.method import Method
from bench.results.record import Row
from bench.results.reporting.wording import BEST_OF_MANY, counted, gathered

FORMAT_FOLDER = "history-v1"
# A recommended number that was rounded to two digits still counts.
_ROUNDING = 0.05


class _Advice(msgspec.Struct, frozen=True):
    """The parameters that tuning changed, their values before, and hashes of the patients seen."""

    params: dict[str, Any]
    defaults: dict[str, Any]
    patients: frozenset[str]


def remember_recommended(row: Evaluation, best: Method) -> None:
    """Note the parameters that `tune` chose for a row from all its training patients."""
    assert row.design is not None
    before, after = _params(row.method), _params(best)
    changed = {name: value for name, value in after.items() if value != before[name]}
    if changed:
        patients = _hashed({d.patient for split in row.design.splits for d in split.train})
        advice = _Advice(changed, {name: before[name] for name in changed}, patients)
        content = msgspec.json.encode(advice, order="deterministic")
        _keep(_folder("recommended", best.name) / digest(content.decode()), content)


def with_history(records: Sequence[Row], rows: Sequence[Evaluation], protocol: str) -> list[Row]:
    """Count these rows as tried. Give each its plugin's count, and any mark that it needs."""
    tested = {row: _hashed(row.predictions["patient"].unique()) for row in rows if not row.failure}
    folders = {}
    for record, row in zip(records, rows, strict=True):
        if row in tested and not row.design_name:
            folders[row] = _folder("tries", record.plugin, protocol, sorted(tested[row]))
            label = record.method.removesuffix(WITH_CLINICAL)
            version = digest(record.plugin_hash, label, record.files, record.trials)
            _keep(folders[row] / version, b"")
    return [
        msgspec.structs.replace(
            record,
            tries=len([*folders[row].glob("[!.]*")]) if row in folders else 0,
            tuned_on_test=row in tested and _was_recommended(row.method, tested[row]),
        )
        for record, row in zip(records, rows, strict=True)
    ]


def warn_of_tuning_on_test(rows: Iterable[Row]) -> None:
    """Name the rows whose parameters have seen their test patients."""
    for label in dict.fromkeys(row.method for row in rows if row.tuned_on_test):
        warn(
            f"{label} uses parameters that tune recommended from the same patients. Its score is "
            "optimistic, and its row is marked. Report the row that tune gives instead."
        )


def say_tries(rows: Iterable[Row], where: str, fewest: int = 1) -> None:
    """Say how many versions of each method have been scored, if there are `fewest` or more."""
    counts = gathered((counted(r.tries, "version"), r.plugin) for r in rows if r.tries >= fewest)
    if counts:
        listed = "; ".join(f"{count} of {names}" for count, names in counts)
        say(f"So far you have scored {listed} on {where}. {BEST_OF_MANY}")


def _was_recommended(method: Method, patients: frozenset[str]) -> bool:
    params = _params(method)
    for path in _folder("recommended", method.name).glob("[!.]*"):
        with suppress(OSError, msgspec.DecodeError):
            advice = msgspec.json.decode(path.read_bytes(), type=_Advice)
            if advice.patients & patients and _follows(params, advice):
                return True
    return False


def _follows(params: Mapping[str, Any], advice: _Advice) -> bool:
    def near(own: Any, advised: Any) -> bool:
        if isinstance(advised, float) and isinstance(own, int | float):
            return math.isclose(own, advised, rel_tol=_ROUNDING)
        return bool(own == advised)

    own = {name: params.get(name) for name in advice.params}
    return own != advice.defaults and all(near(own[n], v) for n, v in advice.params.items())


def _params(method: Method) -> dict[str, Any]:
    return {name: plain(value) for name, value in method.get_params().items()}


def _hashed(patients: Iterable[str]) -> frozenset[str]:
    return frozenset(digest(patient)[:12] for patient in patients)


def _folder(kind: str, *identity: object) -> Path:
    return Cache.default().root / FORMAT_FOLDER / kind / digest(*identity)


def _keep(path: Path, content: bytes) -> None:
    try:
        if not path.exists():
            write_atomically(path, content, durable=False)
    except WriteError as error:
        warn(f"This run is missing from your count of tries. {error}", once=True)
