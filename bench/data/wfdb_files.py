"""ECG in local WFDB records."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bench.data.download.parts import PartialFile, Span
from bench.data.physionet.header import Header, Signal, read_header
from bench.data.recording import MV_PER_UNIT, EcgSource
from bench.errors import MissingData, UserError, unknown_name

# wfdb drops the first letter of "µV" as it reads a header, so `_mv_per_unit` looks for it.
_MICRO_SIGNS = ("\u00b5".encode(), "\u03bc".encode(), b"\xb5")
_BITS = {"212": 12, "16": 16}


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
        _check_range(self.path, start, stop, self.length)
        content = PartialFile(self.path).read(*self.byte_span(start, stop))
        if self.bits == 12 and stop * self.width % 2:
            # The upper half of the last byte belongs to the next sample.
            return content[:-1] + bytes([content[-1] & 0x0F, 0])
        return content


@dataclass(frozen=True)
class _LibraryEcg(EcgSource):
    """The rarer layouts, read by wfdb: other formats, segments, skew, several samples a frame."""

    path: Path
    fs: float
    length: int
    channel: int
    per_frame: int
    mv_per_unit: float

    def read(self, start: int, stop: int) -> np.ndarray:
        from bench.data.physionet.library import wfdb

        _check_range(self.path, start, stop, self.length)
        if start == stop:
            return np.empty(0)
        try:
            record = wfdb.rdrecord(
                str(self.path.with_suffix("")),
                sampfrom=start // self.per_frame,
                sampto=-(-stop // self.per_frame),
                channels=[self.channel],
                smooth_frames=False,
            )
        except Exception as error:  # wfdb meets a short file with errors of every type.
            raise MissingData(
                f"Cannot read the signal of {self.path} ({type(error).__name__}: {error}). "
                "Check that its signal files are there and whole."
            ) from error
        return record.e_p_signal[0][start % self.per_frame :][: stop - start] * self.mv_per_unit


def open_wfdb_ecg(path: Path, channel: int | str = 0) -> tuple[EcgSource, int]:
    """One channel of a record in mV, and its length in samples.

    Args:
        path: The record's header or signal file, or its name without an extension.
        channel: The signal's name, or its number from 0.
    """
    path = path.absolute()
    beside = path.with_name(f"{path.name}.hea")
    path = beside if beside.is_file() else path.with_suffix(".hea")
    source = ecg_of(path, read_header(path), channel)
    return source, source.length


def ecg_of(path: Path, header: Header, channel: int | str = 0) -> WfdbEcg | _LibraryEcg:
    """One channel of the record whose header, already read, lies at `path`."""
    index = _channel_index(path, header, channel)
    signal = header.signals[index]
    mv_per_unit = _mv_per_unit(path, signal)
    in_file = [other for other in header.signals if other.file == signal.file]
    plain = all(s.fmt == signal.fmt and s.per_frame == 1 and not s.skew for s in in_file)
    if header.segmented or not plain or signal.fmt not in _BITS:
        if not header.frames:
            raise UserError(f"{path} gives no length. Add the number of samples to its first line.")
        per_frame = signal.per_frame
        return _LibraryEcg(
            path, header.fs * per_frame, header.frames * per_frame, index, per_frame, mv_per_unit
        )
    file, bits, offset = path.parent / signal.file, _BITS[signal.fmt], in_file[0].byte_offset
    length = header.frames or (PartialFile(file).size() - offset) * 8 // (bits * len(in_file))
    if length <= 0:
        raise MissingData(f"{file} is missing or empty. Copy it beside its header.")
    return WfdbEcg(
        path=file,
        fs=header.fs,
        length=length,
        bits=bits,
        width=len(in_file),
        column=sum(other.file == signal.file for other in header.signals[:index]),
        byte_offset=offset,
        gain=signal.gain / mv_per_unit,
        baseline=signal.baseline,
    )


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
    unit = signal.unit.lower()
    if unit == "v" and any(b"/" + micro + b"V" in path.read_bytes() for micro in _MICRO_SIGNS):
        unit = "uv"
    if unit not in MV_PER_UNIT:
        raise UserError(
            f"{path}: channel '{signal.name}' is in {signal.unit}, not in V, mV or uV. "
            "Choose an ECG channel."
        )
    return MV_PER_UNIT[unit]


def _check_range(path: Path, start: int, stop: int, length: int) -> None:
    if not 0 <= start <= stop <= length:
        raise ValueError(f"{path} has {length} samples: cannot read {start} to {stop}.")


def _unpack_212(content: bytes) -> np.ndarray:
    groups = np.frombuffer(content, dtype=np.uint8).reshape(-1, 3).astype(np.int16)
    steps = np.empty(2 * len(groups), dtype=np.int16)
    # Shifting to the top of 16 bits and back extends the sign.
    steps[0::2] = (groups[:, 1] << 12 | groups[:, 0] << 4) >> 4
    steps[1::2] = (groups[:, 1] >> 4 << 12 | groups[:, 2] << 4) >> 4
    return steps
