"""The table for a paper, and text that stays text in LaTeX and BibTeX."""

import re
import unicodedata

from bench.core.console import warn
from bench.results.exporting.results import ShownBoard, SuiteResults, figure_text
from bench.results.reporting.exports import LATEX
from bench.results.reporting.wording import (
    DASH,
    counted,
    gathered,
    in_sentence,
    metric_form,
    metric_title,
    one_line,
    sentence,
)

_SIGNS = {
    **LATEX,
    # BibTeX counts every brace, even one after a backslash.
    "{": r"\textbraceleft{}",
    "}": r"\textbraceright{}",
    '"': r"{\ttfamily\char34}",
    "`": r"\textasciigrave{}",
    **{"‘": "{`}", "’": "'", "“": "{``}", "”": "''", "—": "---", "…": r"\dots{}"},
    **{"±": r"$\pm$", "×": r"$\times$", "µ": r"$\mu$", "°": r"$^\circ$", "ı": r"{\i}"},
    **{
        letter: f"{{\\{name}}}"
        for letter, name in zip(
            "ßæÆœŒøØłŁ", ("ss", "ae", "AE", "oe", "OE", "o", "O", "l", "L"), strict=True
        )
    },
    **{
        letter: rf"{{\UseTextSymbol{{T1}}{{\{name}}}}}"
        for letter, name in zip("đĐðÐþÞ", ("dj", "DJ", "dh", "DH", "th", "TH"), strict=True)
    },
}
_ACCENTS = {
    **{chr(0x300 + n): f"\\{sign}" for n, sign in enumerate("`'^~= u.\" rHv") if sign != " "},
    **{"\u0323": r"\d", "\u0326": r"\c", "\u0327": r"\c", "\u0328": r"\UseTextAccent{T1}{\k}"},
}
# The share of the line for the methods' names, and the most for one board.
_NAMES_WIDTH, _BOARD_WIDTH = 0.26, 0.17


def latex_text(text: str) -> str:
    """Text as ASCII that LaTeX prints as it was, with no package and through BibTeX too."""
    letters = unicodedata.normalize("NFC", one_line(text))
    # Two hyphens or apostrophes would be joined into one sign.
    return "".join(
        _letter(letter) + ("{}" if letter in "-'" and after == letter else "")
        for letter, after in zip(letters, f"{letters[1:]} ", strict=False)
    )


def _letter(letter: str) -> str:
    if letter in _SIGNS or letter.isascii():
        return _SIGNS.get(letter, letter)
    base, *accents = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and accents and all(accent in _ACCENTS for accent in accents):
        base = r"\i" if base == "i" and accents[0] < "\u0320" else base
        for accent in accents:
            base = f"{_ACCENTS[accent]}{{{base}}}"
        return f"{{{base}}}"
    code = f"U+{ord(letter):04X}"
    warn(f"Plain LaTeX cannot print '{letter}', so it is exported as [{code}].", once=True)
    return f"{{[{code}]}}"


def paper_table(results: SuiteResults) -> str:
    """A float as wide as the page. It needs `booktabs` and no other package."""
    boards = results.boards
    width = min((1 - _NAMES_WIDTH) / len(boards), _BOARD_WIDTH)
    widths = [min(1 - width * len(boards), 0.45), *[width] * len(boards)]
    columns = "".join(
        rf"p{{\dimexpr{share - 0.0005:.3f}\linewidth-2\tabcolsep}}" for share in widths
    )
    titles = [
        latex_text(b.about.title + (" (%)" if metric_form(b.metric) == "percent" else ""))
        for b in boards
    ]
    notes = [
        rf"\textsuperscript{{{letter}}}{latex_text(sentence(note))}"
        for note, letter in results.notes.items()
    ]
    lines = [
        r"% Needs \usepackage{booktabs}.",
        r"\begin{table*}",
        r"\centering",
        rf"\caption{{{latex_text(_caption(results))}}}",
        r"\label{tab:scd-bench}",
        r"\smallskip\footnotesize\setlength{\tabcolsep}{2pt}",
        rf"\begin{{tabular}}{{{columns}}}",
        r"\toprule",
        _line("Method", [rf"\hspace{{0pt}}{title}" for title in titles]),
        r"\midrule",
        "\\addlinespace[2pt]\n".join(
            _line(_name(results, m), [_cell(b, m) for b in boards]) for m in results.methods
        ),
        r"\bottomrule",
        r"\end{tabular}",
        *([r"\par\smallskip", *notes] if notes else []),
        r"\end{table*}",
    ]
    return "\n".join(lines) + "\n"


def _line(name: str, cells: list[str]) -> str:
    texts = [rf"\raggedright {name}", *(rf"\centering {cell}" for cell in cells)]
    return " & ".join(texts) + r" \tabularnewline"


def _name(results: SuiteResults, method: str) -> str:
    line = results.methods[method]
    name = r"\allowbreak{}".join(map(latex_text, re.split(r"(?<=[:,=+_])(?=\S)", method)))
    name = name if line["published"] else rf"\textbf{{{name}}}"
    letters = results.letters(method)
    return (
        name
        + (rf"\textsuperscript{{{letters}}}" if letters else "")
        + (" (baseline)" if line["control"] else "")
    )


def _cell(board: ShownBoard, method: str) -> str:
    if method not in board.lines:
        return "--"
    value, low, high = (figure_text(figure, board.metric) for figure in board.figures(method))
    value, low, high = (latex_text(text.replace("-", "−")) for text in (value, low, high))
    return value if low == LATEX[DASH] else rf"{value}\par{{\scriptsize[{low},\,{high}]}}"


def _caption(results: SuiteResults) -> str:
    suite, ranking = results.suite, results.boards[0]
    metrics = gathered((metric_title(b.metric), in_sentence(b.about.title)) for b in results.boards)
    others = "".join(f", or {metric} on {titles}" for metric, titles in metrics[1:])
    first = ranking.first
    parts = [
        *results.marks,
        f"Results on version {suite.version} of the suite {suite.name} of scd-bench.",
        f"Figures are {metrics[0][0]}{others}, with 95 % intervals and the patient as the unit.",
        f"Rows are ordered by the first board, which has {first['patients_positive']:.0f} patients "
        f"with positive windows and {first['patients_negative']:.0f} with negative windows, in "
        f"{counted(int(first['repeats']), 'repeat')}.",
    ]
    if any(line["published"] for line in results.methods.values()):
        parts.append(
            "Bold rows are new. The others are published, on the same patients and splits."
        )
    if any(m not in board.lines for m in results.methods for board in results.boards):
        parts.append("A dash means that a method has no result on a board.")
    return " ".join(parts)
