"""What a reader needs beside the figures: marks, data, notes and commands."""

from collections.abc import Iterable, Sequence
from statistics import fmean

from bench.design.paper import Claim
from bench.results.reporting.document import (
    Block,
    Bullets,
    Cell,
    Column,
    Commands,
    Heading,
    Line,
    Noted,
    Paragraph,
)
from bench.results.reporting.wording import (
    BEST_OF_MANY,
    LEAK_SIGN,
    Format,
    aside,
    counted,
    gathered,
    marks_for,
    metric_title,
    number,
    sentence,
    span,
)
from bench.results.scoring.entries import Entry
from bench.results.scoring.studies import PaperRows, Reproduction

CLAIM, CLAIMED = Column("Claim"), Column("Claimed", "percent")
REPRODUCED, NO_SKILL_LEVEL = Column("Reproduced", "percent"), Column("Shuffled labels", "percent")
INTERVALS_EXPLAINED = (
    "All patients have the same weight. A window on which a method abstains counts as no alarm. "
    "Brackets hold 95 % intervals, with the patient as the unit. Under cross-validation, the "
    "intervals are widened to allow for refitting. The intervals of sensitivity and specificity "
    "are not: they describe the fitted models. Inconclusive means that there is too little "
    "evidence. It does not mean that two rows are equal."
)
NO_SKILL = (
    "Shuffled labels gives the mean and range of the same method, refitted with the patients' "
    "labels permuted. When the same patients are in training and test, compare with this level, "
    "not with chance."
)


def marks(entries: Iterable[Entry]) -> tuple[str, ...]:
    """The warnings for a table or plot of these entries."""
    entries = list(entries)
    leaking = [entry.leaks_patients for entry in entries if entry.row.design]
    return marks_for(any(entry.simulated for entry in entries), leaking)


def signed(entry: Entry) -> str:
    """The method's name, with a sign if its design leaks patients."""
    return f"{entry.row.method} {LEAK_SIGN}" if entry.leaks_patients else entry.row.method


def with_note(label: str, entry: Entry) -> str:
    """A name for an entry, followed by its note."""
    return f"{label} {aside(entry.note)}" if entry.note else label


def noted(entry: Entry, label: str = "") -> Noted:
    """A cell with an entry's name, or another label, and its note."""
    return Noted(label or entry.row.method, aside(entry.note))


def method_cell(entry: Entry) -> Noted:
    """The method's name and note, and whether it is a baseline, tuned, a variant or verified."""
    row = entry.row
    trials = counted(row.trials, "trial") if row.trials else ""
    verified = f"verified {entry.verified_on}" if entry.verified_on else ""
    kind = "baseline" if row.control else ""
    return Noted(row.method, aside(kind, trials, row.variant, entry.note, verified))


def no_skill_cell(entry: Entry, figure: str | Claim, form: Format) -> Cell:
    """What a row that leaks patients scores on permuted labels."""
    values = entry.no_skill(figure)
    if not values:
        return Noted(None, "(not measured)") if entry.leaks_patients and entry.scored else None
    ends = f": {span(values, form)}" if len(values) > 1 else ""
    return Noted(fmean(values), f"({counted(len(values), 'permutation')}{ends})")


def _claimed_cell(study: PaperRows) -> Cell:
    """The paper's figure for the claim that is reproduced, and its headline if that is another."""
    if study.headline is None:
        return None
    value, skipped = study.headline.claim.value, study.skipped_headline
    if skipped is None or skipped.value is None:
        return value
    if value is None:
        return Noted(skipped.value, f"(for {skipped.name})")
    return Noted(value, f"(headline: {number(skipped.value, 'percent')} for {skipped.name})")


def reproduced_cells(entry: Entry, result: Reproduction) -> Line:
    """A claim's figure on our predictions, and on permuted labels if patients cross the split."""
    line: Line = {REPRODUCED: result.estimate if result.has_data else "no data"}
    if entry.leaks_patients and result.has_data:
        line[NO_SKILL_LEVEL] = no_skill_cell(entry, result.claim, "percent")
    return line


def claim_cells(study: PaperRows, leaks: bool) -> Line:
    """A paper's headline claim and its figures. `leaks` keeps a column for the no-skill level."""
    line: Line = {CLAIM: None, CLAIMED: _claimed_cell(study), REPRODUCED: None}
    if leaks:
        line[NO_SKILL_LEVEL] = None
    if result := study.headline:
        line[CLAIM] = f"{result.claim.name} ({metric_title(result.claim.metric)})"
        line |= reproduced_cells(study.main, result) if study.main.scored else {}
    return line


def data_used(entry: Entry) -> str:
    """The dataset and how its signal was treated."""
    design = entry.design
    rate = f" at {design.fs:g} Hz" if design.fs else ""
    front_end = f", {design.front_end} front end" if design.beats == "detected" else ""
    return f"{design.dataset}, {design.beats} beats{rate}{front_end}"


def patients_used(entry: Entry) -> str:
    """Test patients as `positive + negative`, and their number if some are both."""
    positive, negative, total = entry.patients(1), entry.patients(0), entry.patients()
    return f"{positive} + {negative}" + (f" of {total}" if positive + negative > total else "")


def budgets(entries: Iterable[Entry]) -> list[str]:
    """Which training budget each method that has one used."""
    used = [(e.row.params.get("budget"), e.row.method) for e in entries if e.scored]
    return [f"Training budget {budget}: {names}." for budget, names in gathered(used) if budget]


def status(entry: Entry) -> str:
    """Why a row did not run."""
    return f"{entry.row.status}: {entry.row.reason}"


def remarks(entries: Sequence[Entry]) -> list[str]:
    """The rows' own notes, and why some did not run."""
    notes = [(note, e.row.method) for e in entries for note in e.row.notes]
    notes += [(status(e), e.row.method) for e in entries if not e.scored]
    return [sentence(f"{names}: {note}") for note, names in gathered(notes)]


def tries(entries: Iterable[Entry]) -> list[str]:
    """Which methods were scored in several versions on these patients, and what that means."""
    most: dict[str, int] = {}
    for row in (entry.row for entry in entries if entry.row.tries > 1):
        most[row.plugin] = max(row.tries, most.get(row.plugin, 0))
    listed = ", ".join(f"{count} of {plugin}" for plugin, count in most.items())
    return [f"Versions scored on these patients: {listed}. {BEST_OF_MANY}"] if most else []


def left_out(entries: Iterable[Entry]) -> list[str]:
    """The records that took no part, by reason."""
    designs = [entry.row.design for entry in entries if entry.row.design]
    records = [(gone.reason, gone.record) for design in designs for gone in design.left_out]
    return [sentence(f"Left out {names}: {reason}") for reason, names in gathered(records)]


def remake(entries: Iterable[Entry]) -> list[Block]:
    """The commands behind these entries."""
    return [Paragraph("To remake these rows:"), Commands(sorted({e.command for e in entries}))]


def headed(title: str, blocks: Sequence[Block]) -> list[Block]:
    """Some blocks under a heading, or nothing if there are none."""
    return [Heading(title), *blocks] if blocks else []


def listed(title: str, items: Sequence[str]) -> list[Block]:
    """A list under a line of text, or nothing if it is empty."""
    return [Paragraph(title), Bullets(items)] if items else []
