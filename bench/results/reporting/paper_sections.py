"""The parts of a page that set each paper's claims against our runs of its designs."""

from collections import Counter
from collections.abc import Sequence
from functools import partial

from bench.results.reporting import context, plots
from bench.results.reporting.breakdown_sections import breakdowns
from bench.results.reporting.document import (
    METHOD,
    Block,
    Bullets,
    Column,
    Line,
    Noted,
    Plot,
    Table,
    file_stem,
)
from bench.results.reporting.variant_sections import feature_statistics, variant_tables
from bench.results.reporting.wording import INTERVALS, LEAK_SIGN, gathered, metric_title, sentence
from bench.results.scoring.entries import Entry
from bench.results.scoring.studies import PaperRows, reproduce


def paper_summary(studies: Sequence[PaperRows]) -> list[Block]:
    """The reproduction table, what differed, and how it was made."""
    main = _main(studies)
    entries = [entry for study in studies for entry in study.entries]
    blocks: list[Block] = [_reproduction(main)] if main else []
    if claiming := {label: study for label, study in main.items() if study.headline}:
        draw = partial(plots.claimed_against_measured, claiming)
        marks = context.marks(study.main for study in claiming.values())
        blocks.append(Plot("claimed", "Claimed against measured", draw, marks))
    ran = [study.main for study in main.values() if study.main.scored]
    failed = [s.main for s in studies if s.only_variant and s.main.row.status == "failed"]
    notes = [*context.budgets(ran), *context.remarks(ran + failed)]
    notes += [
        sentence(f"{e.row.method}, {e.row.design_name}: {context.status(e)}")
        for study in main.values()
        for e in study.entries
        if not e.scored and e.row.reason != study.main.row.reason
    ]
    return [*blocks, *context.listed("Notes:", notes), *context.remake(entries)]


def paper_claims(studies: Sequence[PaperRows]) -> list[Block]:
    """Every claim, and the variants."""
    claims = [block for study in _main(studies).values() for block in _claims(study)]
    return [*context.headed("All claims", claims), *variant_tables(studies)]


def paper_details(studies: Sequence[PaperRows]) -> list[Block]:
    """The feature statistics, and the headline rows broken down."""
    main = _main(studies)
    experiments = [e for study in main.values() for e in study.experiments if e.scored]
    headlines = {label: study.main for label, study in main.items() if study.main.scored}
    return [
        *feature_statistics(experiments),
        *(breakdowns(headlines) if headlines else []),
        *context.listed("Records that took no part:", context.left_out(experiments)),
    ]


def _main(studies: Sequence[PaperRows]) -> dict[str, PaperRows]:
    """The studies that are more than a variant, under labels that tell them apart."""
    main = sorted((s for s in studies if not s.only_variant), key=lambda s: not s.main.scored)
    uses = Counter(study.main.row.method for study in main)
    return {
        context.signed(study.main)
        + (f" on {study.dataset}" if uses[study.main.row.method] > 1 else ""): study
        for study in main
    }


def _reproduction(studies: dict[str, PaperRows]) -> Table:
    return Table(
        "reproduction",
        "Reproduction of each paper",
        [
            {METHOD: context.noted(s.main, label)} | _reproduction_cells(s)
            for label, s in studies.items()
        ],
        context.marks(study.main for study in studies.values()),
        "Each row has its own design, so rows are not ranked. Inter-patient is the same metric "
        "under the shared protocol, where an accuracy is balanced. Patients counts the test "
        "patients with positive windows + the test patients with negative windows. "
        f"{context.NO_SKILL} {INTERVALS}",
    )


def _reproduction_cells(study: PaperRows) -> Line:
    entry, other = study.main, study.inter_patient
    differences = list(entry.design.notes) if entry.scored else [context.status(entry)]
    if entry.scored and (skipped := study.skipped_headline):
        differences.append(f"The headline claim, {skipped.name}, has no data here.")
    if entry.scored and other and other.scored and _data(other) != _data(entry):
        differences.append(f"Inter-patient is on {_data(other)}.")
    return context.claim_cells(study, leaks=True) | {
        Column("Inter-patient", "percent"): study.inter_patient_estimate(),
        Column("Patients"): context.patients_used(entry) if entry.scored else None,
        Column("Data used"): context.data_used(entry) if entry.scored else None,
        Column("What differed"): " ".join(map(sentence, differences)) or "Nothing.",
    }


def _data(entry: Entry) -> str:
    return f"{entry.design.dataset} with {entry.design.beats} beats"


def _claims(study: PaperRows) -> list[Block]:
    experiments = [entry for entry in study.experiments if entry.scored]
    if not experiments:
        return []
    leaks = any(entry.leaks_patients for entry in experiments)
    lines: list[Line] = [
        {
            Column("Experiment"): Noted(e.row.design_name, LEAK_SIGN if e.leaks_patients else ""),
            context.CLAIM: claim.name,
            Column("Metric"): metric_title(claim.metric),
            context.CLAIMED: claim.value,
            **({context.REPRODUCED: None, context.NO_SKILL_LEVEL: None} if leaks else {}),
            **context.reproduced_cells(e, result),
            Column("By window", "percent"): result.by_window,
            Column("Patients", "count"): result.patients,
        }
        for e in experiments
        for claim in e.design.claims
        for result in [reproduce(e, claim)]
    ]
    row = experiments[0].row
    note = (
        "Reproduced weighs patients equally. By window weighs windows equally, as papers do. A "
        f"dash under Claimed means that the paper prints no figure. {INTERVALS}"
    ) + (f" {context.NO_SKILL}" if leaks else "")
    facts = [(f"Data: {context.data_used(e)}.", e.row.design_name) for e in experiments]
    facts += [(text, e.row.design_name) for e in experiments for text in e.design.notes]
    name = f"claims-{file_stem(row.method, experiments[0].design.dataset)}"
    title = f"Claims for {context.with_note(row.method, experiments[0])}"
    table = Table(name, title, lines, context.marks(experiments), note)
    items = [sentence(f"Paper: {row.citation}")] if row.citation else []
    items += [sentence(f"{names}: {text}") for text, names in gathered(facts)]
    return [table, Bullets(items)] if lines else [Bullets(items)]
