"""Opening one of a user's recordings, whatever its format."""

from dataclasses import replace
from pathlib import Path

from bench.console import warn
from bench.data.own import limits
from bench.data.own.edf import open_edf
from bench.data.own.layout import Layout, find_layout
from bench.data.own.options import (
    S_PER_UNIT,
    Options,
    agreed_unit,
    check_agreed_rate,
    choose_channel,
    mv_per_unit,
    standard_unit,
)
from bench.data.own.rr_list import named_rr_columns, open_rr_list, resembles_rr
from bench.data.own.text import fold, split_heading
from bench.data.own.text_ecg import open_text_ecg
from bench.data.physionet.annotations import AnnotatedBeats
from bench.data.physionet.header import read_header
from bench.data.recording import EcgSource, Recording
from bench.data.wfdb_files import WfdbEcg, open_wfdb_ecg
from bench.errors import MissingData, UserError, unknown_name

_KINDS = ("ecg", "rr")
_RR_SUFFIXES = (".rr", ".rri", ".ibi")
_EDF_SUFFIXES = (".edf", ".rec")


def open_recording(
    path: Path,
    *,
    fs: float | None = None,
    channel: int | str | None = None,
    unit: str | None = None,
    kind: str | None = None,
) -> Recording:
    """Open a WFDB record, an EDF file, a text ECG or an RR list, as a control named after the file.

    Args:
        fs: The sampling rate in Hz, for a text ECG without a time column.
        channel: A signal's name, or its number from 0. The default is the first ECG.
        unit: V, mV, uV or steps per mV (`200/mV`) for ECG; s or ms for intervals.
        kind: `ecg` or `rr`, for a text file that does not make it plain.
    """
    path = main_file(Path(path))
    options = _checked(path, Options(fs, channel, unit, kind))
    if path.suffix.lower() in (".hea", *_EDF_SUFFIXES) and options.kind == "rr":
        raise UserError(f"{path} is not a text list of RR intervals. Leave kind and unit out.")
    if path.suffix == ".hea":
        return _open_wfdb(path, options)
    if path.suffix.lower() in _EDF_SUFFIXES:
        edf = open_edf(path, options)
        return _ecg_recording(path, edf, edf.length, options)

    limits.check_size(path, limits.RR_BYTES if options.kind == "rr" else limits.ECG_BYTES)
    layout = find_layout(path)
    if (options.kind or _kind_of(layout, options)) == "ecg":
        text = open_text_ecg(layout, options)
        return _ecg_recording(path, text, text.length, options)
    beats = open_rr_list(path, options)
    end_s = float(beats.times_s()[-1])
    limits.check_duration(path, end_s)
    return Recording(name=path.name, patient=path.name, end_s=end_s, beats=beats)


def main_file(path: Path) -> Path:
    """The file that stands for a recording: a WFDB record's header, or else the file itself."""
    path = path.absolute()
    try:
        if path.suffix.lower() in (".dat", ".atr") and path.with_suffix(".hea").is_file():
            return path.with_suffix(".hea")
        if not path.is_file() and (header := Path(f"{path}.hea")).is_file():
            return header
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror or error}.") from error
    return path


def _checked(path: Path, options: Options) -> Options:
    unit = standard_unit(options.unit or "") or None
    kind = fold(options.kind or "") or None
    if kind is not None and kind not in _KINDS:
        raise unknown_name("kind", kind, _KINDS)
    if unit is not None:
        if unit not in ("s", "ms") and mv_per_unit(unit) is None:
            raise unknown_name("unit", unit, ["V", "mV", "uV", "200/mV", "s", "ms"])
        implied = "rr" if unit in S_PER_UNIT else "ecg"
        if kind not in (None, implied):
            raise UserError(f"{path}: unit {options.unit} does not suit kind {kind}. Correct one.")
        kind = implied
    if options.fs is not None and kind != "rr":
        limits.check_rate(path, options.fs)
    fs = None if options.fs is None or kind == "rr" else float(options.fs)
    return Options(fs, options.channel, unit, kind)


def _kind_of(layout: Layout, options: Options) -> str:
    named = named_rr_columns(layout)
    if options.channel is not None:
        names = [layout.names[column] for column in layout.signals]
        chosen = layout.signals[choose_channel(layout.path, names, options.channel)]
        named = [column for column in named if column == chosen]
    has_ecg = options.channel is None and any(
        mv_per_unit(unit) or "ecg" in split_heading(name)[0]
        for name, unit in zip(layout.names, layout.units, strict=True)
    )
    if (named and not has_ecg) or layout.path.suffix.lower() in _RR_SUFFIXES:
        return "rr"
    if options.fs is None and layout.clock is None and not has_ecg and resembles_rr(layout):
        warn(f"{layout.path} is read as RR intervals. Set kind to rr to confirm, or fs for ECG.")
        return "rr"
    return "ecg"


def _open_wfdb(path: Path, options: Options) -> Recording:
    header = read_header(path)
    channel = choose_channel(path, [signal.name for signal in header.signals], options.channel)
    ecg, length = open_wfdb_ecg(path, channel)
    if options.unit:
        agreed_unit(path, options.unit, header.signals[channel].unit)
    recording = _ecg_recording(path, ecg, length, options)
    if isinstance(ecg, WfdbEcg):
        limits.check_size(ecg.path, limits.ECG_BYTES)
        if ecg.path.stat().st_size < ecg.byte_span(0, length)[1]:
            raise MissingData(f"{ecg.path} is shorter than its header says. Copy it again.")
    beats = AnnotatedBeats(path.with_suffix(".atr"), header.fs)
    # Some annotation files, such as vfdb's, mark only rhythms.
    if beats.path.is_file() and beats.times_s().size:
        return replace(recording, beats=beats)
    return recording


def _ecg_recording(path: Path, ecg: EcgSource, length: int, options: Options) -> Recording:
    limits.check_rate(path, ecg.fs)
    check_agreed_rate(path, options.fs, ecg.fs)
    limits.check_duration(path, length / ecg.fs)
    return Recording(name=path.name, patient=path.name, end_s=length / ecg.fs, ecg=ecg)
