"""A run's results in the terminal, in 80 columns."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd
from rich import box
from rich.console import Console, Group
from rich.table import Table
from rich.text import Text

from bench.core.console import any_encoding
from bench.results.files import StoredRun
from bench.results.record import FollowUpRecord, Row
from bench.results.reporting import follow_up_wording, wording
from bench.results.reporting.wording import (
    DASH,
    Format,
    metric_form,
    metric_title,
    number,
    one_line,
    sentence,
)

Line = dict[str, Any]


def print_results(run: StoredRun, scores: pd.DataFrame) -> None:
    """Show the table that `write_report` returned, with its marks, verdicts and missing rows."""
    record = run.record
    lines = [line for line in scores.to_dict("records") if line["status"] == "ok"]
    datasets = ", ".join(dict.fromkeys(line["dataset"] for line in lines))
    title = f"{record.protocol} on {datasets}" if datasets else record.protocol
    simulated = record.simulated or any(line["simulated"] for line in lines)
    console = start_output(title, simulated, lines)
    follow_up = next((row.design.follow_up for row in record.rows if row.design), None)
    if lines and follow_up:
        show(console, _follow_up(lines, follow_up))
    elif lines:
        show(console, _paper(lines) if "claim" in scores else _board(lines))
    for status, style in (("not applicable", None), ("failed", "red")):
        missing = wording.gathered(_missing(record.rows, status))
        show(console, (sentence(f"{names}: {status}: {why}") for why, names in missing), style)


def start_output(title: str, simulated: bool, lines: Iterable[Line]) -> Console:
    """A console that shows text as it is. The title and the warnings are printed on it."""
    console = Console(markup=False, highlight=False, emoji=False)
    leaking = [line["leaks_patients"] for line in lines]
    show(console, [title], "bold")
    show(console, wording.marks_for(simulated, leaking), "bold yellow")
    return console


@any_encoding()
def show(console: Console, parts: Iterable[Group | str], style: str | None = None) -> None:
    """Print tables and sentences."""
    for part in parts:
        console.print(one_line(part) if isinstance(part, str) else part, style=style)


def _missing(rows: Sequence[Row], status: str) -> Iterator[tuple[str, str]]:
    """Reasons and names. A design is named only if its method ran under another."""
    ran = {row.method for row in rows if row.status == "ok"}
    for row in rows:
        if row.status == status:
            yield (
                row.reason,
                f"{row.method} ({row.design_name})" if row.method in ran else row.method,
            )


def _board(lines: Sequence[Line]) -> Iterator[Group | str]:
    first = lines[0]
    yield from _scores(lines)
    if "events_caught" in first:
        yield from _alarms(lines)
    if not first["ranked_by"]:
        yield wording.one_class(main_metric(first))
    elif len(lines) > 1:
        yield f"= could be the best, by {metric_title(first['ranked_by'])}."
    yield from _standings(lines)
    yield from ablation(lines, "Ablation")


def _scores(lines: Sequence[Line]) -> Iterator[Group | str]:
    first = lines[0]
    metric = main_metric(first)
    others = {"Bal": "balanced_accuracy"}
    note = "Bal: balanced accuracy."
    if any(pd.notna(line["auroc_within"]) for line in lines):
        others, note = {"Within": "auroc_within"}, "Within: mean AUROC within patients."
    others |= {"Sens": "sensitivity", "Spec": "specificity"}
    if metric != "auroc":
        others, note = {}, ""

    def cells(line: Line) -> dict[str, str]:
        return {
            metric_title(metric): interval_of(line, metric),
            **{title: number(line[name], metric_form(name)) for title, name in others.items()},
            "Scored": _cover(line),
            "": _best_sign(line, "auroc", lines),
        }

    yield text_table("Method", [(name_of(line), cells(line)) for line in lines], lines)
    yield (
        f"Patients: {first['patients_positive']} with positive windows, "
        f"{first['patients_negative']} with negative. {wording.INTERVALS} Shares are in %. "
        f"Scored: positive/negative windows that got a risk. {note}".rstrip()
        + (" * is a baseline." if any(line["control"] for line in lines) else "")
    )


def _follow_up(lines: Sequence[Line], follow_up: FollowUpRecord) -> Iterator[Group | str]:
    """What each method adds to the clinical record, then every row, and who took part."""
    if added := [line for line in lines if line["added_verdict"]]:
        yield from added_value(added)

    def cells(line: Line) -> dict[str, str]:
        return {
            "AUROC": interval_of(line, "auroc"),
            "Harrell's C": interval_of(line, "harrell_c", "score"),
            "Scored": _cover(line),
        }

    yield text_table("Method", [(name_of(line), cells(line)) for line in lines], lines)
    yield f"{wording.INTERVALS} Scored: % of cases/controls that got a risk. * is a baseline."
    first = lines[0]
    neither = {"other": first["patients_competing"], "none": first["patients_censored"]}
    counts = first["patients_positive"], first["patients_negative"], neither
    yield from follow_up_wording.who_took_part(follow_up, *counts)
    for line in lines if follow_up.clinical else ():
        if line["method"] == "clinical":
            yield from follow_up_wording.doubts_about_clinical(line["auroc"])


def added_value(lines: Sequence[Line]) -> Iterator[Group | str]:
    """Each row "METHOD + clinical" minus the row `clinical`."""
    title = f"AUROC at {lines[0]['days']:g} days,\nminus clinical"
    table = [
        (name_of(n), {title: interval_of(n, "added_auroc", "score"), "": n["added_verdict"]})
        for n in lines
    ]
    yield text_table("What the ECG adds", table, lines)
    yield follow_up_wording.VERDICTS_EXPLAINED


def _cover(line: Line) -> str:
    shares = (line[f"coverage_{own}"] for own in ("positive", "negative"))
    return "/".join(number(100 * share, "count") for share in shares)


def _alarms(lines: Sequence[Line]) -> Iterator[Group | str]:
    def cells(line: Line) -> dict[str, str]:
        return {
            "Above random %": interval_of(line, "events_above_blind"),
            "Caught %": number(line["events_caught"], "percent"),
            "Warned %": number(line["time_in_warning"], "percent"),
            "False/24 h": number(line["false_alarms_per_day_pooled"], "amount"),
            "": _best_sign(line, "events_above_blind", lines),
        }

    yield text_table("Method", [(name_of(line), cells(line)) for line in lines], lines)
    yield (
        "Above random: events caught, minus those that random alarms catch at the method's rate in "
        "the cases' earlier hours. Warned: time in warning. False alarms are pooled over all hours."
    )


def _best_sign(line: Line, metric: str, lines: Sequence[Line]) -> str:
    return "=" if line["ranked_by"] == metric and len(lines) > 1 and line["tied_with_best"] else ""


def _standings(lines: Sequence[Line]) -> Iterator[Group]:
    """Each row against the best baseline, across repeats, and on permuted labels."""
    form = metric_form(lines[0]["ranked_by"])

    def cells(line: Line) -> Iterator[tuple[str, str]]:
        if any(other["against_control"] for other in lines):
            baseline = one_line(next(other["method"] for other in lines if other["control"]))
            yield f"Against {baseline[:20]}", interval_of(line, "control_difference", form)
            yield "", line["against_control"]
        if line["repeats"] > 1:
            yield f"SD of {line['repeats']}\nrepeats", number(line["repeat_sd"], form)
        if pd.notna(line["no_skill_auroc"]):
            yield "AUROC, shuffled\nlabels", number(line["no_skill_auroc"], "score")

    table = [(name_of(line), dict(cells(line))) for line in lines]
    if any(own for _, own in table):
        yield text_table("Method", table, lines)


def ablation(lines: Sequence[Line], title: str) -> Iterator[Group]:
    """For each ablation on a board, its later rows minus its first."""
    for first in lines:
        later = [line for line in lines if line.get("ablation_of") == first["method"]]
        form = metric_form(first["ranked_by"])
        table = [
            (name_of(line), {"Difference": interval_of(line, "ablation_difference", form)})
            for line in later
        ]
        if table:
            yield text_table(f"{title}: each row minus {name_of(first)}", table, [first, *later])


def _paper(lines: Sequence[Line]) -> Iterator[Group | str]:
    leaks = any(line["leaks_patients"] for line in lines)

    def cells(line: Line) -> Iterator[tuple[str, str]]:
        yield "Claimed", _claimed(line)
        yield "Reproduced", interval_of(line, "reproduced")
        if leaks:
            yield "Shuffled\nlabels", number(line["no_skill_reproduced"], "percent")
        yield "Inter-\npatient", number(line["inter_patient"], "percent")
        yield "Patients", f"{line['patients_positive']} + {line['patients_negative']}"

    names = [f"{name_of(line)} {leak_sign(line)}".rstrip() for line in lines]
    yield text_table(
        "Method", [(n, dict(cells(line))) for n, line in zip(names, lines, strict=True)], lines
    )
    yield (
        f"Figures are in %. {wording.INTERVALS} Each row has its own design, so rows are not "
        "ranked. Inter-patient accuracy is balanced. "
        + ("Shuffled labels: the same design on permuted labels. " if leaks else "")
        + "leaderboard.md says what differed from each paper."
    )
    claims = ((_claim(line), line["method"]) for line in lines if line["claim"])
    for text, methods in wording.gathered(claims):
        yield sentence(f"{methods}: {text}")


def _claimed(line: Line) -> str:
    if pd.isna(line["claimed"]) and pd.notna(line["headline_claimed"]):
        return f"({number(line['headline_claimed'], 'percent')})"
    return number(line["claimed"], "percent")


def _claim(line: Line) -> str:
    """What a line's figures are of."""
    if line["claim_is_headline"]:
        return line["claim"]
    name, value = line["headline_claim"], line["headline_claimed"]
    if pd.isna(line["claimed"]) and pd.notna(value):
        return f"{line['claim']}. The claim in parentheses is for {name}"
    figure = "" if pd.isna(value) else f"{number(value, 'percent')} for "
    return f"{line['claim']}. The headline claim, {figure}{name}, has no data"


