"""The evaluation of Murugappan et al.: one minute of each patient, 10-fold over its beats."""

from collections.abc import Mapping, Sequence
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
    random_moments,
    window_folds,
)

MINUTE_S = 60.0
LEAD_S = 300.0
BEATS = 82
FOLDS = 10

_LABELS = {"lle": "Lyapunov", "hurst": "Hurst", "sampen": "SampEn", "apen": "ApEn"}


def beats(cohort: Cohort, seed: int) -> list[Decision]:
    """Sections 3.1 and 4.1: the first 82 beats of one minute of each patient in each class."""
    cases = before_onset(cohort.cases, [LEAD_S], MINUTE_S)
    controls = [
        d for control in cohort.controls for d in random_moments(control, 1, MINUTE_S, seed)
    ]
    by_patient = [{d.patient: d for d in side} for side in (cases, controls)]
    if min(map(len, by_patient)) < 2:
        raise NotApplicable("its paper needs 2 controls, and 2 cases with 6 min before onset")
    return [
        replace(minute, row=row)
        for side in by_patient
        for minute in side.values()
        for row in range(BEATS)
    ]


def beat_folds(cohort: Cohort, seed: int) -> list[Split]:
    """Section 4.2. Every patient has beats on both sides of every split."""
    return window_folds(beats(cohort, seed), FOLDS, seed)


def own_rate_folds(cohort: Cohort, seed: int) -> list[Split]:
    """The same folds, where the classes were recorded at different rates."""
    cases, controls = (
        {r.ecg.fs for r in side if r.ecg} for side in (cohort.cases, cohort.controls)
    )
    if cases == controls:
        raise NotApplicable("it needs cases and controls that were recorded at different rates")
    return beat_folds(cohort, seed)


def anova(cohort: Cohort, seed: int) -> list[Contrast]:
    """Table 1 and Figure 5, which count each beat as an independent sample."""
    decisions = beats(cohort, seed)
    groups = {
        name: [decision for decision in decisions if decision.label == label]
        for label, name in enumerate(("NSR", "SCD"))
    }
    return [Contrast("beats 5 min before onset", groups)]


def _paper(
    claims: Sequence[Claim], singly: Mapping[str, float], together: float, *more: Variant
) -> Paper:
    return Paper(
        citation=(
            "Murugappan M, Murugesan L, Jerritta S, Adeli H. Sudden cardiac arrest (SCA) "
            "prediction using ECG morphological features. Arab J Sci Eng 46(2):947-961, 2020."
        ),
        fs=250.0,
        experiments=(
            Experiment(
                name="10-fold over beats",
                splits=beat_folds,
                claims=claims,
                leaks_patients=True,
                contrasts=anova,
                departures=(
                    "Both classes are brought to 250 Hz. One S-transform σ serves both, since the "
                    "paper's 0.2 for cases and 1.6 for controls needs the label. The mask was "
                    "chosen after the first results, for its likeness to Table 1. The paper does "
                    "not name its 18 cases, so all are used."
                ),
            ),
            Experiment(
                name="own rates, which leak the class",
                splits=own_rate_folds,
                claims=(Claim("all four features, 5 min before VF", together),),
                leaks_patients=True,
                as_recorded=True,
                params={"features": tuple(_LABELS), "resample": False},
                departures=(
                    "NOT A FAIR TEST: each class is left at the rate of its database, so the "
                    "number of samples in a beat tells its class. The paper takes both databases "
                    "to have one rate and mentions no resampling, so this is a possible cause of "
                    "its figures."
                ),
            ),
        ),
        variants=(
            *(Variant(_LABELS[name], {"features": (name,)}, v) for name, v in singly.items()),
            Variant("all four features", {"features": tuple(_LABELS)}, together),
            Variant("SampEn, Otsu's mask", {"mask": "otsu"}, claims[0].value),
            *more,
        ),
    )


def _claims(
    *, accuracy: float, sensitivity: float, specificity: float, ppv: float, npv: float
) -> list[Claim]:
    """The sample-entropy row of Table 2, 3 or 4."""
    return [
        Claim("accuracy 5 min before VF", accuracy),
        Claim("sensitivity", sensitivity, "sensitivity"),
        Claim("specificity", specificity, "specificity"),
        Claim("PPV", ppv, "ppv"),
        Claim("NPV", npv, "npv"),
    ]


SVM_PAPER = _paper(
    _claims(accuracy=1.0, sensitivity=1.0, specificity=1.0, ppv=1.0, npv=1.0),
    {"apen": 0.9868, "hurst": 0.9474, "lle": 0.9737},
    0.9868,
    # Figure 7 is a bar chart with no figures.
    *(
        Variant(f"{label} of RR", {"features": (name,), "source": "rr"})
        for name, label in _LABELS.items()
    ),
)
SFC_PAPER = _paper(
    _claims(accuracy=0.9868, sensitivity=0.9722, specificity=1.0, ppv=1.0, npv=0.9756),
    {"apen": 0.9211, "hurst": 0.8289, "lle": 0.8553},
    0.8026,
)
NFC_PAPER = _paper(
    _claims(accuracy=0.9737, sensitivity=1.0, specificity=0.95, ppv=0.9474, npv=1.0),
    {"apen": 0.9605, "hurst": 0.8026, "lle": 0.8533},
    0.9211,
)
