"""Formats that are known by their signs but not read, and the way from each to one that is."""

import re

from bench.data.own.reading import Head
from bench.errors import UserError

_EXPORT = "Export the recording as EDF or CSV from the program that made it"
_BIOSIG = "Convert it to EDF, for example with BioSig's `save2gdf -f=EDF`"
_MNE = "Convert it to EDF, for example with MNE-Python"
_PYTHON = "Load it in Python, and save the signal with numpy.save or as CSV"
_SHEET = "Save the sheet with the recording as CSV"
_UNPACK = "Unpack it, and name the recording that it holds"
_SAMPLES = "It has no samples. Export the recording itself as EDF or CSV"
_INTERVALS = "Export its RR intervals as CSV, one on each row"
_LABCHART = "Export it from LabChart as text with the block header, or as MATLAB"
_ACQKNOWLEDGE = "Save it from AcqKnowledge as text with the header, or as MATLAB or EDF"
_SCP = ("an SCP-ECG file", _BIOSIG)

# Each matches from the first byte, and the first to match counts.
_BINARY = {
    rb"MATLAB 7\.3": ("a MATLAB v7.3 (HDF5) file", "Save it again with MATLAB's option -v7"),
    rb"\x89HDF\r\n": ("an HDF5 file", f"{_PYTHON}. From OpenSignals, save it as text"),
    rb".{128}DICM": ("a DICOM file", f"{_PYTHON}. The library pydicom reads its waveforms"),
    rb".{8}\0\0.{6}SCPECG|.{8}\0\0.{12}\0\0.{4}\x07\0\0\0\x01\0": _SCP,
    rb"@.MFR ": ("an MFER file", _BIOSIG),
    rb"ANN  1\.0": ("an ISHNE annotation file", "Name the ECG that it belongs to, {stem}.ecg"),
    rb"ALIVE\0": (
        "a Kardia (AliveCor) ATC file",
        "Read it with AliveCor's library ATCpy, and save the lead as CSV",
    ),
    rb"CFWB": ("a LabChart binary (adibin) file", _LABCHART),
    rb"..\(C\) CED 87": ("a Spike2 file", "Export it from Spike2 as text or EDF"),
    rb"ABF[ 2].{0,8}\0": ("an Axon (ABF) file", _BIOSIG),
    rb"\* MICROMED": ("a Micromed (TRC) file", _EXPORT),
    rb"GDF [0-2]\.\d\d": ("a GDF file", _BIOSIG),
    rb"XDF:": ("an XDF (Lab Streaming Layer) file", f"{_PYTHON}. The library pyxdf reads it"),
    rb"TDSm": ("a LabVIEW TDMS file", f"{_PYTHON}. The library npTDMS reads it"),
    rb"(\xef\xbb\xbf)?Brain ?Vision (Data Exchange|V-Amp)": ("a BrainVision header", _MNE),
    rb"\0\0\0\x64\0\0\0\x1f\0\0\0\x14": ("a FIF (MNE) file", _MNE),
    rb".{8}\.FIT": ("a Garmin FIT file", _INTERVALS),
    rb"RIFF.{4}WAVE": ("a WAV sound file", _PYTHON),
    rb"fLaC": (
        "a FLAC file without a WFDB header",
        "Copy its .hea header beside it, and name that",
    ),
    rb"PAR1\x15": ("a Parquet file", _PYTHON),
    rb"ARROW1\0": ("an Arrow (Feather) file", _PYTHON),
    rb"Obj\x01": ("an Avro file", _PYTHON),
    rb"SQLite format 3\0": ("an SQLite database", "Export the table with the recording as CSV"),
    rb"\x80[\x04\x05]\x95|\x80[\x02\x03][c}\]](numpy|pandas|q\0)": ("a Python pickle", _PYTHON),
    rb"%PDF-": ("a PDF document", _SAMPLES),
    rb"\x89PNG\r\n": ("a PNG picture", _SAMPLES),
    rb"\xff\xd8\xff[\xdb\xe0-\xef]": ("a JPEG picture", _SAMPLES),
    rb"\xd0\xcf\x11\xe0\xa1\xb1": ("an Excel 97 (xls) workbook, or one with a password", _SHEET),
    rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis": ("an OpenDocument (ods) workbook", _SHEET),
    rb"PK\x03\x04.{26}[ -~]{1,200}\.npy": ("a NumPy .npz archive", _PYTHON),
    rb"PK\x03\x04.*xl/(worksheets|workbook|theme|_rels)": ("an Excel (xlsx) workbook", _SHEET),
    rb"PK\x03\x04": ("a ZIP archive", _UNPACK),
    rb"\x1f\x8b\x08": ("a gzip archive", _UNPACK),
    rb"BZh\d1AY": ("a bzip2 archive", _UNPACK),
    rb"\xfd7zXZ\0": ("an xz archive", _UNPACK),
    rb"\x28\xb5\x2f\xfd": ("a Zstandard archive", _UNPACK),
    rb"7z\xbc\xaf": ("a 7-Zip archive", _UNPACK),
    rb"Rar!\x1a": ("a RAR archive", _UNPACK),
    rb".{257}ustar[\0 ]": ("a tar archive", _UNPACK),
}
_MARKUP = {
    r"<(\w+:)?AnnotatedECG": ("an HL7 aECG (XML) file", _BIOSIG),
    r"<RestingECG": ("a GE MUSE (XML) file", _EXPORT),
    r"<CardiologyXML": ("a GE CardioSoft (XML) file", _EXPORT),
    r"<restingecgdata": ("a Philips Sierra (XML) file", _EXPORT),
    r"<wfdbsampleset": ("a WFDB-XML file", "Export the signals as CSV"),
    r"HealthData": (
        "an Apple Health export (XML)",
        "Name one of the CSV files in the folder electrocardiograms beside it",
    ),
    r"<TrainingCenterDatabase": ("a TCX (XML) file", _INTERVALS),
    r"<gpx": ("a GPX (XML) file", _INTERVALS),
    r"(?i)<html": ("an HTML page", "Download the file itself, not the page that shows it"),
    r"<\?xml|</": ("an XML file", _EXPORT),
}
_JSON = re.compile(r'\s*(\{\s*"|\[\s*([{\["]|-?[\d.]+\s*,))')
_ROW_OF_NUMBERS = re.compile(r"^[-+\d][-+\d.,;:eE \t]*\d[;\t ]*\n(?=[-+\d])", re.MULTILINE)
# These have no sure sign, so the extension counts once no reader has recognised a file.
_BY_EXTENSION = {
    ".acq": ("a BIOPAC AcqKnowledge file", _ACQKNOWLEDGE),
    **dict.fromkeys((".adicht", ".adidat"), ("a LabChart file", _LABCHART)),
    ".atc": _BINARY[rb"ALIVE\0"],
    **dict.fromkeys((".smr", ".smrx"), _BINARY[rb"..\(C\) CED 87"]),
    ".scp": _SCP,
    ".mwf": ("an MFER file", _BIOSIG),
    ".cnt": ("a Neuroscan or ANT (CNT) file", _MNE),
    ".eeg": ("a BrainVision or Nihon Kohden file", _MNE),
    ".fdt": ("an EEGLAB data file", _MNE),
    ".wdq": ("a WinDaq file", _EXPORT),
    ".iwxdata": ("an iWorx LabScribe file", _EXPORT),
    ".poly5": ("a TMSi Poly5 file", _EXPORT),
}


