"""ECG in local WFDB records.

`WfdbEcg` reads the usual layout. `Pieced` holds the rarer ones: other formats, skew, several
samples a frame, and segments.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bench.data.download.parts import PartialFile, Span
from bench.data.frames import INT24, FramedEcg, check_range
from bench.data.physionet.header import ABSENT, Header, Signal, beside, segment_header
from bench.data.recording import MV_PER_UNIT, EcgSource
from bench.errors import MissingData, UserError, unknown_name

_BITS = {"212": 12, "16": 16}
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


@dataclass(frozen=True, kw_only=True)
class WfdbEcg(EcgSource):
    """One channel of a signal file in format 212 or 16, which need be on disk only where read.

    Attributes:
        width: How many channels the file interleaves.
        column: The place of this one among them.
        gain: Steps per mV.
    """

    path: Path
    fs: float
    length: int
    bits: int
    width: int
    column: int
    byte_offset: int
    gain: float
    baseline: int

    def read(self, start: int, stop: int) -> np.ndarray:
        content = self._content(start, stop)
        if self.bits == 16:
            steps = np.frombuffer(content, dtype="<i2")
        else:
            steps = _unpack_212(content)[start * self.width % 2 :]
        steps = steps[self.column :: self.width][: stop - start]
        ecg = (steps.astype(float) - self.baseline) / self.gain
        ecg[steps == -(2 ** (self.bits - 1))] = np.nan
        return ecg

    def digest(self, start: int, stop: int) -> str:
        layout = (self.bits, self.width, self.column, start * self.width % 2, stop - start)
        fingerprint = hashlib.sha256(repr((layout, self.gain, self.baseline)).encode())
        fingerprint.update(self._content(start, stop))
        return fingerprint.hexdigest()

    def byte_span(self, start: int, stop: int) -> Span:
        """The bytes that hold these samples. Format 212 packs two samples in three bytes."""
        first, last = start * self.width, stop * self.width
        if self.bits == 12:
            first -= first % 2
        return (
            self.byte_offset + first * self.bits // 8,
            self.byte_offset + (last * self.bits + 7) // 8,
        )

    def _content(self, start: int, stop: int) -> bytes:
        check_range(self.path, start, stop, self.length)
        content = PartialFile(self.path).read(*self.byte_span(start, stop))
        if self.bits == 12 and stop * self.width % 2:
            # The upper half of the last byte belongs to the next sample.
            return content[:-1] + bytes([content[-1] & 0x0F, 0])
        return content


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


def ecg_of(
    path: Path, header: Header, channel: int | str = 0, *, whole: bool = False
) -> WfdbEcg | Pieced:
    """One channel of the record whose header, already read, lies at `path`.

    A `WfdbEcg` may be on disk in part, unless `whole` is set. Any other must be whole.
    """
    index = _channel_index(path, header, channel)
    signal = header.signals[index]
    if header.segments:
        return _joined(path, header, index)
    gain, file = signal.gain / _mv_per_unit(path, signal), beside(path, signal.file)
    in_file = [other for other in header.signals if other.file == signal.file]
    column = sum(other.file == signal.file for other in header.signals[:index])
    alike = all(s.fmt == signal.fmt and s.per_frame == 1 and not s.skew for s in in_file)
    plain = alike and signal.fmt in _BITS
    frames = header.frames
    if whole or not plain or not frames:
        frames = _frames_on_disk(path, file, in_file, frames)
    if not plain:
        return _rare_ecg(path, replace(header, frames=frames), index, file, gain)
    return WfdbEcg(
        path=file,
        fs=header.fs,
        length=frames,
        bits=_BITS[signal.fmt],
        width=len(in_file),
        column=column,
        byte_offset=in_file[0].byte_offset,
        gain=gain,
        baseline=signal.baseline,
    )


def segments_of(path: Path, header: Header, index: int) -> list[tuple[int, Path, Header, int]]:
    """The segments that hold a signal: the first frame, header file, header and channel of each."""
    name = header.signals[index].name
    namesakes = sum(signal.name == name for signal in header.signals[:index])
    # After a layout, which has no length, each segment has signals of its own choosing.
    by_name, found, start = header.segments[0][1] == 0, [], 0
    for segment, frames in header.segments:
        if segment != ABSENT and frames:
            file, own = segment_header(path, segment)
            if own.fs != header.fs or 0 < own.frames < frames:
                raise UserError(
                    f"{file} gives {own.frames:,} frames at {own.fs:g} Hz, but {path.name} gives "
                    f"that segment {frames:,} at {header.fs:g} Hz. Correct one or get them again."
                )
            named = [at for at, signal in enumerate(own.signals) if signal.name == name]
            for channel in named[namesakes:][:1] if by_name else [index]:
                found.append((start, file, replace(own, frames=frames), channel))
        start += frames
    return found


def _frames_on_disk(header: Path, file: Path, signals: Sequence[Signal], stated: int) -> int:
    """The frames that a header states, which the file must hold, or else all that it holds."""
    fmt, size = signals[0].fmt, PartialFile(file).size() - signals[0].byte_offset
    if fmt not in (*_DTYPES, *_PACKED, *_COMPRESSED) or any(s.fmt != fmt for s in signals):
        formats = " and ".join(dict.fromkeys(signal.fmt for signal in signals))
        raise UserError(f"{header}: WFDB has no file in format {formats}. Correct the header.")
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


def _rare_ecg(path: Path, header: Header, index: int, file: Path, gain: float) -> Pieced:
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


def _joined(path: Path, header: Header, index: int) -> Pieced:
    per_frame = header.signals[index].per_frame
    fs, parts = header.fs * per_frame, []
    for start, file, own, channel in segments_of(path, header, index):
        source = ecg_of(file, own, channel, whole=True)
        if source.fs != fs:
            raise UserError(
                f"{file} has the signal at {source.fs:g} Hz, and {path.name} at {fs:g} Hz. "
                "List that segment as a recording of its own."
            )
        parts.append(Part(start * per_frame, source.length, source))
    if not parts:
        raise MissingData(f"No segment of {path} holds channel {index}. Choose another.")
    return Pieced(path, fs, header.frames * per_frame, tuple(parts))


def _channel_index(path: Path, header: Header, channel: int | str) -> int:
    names = [signal.name for signal in header.signals]
    if not names:
        raise UserError(f"{path} lists no signal, so the record has no ECG. Choose another.")
    if isinstance(channel, str):
        for index, name in enumerate(names):
            if name.casefold() == channel.strip().casefold():
                return index
        raise unknown_name(f"channel of {path}", channel, names)
    if not 0 <= channel < len(names):
        raise UserError(f"{path} has no channel {channel}. Choose from 0 to {len(names) - 1}.")
    return channel


def _mv_per_unit(path: Path, signal: Signal) -> float:
    unit = signal.unit.casefold().replace("μ", "u")
    if unit not in MV_PER_UNIT:
        raise UserError(
            f"{path}: channel '{signal.name}' is in {signal.unit}, not in V, mV or uV. "
            "Choose an ECG channel."
        )
    return MV_PER_UNIT[unit]


def _unpack_212(content: bytes) -> np.ndarray:
    groups = np.frombuffer(content, dtype=np.uint8).reshape(-1, 3).astype(np.int16)
    steps = np.empty(2 * len(groups), dtype=np.int16)
    # Shifting to the top of 16 bits and back extends the sign.
    steps[0::2] = (groups[:, 1] << 12 | groups[:, 0] << 4) >> 4
    steps[1::2] = (groups[:, 1] >> 4 << 12 | groups[:, 2] << 4) >> 4
    return steps
