"""Tables of a paper's variants, and the statistics of its features."""

from collections.abc import Sequence
from functools import partial

from bench.results.reporting import context, panels
from bench.results.reporting.document import METHOD, Block, Column, Line, Plot, Table, file_stem
from bench.results.reporting.wording import INTERVALS
from bench.results.scoring.contrasts import FeatureContrast, feature_contrasts
from bench.results.scoring.entries import Entry
from bench.results.scoring.studies import PaperRows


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
    return context.headed("Variants", tables)


def feature_statistics(entries: Sequence[Entry]) -> list[Block]:
    """A table and box plots for each contrast of each method."""
    blocks: list[Block] = []
    for entry in entries:
        results = feature_contrasts(entry.features)
        for name in dict.fromkeys(result.contrast for result in results):
            blocks += _contrast(entry, [result for result in results if result.contrast == name])
    return context.headed("Feature statistics", blocks)


def _variants(plugin: str, dataset: str, family: Sequence[PaperRows]) -> Table:
    leaks = any(study.main.leaks_patients for study in family)
    lines = []
    for study in family:
        entry, result = study.main, study.headline if study.main.scored else None
        line: Line = {Column("Variant"): entry.row.variant or "default"}
        line |= {METHOD: context.noted(entry, context.signed(entry))}
        line |= context.claim_cells(study, leaks)
        line[Column("Sensitivity", "percent")] = result.sensitivity if result else None
        line[Column("Specificity", "percent")] = result.specificity if result else None
        line[Column("Patients", "count")] = result.patients if result else None
        lines.append(line if entry.scored else line | {context.CLAIM: context.status(entry)})
    return Table(
        f"variants-{file_stem(plugin, dataset)}",
        f"Variants of {plugin}" + (f" on {dataset}" if dataset else ""),
        lines,
        context.marks(study.main for study in family),
        f"{INTERVALS} The score of the best of many variants is optimistic."
        + (f" {context.NO_SKILL}" if leaks else ""),
    )


def _contrast(entry: Entry, results: Sequence[FeatureContrast]) -> list[Block]:
    first, lines = results[0], []
    for result in results:
        line: Line = {Column("Feature"): result.feature}
        for group in (result.first, result.second):
            line[Column(f"Mean, {group.name}", "general")] = group.mean
            line[Column(f"SD, {group.name}", "general")] = group.sd
            line[Column(f"Values, {group.name}", "count")] = group.values.size
        line |= {Column("t", "general"): result.t, Column("ANOVA F", "general"): result.f}
        line |= {Column("p", "p"): result.p, Column("p by patient", "p"): result.p_by_patient}
        lines.append(line)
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
        Table(name, title, lines, marks, note),
        Plot(name, title, partial(panels.box_plots, results), marks, legend),
    ]
