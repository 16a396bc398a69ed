"""MUSIC (Muerte Súbita en Insuficiencia Cardíaca): sudden death in chronic heart failure."""

import csv
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from bench import Recording, UserError
from bench.data import DataFolder, FollowUp, LeftOut, PhysioNetDataset, PhysioNetRecord

TABLE = "subject-info.csv"
# Each signal opens with a square wave, which other users of the database skip in 30 to 60 s.
CALIBRATION_S = 120
SAME_SIGNAL = ("P0265", "P0503")

_ID, _DAYS, _HOLTER = "Patient ID", "Follow-up period from enrollment (days)", "Holter available"
_EXIT, _CAUSE = "Exit of the study", "Cause of death"
_TRANSPLANTED = "2"
_BY_CAUSE = {"0": "none", "3": "event", "1": "other", "6": "other", "7": "other"}
# The headings are as published, but for repeated and trailing spaces.
COLUMNS = {
    "age": "Age",
    "male": "Gender (male=1)",
    "bmi": "Body Mass Index (Kg/m2)",
    "nyha": "NYHA class",
    "systolic_bp": "Systolic blood pressure (mmHg)",
    "diastolic_bp": "Diastolic blood pressure (mmHg)",
    "etiology": "HF etiology - Diagnosis",
    "diabetes": "Diabetes (yes=1)",
    "hypertension": "History of hypertension (yes=1)",
    "prior_mi": "Prior Myocardial Infarction (yes=1)",
    "device": "Prior implantable device",
    "syncope": "Syncope",
    "pro_bnp": "Pro-BNP (ng/L)",
    "troponin": "Troponin (ng/mL)",
    "creatinine": "Creatinine (?mol/L)",
    "hemoglobin": "Hemoglobin (g/L)",
    "sodium": "Sodium (mEq/L)",
    "potassium": "Potassium (mEq/L)",
    "lvef": "LVEF (%)",
    "lvedd": "Left ventricle end-diastolic diameter (mm)",
    "left_atrium": "Left atrial size (mm)",
    "mitral_insufficiency": "Mitral valve insufficiency",
    "rhythm": "ECG rhythm",
    "pr": "PR interval (ms)",
    "qrs": "QRS duration (ms)",
    "qtc": "QT corrected",
    "pvc_count": "Number of ventricular premature beats in 24h",
    "holter_vt": "Ventricular Tachycardia",
    "sdnn": "SDNN (ms)",
    "beta_blocker": "Betablockers (yes=1)",
    "amiodarone": "Amiodarone (yes=1)",
    "ace_inhibitor": "ACE inhibitor (yes=1)",
    "loop_diuretic": "Loop diuretics (yes=1)",
}
# The codes of these columns are names, and have no order.
_CATEGORIES = ("etiology", "device", "syncope", "rhythm", "holter_vt")


class Music(PhysioNetDataset):
    """Holters of 934 patients in heart failure, followed for about five years. For follow-up."""

    name = "music"
    citation = (
        "Martin-Yebra A, Martinez JP, Laguna P. MUSIC (Sudden Cardiac Death in Chronic Heart "
        "Failure), version 1.0.1. doi:10.13026/z3m7-rf58. See also Computing in Cardiology 51, "
        "2024. doi:10.22489/CinC.2024.355."
    )
    licence = "Open Database License (ODbL) 1.0"
    caveat = (
        "Contains information from MUSIC (Martin-Yebra, Martinez and Laguna, "
        "doi:10.13026/z3m7-rf58), which is available under the Open Database License (ODbL). Keep "
        "this notice with any result that you publish. If you publish per-patient tables, such as "
        "predictions.csv, they must be under the ODbL too."
    )
    has_onsets = False
    address = "music-sudden-cardiac-death/1.0.1/Holter_ECG"
    records = tuple(f"P{number:04}" for number in range(1, 1084))
    fs = 200
    without_signal = (
        "A run needs up to 2.7 GB of music, whose whole files are about 90 GB. --method clinical "
        "needs no signal."
    )

    def follow_up(self, folder: DataFolder) -> list[FollowUp | LeftOut]:
        path = self.table_file(folder, TABLE)
        try:
            with path.open(encoding="latin-1", newline="") as file:
                header, *rows = csv.reader(file, delimiter=";")
            headings = [" ".join(cell.split()) for cell in header]
            return [_patient(dict(zip(headings, row, strict=True))) for row in rows if any(row)]
        except (OSError, KeyError, ValueError, csv.Error) as error:
            raise UserError(
                f"{path} is not as published ({type(error).__name__}: {error}). Delete it and get "
                "it again."
            ) from error

    def record_names(self, folder: DataFolder) -> list[str]:
        used = (one for one in self.follow_up(folder) if isinstance(one, FollowUp))
        return [one.patient.removeprefix("music/") for one in used]

    def interpret(self, records: Sequence[PhysioNetRecord]) -> list[Recording]:
        return [
            replace(record.recording(start_s=CALIBRATION_S), name=name, patient=name)
            for record in records
            for name in [f"music/{record.name}"]
        ]


def _patient(cells: Mapping[str, str]) -> FollowUp | LeftOut:
    name = f"music/{cells[_ID]}"
    if cells[_HOLTER] != "1":
        return LeftOut(name, "no Holter was recorded")
    if cells[_ID] in SAME_SIGNAL:
        return LeftOut(name, "two patients with different outcomes have the same signal")
    outcome: Any = "other" if cells[_EXIT] == _TRANSPLANTED else _BY_CAUSE[cells[_CAUSE]]
    clinical = {short: _value(short, cells[heading]) for short, heading in COLUMNS.items()}
    return FollowUp(name, outcome, float(cells[_DAYS]), clinical)


def _value(column: str, cell: str) -> float | str | None:
    if cell in ("", "NA", "999"):
        return None
    if column in _CATEGORIES:
        return f"code {cell}"
    return 90.0 if cell == ">89" else float(cell.replace(",", "."))
