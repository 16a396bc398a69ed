"""The parts of a page that split scores by lead time, patient and level of risk."""

from collections.abc import Sequence
from functools import partial

from bench.results.reporting import context, panels, plots
from bench.results.reporting.document import Block, Cell, Column, Heading, Noted, Plot, Table
from bench.results.reporting.plots import Labelled
from bench.results.reporting.style import FEWEST_PATIENTS
from bench.results.reporting.wording import INTERVALS, number
from bench.results.scoring.breakdowns import by_lead_time, by_patient, reliability

_FEW = f"A point that would rest on fewer than {FEWEST_PATIENTS} patients is in the table alone."
_LABELS = ("negative", "positive")


def breakdowns(entries: Labelled) -> list[Block]:
    """Sections on entries that ran. They need not share their patients."""
    marks = context.marks(entries.values())
    return [*_lead_time(entries, marks), *_patients(entries, marks), *_scores(entries, marks)]


def _lead_time(entries: Labelled, marks: Sequence[str]) -> list[Block]:
    bands = {label: by_lead_time(entry.predictions) for label, entry in entries.items()}
    lines: list[list[Cell]] = [
        [label, band.name, _LABELS[band.label], band.patients, band.auroc, band.flagged]
        for label, own in bands.items()
        for band in own
    ]
    if not lines:
        return []
    columns = [
        Column("Method"),
        Column("Minutes before onset"),
        Column("Windows"),
        Column("Patients", "count"),
        Column("AUROC", "score"),
        Column("Flagged", "percent"),
    ]
    note = (
        "AUROC sets a band's positive windows against all negative ones. Bands hold different "
        f"patients, so a trend across them need not be a trend in time. {INTERVALS}"
    )
    title = "Scores by lead time"
    drawn = {k: [b for b in own if b.patients >= FEWEST_PATIENTS] for k, own in bands.items()}
    plot = Plot("lead-time", title, partial(plots.lead_time, entries, drawn), marks, _FEW)
    return [
        Heading("Lead time"),
        *[plot] * any(len(own) > 1 for own in drawn.values()),
        Table("lead-time", title, columns, lines, marks, note),
    ]


def _patients(entries: Labelled, marks: Sequence[str]) -> list[Block]:
    means = [by_patient(entry.predictions).to_dict("index") for entry in entries.values()]
    keys = sorted({key for own in means for key in own}, key=lambda key: (-key[1], key[0]))
    lines = [
        [patient, _LABELS[label], *(_patient_cell(own.get((patient, label))) for own in means)]
        for patient, label in keys
    ]
    columns = [Column("Patient"), Column("Windows"), *(Column(name, "percent") for name in entries)]
    note = "Each patient's share of windows flagged, and in parentheses their mean score."
    draw = partial(panels.risk_over_time, entries)
    legend = "A line per patient. Red is an alarm; grey is no window, or an abstention."
    plot = Plot("risk-over-time", "Risk over time per patient", draw, marks, legend)
    return [
        Heading("Patients"),
        *[plot] * any(entry.predictions["lead_s"].nunique() != 1 for entry in entries.values()),
        Table("patients", "Scores per patient", columns, lines, marks, note),
    ]


def _patient_cell(means: dict[str, float] | None) -> Cell:
    if means is None:
        return None
    answered = f", {number(means['coverage'], 'percent')} % answered" * int(means["coverage"] < 1)
    return Noted(means["flagged"], f"({number(means['score'], 'score')}{answered})")


def _scores(entries: Labelled, marks: Sequence[str]) -> list[Block]:
    both = {label: e for label, e in entries.items() if e.patients(0) and e.patients(1)}
    lines = [
        [label, f"{start:.1f}–{end:.1f}", *figures]
        for label, entry in entries.items()
        for start, end, *figures in reliability(entry.predictions).itertuples(index=False)
    ]
    columns = [
        Column("Method"),
        Column("Scores"),
        Column("Share of windows", "percent"),
        Column("Mean score", "score"),
        Column("Positive", "percent"),
        Column("Patients", "count"),
    ]
    note = (
        "A calibrated method's mean score equals the share that is positive. That share is this "
        "cohort's, not a clinic's. Repeats are pooled, and patients weigh equally."
    )
    curves = [
        Plot("roc", "ROC curves", partial(plots.roc, both), marks),
        Plot("calibration", "Calibration", partial(panels.calibration, both), marks, _FEW),
    ]
    return [
        Heading("ROC and calibration" if both else "Calibration"),
        *(curves if both else []),
        Table("calibration", "Reliability", columns, lines, marks, note),
    ]
