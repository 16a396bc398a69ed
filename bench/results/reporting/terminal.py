"""A run's results in the terminal, in 80 columns."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from bench.results.files import StoredRun
from bench.results.record import Row
from bench.results.reporting import wording
from bench.results.reporting.wording import DASH, Format, number, one_line, sentence

Line = dict[str, Any]


def print_results(run: StoredRun, scores: pd.DataFrame) -> None:
    """Show the table that `write_report` returned, with its marks, verdicts and missing rows."""
    console = Console(markup=False, highlight=False, emoji=False)
    record = run.record
    lines = [line for line in scores.to_dict("records") if line["status"] == "ok"]
    datasets = ", ".join(dict.fromkeys(line["dataset"] for line in lines))
    title = f"{record.protocol} on {datasets}" if datasets else record.protocol
    console.print(one_line(title), style="bold")
    simulated = record.simulated or any(line["simulated"] for line in lines)
    for mark in wording.marks_for(simulated, [line["leaks_patients"] for line in lines]):
        console.print(mark, style="bold yellow")
    if lines:
        for part in _paper(lines) if "claim" in scores else _board(lines):
            console.print(one_line(part) if isinstance(part, str) else part)
    for status, style in (("not applicable", None), ("failed", "red")):
        for reason, names in wording.gathered(_missing(record.rows, status)):
            console.print(one_line(sentence(f"{names}: {status}: {reason}")), style=style)


def _missing(rows: Sequence[Row], status: str) -> Iterator[tuple[str, str]]:
    """Reasons and names. A design is named only if its method ran under another."""
    ran = {row.method for row in rows if row.status == "ok"}
    for row in rows:
        if row.status == status:
            yield row.reason, row.method + f" ({row.design_name})" * (row.method in ran)


def _board(lines: Sequence[Line]) -> Iterator[Table | str]:
    first = lines[0]
    yield from _scores(lines)
    if "events_caught" in first:
        yield from _alarms(lines)
    if not first["ranked_by"]:
        yield wording.one_class(_metric(first))
    elif len(lines) > 1:
        yield f"= could be the best, by {wording.metric_title(first['ranked_by'])}."
    yield from _standings(lines)


def _scores(lines: Sequence[Line]) -> Iterator[Table | str]:
    first = lines[0]
    metric = _metric(first)
    both = metric == "auroc"
    rates = {"Bal": "balanced_accuracy", "Sens": "sensitivity", "Spec": "specificity"}
    shares = rates if both else {}
    if any(pd.notna(line["auroc_within"]) for line in lines):
        del shares["Bal"]
    within = ["Within"] * (both and "Bal" not in shares)
    marked = first["ranked_by"] == "auroc" and len(lines) > 1
    yield text_table(
        ["Method", wording.metric_title(metric), *within, *shares, "Cover", ""],
        (
            [
                _name(line),
                interval_of(line, metric, "score" if both else "percent"),
                *(number(line["auroc_within"], "score") for _ in within),
                *(number(line[share], "percent") for share in shares.values()),
                "/".join(
                    number(100 * line[f"coverage_{side}"], "count")
                    for side in ("positive", "negative")
                ),
                "=" * bool(marked and line["tied_with_best"]),
            ]
            for line in lines
        ),
    )
    yield (
        f"Patients: {first['patients_positive']} with positive windows, "
        f"{first['patients_negative']} with negative. {wording.INTERVALS} Shares are in %. "
        "Cover: positive/negative windows answered."
        + (" Bal: balanced accuracy." if "Bal" in shares else "")
        + (" Within: mean AUROC within patients." if within else "")
        + (" * is a control row." if any(line["control"] for line in lines) else "")
    )


def _alarms(lines: Sequence[Line]) -> Iterator[Table | str]:
    marked = lines[0]["ranked_by"] == "events_above_blind" and len(lines) > 1
    yield text_table(
        ["Method", "Above blind %", "Caught %", "Warned %", "False/24 h", ""],
        (
            [
                _name(line),
                interval_of(line, "events_above_blind", "percent"),
                number(line["events_caught"], "percent"),
                number(line["time_in_warning"], "percent"),
                number(line["false_alarms_per_day_pooled"], "amount"),
                "=" * bool(marked and line["tied_with_best"]),
            ]
            for line in lines
        ),
    )
    yield (
        "Above blind: events caught, less those that blind alarms catch at the method's rate in "
        "the cases' earlier hours. Warned: time in warning. False alarms are pooled over all hours."
    )


def _standings(lines: Sequence[Line]) -> Iterator[Table]:
    """Each row against the best control row, across repeats, and on permuted labels."""
    first = lines[0]
    form: Format = "score" if first["ranked_by"] == "auroc" else "percent"
    columns = {}
    if any(line["against_control"] for line in lines):
        control = one_line(next(line["method"] for line in lines if line["control"]))
        columns[f"Against {control[:20]}"] = [
            interval_of(line, "control_difference", form) for line in lines
        ]
        columns[""] = [line["against_control"] for line in lines]
    if first["repeats"] > 1:
        heading = f"SD of {first['repeats']}\nrepeats"
        columns[heading] = [number(line["repeat_sd"], form) for line in lines]
    if any(pd.notna(line["no_skill_auroc"]) for line in lines):
        columns["No-skill\nAUROC"] = [number(line["no_skill_auroc"], "score") for line in lines]
    if columns:
        yield text_table(
            ["Method", *columns], zip(map(_name, lines), *columns.values(), strict=True)
        )


def _paper(lines: Sequence[Line]) -> Iterator[Table | str]:
    leaks = any(line["leaks_patients"] for line in lines)
    yield text_table(
        ["Method", "Claimed", "Reproduced", *["No\nskill"] * leaks, "Inter-\npatient", "Patients"],
        (
            [
                _name(line) + f" {wording.LEAK_SIGN}" * line["leaks_patients"],
                _claimed(line),
                interval_of(line, "reproduced", "percent"),
                *[number(line["no_skill_reproduced"], "percent")] * leaks,
                number(line["inter_patient"], "percent"),
                f"{line['patients_positive']} + {line['patients_negative']}",
            ]
            for line in lines
        ),
    )
    yield (
        f"Figures are in %. {wording.INTERVALS} Each row has its own design, so rows are not "
        "ranked. Inter-patient accuracy is balanced. "
        + "No skill: the same design on permuted labels. " * leaks
        + "leaderboard.md says what differed from each paper."
    )
    claims = ((_claim(line), line["method"]) for line in lines if line["claim"])
    for text, names in wording.gathered(claims):
        yield sentence(f"{names}: {text}")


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


def _metric(line: Line) -> str:
    if line["patients_positive"] and line["patients_negative"]:
        return "auroc"
    return "sensitivity" if line["patients_positive"] else "specificity"


def text_table(headings: Sequence[str], lines: Iterable[Sequence[str]]) -> Table:
    """A table of names, and of figures that are never broken."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    table.add_column(headings[0], overflow="fold")
    for heading in headings[1:]:
        table.add_column(heading, justify="right", no_wrap=True)
    for line in lines:
        table.add_row(*line)
    return table


def _name(line: Line) -> str:
    trials = f", {wording.counted(line['trials'], 'trial')}" if line["trials"] else ""
    return one_line(line["method"]) + trials + " *" * line["control"]


def interval_of(line: Line, name: str, form: Format) -> str:
    """One figure of a line of scores, with its interval."""
    if pd.isna(line[name]):
        return DASH
    return wording.interval(line[name], line[f"{name}_low"], line[f"{name}_high"], form)
