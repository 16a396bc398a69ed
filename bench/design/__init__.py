"""Experimental design: what protocols, and the papers' own evaluations, are made of."""

from bench.design.decisions import (
    LAST_LEAD_S,
    STEP_S,
    Decision,
    before_onset,
    case_decisions,
    default_decisions,
    random_moments,
    spread_over,
)
from bench.design.events import mark_runs
from bench.design.paper import Claim, Contrast, Experiment, Paper, Variant
from bench.design.plan import Design, Replay, Skipped
from bench.design.splits import PatientFolds, Split, deal_folds, patient_folds, window_folds

__all__ = [
    "LAST_LEAD_S",
    "STEP_S",
    "Claim",
    "Contrast",
    "Decision",
    "Design",
    "Experiment",
    "Paper",
    "PatientFolds",
    "Replay",
    "Skipped",
    "Split",
    "Variant",
    "before_onset",
    "case_decisions",
    "deal_folds",
    "default_decisions",
    "mark_runs",
    "patient_folds",
    "random_moments",
    "spread_over",
    "window_folds",
]
