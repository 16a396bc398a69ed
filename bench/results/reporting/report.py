"""Writing a run's report. A repeated run finds the finished files in the cache."""

import hashlib
import json
from functools import partial
from pathlib import Path

import msgspec
import numpy as np
import pandas as pd

from bench.core.storage.cache import Arrays, Cache
from bench.core.storage.hashing import digest, source_digest
from bench.results.files import StoredRun
from bench.results.reporting.folder import write_generated

_SOURCES = ("design", "results")
_SCORES = "scores as JSON"


def write_report(
    run: StoredRun, folder: Path, *, reuse: bool = True, plots: bool = True
) -> pd.DataFrame:
    """Write every table, plot and page of a run, and return the table of scores.

    `reuse=False` leaves the cache alone. `plots=False` skips the figures and the HTML page.
    """
    build = partial(_build, run, plots)
    key = digest(report_key(run), plots)
    arrays = Cache.default().remember("reports", key, build) if reuse else build()
    files = {name: array.tobytes() for name, array in arrays.items()}
    scores = pd.DataFrame(json.loads(files.pop(_SCORES)))
    write_generated(files, folder)
    return scores


def report_key(run: StoredRun) -> str:
    """A fingerprint of a run's results, and of the code that turns them into tables and plots."""
    record = msgspec.structs.replace(run.record, timings={}, hardware={}, parameters={})
    tables = [
        hashlib.sha256(pd.util.hash_pandas_object(frame, index=False).to_numpy()).hexdigest()
        for frame in (run.predictions, run.features)
    ]
    code = [source_digest(Path(__file__).parents[2] / name) for name in _SOURCES]
    return digest(msgspec.json.encode(record).decode(), tables, code)


def _build(run: StoredRun, plots: bool) -> Arrays:
    # Imported here, because SciPy alone takes longer to load than a cached report takes to copy.
    from bench.results.reporting.run_page import run_files

    scores, files = run_files(run, plots)
    files[_SCORES] = json.dumps(scores.to_dict("list")).encode()
    return {name: np.frombuffer(content, np.uint8) for name, content in files.items()}