def main_metric(line: Line) -> str:
    """AUROC, or the one rate that exists on a single class."""
    if line["patients_positive"] and line["patients_negative"]:
        return "auroc"
    return "sensitivity" if line["patients_positive"] else "specificity"


def text_table(
    title: str, lines: Sequence[tuple[str, Mapping[str, str]]], shown: Iterable[Line]
) -> Group:
    """A table of names with their figures by heading, and the notes of the rows that are `shown`.

    Figures are never broken.
    """
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    table.add_column(one_line(title), overflow="fold")
    headings = dict.fromkeys(heading for _, cells in lines for heading in cells)
    for heading in headings:
        table.add_column(heading, justify="right", no_wrap=True)
    for name, cells in lines:
        table.add_row(one_line(name), *(cells.get(heading, DASH) for heading in headings))
    notes = wording.gathered((line["note"], line["method"]) for line in shown if line["note"])
    return Group(table, *(Text(one_line(sentence(f"‡ {who}: {note}"))) for note, who in notes))


def name_of(line: Line) -> str:
    """A row's name, with its number of trials and the signs of a baseline and of a note."""
    trials = f", {wording.counted(line['trials'], 'trial')}" if line["trials"] else ""
    return (
        line["method"] + trials + (" *" if line["control"] else "") + (" ‡" if line["note"] else "")
    )


def leak_sign(line: Line) -> str:
    """The sign of a row whose design leaks patients, or nothing."""
    return wording.LEAK_SIGN if line["leaks_patients"] else ""


def interval_of(line: Line, name: str, form: Format | None = None) -> str:
    """One figure of a line of scores, with its interval."""
    if pd.isna(line[name]):
        return DASH
    ends = line[f"{name}_low"], line[f"{name}_high"]
    return wording.interval(line[name], *ends, form or metric_form(name))
