"""The one style of every figure. Series differ in dash and marker as well as in colour."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bench.core.storage.atomic import write_atomically
from bench.errors import UserError
from bench.results.reporting.wording import one_line

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.legend import Legend

# Okabe and Ito's palette for colour-blind readers, less its yellow, which is faint on white.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
BLUE, VERMILION = COLOURS[:2]
GREY = "#777777"
WIDTH_IN = 8.0
# No panel overlays more lines than this, and no point rests on fewer patients.
MOST_LINES = 6
FEWEST_PATIENTS = 3

_MARKERS = "osD^vP<>Xp*"
_DASHES = ("-", "--", "-.", ":")
_NO_STAMPS: dict[str, dict[str, None]] = {
    "svg": {"Date": None, "Creator": None},
    "png": {"Software": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
}
_SETTINGS = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": f"cycler(color={[colour.lstrip('#') for colour in COLOURS]})",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 9,
    "figure.titlesize": 11,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 9,
    "grid.color": "#e4e7ea",
    "legend.fontsize": 8,
    "legend.frameon": False,
    "legend.handlelength": 3,
    "lines.linewidth": 1.4,
    "lines.markersize": 4.5,
    "savefig.dpi": 130,
    "svg.fonttype": "none",
    "svg.hashsalt": "scd-bench",
    # A `$` in a plugin's name is a dollar sign.
    "text.parse_math": False,
}


@contextmanager
def styled_figure(title: str, marks: Sequence[str] = ()) -> Iterator[Figure]:
    """A figure with its title and warnings. Draw and save it inside the `with` block."""
    # Imported here, so that a report without plots does not pay for it.
    import matplotlib.style
    from matplotlib.figure import Figure

    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        # Names may be in any script, and a viewer draws an SVG's text with its own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = Figure(figsize=(WIDTH_IN, 4.4), layout="constrained")
        figure.suptitle(shortened(title, 85), fontweight="bold")
        if marks:
            figure.supxlabel("\n".join(marks), color=VERMILION, fontsize=8.5, fontweight="bold")
        yield figure


def series_style(position: int, *, control: bool = False) -> dict[str, Any]:
    """How to draw the line at this position in a legend. Baselines are grey."""
    dash = position + 1 if control else position // len(COLOURS)
    return {
        "color": GREY if control else COLOURS[position % len(COLOURS)],
        "linestyle": _DASHES[dash % len(_DASHES)],
        "marker": _MARKERS[position % len(_MARKERS)],
        "markerfacecolor": "white" if control else None,
    }


def legend(axes: Axes, handles: Sequence[Any], labels: Sequence[str], **look: Any) -> Legend:
    """A legend that shows every label, though matplotlib would hide one that starts with `_`."""
    drawn = axes.legend(handles, ["-"] * len(handles), **look)
    for text, label in zip(drawn.get_texts(), labels, strict=True):
        text.set_text(label)
    return drawn


def shortened(name: str, letters: int = 40) -> str:
    """A name that leaves room for the plot. Its end, which tells variants apart, is kept."""
    name = one_line(name)
    half = letters // 2
    return name if len(name) <= letters else f"{name[: half - 1]}…{name[-half:]}"


def figure_bytes(figure: Figure, kind: str) -> bytes:
    """The figure as `svg`, `png` or `pdf`, the same bytes every time."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, metadata=_NO_STAMPS[kind])
    return buffer.getvalue()


def save_figure(figure: Figure, path: Path) -> None:
    """Write the figure whole or not at all, in the format of the path's suffix."""
    kind = path.suffix.lower().lstrip(".")
    if kind not in _NO_STAMPS:
        raise UserError(f"Cannot save a plot as {path}. End the name with .svg, .png or .pdf.")
    write_atomically(path, figure_bytes(figure, kind))
