"""The evaluation of Yang et al.: a classifier for each time before onset, ten times 5-fold."""

from collections.abc import Mapping
from dataclasses import replace

from bench import NotApplicable
from bench.data import Cohort
from bench.design import (
    Claim,
    Contrast,
    Decision,
    Experiment,
    Paper,
    Split,
    Variant,
    before_onset,
    patient_folds,
    random_moments,
)

SEGMENT_S = 600.0
STRETCH_S = 4800.0
FOLDS = 5
REPEATS = 10

# Figure 2: how long before onset each segment ends.
INTERVAL_LEADS_S = {f"SCD{minute + 10}": 60.0 * minute for minute in range(0, 70, 10)}
MINUTE_LEADS_S = {f"minute {minute}": 60.0 * minute for minute in range(1, 71)}


def segments(cohort: Cohort, seed: int, leads_s: Mapping[str, float]) -> dict[str, list[Decision]]:
    """Both classes' decisions at each lead time that has enough patients for the folds.

    A control gives one random stretch of 80 minutes, whose end stands in for the onset.
    """
    history_s = min(SEGMENT_S, cohort.history_s)
    stretch_ends = [
        end
        for control in cohort.controls
        for end in random_moments(
            control, 1, min(STRETCH_S, control.end_s - control.start_s - 1), seed
        )
    ]
    found = {}
    for tag, lead_s in leads_s.items():
        cases = before_onset(cohort.cases, [lead_s], history_s, tag=tag)
        controls = [
            replace(end, time_s=end.time_s - lead_s, tag=tag)
            for end in stretch_ends
            if end.time_s - lead_s - history_s >= end.recording.start_s
        ]
        counts = [len({d.patient for d in side}) for side in (cases, controls, cases + controls)]
        if min(counts) >= 2 and counts[-1] >= FOLDS:
            found[tag] = cases + controls
    if not found:
        raise NotApplicable(
            f"its paper needs {FOLDS} patients, two or more of each class, with "
            f"{history_s / 60:g} minutes of signal"
        )
    return found


def cross_validate(by_lead: Mapping[str, list[Decision]], seed: int) -> list[Split]:
    """Section 2.4, for each lead time in turn. Fold numbers run on from one to the next."""
    return [
        replace(split, fold=position * FOLDS + split.fold)
        for position, decisions in enumerate(by_lead.values())
        for split in patient_folds(decisions, FOLDS, seed, REPEATS)
    ]


def interval_splits(cohort: Cohort, seed: int) -> list[Split]:
    """Tables 3 and 4: seven adjoining segments."""
    return cross_validate(segments(cohort, seed, INTERVAL_LEADS_S), seed)


def minute_splits(cohort: Cohort, seed: int) -> list[Split]:
    """Figures 6 and 7: a segment that ends at each minute."""
    return cross_validate(segments(cohort, seed, MINUTE_LEADS_S), seed)


def transfer_splits(cohort: Cohort, seed: int) -> list[Split]:
    """Table 5: train on SCD20, and test on the same patients' other segments."""
    by_lead = segments(cohort, seed, INTERVAL_LEADS_S)
    train = by_lead.pop("SCD20", None)
    if not train or not by_lead:
        raise NotApplicable("Table 5 needs the segment 20-10 minutes before onset, and one more")
    return [Split(train, [decision for test in by_lead.values() for decision in test])]


def interval_contrasts(cohort: Cohort, seed: int) -> list[Contrast]:
    """Table 2: controls against cases in each segment."""
    return [
        Contrast(
            tag,
            {
                group: [decision for decision in decisions if decision.label == label]
                for label, group in enumerate(("normal", "SCD"))
            },
        )
        for tag, decisions in segments(cohort, seed, INTERVAL_LEADS_S).items()
    ]


def _accuracies(claimed: Mapping[str, float]) -> list[Claim]:
    return [Claim(tag, value, tags=(tag,)) for tag, value in claimed.items()]


_TABLE_4 = {
    "SCD10": 0.9000,
    "SCD20": 0.9000,
    "SCD30": 0.9429,
    "SCD40": 0.9500,
    "SCD50": 0.9000,
    "SCD60": 0.8643,
    "SCD70": 0.9250,
}
_TABLE_5 = {
    "SCD10": 0.9211,
    "SCD30": 0.9211,
    "SCD40": 0.9211,
    "SCD50": 0.8684,
    "SCD60": 0.8421,
    "SCD70": 0.9211,
}
# Table 6 gives four points of Figure 7 as numbers.
_FIGURE_7 = {"minute 5": 0.9500, "minute 20": 0.9429, "minute 35": 0.9750, "minute 60": 0.9250}

PAPER = Paper(
    citation=(
        "Yang J, Sun Z, Zhu W, Xiong P, Du H, Liu X. Intelligent prediction of sudden cardiac "
        "death based on multi-domain feature fusion of heart rate variability signals. EURASIP J "
        "Adv Signal Process 2023:32, 2023."
    ),
    fs=128.0,
    experiments=(
        Experiment(
            name="seven intervals",
            splits=interval_splits,
            claims=(
                Claim("mean over 70 min before VF", 0.9122, tags=tuple(_TABLE_4)),
                Claim("specificity over 70 min", 0.9752, "specificity", tuple(_TABLE_4)),
                Claim("sensitivity over 70 min", 0.8828, "sensitivity", tuple(_TABLE_4)),
                *_accuracies(_TABLE_4),
            ),
            contrasts=interval_contrasts,
            departures=(
                "The paper gives no bin count, scaling, C or γ: these are 16 bins, standardised "
                "features and scikit-learn's defaults."
            ),
        ),
        Experiment(
            name="minute by minute",
            splits=minute_splits,
            claims=(
                Claim("mean of minutes 1 to 70 before VF", 0.9122, tags=tuple(MINUTE_LEADS_S)),
                *(Claim(tag, _FIGURE_7.get(tag), tags=(tag,)) for tag in MINUTE_LEADS_S),
            ),
            departures="Minute m is read as the ten minutes that end m minutes before onset.",
        ),
        Experiment(
            name="trained on SCD20",
            splits=transfer_splits,
            claims=(
                Claim("mean of six intervals, 0-70 min before VF", 0.8992, tags=tuple(_TABLE_5)),
                *_accuracies(_TABLE_5),
            ),
            leaks_patients=True,
        ),
    ),
    variants=(
        Variant("S_v alone", {"features": ("sv",)}, 0.8709),
        Variant("S_v and SDRR", {"features": ("sv", "sdrr")}, 0.8765),
        Variant("S_v and entropy", {"features": ("sv", "entropy")}, 0.8913),
    ),
)
