"""The MIT-BIH Arrhythmia Database."""

from collections.abc import Sequence

from bench import Recording
from bench.data import LeftOut, PhysioNetDataset, PhysioNetRecord

_NUMBERS = """
100 101 102 103 104 105 106 107 108 109 111 112 113 114 115 116 117 118 119 121 122 123 124
200 201 202 203 205 207 208 209 210 212 213 214 215 217 219 220 221 222 223 228 230 231 232 233 234
"""
SAME_TAPE = {"202": "201"}
FLUTTER = "207"


class Mitdb(PhysioNetDataset):
    """Half-hour recordings of 46 patients, many with arrhythmias but none with fibrillation."""

    name = "mitdb"
    citation = (
        "Moody GB, Mark RG. The impact of the MIT-BIH Arrhythmia Database. "
        "IEEE Eng Med Biol 20(3):45-50, 2001."
    )
    caveat = (
        "About half of mitdb's records were chosen for rare arrhythmias. Several hold runs of VT, "
        "and four are paced."
    )
    address = "mitdb/1.0.0"
    records = tuple(_NUMBERS.split())
    fs = 360
    annotator = "atr"
    listing_mb = 0.3

    def interpret(self, records: Sequence[PhysioNetRecord]) -> list[Recording | LeftOut]:
        return [
            record.left_out("it has ventricular flutter from its first minute, so it is no control")
            if record.name == FLUTTER
            else record.recording(patient=f"mitdb/{SAME_TAPE.get(record.name, record.name)}")
            for record in records
        ]
