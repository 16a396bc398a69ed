"""The plot of one recording's risk."""

from pathlib import Path

import pandas as pd

from bench.reporting.style import GREY, VERMILION, save_figure, styled_figure


def plot_risk(table: pd.DataFrame, title: str, marks: list[str], path: Path) -> None:
    """Risk against time, with the alarm level and the minutes that have no score."""
    unit, seconds = ("h", 3600) if table["time_s"].iloc[-1] > 3 * 3600 else ("min", 60)
    times, silent = table["time_s"] / seconds, table["risk"].isna()
    with styled_figure(title, marks) as figure:
        axes = figure.subplots()
        axes.plot(times, table["risk"], marker=".", label="Risk")
        axes.axhline(0.5, color=VERMILION, linestyle="--", label="Alarm level")
        if silent.any():
            axes.plot(times[silent], [0] * silent.sum(), "x", color=GREY, label="No usable signal")
        axes.set(xlabel=f"Time from the start ({unit})", ylabel="Risk", ylim=(-0.03, 1.03))
        figure.legend(loc="outside right center")
        save_figure(figure, path)
