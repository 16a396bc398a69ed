"""A WFDB record, named by its header, a signal file or an annotation file."""

import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from bench.data.own import limits
from bench.data.own.channels import choose_channel
from bench.data.own.options import ReadingOptions, check_agreed_rate, mv_per_unit, standard_unit
from bench.data.own.reading import Beats, Format, Head, Lead
from bench.data.physionet.annotations import AnnotatedBeats, parse_annotations
from bench.data.physionet.header import Header, beside, read_header, starts_header
from bench.data.wfdb_files import ecg_of, segments_of
from bench.errors import MissingData, UserError

# The usual extensions of beat annotations, the most trusted first.
_ANNOTATORS = ("atr", "ecg", "qrs", "ari", "gqrs", "wqrs", "sqrs", "xqrs", "ann")


def main_file(path: Path) -> Path:
    """The file that stands for a recording: a WFDB record's header, or else the file itself."""
    path = path.absolute()
    if not _is_file(path) and _is_file(named := beside(path, f"{path.name}.hea")):
        return named
    suffix = path.suffix.lower()
    if suffix in (".dat", ".atr", ".mat") and (header := _header_beside(path)):
        with suppress(UserError):
            if suffix != ".mat" or _is_signal_file(path, read_header(header)):
                return header
    return path


def _is_file(path: Path) -> bool:
    return os.path.isfile(path)  # noqa: PTH113 (Path raises for a name that is too long)


def _is_signal_file(path: Path, header: Header) -> bool:
    return any(beside(path, signal.file) == path for signal in header.signals)


def _header_beside(path: Path) -> Path | None:
    header = beside(path, f"{path.stem}.hea")
    return header if _is_file(header) else None


def _recognises(head: Head) -> bool:
    if head.text:
        return head.path.suffix.lower() == ".hea" or starts_header(head.text)
    return _header_beside(head.path) is not None


def _read(named: Path, options: ReadingOptions) -> Lead | Beats:
    path = named if named.suffix.lower() == ".hea" else _header_beside(named) or named
    header = read_header(path)
    is_annotation = named != path and not _is_signal_file(named, header)
    files = [named] if is_annotation else [beside(path, f"{path.stem}.{a}") for a in _ANNOTATORS]
    if options.kind == "rr" or not header.signals:
        found = (_annotated_beats(file, header) for file in files)
        return _beats_alone(path, header, options, next(filter(None, found), None))
    try:
        lead = _lead(path, header, options)
    except MissingData as error:
        if any(map(Path.is_file, files)):
            raise MissingData(f"{error} Or set kind to rr, to read its annotated beats.") from None
        raise
    # Other annotators than the reference are often a program's, so they must be asked for.
    return replace(lead, beats=_annotated_beats(files[0], header))


def _annotated_beats(file: Path, header: Header) -> AnnotatedBeats | None:
    """None too for a file that marks only rhythms, as vfdb's do."""
    if not file.is_file() or not AnnotatedBeats(file, header.fs).times_s().size:
        return None
    # The file may have a clock of its own.
    return AnnotatedBeats(file, parse_annotations(file.read_bytes())[2] or header.fs)


def _beats_alone(
    path: Path, header: Header, options: ReadingOptions, beats: AnnotatedBeats | None
) -> Beats:
    if options.kind == "ecg":
        raise UserError(f"{path} holds no signal. Leave kind and unit out, to read its beats.")
    if beats is None or beats.times_s().size < 3:
        lack = "Leave kind and unit out" if header.signals else "It has no signal either"
        raise UserError(
            f"{path} has no annotation file of beats beside it, such as {path.stem}.atr. {lack}."
        )
    check_agreed_rate(path, options.fs, beats.fs)
    return Beats(beats, "annotated beats", beats.path.name, f"samples at {beats.fs:g} Hz")


def _lead(path: Path, header: Header, options: ReadingOptions) -> Lead:
    index = choose_channel(path, [signal.name for signal in header.signals], options.channel)
    signal = header.signals[index]
    limits.check_rate(path, header.fs * signal.per_frame)
    limits.check_duration(path, header.frames / header.fs)
    if header.segments:
        # A layout's unit and gain are not those of any sample.
        for _, _, segment, channel in segments_of(path, header, index)[:1]:
            signal = segment.signals[channel] if channel < len(segment.signals) else signal
    elif mv_per_unit(standard_unit(signal.unit)) is None:
        # What is no voltage is read as it stands, for `unit` to settle.
        as_it_stands = tuple(replace(other, unit="mV") for other in header.signals)
        header = replace(header, signals=as_it_stands)
    source = ecg_of(path, header, index, whole=True)
    step_mv = (mv_per_unit(standard_unit(signal.unit)) or 1.0) / abs(signal.gain)
    return Lead(source, source.length, signal.name or str(index), signal.unit, step_mv)


WFDB = Format("WFDB", _recognises, _read)
