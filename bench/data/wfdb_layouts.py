"""The rarer layouts of a WFDB signal: other formats, skew, several samples a frame, segments."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bench.data.download.parts import PartialFile
from bench.data.frames import INT24, FramedEcg, check_range
from bench.data.physionet.header import Header, Signal
from bench.data.recording import EcgSource
from bench.errors import MissingData, UserError

_DTYPES = {
    "8": "<i1",
    "16": "<i2",
    "24": INT24,
    "32": "<i4",
    "61": ">i2",
    "80": "<u1",
    "160": "<u2",
}
# Samples, and the bytes that they share.
_PACKED = {"212": (2, 3), "310": (3, 4), "311": (3, 4)}
_COMPRESSED = ("508", "516", "524")
_SUM_BLOCK = 2**18


@dataclass(frozen=True)
class Part:
    """The samples from `skip` on of a source, placed at `start`."""

    start: int
    length: int
    source: EcgSource
    skip: int = 0


@dataclass(frozen=True)
class Pieced(EcgSource):
    """A signal made of parts, and missing between them."""

    path: Path
    fs: float
    length: int
    parts: tuple[Part, ...]

    def read(self, start: int, stop: int) -> np.ndarray:
        check_range(self.path, start, stop, self.length)
        ecg = np.full(stop - start, np.nan)
        for part in self.parts:
            first, last = max(start, part.start), min(stop, part.start + part.length)
            if first < last:
                shift = part.skip - part.start
                ecg[first - start : last - start] = part.source.read(first + shift, last + shift)
        return ecg


@dataclass(frozen=True)
class DifferenceEcg(EcgSource):
    """Format 8, in which a sample is the sum of all before it. `levels` start each block."""

    stored: FramedEcg
    fs: float
    levels: tuple[int, ...]

    def read(self, start: int, stop: int) -> np.ndarray:
        block, inside = divmod(start, _SUM_BLOCK)
        steps = self.levels[block] + np.cumsum(self.stored.steps(start - inside, stop), dtype=int)
        return steps[inside:] * self.stored.gain_mv + self.stored.offset_mv


@dataclass(frozen=True)
class LibraryEcg(EcgSource):
    """The packed and compressed formats, which wfdb decodes."""

    path: Path
    fs: float
    channel: int
    signal: Signal
    gain: float

    def read(self, start: int, stop: int) -> np.ndarray:
        from bench.data.physionet.library import wfdb

        per_frame = self.signal.per_frame
        try:
            record = wfdb.rdrecord(
                str(self.path.with_suffix("")),
                sampfrom=start // per_frame,
                sampto=-(-stop // per_frame),
                channels=[self.channel],
                smooth_frames=False,
                ignore_skew=True,
            )
        except Exception as error:  # wfdb meets a damaged file with errors of every type.
            raise MissingData(
                f"{self.path}: {self.signal.file} does not hold the signal in format "
                f"{self.signal.fmt} that its header describes. Copy both again."
            ) from error
        ecg = record.e_p_signal[0][start % per_frame :][: stop - start]
        return ecg * (record.adc_gain[0] / self.gain)


def frames_on_disk(header: Path, file: Path, signals: Sequence[Signal], stated: int) -> int:
    """The frames that a header states, which the file must hold, or else all that it holds."""
    fmt, size = signals[0].fmt, PartialFile(file).size() - signals[0].byte_offset
    if fmt not in (*_DTYPES, *_PACKED, *_COMPRESSED) or any(s.fmt != fmt for s in signals):
        formats = " and ".join(dict.fromkeys(signal.fmt for signal in signals))
        raise UserError(f"{header}: WFDB has no file in format {formats}. Mend the header.")
    if fmt in _COMPRESSED and not stated:
        raise UserError(f"{header} gives no length. Add the number of samples to its first line.")
    if fmt in _COMPRESSED:
        held = stated if size > 0 else 0
    else:
        samples, per_bytes = _PACKED.get(fmt) or (1, int(_DTYPES[fmt][2:]))
        held = size * samples // per_bytes // sum(signal.per_frame for signal in signals)
    if held <= 0:
        raise MissingData(f"{file} is missing or empty. Copy it beside its header.")
    if held < stated:
        raise MissingData(
            f"{file} is shorter than its header says: it holds {held:,} of {stated:,} frames. "
            "Copy it again."
        )
    return stated or held


def rare_ecg(path: Path, header: Header, index: int, file: Path, gain: float) -> Pieced:
    """One signal of a record in one piece. `gain` is in steps per mV."""
    signal = header.signals[index]
    fs, length = header.fs * signal.per_frame, header.frames * signal.per_frame
    if signal.fmt in _DTYPES:
        source = _in_place(header, index, file, gain)
    else:
        names = (file.name, path.suffix) == (signal.file, ".hea") and signal.file.isascii()
        if not names:
            raise UserError(
                f"{path}: format {signal.fmt} in this layout is read only from files named "
                f"as the header spells them, without accents. Rename {file.name} and its header."
            )
        source = LibraryEcg(path, fs, index, signal, gain)
    skew = signal.skew * signal.per_frame
    return Pieced(path, fs, length, (Part(0, length - skew, source, skew),))


def _in_place(header: Header, index: int, file: Path, gain: float) -> EcgSource:
    signal, dtype = header.signals[index], _DTYPES[header.signals[index].fmt]
    size = int(dtype[2:])
    sizes = [size * other.per_frame * (other.file == signal.file) for other in header.signals]
    offset = next(other.byte_offset for other in header.signals if other.file == signal.file)
    half = 2 ** (8 * size - 1)
    zero = half if dtype[1] == "u" else 0
    stored = FramedEcg(
        path=file,
        fs=header.fs * signal.per_frame,
        length=header.frames * signal.per_frame,
        dtype=dtype,
        first_byte=offset + sum(sizes[:index]),
        frame_bytes=sum(sizes),
        per_frame=signal.per_frame,
        gain_mv=1 / gain,
        offset_mv=-(signal.baseline + zero) / gain,
    )
    if signal.fmt != "8":
        return replace(stored, invalid=zero - half)
    levels = [signal.first_value]
    for stop in range(_SUM_BLOCK, stored.length + 1, _SUM_BLOCK):
        levels.append(levels[-1] + int(stored.steps(stop - _SUM_BLOCK, stop).sum(dtype=int)))
    return DifferenceEcg(stored, stored.fs, tuple(levels))
