"""EDF and EDF+ files, and BDF and BDF+, which are the same with 24 bits a sample.

edfio loads all of a BDF file, and takes neither decimal commas nor null padding in a header. The
tests hold this reader to its answers.
"""

import math
import re
from dataclasses import replace
from functools import partial
from pathlib import Path

from bench.core.console import warn
from bench.data.frames import INT24, FramedEcg
from bench.data.own.channels import choose_channel
from bench.data.own.options import ReadingOptions, mv_per_unit, require_ecg, standard_unit
from bench.data.own.reading import Format, Head, Lead
from bench.data.own.text.cells import parse_number, read_start
from bench.errors import MissingData, UserError

_BLOCK = 256
# The width of each field, in the order of the header. None marks those that are not needed.
_FILE_FIELDS = (
    *((None, 184), ("header size", 8), ("reserved", 44), ("count of data records", 8)),
    *(("record duration", 8), ("count of signals", 4)),
)
_SIGNAL_FIELDS = (
    *(("label", 16), (None, 80), ("unit", 8), ("physical minimum", 8), ("physical maximum", 8)),
    *(("digital minimum", 8), ("digital maximum", 8), (None, 80), ("samples per record", 8)),
)
_Fields = dict[str | None, str]
_COUNT = re.compile(rb" *\d+[ \0]*")


def _is_edf(head: Head) -> bool:
    """It has two of three signs, as a header may be sloppy or damaged."""
    header = head.content[:_BLOCK]
    has_version = header[:8].strip(b" \0") == b"0" and b"\n" not in header
    has_counts = bool(_COUNT.fullmatch(header[184:192]) and _COUNT.fullmatch(header[252:]))
    return has_version + has_counts + (head.path.suffix.lower() in (".edf", ".rec")) > 1


def _read(dtype: str, path: Path, options: ReadingOptions) -> Lead:
    require_ecg(path, options)
    (file,) = _fields(path, 0, _FILE_FIELDS, 1)
    count = _whole(path, file, "count of signals")
    signals = _fields(path, _BLOCK, _SIGNAL_FIELDS, count)
    notes = [at for at, s in enumerate(signals) if s["label"][1:] == "DF Annotations"]
    waves = [at for at in range(count) if at not in notes]
    index = waves[choose_channel(path, [signals[at]["label"] for at in waves], options.channel)]
    duration_s = _number(path, file, "record duration")
    if duration_s <= 0:
        raise UserError(
            f"{path}: its record duration is {duration_s:g} s, so it has no sampling rate. Export "
            "it again."
        )
    width = int(dtype[2:])
    sizes = [width * _whole(path, signal, "samples per record") for signal in signals]
    if not sizes[index]:
        raise UserError(f"{path}: channel '{signals[index]['label']}' has no samples.")
    start = max(_BLOCK * (1 + count), _whole(path, file, "header size"))
    records = _count_records(path, file, start, sum(sizes))

    def stored(at: int, dtype: str) -> FramedEcg:
        per_record = sizes[at] // int(dtype[2:])
        return FramedEcg(
            path=path,
            fs=per_record / duration_s,
            length=records * per_record,
            dtype=dtype,
            first_byte=start + sum(sizes[:at]),
            frame_bytes=sum(sizes),
            per_frame=per_record,
        )

    if file["reserved"][1:5] == "DF+D" and notes and sizes[notes[0]]:
        _check_continuous(stored(notes[0], "<u1"), duration_s)
    return _calibrated(stored(index, dtype), signals[index])


def _calibrated(stored: FramedEcg, signal: _Fields) -> Lead:
    low, high, lowest, highest = (
        _number(stored.path, signal, f"{kind} {end}")
        for kind in ("physical", "digital")
        for end in ("minimum", "maximum")
    )
    gain = (high - low) / (highest - lowest) if highest != lowest else 0.0
    if gain == 0 or not math.isfinite(gain):
        raise UserError(
            f"{stored.path}: channel '{signal['label']}' has an empty range. Export it again."
        )
    # The standard asks for ASCII, yet recorders write the micro sign in four encodings.
    unit = re.sub("^(Âµ|Î¼|\x83Ê)", "u", signal["unit"])
    scale = mv_per_unit(standard_unit(unit)) or 1.0
    source = replace(stored, gain_mv=gain * scale, offset_mv=(low - gain * lowest) * scale)
    return Lead(source, source.length, signal["label"] or "0", unit, abs(source.gain_mv))


def _count_records(path: Path, file: _Fields, start: int, record_bytes: int) -> int:
    data_bytes = max(path.stat().st_size - start, 0)
    held = data_bytes // record_bytes
    # A recorder that was not stopped properly leaves the count at -1 or 0.
    stated = file["count of data records"] not in ("-1", "0", "")
    records = _whole(path, file, "count of data records") if stated else held
    if held < max(records, 1):
        raise MissingData(
            f"{path} is cut short: it holds {held:,} of {max(records, 1):,} data records. Copy or "
            "export it again."
        )
    if extra := data_bytes - records * record_bytes:
        warn(f"{path}: {extra:,} extra bytes after its {records:,} data records are ignored.")
    return records


def _check_continuous(notes: FramedEcg, duration_s: float) -> None:
    """Records never overlap, so the first and the last show whether there is a gap between any."""
    onsets = [
        re.match(rb"[-+]\d+([.,]\d+)?", notes.steps(at, at + notes.per_frame).tobytes())
        for at in (0, notes.length - notes.per_frame)
    ]
    first_s, last_s = (parse_number(onset[0].decode()) if onset else math.nan for onset in onsets)
    if not abs(last_s - first_s - (notes.length // notes.per_frame - 1) * duration_s) < 1e-3:
        raise UserError(
            f"{notes.path} is a discontinuous recording (EDF+D), so its samples are not evenly "
            "spaced in time. Export it as continuous (EDF+C), or export each part as its own file."
        )


def _fields(
    path: Path, start: int, widths: tuple[tuple[str | None, int], ...], count: int
) -> list[_Fields]:
    """Each field stands `count` times in a row. A null ends one, as in C."""
    size = start + _BLOCK * count
    header = read_start(path, size).decode("latin-1")
    if len(header) < size:
        raise MissingData(f"{path} is cut short within its header. Copy or export it again.")
    found: list[_Fields] = [{} for _ in range(count)]
    for name, width in widths:
        for fields in found:
            fields[name] = header[start : start + width].lstrip("\0").partition("\0")[0].strip()
            start += width
    return found


def _number(path: Path, fields: _Fields, name: str) -> float:
    try:
        if math.isfinite(number := parse_number(fields[name])):
            return number
    except ValueError:
        pass
    raise _unreadable(path, fields, name, "a number")


def _whole(path: Path, fields: _Fields, name: str) -> int:
    number = _number(path, fields, name)
    if number % 1 or not 0 <= number < 10 ** (4 if name == "count of signals" else 8):
        raise _unreadable(path, fields, name, "a count")
    return int(number)


def _unreadable(path: Path, fields: _Fields, name: str, wanted: str) -> UserError:
    shown = "".join(filter(str.isprintable, fields[name]))
    return UserError(
        f"{path}: the {name} in its header, '{shown}', is not {wanted}. Export it again."
    )


EDF = Format("EDF", _is_edf, partial(_read, "<i2"))
BDF = Format("BDF", lambda head: head.content.startswith(b"\xffBIOSEMI"), partial(_read, INT24))
