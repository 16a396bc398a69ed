"""Tables of a paper's variants, and the statistics of its features."""

from collections.abc import Sequence
from functools import partial

from bench.results.reporting import context, panels
from bench.results.reporting.document import Block, Cell, Column, Heading, Plot, Table, file_stem
from bench.results.reporting.wording import INTERVALS, Format
from bench.results.scoring.contrasts import FeatureContrast, feature_contrasts
from bench.results.scoring.entries import Entry
from bench.results.scoring.studies import PaperRows

_GROUP_COLUMNS: dict[str, Format] = {"Mean": "general", "SD": "general", "Values": "count"}


def variant_tables(studies: Sequence[PaperRows]) -> list[Block]:
    """A table for each plugin that ran variants, on each dataset."""
    families: dict[tuple[str, str], list[PaperRows]] = {}
    for study in studies:
        row = study.main.row
        if row.variant or row.method == row.plugin:
            families.setdefault((row.plugin, study.dataset), []).append(study)
    tables = [
        _variants(*key, family)
        for key, family in families.items()
        if any(study.main.row.variant for study in family)
    ]
    return [Heading("Variants"), *tables] if tables else []


def feature_statistics(entries: Sequence[Entry]) -> list[Block]:
    """A table and box plots for each contrast of each method."""
    blocks: list[Block] = []
    for entry in entries:
        results = feature_contrasts(entry.features)
        for name in dict.fromkeys(result.contrast for result in results):
            blocks += _contrast(entry, [result for result in results if result.contrast == name])
    return [Heading("Feature statistics"), *blocks] if blocks else []


def _variants(plugin: str, dataset: str, family: Sequence[PaperRows]) -> Table:
    leaks = any(study.main.leaks_patients for study in family)
    columns = [
        Column("Variant"),
        Column("Method"),
        Column("Claim"),
        Column("Claimed", "percent"),
        Column("Reproduced", "percent"),
        *[Column("No skill", "percent")] * leaks,
        Column("Sensitivity", "percent"),
        Column("Specificity", "percent"),
        Column("Patients", "count"),
    ]
    lines = []
    for study in family:
        row, result = study.main.row, study.headline
        line: list[Cell] = [row.variant or "default", context.signed(study.main)]
        if result and study.main.scored:
            found = result.estimate if result.has_data else "no data"
            line += [context.claim_title(result.claim), context.claimed_cell(study), found]
            line += [context.no_skill_cell(study.main, result.claim, "percent")] * leaks
            line += [result.sensitivity, result.specificity, result.patients]
        else:
            reason = f"{row.status}: {row.reason}" if row.reason else None
            line += [reason, context.claimed_cell(study), *[None] * (len(columns) - 4)]
        lines.append(line)
    return Table(
        f"variants-{file_stem(plugin, dataset)}",
        f"Variants of {plugin}" + (f" on {dataset}" if dataset else ""),
        columns,
        lines,
        context.marks(study.main for study in family),
        f"{INTERVALS} The best of many variants owes part of its lead to chance."
        + f" {context.NO_SKILL}" * leaks,
    )


def _contrast(entry: Entry, results: Sequence[FeatureContrast]) -> list[Block]:
    first = results[0]
    columns = [
        Column("Feature"),
        *(
            Column(f"{statistic}, {group.name}", form)
            for group in (first.first, first.second)
            for statistic, form in _GROUP_COLUMNS.items()
        ),
        Column("t", "general"),
        Column("ANOVA F", "general"),
        Column("p", "p"),
        Column("p by patient", "p"),
    ]
    lines: list[list[Cell]] = [
        [
            result.feature,
            *(v for g in (result.first, result.second) for v in (g.mean, g.sd, g.values.size)),
            result.t,
            result.f,
            result.p,
            result.p_by_patient,
        ]
        for result in results
    ]
    note = (
        f"From {first.first.patients} and {first.second.patients} patients. Student's t and F "
        "count every value, as the papers do, but rows of one patient are not independent, so "
        "their p can be far too small. The last column tests one mean per patient, paired if "
        "patients are in both groups. Neither is corrected for the number of features."
    )
    name = f"features-{file_stem(entry.row.method, entry.design.dataset, first.contrast)}"
    title, marks = f"{entry.row.method}: {first.contrast}", context.marks([entry])
    legend = "Boxes span the quartiles, and whiskers the 5th to the 95th percentile."
    return [
        Table(name, title, columns, lines, marks, note),
        Plot(name, title, partial(panels.box_plots, results), marks, legend),
    ]
