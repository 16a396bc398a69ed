"""Tables as CSV and LaTeX."""

import unicodedata
from collections.abc import Iterator, Sequence

import pandas as pd

from bench.results.files import escape
from bench.results.reporting.document import Cell, Column, Noted, Table
from bench.results.reporting.wording import one_line, steady
from bench.results.scoring.intervals import Estimate

LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    # After a line break, a bare bracket or star would be read as its argument.
    **{sign: f"{{{sign}}}" for sign in "[]*"},
    **{
        letter: f"$\\{unicodedata.name(letter).split()[-1].lower().replace('lamda', 'lambda')}$"
        for letter in "αβγδεζηθκλμνξπρστφχψω"
    },
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "|": r"\textbar{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "–": "--",
    "†": r"\dag{}",
    "★": r"$\star$",
    "−": "$-$",
    "≥": r"$\geq$",
    "≤": r"$\leq$",
    "Δ": r"$\Delta$",
}


def csv_text(frame: pd.DataFrame, digits: int) -> str:
    """A frame as CSV with `digits` significant digits, in which no text is a formula."""

    def field(value: object) -> object:
        if isinstance(value, str):
            return escape(value.replace("\r", " "))
        if pd.isna(value):
            return ""
        return f"{steady(value):z.{digits}g}" if isinstance(value, float) else str(value)

    lines = [[field(value) for value in line] for line in frame.itertuples(index=False)]
    texts = pd.DataFrame(lines, columns=[field(name) for name in frame.columns])
    return texts.to_csv(index=False, lineterminator="\n")


def csv_table(table: Table) -> str:
    """Figures as fractions, with intervals and remarks in columns of their own."""
    fields = [
        field
        for column in table.columns
        for field in _fields(column, [line.get(column) for line in table.lines])
    ]
    if table.marks:
        fields.append(("Warning", [" ".join(table.marks)] * len(table.lines)))
    lines = list(zip(*(values for _, values in fields), strict=True))
    return csv_text(pd.DataFrame(lines, columns=[name for name, _ in fields], dtype=object), 5)


def latex_table(table: Table) -> str:
    """A float for a document that loads `booktabs`."""

    def line(texts: Sequence[str]) -> str:
        return " & ".join(_latex(text) for text in texts) + r" \\"

    caption = " ".join(filter(None, [f"{table.title}.", *table.marks, table.note]))
    texts = {c: [c.text(own.get(c)) for own in table.lines] for c in table.columns}
    alignment = "".join(_alignment(column, own) for column, own in texts.items())
    lines = [
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{_latex(caption)}}}",
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        line([column.title for column in table.columns]),
        r"\midrule",
        *(line(cells) for cells in zip(*texts.values(), strict=True)),
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _alignment(column: Column, texts: Sequence[str]) -> str:
    if column.form != "text":
        return "r"
    return "p{6cm}" if any(len(text) > 40 for text in texts) else "l"


def _latex(text: str) -> str:
    return one_line(text).translate(str.maketrans(LATEX))


def _fields(column: Column, cells: Sequence[Cell]) -> Iterator[tuple[str, list[object]]]:
    values = [cell.value if isinstance(cell, Noted) else cell for cell in cells]
    yield column.name, [v.value if isinstance(v, Estimate) else v for v in values]
    if any(isinstance(value, Estimate) for value in values):
        for bound in ("low", "high"):
            yield f"{column.name} {bound}", [getattr(value, bound, None) for value in values]
    notes: list[object] = [cell.note if isinstance(cell, Noted) else "" for cell in cells]
    if any(notes):
        yield f"{column.name} note", notes
