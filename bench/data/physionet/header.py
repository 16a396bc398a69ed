"""WFDB headers. wfdb parses them; the cache spares later runs its slow import."""

import hashlib
import json
import math
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bench.errors import MissingData, UserError
from bench.storage.cache import Cache

_PARSER_VERSION = 1
_MAX_BYTES = 10_000_000


@dataclass(frozen=True)
class Signal:
    """One signal line of a header. `gain` is in steps per `unit`."""

    name: str
    file: str
    fmt: str
    gain: float
    baseline: int
    unit: str
    per_frame: int
    skew: int
    byte_offset: int


@dataclass(frozen=True)
class Header:
    """A record's header.

    Attributes:
        frames: 0 where the header does not say.
        signals: For a record in segments, those of its first segment.
        comments: Without the `#`, but with their indentation.
    """

    fs: float
    frames: int
    segmented: bool
    signals: tuple[Signal, ...]
    comments: tuple[str, ...]


def read_header(path: Path) -> Header:
    """Read a `.hea` file."""
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
    except FileNotFoundError:
        raise MissingData(f"The header {path} is missing. Copy it beside its signal.") from None
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror or error}.") from error
    if len(content) > _MAX_BYTES:
        raise _invalid(path, f"it is over {_MAX_BYTES:,} bytes")

    cache, key = Cache.default(), f"{_PARSER_VERSION}-{hashlib.sha256(content).hexdigest()}"
    if entry := cache.load("headers", key):
        fields = json.loads(entry["json"].tobytes())
    else:
        fields = _parse(path)
        # The signals of a segmented record come from other files, which the key does not cover.
        if not fields["segmented"]:
            cache.store("headers", key, {"json": np.array(json.dumps(fields).encode())})
    lines = [line.strip() for line in content.decode(errors="replace").splitlines()]
    return Header(
        fields["fs"],
        fields["frames"],
        fields["segmented"],
        tuple(Signal(**signal) for signal in fields["signals"]),
        tuple(line[1:] for line in lines if line.startswith("#")),
    )


def _parse(path: Path) -> dict[str, Any]:
    from bench.data.physionet.library import wfdb

    try:
        record = wfdb.rdheader(str(path.absolute().with_suffix("")), rd_segments=True)
        segmented = isinstance(record, wfdb.MultiRecord)
        layout = next(filter(None, record.segments)) if segmented else record
        signals = [_signal(layout, index) for index in range(layout.n_sig)]
    except Exception as error:  # wfdb meets bad text with errors of every type.
        raise _invalid(path, f"{type(error).__name__}: {error}") from error
    if not 0 < record.fs < math.inf:
        raise _invalid(path, f"its sampling rate is {record.fs}")
    if not all(math.isfinite(signal.gain) for signal in signals):
        raise _invalid(path, "a gain is not finite")
    return {
        "fs": float(record.fs),
        "frames": int(record.sig_len or 0),
        "segmented": segmented,
        "signals": [asdict(signal) for signal in signals],
    }


def _signal(record: Any, index: int) -> Signal:
    return Signal(
        name=record.sig_name[index] or "",
        file=record.file_name[index],
        fmt=record.fmt[index],
        gain=float(record.adc_gain[index]),
        baseline=int(record.baseline[index]),
        unit=record.units[index],
        per_frame=record.samps_per_frame[index] or 1,
        skew=record.skew[index] or 0,
        byte_offset=record.byte_offset[index] or 0,
    )


def _invalid(path: Path, cause: str) -> UserError:
    return UserError(f"{path} is not a valid WFDB header ({cause}). Mend it or get it again.")
