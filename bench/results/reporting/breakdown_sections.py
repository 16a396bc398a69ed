"""The parts of a page that split scores by lead time, patient and level of risk."""

from collections.abc import Sequence
from functools import partial

from bench.results.reporting import context, panels, plots
from bench.results.reporting.document import (
    METHOD,
    Block,
    Cell,
    Column,
    Heading,
    Line,
    Noted,
    Plot,
    Table,
)
from bench.results.reporting.plots import Labelled
from bench.results.reporting.style import FEWEST_PATIENTS
from bench.results.reporting.wording import INTERVALS, number
from bench.results.scoring.breakdowns import by_lead_time, by_patient, reliability

_FEW = f"A point that would rest on fewer than {FEWEST_PATIENTS} patients is in the table alone."
_LABELS = ("negative", "positive")
_WINDOWS, _PATIENTS = Column("Windows"), Column("Patients", "count")


def breakdowns(entries: Labelled) -> list[Block]:
    """Sections on entries that ran. They need not share their patients."""
    marks = context.marks(entries.values())
    return [*_lead_time(entries, marks), *_patients(entries, marks), *_scores(entries, marks)]


def _lead_time(entries: Labelled, marks: Sequence[str]) -> list[Block]:
    bands = {label: by_lead_time(e.predictions, e.resample) for label, e in entries.items()}
    lines: list[Line] = [
        {
            METHOD: context.noted(entries[label], label),
            Column("Minutes before onset"): band.name,
            _WINDOWS: _LABELS[band.label],
            _PATIENTS: band.patients,
            Column("AUROC", "score"): band.auroc,
            Column("Flagged", "percent"): band.flagged,
        }
        for label, own in bands.items()
        for band in own
    ]
    if not lines:
        return []
    note = (
        "AUROC compares a band's positive windows with all negative ones. Bands hold different "
        f"patients, so a trend across them need not be a trend in time. {INTERVALS}"
    )
    title = "Scores by lead time"
    drawn = {k: [b for b in own if b.patients >= FEWEST_PATIENTS] for k, own in bands.items()}
    plot = Plot("lead-time", title, partial(plots.lead_time, entries, drawn), marks, _FEW)
    shown = [plot] if any(len(own) > 1 for own in drawn.values()) else []
    return [Heading("Lead time"), *shown, Table("lead-time", title, lines, marks, note)]


def _patients(entries: Labelled, marks: Sequence[str]) -> list[Block]:
    means = {
        context.with_note(name, e): by_patient(e.predictions).to_dict("index")
        for name, e in entries.items()
    }
    keys = sorted({key for own in means.values() for key in own}, key=lambda k: (-k[1], k[0]))
    lines: list[Line] = [
        {Column("Patient"): key[0], _WINDOWS: _LABELS[key[1]]}
        | {Column(name, "percent"): _patient_cell(own.get(key)) for name, own in means.items()}
        for key in keys
    ]
    note = "Each patient's share of windows flagged, and in parentheses their mean score."
    draw = partial(panels.risk_over_time, entries)
    legend = "A line per patient. Red is an alarm; grey is no window, or an abstention."
    plot = Plot("risk-over-time", "Risk over time per patient", draw, marks, legend)
    shown = [plot] if any(e.predictions["lead_s"].nunique() != 1 for e in entries.values()) else []
    return [
        Heading("Patients"),
        *shown,
        Table("patients", "Scores per patient", lines, marks, note),
    ]


def _patient_cell(means: dict[str, float] | None) -> Cell:
    if means is None:
        return None
    answered = (
        f", {number(means['coverage'], 'percent')} % answered" if means["coverage"] < 1 else ""
    )
    return Noted(means["flagged"], f"({number(means['score'], 'score')}{answered})")


def _scores(entries: Labelled, marks: Sequence[str]) -> list[Block]:
    both = {label: e for label, e in entries.items() if e.patients(0) and e.patients(1)}
    lines: list[Line] = [
        {
            METHOD: context.noted(entry, label),
            Column("Scores"): f"{tenth['from']:.1f}–{tenth['to']:.1f}",
            Column("Share of windows", "percent"): tenth["weight"],
            Column("Mean score", "score"): tenth["score"],
            Column("Positive", "percent"): tenth["positive"],
            _PATIENTS: tenth["patients"],
        }
        for label, entry in entries.items()
        for tenth in reliability(entry.predictions).to_dict("records")
    ]
    note = (
        "A calibrated method's mean score equals the share that is positive. That share is this "
        "cohort's, not a clinic's. Repeats are pooled, and patients weigh equally."
    )
    by_fold = any(entry.design.mean_of_folds for entry in entries.values())
    pooled = "Each curve pools the folds, so its area is not the score." if by_fold else ""
    curves = [
        Plot("roc", "ROC curves", partial(plots.roc, both), marks, pooled),
        Plot("calibration", "Calibration", partial(panels.calibration, both), marks, _FEW),
    ]
    return [
        Heading("ROC and calibration" if both else "Calibration"),
        *(curves if both else []),
        Table("calibration", "Reliability", lines, marks, note),
    ]
