"""The ranking board as a figure for one column of a journal, in black and grey alone."""

import textwrap
from typing import Any

from bench.results.exporting.results import SuiteResults
from bench.results.reporting.style import figure_bytes, legend, shortened, styled_figure
from bench.results.reporting.terminal import Line
from bench.results.reporting.wording import in_sentence, metric_form, metric_title, one_line

_WIDTH_IN = 3.4
_LOOKS: dict[str, dict[str, Any]] = {
    "New": {"marker": "o", "color": "black", "linewidth": 1.3},
    "Published": {"marker": "o", "color": "0.3", "markerfacecolor": "white", "linewidth": 0.8},
    "Baseline": {"marker": "s", "color": "0.5", "linewidth": 0.8},
}


def paper_figure(results: SuiteResults) -> bytes:
    """Each method's result with its interval, as a PDF whose text can be searched and edited."""
    import matplotlib

    board = results.boards[0]
    methods = [method for method in results.methods if method in board.lines]
    names = [_name(method, results.letters(method)) for method in methods]
    texts = [*results.marks, *(f"[{letter}] {note}" for note, letter in results.notes.items())]
    footer = [part for text in texts for part in textwrap.wrap(one_line(text), 56)]
    unit = 100 if metric_form(board.metric) == "percent" else 1
    settings: Any = {"pdf.fonttype": 42, "font.size": 7.5, "grid.color": "0.9"}
    with styled_figure("") as figure, matplotlib.rc_context(settings):
        row_in = 0.06 + 0.12 * max(name.count("\n") + 1 for name in names)
        figure.set_size_inches(_WIDTH_IN, 0.9 + row_in * len(methods) + 0.12 * len(footer))
        axes, keys = figure.subplots(), {}
        for place, method in enumerate(methods):
            value, low, high = (unit * figure for figure in board.figures(method))
            look = _LOOKS[kind := _kind(board.lines[method])]
            axes.hlines(place, low, high, look["color"], linewidth=look["linewidth"])
            keys[kind] = axes.plot(value, place, markersize=4, **look)[0]
        axes.set_yticks(range(len(methods)), names)
        for label, method in zip(axes.get_yticklabels(), methods, strict=True):
            label.set_fontweight("normal" if board.lines[method]["published"] else "bold")
        if board.metric == "auroc":
            axes.axvline(0.5, color="black", linewidth=0.6, linestyle=":", zorder=1)
            axes.set_xlim(right=1.01)
        title = f"{metric_title(board.metric)}{' (%)' if unit > 1 else ''} and 95 % interval"
        about = shortened(in_sentence(board.about.title), 30)
        axes.set(xlabel=f"{title},\n{about}", ylim=(len(methods) - 0.4, -0.6))
        axes.grid(False, axis="y")
        kinds = [kind for kind in _LOOKS if kind in keys]
        spacing = {"handlelength": 1.5, "columnspacing": 1, "borderaxespad": 0, "fontsize": 7}
        place_at = {"loc": "lower right", "bbox_to_anchor": (1, 1), "ncols": 3}
        legend(axes, [keys[kind] for kind in kinds], kinds, **place_at, **spacing)
        if footer:
            figure.supxlabel("\n".join(footer), x=0.01, ha="left", fontsize=7)
        return figure_bytes(figure, "pdf")


def _kind(line: Line) -> str:
    return "Baseline" if line["control"] else "Published" if line["published"] else "New"


def _name(method: str, letters: str) -> str:
    return textwrap.fill(shortened(method, 60) + (f" [{letters}]" if letters else ""), 23)
