"""The Long-Term ST Database."""

import re
from collections.abc import Sequence

from bench import Recording
from bench.data import LeftOut, PhysioNetDataset, PhysioNetRecord

# A name is `s`, the number of leads, the subject, and which of that subject's records it is.
_TAPES = {27: 4, 73: 2, 74: 2, 75: 2}
RECORDS = tuple(
    f"s{2 if subject <= 65 else 3}{subject:03}{tape + 1}"
    for subject in range(1, 81)
    for tape in range(_TAPES.get(subject, 1))
)

_DISEASE = re.compile(r"coronary (artery |heart )?disease|\bcad\b|vessel (coronary )?disease")
_DOUBT_BEFORE = re.compile(
    r"\b(no|not|without|negative|absence|denies|rule[ds]? out|r/o|possibl[ey]|probabl[ey]"
    r"|suspected|question(able)?|family history|risk)\b|\?"
)
_DOUBT_AFTER = re.compile(
    r"\W*(is |was )?(\?|(no$|not|absent|negative|excluded|ruled out|unlikely|suspected)\b)"
)


class Ltstdb(PhysioNetDataset):
    """Day-long recordings of the subjects diagnosed with coronary artery disease."""

    name = "ltstdb"
    citation = (
        "Jager F et al. Long-term ST database: a reference for the development and evaluation of "
        "automated ischaemia detectors and for the study of the dynamics of myocardial ischaemia. "
        "Med Biol Eng Comput 41(2):172-183, 2003."
    )
    address = "ltstdb/1.0.0"
    records = RECORDS
    fs = 250
    annotator = "atr"
    listing_mb = 20

    def interpret(self, records: Sequence[PhysioNetRecord]) -> list[Recording | LeftOut]:
        return [_if_coronary(record) for record in records]


def _if_coronary(record: PhysioNetRecord) -> Recording | LeftOut:
    found = diagnoses(record.comments)
    if not any(map(states_coronary_disease, found)):
        return record.left_out(f"not diagnosed as coronary ({'; '.join(found) or 'no diagnosis'})")
    first_s, last_s = record.beats_s()[[0, -1]]
    return record.recording(patient=f"ltstdb/{record.name[:-1]}", start_s=first_s, end_s=last_s)


def diagnoses(comments: Sequence[str]) -> list[str]:
    """The entries under `Diagnoses:`. A line that starts in lower case continues the one above."""
    block = re.search(r"^( *)Diagnoses:(.*(\n\1[ \t].*)*)", "\n".join(comments), re.MULTILINE)
    text = re.sub(r"\s*\n\s*(?=[a-z])", " ", block[2]) if block else ""
    return [line.strip() for line in text.split("\n") if line.strip()]


def states_coronary_disease(diagnosis: str) -> bool:
    """Whether some clause names coronary disease without denying or doubting it."""
    return any(
        not _DOUBT_BEFORE.search(clause[: named.start()])
        and not _DOUBT_AFTER.match(clause[named.end() :])
        for clause in re.split(r"[.;]|\bbut\b", diagnosis.lower())
        if (named := _DISEASE.search(clause))
    )
