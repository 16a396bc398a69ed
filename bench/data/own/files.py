"""Opening one of a user's recordings, whatever its format, and checking what was read."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from bench.core.console import warn
from bench.core.storage.hashing import digest
from bench.data.own import heart, limits
from bench.data.own.amplitude import settle_unit
from bench.data.own.channels import UnclearChannel
from bench.data.own.formats import find_format
from bench.data.own.formats.wfdb_record import main_file
from bench.data.own.options import ReadingOptions, check_agreed_rate, shown_unit
from bench.data.own.reading import Beats, Format, Lead
from bench.data.recording import EcgSource, Recording

_CHANNELS_TRIED = 16


@dataclass(frozen=True, kw_only=True)
class OwnRecording(Recording):
    """`reading` says how its file was understood."""

    reading: str = field(compare=False)


@dataclass(frozen=True)
class OwnEcg(EcgSource):
    """A reader's signal, times the factor that the settled unit asks for."""

    source: EcgSource
    fs: float
    scale: float
    file_format: str

    def read(self, start: int, stop: int) -> np.ndarray:
        return self.source.read(start, stop) * self.scale

    def digest(self, start: int, stop: int) -> str:
        unscaled = self.source.digest(start, stop)
        return unscaled if self.scale == 1 else digest(unscaled, self.scale)


@np.errstate(over="ignore", invalid="ignore")  # A damaged file may hold any number.
def open_recording(
    path: Path,
    *,
    fs: float | None = None,
    channel: int | str | None = None,
    unit: str | None = None,
    kind: str | None = None,
    onset_s: float | None = None,
) -> Recording:
    """Open an ECG or a list of beats, named after its file. Warns if it is unlike a heart.

    Args:
        fs: The sampling rate in Hz, if the file gives none. Intervals are then in samples.
        channel: A signal's name, or its number from 0. The default is the first ECG.
        unit: V, mV, uV or steps per mV (`200/mV`) for ECG; s or ms for intervals.
        kind: `ecg` or `rr`, for a file that does not make it plain.
        onset_s: When fibrillation starts. Only what precedes it must look like a heart.
    """
    path = main_file(Path(path))
    options = ReadingOptions(fs, channel, unit, kind).checked(path)
    file_format = find_format(path)
    try:
        found = file_format.read(path, options)
    except UnclearChannel as unclear:
        found = _lead_with_a_heart(path, file_format, options, unclear, onset_s)
    for note in found.notes:
        warn(note)
    if isinstance(found, Beats):
        recording, doubt = _of_beats(path, found, onset_s)
    else:
        recording, doubt = _of_lead(path, found, file_format, options, onset_s)
    reading = f"{file_format.name}, {recording.reading}"
    if doubt:
        warn(
            f"{path} may not be a heart signal: {doubt}. It was read as {reading}. Check channel, "
            "fs and kind."
        )
    return replace(recording, onset_s=onset_s, reading=reading)


def what_was_read(recording: Recording) -> str:
    """Format, channel, unit, rate, length and heart rate. Empty for a database's recording."""
    return f"{recording.name}: {recording.reading}" if isinstance(recording, OwnRecording) else ""


def _of_beats(path: Path, beats: Beats, onset_s: float | None) -> tuple[OwnRecording, str]:
    times_s = beats.source.times_s()
    end_s = float(times_s[-1])
    limits.check_duration(path, end_s)
    rr_s = np.diff(times_s)
    # A gap is written as one long interval.
    usual_s = rr_s[(rr_s < 10) & (times_s[1:] <= max(onset_s or end_s, times_s[1]))]
    bpm = 60 / float(usual_s.mean()) if usual_s.size else np.nan
    reading = (
        f"{beats.channel}, in {beats.unit}: {beats.what}, {rr_s.size} intervals, {end_s:.1f} s, "
        f"{_rate(bpm)}"
    )
    recording = OwnRecording(
        name=path.name, patient=path.name, end_s=end_s, beats=beats.source, reading=reading
    )
    return recording, heart.rate_doubt(bpm)


def _of_lead(
    path: Path, lead: Lead, file_format: Format, options: ReadingOptions, onset_s: float | None
) -> tuple[OwnRecording, str]:
    fs = lead.source.fs
    check_agreed_rate(path, options.fs, fs)
    survey = _survey(path, lead, onset_s)
    unit, scale = settle_unit(path, lead, options.unit, survey.piece_spans)
    reading = (
        f"channel {lead.channel}, in {shown_unit(unit)}: ECG {fs:g} Hz, "
        f"{f'{lead.length / fs:.1f}'.removesuffix('.0')} s, "
        f"{_rate(survey.bpm, exact=survey.whole)}, span {survey.span * scale:,.2f} mV"
    )
    recording = OwnRecording(
        name=path.name,
        patient=path.name,
        end_s=lead.length / fs,
        ecg=OwnEcg(lead.source, fs, scale, file_format.name),
        beats=lead.beats,
        reading=reading,
    )
    return recording, survey.doubt


def _survey(path: Path, lead: Lead, onset_s: float | None) -> heart.Survey:
    fs = lead.source.fs
    limits.check_rate(path, fs)
    limits.check_duration(path, lead.length / fs)
    before_onset = round(max(onset_s, 10) * fs) if onset_s else lead.length
    return heart.survey_source(lead.source, min(before_onset, lead.length))


def _lead_with_a_heart(
    path: Path,
    file_format: Format,
    options: ReadingOptions,
    unclear: UnclearChannel,
    onset_s: float | None,
) -> Lead:
    """The first unnamed channel that looks like a heart, by preference with a narrow QRS."""
    hearts = []
    for channel in unclear.unnamed[:_CHANNELS_TRIED]:
        lead = file_format.read(path, replace(options, channel=channel, kind="ecg"))
        assert isinstance(lead, Lead)
        survey = _survey(path, lead, onset_s)
        if not survey.doubt:
            hearts.append((not survey.steep, channel, lead))
            if survey.steep:
                break
    if not hearts:
        raise unclear
    _, channel, lead = min(hearts)
    warn(
        f"{path} does not name its channels. Channel {channel} is read, as it looks like an ECG. "
        "Set channel to confirm."
    )
    return lead


def _rate(bpm: float, *, exact: bool = True) -> str:
    return "no beats" if np.isnan(bpm) else f"{bpm:.1f} bpm" if exact else f"about {bpm:.0f} bpm"