def unread_format(head: Head) -> str:
    """What the file is, with its article, if its content shows one of these formats. Else empty."""
    return (_by_content(head) or ("", ""))[0]


def refusal(head: Head) -> UserError:
    """The error for a file that has no reader."""
    known = _by_content(head) or _BY_EXTENSION.get(head.path.suffix.lower())
    if known is None:
        return UserError(
            f"{head.path} is a binary file in no known format. If it is a WFDB signal or "
            "annotation file, copy its .hea header beside it. Otherwise export the recording as "
            "EDF or CSV."
        )
    name, advice = known
    return UserError(
        f"{head.path} is {name}, which is not read. {advice.format(stem=head.path.stem)}."
    )


def _by_content(head: Head) -> tuple[str, str] | None:
    found = [known for sign, known in _BINARY.items() if re.match(sign, head.content, re.DOTALL)]
    text = head.text
    # A table may have markup for a title.
    if text.lstrip().startswith("<") and ("<?xml" in text or not _has_rows(text)):
        found += [known for sign, known in _MARKUP.items() if re.search(sign, text)]
    if _JSON.match(text) and not _has_rows(text):
        found.append(("a JSON file", _PYTHON))
    return next(iter(found), None)


def _has_rows(text: str) -> bool:
    return _ROW_OF_NUMBERS.search(text) is not None
