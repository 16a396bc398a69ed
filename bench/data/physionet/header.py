"""WFDB headers.

`wfdb.rdheader` drops every letter outside ASCII, which turns µV into V, and takes a second to
import. The tests hold this reader to its answers on the headers that it reads.
"""

import math
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from bench.errors import MissingData, UserError

# Stands for a segment, or a signal file, that holds nothing.
ABSENT = "~"

_MAX_BYTES = 10_000_000
_WHOLE = r"-?\d{1,18}"
_REAL = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
_FILE = r"(?P<file>[^\s/\\:]*[^\s/\\:.])"
_RECORD = re.compile(
    r"[^\s/]+(?:/(?P<segments>\d{1,9}))?\s+(?P<signals>\d{1,9})"
    rf"(?:\s+(?P<fs>{_REAL})(?:/\S+)?(?:\s+(?P<frames>\d{{1,18}})(?:\s.*)?)?)?"
)
_SEGMENT = re.compile(rf"{_FILE}\s+(?P<frames>\d{{1,18}})(?:\s.*)?")
_SIGNAL = re.compile(
    rf"{_FILE}\s+(?P<fmt>\d+)(?:x(?P<per_frame>\d{{1,9}}))?(?::(?P<skew>\d{{1,18}}))?"
    r"(?:\+(?P<offset>\d{1,18}))?"
    rf"(?:\s+(?P<gain>{_REAL})(?:\((?P<baseline>{_WHOLE})\))?(?:/(?P<unit>\S*))?"
    rf"(?:\s+\d+(?:\s+(?P<zero>{_WHOLE})(?:\s+(?P<first>{_WHOLE})(?:\s+{_WHOLE}){{0,2}})?)?)?"
    r"(?:\s+(?P<name>.*))?|\s+(?P<bare_name>[^\W\d].*))?"
)


@dataclass(frozen=True)
class Signal:
    """One signal line of a header. `gain` is in steps per `unit`."""

    name: str
    file: str
    fmt: str
    gain: float
    baseline: int
    first_value: int
    unit: str
    per_frame: int
    skew: int
    byte_offset: int


@dataclass(frozen=True)
class Header:
    """A record's header.

    Attributes:
        frames: 0 where the header does not say.
        signals: For a record in segments, those of the first, which may be only a layout.
        segments: The name and the frames of each.
        comments: Without the `#`, but with their indentation.
    """

    fs: float
    frames: int
    signals: tuple[Signal, ...]
    segments: tuple[tuple[str, int], ...]
    comments: tuple[str, ...]


def read_header(path: Path, *, segment: bool = False) -> Header:
    """Read a `.hea` file. That of a segment may not have segments itself."""
    lines = [line.strip() for line in _text(path).splitlines()]
    comments = tuple(line[1:] for line in lines if line.startswith("#"))
    first, *rest = [line for line in lines if line and not line.startswith("#")] or [""]
    record = _match(path, _RECORD, first, "a name, a count of signals, a rate and a length")
    fs, frames = _real(record["fs"] or "250"), int(record["frames"] or 0)
    if not 0 < fs < math.inf:
        raise _invalid(path, f"its sampling rate is {fs:g}")
    if record["segments"] is None:
        return Header(
            fs, frames, _signals(path, rest, int(record["signals"]), frames), (), comments
        )
    if segment:
        raise _invalid(path, "it is a segment, yet has segments of its own")
    segments = _segments(path, rest, int(record["segments"]), frames)
    layout = next((segment_header(path, n)[1] for n, _ in segments if n != ABSENT), None)
    signals = layout.signals if layout else ()
    return Header(fs, frames or sum(size for _, size in segments), signals, segments, comments)


def segment_header(path: Path, name: str) -> tuple[Path, Header]:
    """The header of one of a record's segments, and where it lies."""
    file = beside(path, f"{name}.hea")
    return file, read_header(file, segment=True)


def starts_header(text: str) -> bool:
    """Whether a file's first lines are those of a record and of a signal."""
    lines = [line.strip() for line in text.splitlines() if line.strip()[:1] not in ("", "#")]
    signal = _SIGNAL.fullmatch(lines[1]) if len(lines) > 1 and _RECORD.fullmatch(lines[0]) else None
    return bool(signal and re.search(r"\.[a-zA-Z]+$", signal["file"]))


def beside(path: Path, name: str) -> Path:
    """A file in the same folder. Copying between systems changes case, and splits accents off."""

    def plain(text: str) -> str:
        return unicodedata.normalize("NFC", text).casefold()

    exact, wanted = path.parent / name, plain(name)
    try:
        if exact.exists():
            return exact
        return min((f for f in path.parent.iterdir() if plain(f.name) == wanted), default=exact)
    except (OSError, ValueError):
        return exact


def _text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
    except FileNotFoundError:
        raise MissingData(f"The header {path} is missing. Copy it beside its signal.") from None
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror or error}.") from error
    if len(content) > _MAX_BYTES:
        raise _invalid(path, f"it is over {_MAX_BYTES:,} bytes")
    try:
        text = content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        )
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    return text.replace("\0", " ").replace("\x1a", " ")


def _signals(path: Path, lines: list[str], count: int, frames: int) -> tuple[Signal, ...]:
    signals = tuple(_signal(path, line) for line in lines[:count])
    files = {signal.file for signal in signals}
    # Other lines may follow, but one more signal in a file would shift every sample.
    listed = len(signals) + sum(line.split()[0] in files for line in lines[count:])
    if listed != count:
        raise _invalid(path, f"its count of signals is {count}, but it lists {listed}")
    for signal in signals:
        if frames and signal.skew >= frames:
            raise _invalid(path, f"a skew of {signal.skew:,} frames passes its end at {frames:,}")
    return signals


def _signal(path: Path, line: str) -> Signal:
    fields = _match(path, _SIGNAL, line, "a signal's file, format, gain and name")
    gain = _real(fields["gain"] or "0")
    if not math.isfinite(gain):
        raise _invalid(path, "a gain is not finite")
    return Signal(
        name=fields["name"] or fields["bare_name"] or "",
        file=fields["file"],
        fmt=fields["fmt"],
        gain=gain or 200.0,  # 0 means uncalibrated, for which WFDB assumes this.
        baseline=int(fields["baseline"] or fields["zero"] or 0),
        first_value=int(fields["first"] or fields["zero"] or 0),
        unit=fields["unit"] or "mV",
        per_frame=int(fields["per_frame"] or 0) or 1,
        skew=int(fields["skew"] or 0),
        byte_offset=int(fields["offset"] or 0),
    )


def _segments(path: Path, lines: list[str], count: int, frames: int) -> tuple[tuple[str, int], ...]:
    matches = [_match(path, _SEGMENT, line, "a segment's name and length") for line in lines]
    if len(matches) != count or not count:
        raise _invalid(path, f"its count of segments is {count}, but it lists {len(matches)}")
    segments = tuple((match["file"], int(match["frames"])) for match in matches)
    if frames > (total := sum(size for _, size in segments)):
        raise _invalid(path, f"its length is {frames:,}, but its segments add up to {total:,}")
    return segments


def _match(path: Path, pattern: re.Pattern[str], line: str, wanted: str) -> re.Match[str]:
    if match := pattern.fullmatch(line):
        return match
    shown = "".join(filter(str.isprintable, line[:60]))
    raise _invalid(path, f"the line '{shown}' does not give {wanted}")


def _real(text: str) -> float:
    return float(text.replace(",", "."))


def _invalid(path: Path, cause: str) -> UserError:
    return UserError(f"{path} is not a valid WFDB header: {cause}. Correct it or get it again.")
