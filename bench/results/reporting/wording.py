"""The marks, verdicts and number formats that pages and the terminal share."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, Literal

from bench.results.scoring.metrics import METRICS

Format = Literal["text", "count", "score", "short", "percent", "amount", "p", "general"]

DASH = "–"
SIMULATED = "SIMULATED DATA: these figures say nothing about real patients."
LEAKS = "DATA LEAKAGE: the same patients are in training and test. This can raise or lower scores."
LEAK_SIGN = "†"
BEST_SIGN = "★"
SOME_LEAK = f"{LEAK_SIGN} {LEAKS}"
INTERVALS = "Brackets hold 95 % intervals, with the patient as the unit."
BEST_OF_MANY = (
    "The best of many tries is optimistic, because it also fits the noise in these patients."
)
VERIFIED = (
    "Verified means that a maintainer reran the row from its code and got the same results. It is "
    "a maintainer's statement, not a proof."
)
_DECIMALS = {"count": "z.0f", "score": "z.3f", "short": "z.2f", "amount": "z.1f"}
_OTHER_TITLES = {
    "harrell_c": "Harrell's C",
    "added_auroc": "AUROC minus clinical",
    "macro_f1": "macro F1",
    "events_above_blind": "events caught above random alarms",
}


def metric_title(metric: str) -> str:
    """A metric's name inside a sentence."""
    if metric in METRICS:
        return METRICS[metric][0]
    return _OTHER_TITLES.get(metric, metric.replace("_", " "))


def metric_form(metric: str) -> Format:
    """How a metric's values are written."""
    return METRICS[metric][1] if metric in METRICS else "percent"


def marks_for(simulated: bool, leaking: list[bool]) -> tuple[str, ...]:
    """The warnings on a table, given which of its rows leak patients."""
    leak = (LEAKS if all(leaking) else SOME_LEAK,) if any(leaking) else ()
    return (SIMULATED, *leak) if simulated else leak


def number(value: float | None, form: Format) -> str:
    """A figure as text, without its unit."""
    if value is None or math.isnan(value):
        return DASH
    value = steady(value)
    if form == "p":
        return "< 0.001" if value < 0.001 else f"{value:.3f}"
    if form == "percent":
        return f"{steady(100 * value):z.1f}"
    return format(value, _DECIMALS.get(form, "z.4g"))


def interval(value: float, low: float, high: float, form: Format) -> str:
    """A figure with its interval, if it has one."""
    bounds = "" if math.isnan(low) else f" [{number(low, form)}, {number(high, form)}]"
    return number(value, form) + bounds


def span(values: Sequence[float], form: Format) -> str:
    """The lowest figure to the highest."""
    return " to ".join(dict.fromkeys(number(end(values), form) for end in (min, max)))


def steady(value: float) -> float:
    """Drop the last bits, which differ between machines and would tip a later rounding."""
    return float(f"{value:.9g}")


def one_class(metric: str) -> str:
    """Why a board with only this rate has no ranks."""
    habit = "always" if metric == "sensitivity" else "never"
    return f"The test set has one class, so rows are not ranked: {habit} alarming scores 100 %."


def counted(count: int, noun: str) -> str:
    """`1 patient` or `2 patients`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def gathered(pairs: Iterable[tuple[Any, str]]) -> list[tuple[str, str]]:
    """Each distinct text with the names that share it."""
    names: dict[str, dict[str, None]] = {}
    for text, name in pairs:
        names.setdefault(text, {})[name] = None
    return [(text, ", ".join(own)) for text, own in names.items()]


def in_sentence(title: str) -> str:
    """A title without its capital, unless it starts with an abbreviation."""
    return title if title[1:2].isupper() else title[:1].lower() + title[1:]


def enumerated(names: Sequence[str]) -> str:
    """`a`, `a and b` or `a, b and c`."""
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def aside(*remarks: str) -> str:
    """The remarks that are not empty, in parentheses. Empty if there are none."""
    return f"({'; '.join(filter(None, remarks))})" if any(remarks) else ""


def sentence(text: str) -> str:
    """Text from elsewhere, closed with a full stop."""
    return text if text.rstrip().endswith((".", "?", "!")) else f"{text.rstrip()}."


def one_line(text: str) -> str:
    """Text without line breaks or control characters."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
