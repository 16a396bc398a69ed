"""The sentences on a follow-up board that its page and the terminal share."""

from collections.abc import Iterator, Mapping

from bench.results.record import FollowUpRecord
from bench.results.reporting.wording import counted, enumerated, interval, sentence

VERDICTS_EXPLAINED = (
    "Verdicts are corrected for the number of methods. Intervals are not. Inconclusive means "
    "too little evidence, not that the ECG adds nothing. A gain also needs an AUROC that is "
    "clearly above 0.5."
)
_FINDINGS = {
    "gain": "The method adds to the clinical record",
    "loss": "The mean of the two risks is worse than the clinical record alone",
    "inconclusive": "It is not clear that the method adds to the clinical record",
}


def finding(method: str, gap: tuple[float, float, float], verdict: str, days: float) -> str:
    """What one row "METHOD + clinical" shows."""
    return (
        f'The AUROC at {days:g} days of "{method}" minus that of "clinical" is '
        f"{interval(*gap, 'score')}. "
        f"{_FINDINGS[verdict]}."
    )


def doubts_about_clinical(clinical_auroc: float) -> Iterator[str]:
    """A warning if the clinical record predicts suspiciously well, or worse than chance."""
    if clinical_auroc < 0.5:
        yield (
            "The row clinical scores below 0.5, so it predicts nothing in this cohort. A gain over "
            "it is too large. Read each method's own AUROC too."
        )
    if clinical_auroc >= 0.95:
        yield (
            "The row clinical is nearly perfect. Check that each of its columns was known on the "
            "day of the recording."
        )


def who_took_part(
    follow_up: FollowUpRecord, cases: int, controls: int, neither: Mapping[str, int]
) -> Iterator[str]:
    """How many patients there are of each class, and how many were left out and why."""
    day = f"day {follow_up.days:g}"
    yield (
        f"{counted(cases, 'case')} had the event by {day}, and {counted(controls, 'control')} "
        "were alive and free of it then."
    )
    if total := sum(neither.values()):
        yield (
            f"Left out of training and of the AUROC: {counted(total, 'patient')}. Of these, "
            f"{neither['other']} had a competing event, such as another death, by {day}, and "
            f"{neither['none']} had a shorter follow-up. Harrell's C includes them."
        )
    for reason, count in follow_up.not_scored.items():
        yield sentence(f"Left out altogether: {counted(count, 'patient')}, as {reason}")
    if follow_up.clinical:
        columns = [f"{k} ({n} missing)" if n else k for k, n in follow_up.clinical.items()]
        yield f"The row clinical is a logistic regression on {enumerated(columns)}."
