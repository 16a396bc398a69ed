"""The figures of docs/signal-processing.md."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

_DPI = 110


def draw_noise(
    f1: Mapping[str, Mapping[str, Sequence[float]]], snrs_db: Sequence[int], path: Path
) -> None:
    """A panel for each kind of noise, with a line of F1 against SNR for each detector."""
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    panels = figure.subplots(1, len(f1), sharey=True, squeeze=False)[0]
    for panel, (kind, by_detector) in zip(panels, f1.items(), strict=True):
        for (detector, scores), style in zip(by_detector.items(), ("o-", "s--"), strict=True):
            panel.plot(snrs_db, scores, style, markersize=4, label=detector)
        panel.set(title=kind, xlabel="SNR (dB)", xticks=snrs_db)
        panel.invert_xaxis()
        panel.grid(alpha=0.3)
    panels[0].set_ylabel("F1, mitdb development records")
    panels[0].legend(loc="lower left")
    figure.savefig(path, dpi=_DPI)


def draw_errors(errors_ms: Mapping[str, Mapping[str, np.ndarray]], path: Path) -> None:
    """A panel for each kind of mark, with the cumulative distribution of each set of errors."""
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    panels = figure.subplots(1, len(errors_ms), sharey=True, squeeze=False)[0]
    limits_ms = np.arange(151)
    for panel, (title, by_label) in zip(panels, errors_ms.items(), strict=True):
        for (label, errors), style in zip(by_label.items(), ("-", "--"), strict=True):
            within = np.searchsorted(np.sort(np.abs(errors)), limits_ms, side="right")
            panel.step(limits_ms, 100 * within / len(errors), style, where="post", label=label)
        panel.set(title=title, xlabel="Distance from the mark (ms)", xlim=(0, 150), ylim=(0, 100))
        panel.grid(alpha=0.3)
        panel.legend(loc="lower right")
    panels[0].set_ylabel("Marks found within it (%)")
    figure.savefig(path, dpi=_DPI)
