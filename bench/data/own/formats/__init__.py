"""One reader for each format. A file's content picks it, whatever the file is called."""

from pathlib import Path

from bench.data.own import limits
from bench.data.own.formats import (
    apple_watch,
    biopac_text,
    delimited,
    edf,
    ishne,
    labchart_mat,
    labchart_text,
    matlab,
    npy,
    opensignals,
    physionet_mat,
    physionet_text,
    polar_hrm,
    wfdb_record,
)
from bench.data.own.formats.unread import refusal, unread_format
from bench.data.own.reading import HEAD_BYTES, Format, Head
from bench.data.own.text.cells import read_start

# The surer a format's sign is, the earlier it comes.
_FORMATS = (
    ishne.ISHNE,
    npy.NPY,
    edf.BDF,
    edf.EDF,
    labchart_mat.LABCHART_MAT,
    physionet_mat.PHYSIONET_MAT,
    matlab.MATLAB,
    wfdb_record.WFDB,
    opensignals.OPENSIGNALS,
    labchart_text.LABCHART_TEXT,
    biopac_text.BIOPAC_TEXT,
    physionet_text.PHYSIONET_TEXT,
    apple_watch.APPLE_WATCH,
    polar_hrm.POLAR_HRM,
    delimited.TEXT,
)


def find_format(path: Path) -> Format:
    """The reader of a file. A format that has none is refused by its name."""
    limits.check_size(path, limits.ECG_BYTES)
    head = Head(path, read_start(path, HEAD_BYTES))
    for file_format in () if unread_format(head) else _FORMATS:
        if file_format.recognises(head):
            return file_format
    raise refusal(head)
