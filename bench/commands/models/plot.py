"""The plot of one recording: its risk, its heart rate, and its signal at the highest risk."""

from pathlib import Path
from typing import Any

import pandas as pd

from bench.data.recording import Recording
from bench.design.decisions import STEP_S
from bench.engine.windows import Treatment, cut_windows
from bench.learning.window import draw_ecg
from bench.results.reporting.style import (
    BLUE,
    GREY,
    VERMILION,
    WIDTH_IN,
    save_figure,
    styled_figure,
)

_ECG_S = 15.0
_NOISY: dict[str, Any] = {"color": "0.85", "linewidth": 0, "zorder": 0, "label": "Noisy"}


def plot_risk(
    table: pd.DataFrame,
    recording: Recording,
    read_s: float,
    title: str,
    marks: list[str],
    path: Path,
) -> None:
    """Draw a table from `risk_per_minute`. `read_s` is how much signal each risk comes from."""
    unit, seconds = ("h", 3600) if table["time_s"].iloc[-1] > 3 * 3600 else ("min", 60)
    times, silent = table["time_s"] / seconds, table["risk"].isna()
    sounds, peak = table["monitor_alarm"] == 1, table["risk"].idxmax()
    with styled_figure(title, marks) as figure:
        figure.set_size_inches(WIDTH_IN, 7)
        risk, rate, signal = figure.subplots(3, height_ratios=[3, 2, 2])
        rate.sharex(risk)
        risk.plot(times, table["risk"], marker=".", label="Risk")
        risk.axhline(table["threshold"].iloc[0], color=VERMILION, linestyle="--", label="Threshold")
        if (noisy := table["quality"] == "noisy").any():
            spans = [(end - STEP_S / seconds, STEP_S / seconds) for end in times[noisy]]
            for axes in (risk, rate):
                axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), **_NOISY)
        if sounds.any():
            warning = {"step": "post", "color": VERMILION, "alpha": 0.12, "linewidth": 0}
            risk.fill_between(times, table["in_warning"], label="In warning", **warning)
            risk.plot(times[sounds], [1.05] * sounds.sum(), "v", color=VERMILION, label="Alarm")
        if silent.any():
            risk.plot(times[silent], [0] * silent.sum(), "x", color=GREY, label="No usable signal")
        risk.plot(times[peak], table["risk"][peak], "o", color="black", mfc="none", label="Highest")
        risk.set(ylabel="Risk", ylim=(-0.03, 1.1))
        columns = 6 if len(risk.get_legend_handles_labels()[1]) <= 6 else 4
        risk.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns)
        rate.plot(times, table["heart_rate_bpm"], marker=".", color=GREY)
        rate.set(xlabel=f"Time from the start ({unit})", ylabel="Heart rate (bpm)")
        _draw_signal(signal, recording, table["time_s"][peak], read_s)
        mark = ", in a noisy minute" if noisy[peak] else ""
        signal.set_title(f"Before the highest risk, at {times[peak]:.4g} {unit}{mark}")
        save_figure(figure, path)


def _draw_signal(axes: Any, recording: Recording, time_s: float, read_s: float) -> None:
    """The last seconds of ECG as it was recorded or, if there are none, the window's intervals."""
    shown_s = min(_ECG_S, read_s)
    treatments = [Treatment("ecg", shown_s, "detected", None)] if recording.ecg else []
    treatments.append(Treatment("rr", read_s, "detected" if recording.ecg else "annotated", None))
    for window in filter(None, (next(cut_windows(recording, [time_s], t)) for t in treatments)):
        if window.ecg.size:
            draw_ecg(axes, window, 0, shown_s)
        else:
            axes.plot(window.rr_times_s, window.rr, ".-", color=BLUE, linewidth=0.5)
        axes.set(xlabel="Seconds", ylabel="ECG (mV)" if window.ecg.size else "RR (s)")
        return
