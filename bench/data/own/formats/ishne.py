"""ISHNE Holter files (Badilini, The ISHNE Holter Standard Output File Format, 1998)."""

import struct
from pathlib import Path

from bench.core.console import warn
from bench.data.frames import FramedEcg
from bench.data.own.channels import choose_channel
from bench.data.own.options import ReadingOptions, require_ecg
from bench.data.own.reading import Format, Lead
from bench.data.own.text.cells import read_start
from bench.errors import MissingData, UserError

_HEADER_BYTES = 522
_MOST_LEADS = 12
_LEAD_FAULT = -32768
# Each stands at the index of its code.
_LEADS = (
    *("", "", "X", "Y", "Z", "I", "II", "III", "aVR", "aVL", "aVF"),
    *("V1", "V2", "V3", "V4", "V5", "V6", "ES", "AS", "AI"),
)


def _read(path: Path, options: ReadingOptions) -> Lead:
    require_ecg(path, options)
    header = read_start(path, _HEADER_BYTES)
    if len(header) < _HEADER_BYTES:
        raise MissingData(f"{path} is cut short within its ISHNE header. Copy it again.")
    notes_bytes, stated, _, ecg_offset = struct.unpack_from("<4I", header, 10)
    count, *codes = struct.unpack_from("<13h", header, 156)
    steps_nv = struct.unpack_from("<12h", header, 206)
    (fs,) = struct.unpack_from("<H", header, 272)
    if not 1 <= count <= _MOST_LEADS:
        raise UserError(f"{path}: its ISHNE header gives {count} leads. Export it again.")
    names = [_LEADS[code] if 0 <= code < len(_LEADS) else "" for code in codes[:count]]
    # Every channel is a lead, so the first will do.
    channel = choose_channel(path, names, options.channel or 0)
    offset = max(ecg_offset, _HEADER_BYTES + notes_bytes)
    length = _length(path, stated, count, path.stat().st_size - offset)
    step_mv = steps_nv[channel] / 1e6 if steps_nv[channel] > 0 else None
    source = FramedEcg(
        path=path,
        fs=float(fs),
        length=length,
        dtype="<i2",
        first_byte=offset + 2 * channel,
        frame_bytes=2 * count,
        gain_mv=step_mv or 1.0,
        invalid=_LEAD_FAULT,
    )
    return Lead(source, length, names[channel] or str(channel), "uV" if step_mv else "", step_mv)


def _length(path: Path, stated: int, leads: int, data_bytes: int) -> int:
    """Writers state the samples of one lead, those of all, or nothing."""
    held = max(data_bytes, 0) // (2 * leads)
    if not held:
        raise MissingData(f"{path} is cut short: it holds no samples. Copy it again.")
    of_all = stated % leads == 0 and stated <= held * leads <= 1.01 * stated
    length = stated // leads if of_all else stated or held
    if held < length:
        warn(
            f"{path} holds {held:,} of the {stated:,} samples that it declares, and is read as an "
            "excerpt. If it should be whole, copy it again."
        )
        return held
    if extra := data_bytes - 2 * leads * length:
        warn(f"{path}: {extra:,} extra bytes after the samples that it declares are ignored.")
    return length


ISHNE = Format("ISHNE", lambda head: head.content.startswith(b"ISHNE1.0"), _read)
