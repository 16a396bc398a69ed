"""The MIT-BIH Malignant Ventricular Ectopy Database."""

from collections.abc import Sequence

from bench import Recording
from bench.data import LeftOut, PhysioNetDataset, PhysioNetRecord

# These records were cut from the sddb tapes. For each: its tape, found by matching beats, and that
# tape's onset in seconds from the record's first sample.
ONSETS = {
    "418": (38, 5991.5),
    "419": (38, 576.7),
    "420": (45, 1427.1),
    "421": (52, 1125.8),
    "422": (52, -15401.8),
    "423": (32, 898.0),
    "424": (39, 1258.4),
    "425": (33, -2878.3),
    "426": (30, 645.1),
    "427": (31, 648.5),
    "428": (41, 4993.9),
    "429": (41, 1994.9),
    "430": (41, -176.2),
    "602": (43, 1247.4),
    "605": (33, -2193.8),
    "607": (37, 1582.4),
    "609": (36, 1020.9),
    "610": (36, -1755.6),
    "611": (44, 1196.5),
    "612": (47, 1699.4),
    "614": (46, 1424.6),
    "615": (50, 2464.2),
}


class Vfdb(PhysioNetDataset):
    """35-minute excerpts of the sddb tapes, most of which reach the onset."""

    name = "vfdb"
    citation = (
        "Greenwald SD. Development and analysis of a ventricular fibrillation detector. "
        "MS thesis, MIT, 1986."
    )
    address = "vfdb/1.0.0"
    records = tuple(ONSETS)
    fs = 250

    def interpret(self, records: Sequence[PhysioNetRecord]) -> list[Recording | LeftOut]:
        return [_place(record, *ONSETS[record.name]) for record in records]


def _place(record: PhysioNetRecord, tape: int, onset_s: float) -> Recording | LeftOut:
    if onset_s < 0:
        return record.left_out("starts after the onset")
    return record.recording(patient=f"sddb/{tape}", onset_s=onset_s)
