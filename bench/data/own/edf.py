"""ECG in EDF and EDF+ files, which edfio maps into memory rather than loads."""

import hashlib
import math
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from bench.data.own import limits
from bench.data.own.content import changed
from bench.data.own.options import Options, agreed_unit, choose_channel, mv_per_unit
from bench.data.recording import EcgSource
from bench.errors import MissingData, UserError

if TYPE_CHECKING:
    from edfio import Edf

# edfio overwrites the header's count of data records with the number that it finds.
_RECORD_COUNT = slice(236, 244)


@dataclass(frozen=True, kw_only=True)
class EdfEcg(EcgSource):
    """One signal of an EDF file. A stored step is worth `steps * gain_mv + offset_mv`."""

    file_format: ClassVar[str] = "EDF"

    path: Path
    channel: int
    fs: float
    length: int
    gain_mv: float
    offset_mv: float

    def read(self, start: int, stop: int) -> np.ndarray:
        return self._steps(start, stop) * self.gain_mv + self.offset_mv

    def digest(self, start: int, stop: int) -> str:
        scale = repr((self.gain_mv, self.offset_mv)).encode()
        return hashlib.sha256(scale + self._steps(start, stop).tobytes()).hexdigest()

    def _steps(self, start: int, stop: int) -> np.ndarray:
        if not 0 <= start <= stop <= self.length:
            raise ValueError(f"{self.path} has {self.length} samples, not {start} to {stop}.")
        try:
            signal = _map(self.path).signals[self.channel]
            return signal.get_digital_slice(start / self.fs, stop / self.fs)
        except (OSError, ValueError, IndexError) as error:
            raise changed(self.path) from error


def open_edf(path: Path, options: Options) -> EdfEcg:
    """One signal of a continuous EDF or EDF+ file."""
    limits.check_size(path, limits.ECG_BYTES)
    try:
        return _describe(path, options)
    except UserError:
        raise
    except Exception as error:  # edfio meets a bad header with errors of every type.
        raise UserError(
            f"{path} is not a readable EDF file ({type(error).__name__}: {error}). Export it again."
        ) from error


def _describe(path: Path, options: Options) -> EdfEcg:
    edf = _map(path)
    with path.open("rb") as file:
        promised = int(file.read(_RECORD_COUNT.stop)[_RECORD_COUNT])
    if edf.num_data_records < max(promised, 1):
        raise MissingData(
            f"{path} is cut short: it holds {edf.num_data_records:,} of {promised:,} data records. "
            "Copy or export it again."
        )
    limits.check_duration(path, edf.duration)
    if edf.reserved.startswith("EDF+D") and not edf.is_continuous:
        raise UserError(
            f"{path} is a discontinuous recording (EDF+D), so its samples are not evenly spaced "
            "in time. Export it as continuous (EDF+C), or export each part as its own file."
        )
    channel = choose_channel(path, [signal.label for signal in edf.signals], options.channel)
    signal = edf.signals[channel]
    # The standard asks for ASCII, yet recorders write the micro sign in Latin-1 and in UTF-8.
    dimension = signal.physical_dimension.replace("Âµ", "u").replace("Î¼", "u")
    scale = mv_per_unit(agreed_unit(path, options.unit, dimension))
    if scale is None:
        raise UserError(
            f"{path}: channel '{signal.label}' is in '{dimension}', not in V, mV or uV. Choose an "
            "ECG channel, or set unit."
        )
    steps = signal.digital_max - signal.digital_min
    gain = (signal.physical_max - signal.physical_min) / steps if steps else 0.0
    if gain == 0 or not math.isfinite(gain):
        raise UserError(f"{path}: channel '{signal.label}' has an empty range. Export it again.")
    return EdfEcg(
        path=path,
        channel=channel,
        fs=signal.sampling_frequency,
        length=edf.num_data_records * signal.samples_per_data_record,
        gain_mv=gain * scale,
        offset_mv=(signal.physical_min - gain * signal.digital_min) * scale,
    )


def _map(path: Path) -> "Edf":
    import edfio

    with warnings.catch_warnings():
        # It warns of a short file, which `_describe` refuses, and of a count of -1, which is legal.
        warnings.simplefilter("ignore")
        return edfio.read_edf(path, lazy_load_data=True, header_encoding="latin-1")
