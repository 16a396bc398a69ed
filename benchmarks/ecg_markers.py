"""Print the signal tables of docs/methods/ecg-markers.md, from the records in BENCH_DATA."""

import argparse
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.signal
from matplotlib.figure import Figure
from sklearn.linear_model import LogisticRegression

from bench import Recording, UserError, Window
from bench.core.console import say
from bench.data.recording import DataFolder, EcgSource
from bench.design.plan import FrontEnd
from bench.engine.windows import Treatment, cut_windows
from bench.signal import resample
from benchmarks.annotated import (
    SVDB,
    Marked,
    labelled_beats,
    mitdb_development,
    mitdb_held_out,
    nstdb_noises,
    qtdb_intervals,
)
from benchmarks.signal_errors import TOLERANCE_S, negated, with_noise
from methods.ecg_markers.beats import FS, Beats, find_beats
from methods.ecg_markers.ectopy import clues, find_ventricular
from methods.ecg_markers.markers import MARKERS, transformed
from methods.ecg_markers.measuring import measure

NOISE_FS = 360
VENTRICULAR = list("VE!")
# Fusion and unreadable beats count neither way.
UNJUDGED = list("FQ")


@dataclass
class _InMemory(EcgSource):
    ecg: np.ndarray
    fs: float

    def read(self, start: int, stop: int) -> np.ndarray:
        return self.ecg[start:stop]


@dataclass(frozen=True)
class Condition:
    """What happens to a record before the method sees it. The default is the `sick` board's."""

    change: Callable[[Marked], Marked] = lambda record: record
    front_end: FrontEnd = "matched"
    fs: float | None = 128
    duration_s: float = 300

    def windows(
        self, record: Marked, ends_s: Sequence[float] = ()
    ) -> Iterator[tuple[float, Window]]:
        """The start of each window, and the window. By default they tile the record."""
        length_s, step_s = len(record.ecg) / record.fs, self.duration_s
        ends_s = ends_s or np.arange(step_s, length_s + 1e-6, step_s).tolist()
        source = _InMemory(self.change(record).ecg, record.fs)
        recording = Recording(name=record.name, patient=record.name, end_s=length_s, ecg=source)
        treatment = Treatment("ecg", step_s, "detected", self.fs, self.front_end)
        for end_s, window in zip(ends_s, cut_windows(recording, ends_s, treatment), strict=True):
            if window:
                yield end_s - step_s, window


def noisy(noise: np.ndarray, snr_db: float) -> Condition:
    """With one of nstdb's noises added."""
    return Condition(lambda r: with_noise(r, resample(noise, NOISE_FS, r.fs), snr_db))


def filtered(cutoff_hz: float, kind: str) -> Condition:
    """As a recorder with a narrower band, of the first order, would have stored it."""

    def change(record: Marked) -> Marked:
        sos = scipy.signal.butter(1, cutoff_hz, kind, fs=record.fs, output="sos")
        return replace(record, ecg=scipy.signal.sosfilt(sos, record.ecg))

    return Condition(change)


def judged(record: Marked, condition: Condition) -> Iterator[tuple[Beats, np.ndarray]]:
    """Each window's beats, with the label of each. A false beat's is empty."""
    marks_s = record.marks / record.fs
    for start_s, window in condition.windows(record):
        if beats := find_beats(window):
            times_s = start_s + beats.at / FS
            nearest = np.searchsorted((marks_s[:-1] + marks_s[1:]) / 2, times_s)
            close = np.abs(marks_s[nearest] - times_s) <= TOLERANCE_S
            labels = np.where(close, record.labels[nearest], "")
            labels[1:][close[1:] & close[:-1] & (np.diff(nearest) == 0)] = ""
            yield beats, labels


def count(records: Sequence[Marked], condition: Condition) -> pd.DataFrame:
    """For each record, its ventricular beats and couplets: labelled, flagged, and both."""
    rows = []
    for record in records:
        windows = list(judged(record, condition))
        labels = np.concatenate([labels for _, labels in windows])
        flagged = np.concatenate([find_ventricular(beats) for beats, _ in windows])
        flagged &= ~np.isin(labels, UNJUDGED)
        labelled = np.isin(record.labels, VENTRICULAR)
        kinds = {"labelled": labelled, "flagged": flagged}
        kinds["both"] = flagged & np.isin(labels, VENTRICULAR)
        rows.append(
            {kind: mask.sum() for kind, mask in kinds.items()}
            | {f"{kind} pairs": np.sum(mask[1:] & mask[:-1]) for kind, mask in kinds.items()}
        )
    return pd.DataFrame(rows)


def accuracy(counts: pd.DataFrame) -> dict[str, float]:
    """Gross figures: every beat counts alike, and one that was never detected is missed."""
    total = counts.sum()
    return {
        "Records": len(counts),
        "Ventricular beats": total["labelled"],
        "Sensitivity": 100 * total["both"] / total["labelled"],
        "PPV": 100 * total["both"] / total["flagged"],
        "Pairs: sensitivity": 100 * total["both pairs"] / total["labelled pairs"],
        "Pairs: PPV": 100 * total["both pairs"] / total["flagged pairs"],
    }


def accuracy_table(title: str, counts: dict[str, pd.DataFrame]) -> None:
    """Print a row of gross figures for each set of counts."""
    table = pd.DataFrame([*map(accuracy, counts.values())], list(counts))
    _print(title, table, ("", ".0f", ".0f", *[".1f"] * 4))


def fit_weights(records: Sequence[Marked], noises: dict[str, np.ndarray]) -> None:
    """Print the constants of `ectopy.py`. Each record counts as it is, and a third again noisy."""
    spoilt = [noisy(noises[kind], 9) for kind in ("Muscle", "Electrode motion")]
    tables, truths = [], []
    for index, record in enumerate(records):
        extra = list(judged(record, spoilt[index % 2]))[index % 3 :: 3]
        for beats, labels in (*judged(record, Condition()), *extra):
            kept = ~np.isin(labels, UNJUDGED)
            tables.append(pd.DataFrame(clues(beats), dtype=float)[kept])
            truths.append(np.isin(labels[kept], VENTRICULAR))
    table = pd.concat(tables)
    model = LogisticRegression(C=0.1, solver="newton-cholesky")
    model.fit(table / table.std(), np.concatenate(truths))
    print(f"BIAS = {model.intercept_[0]:.2f}")
    print(f"WEIGHTS = {(model.coef_[0] / table.std()).round(2).to_dict()}")


def interval_table(data: Path) -> None:
    """Print the errors of QRS width and QT, on the two minutes where qtdb's marks begin."""
    rows = []
    for record, qrs_ms, qt_ms in qtdb_intervals(data):
        end_s = record.marks[0] / record.fs + 110
        found = measure(next(Condition(duration_s=120).windows(record, [end_s]))[1])
        assert found
        rows.append(
            [qrs_ms, qt_ms, found["qrs_ms"], found["qtc_ms"] * np.cbrt(60 / found["rate_bpm"])]
        )
    marked, measured = (
        pd.DataFrame(x, columns=["QRS", "QT"]) for x in np.hsplit(np.array(rows), 2)
    )
    table = {
        "Records": measured.count(),
        "Median error (ms)": (measured - marked).median(),
        "Median size of error (ms)": (measured - marked).abs().median(),
        "Correlation": measured.corrwith(marked),
    }
    _print("Intervals on qtdb", pd.DataFrame(table), ".2f")


def stability_table(records: Sequence[Marked], conditions: dict[str, Condition]) -> None:
    """Print how each marker of one window a record changes: its mean shift, and its correlation."""

    def markers(condition: Condition) -> pd.DataFrame:
        found = [measure(next(condition.windows(record, [900]))[1]) for record in records]
        rows = pd.DataFrame([row or {} for row in found], columns=list(MARKERS)).to_numpy()
        return pd.DataFrame(transformed(rows), columns=list(MARKERS))

    plain, table = markers(Condition()), {}
    for name, condition in conditions.items():
        changed = markers(condition)
        shift = (changed - plain).mean() / plain.std().clip(
            [m.least_spread for m in MARKERS.values()]
        )
        table[name] = shift.map("{:+.2f}".format) + changed.corrwith(plain).map(" ({:.2f})".format)
    _print("Shift in SD between patients (correlation)", pd.DataFrame(table), "")


def draw(counts: dict[str, pd.DataFrame], record: Marked, path: Path) -> None:
    """Flagged against labelled beats by record, beside a strip with both."""
    figure = Figure(figsize=(10, 3.2), layout="constrained")
    totals, strip = figure.subplots(1, 2, width_ratios=(1, 2.2))
    totals.plot([0, 1500], [0, 1500], color="0.7", linewidth=1)
    for (name, table), marker in zip(counts.items(), "so", strict=True):
        totals.plot(table["labelled"], table["flagged"], marker, alpha=0.7, ms=4, label=name)
    totals.set(xscale="symlog", yscale="symlog", title="Ventricular beats in held-out records")
    totals.set(xlabel="Labelled", ylabel="Flagged", xlim=(-0.5, 2000), ylim=(-0.5, 2000))
    totals.legend(loc="lower right")

    beats, labels = next(judged(record, Condition()))
    start = beats.at[np.isin(labels, VENTRICULAR)][20] - FS // 2
    shown = (beats.at > start) & (beats.at < start + 10 * FS)
    ecg = beats.ecg[start : start + 10 * FS]
    strip.plot(np.arange(len(ecg)) / FS, ecg, color="0.2", linewidth=0.8)
    for at, label, flagged in zip(
        beats.at[shown], labels[shown], find_ventricular(beats)[shown], strict=True
    ):
        time_s = (at - start) / FS
        strip.text(time_s, ecg.max() + 0.1, label, ha="center")
        if flagged:
            strip.axvspan(time_s - 0.12, time_s + 0.12, color="tab:red", alpha=0.2, linewidth=0)
    strip.set(xlabel="Seconds", ylabel="Usual QRS heights", ylim=(None, ecg.max() + 0.35))
    strip.set_title(f"mitdb {record.name}: its labels, and the flagged beats in red")
    figure.savefig(path, dpi=100)


def _print(title: str, table: pd.DataFrame, number_format: str | Sequence[str]) -> None:
    print(f"{title}\n\n{table.to_markdown(floatfmt=number_format)}\n", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--figures", type=Path, metavar="DIR", help="also draw the figure there")
    parser.add_argument("--fit", action="store_true", help="only refit the beat classifier")
    options = parser.parse_args()
    data = DataFolder.choose().path
    try:
        # The halves below depend on each record's position, so these lists must be complete.
        databases = {
            "mitdb": mitdb_development(data, flutter=True),
            "svdb": labelled_beats(data, "svdb", SVDB),
        }
        others = [] if options.fit else mitdb_held_out(data, flutter=True)
        noises = nstdb_noises(data)
    except UserError as error:
        say(str(error), style="red")
        raise SystemExit(2) from None
    seen = {name: records[::2] for name, records in databases.items()}
    if options.fit:
        fit_weights([*seen["mitdb"], *seen["svdb"]], noises)
        return
    held = {name: records[1::2] for name, records in databases.items()}
    counts = {name: count(records, Condition()) for name, records in held.items()}
    rows = {f"{name}, development": count(records, Condition()) for name, records in seen.items()}
    rows |= {f"{name}, held out": table for name, table in counts.items()}
    if others:
        rows["mitdb, other records, held out"] = count(others, Condition())
    conditions = {
        "Negated": Condition(negated),
        "raw, own rate": Condition(front_end="raw", fs=None),
        "100 Hz": Condition(fs=100),
        "Low-pass 25 Hz": filtered(25, "lowpass"),
        "High-pass 0.5 Hz": filtered(0.5, "highpass"),
    } | {f"{kind}, 12 dB": noisy(noise, 12) for kind, noise in noises.items()}
    both = [*held["mitdb"], *held["svdb"]]
    rows["Both, held out"] = pd.concat(counts.values())
    changes = {"2 minutes": Condition(duration_s=120)} | conditions
    rows |= {name: count(both, condition) for name, condition in changes.items()}
    accuracy_table("Ventricular beats", rows)
    if others:
        rows = {name: count(others, condition) for name, condition in changes.items()}
        accuracy_table("Ventricular beats in the other mitdb records", rows)
    interval_table(data)
    stability_table(both, conditions)
    if options.figures:
        options.figures.mkdir(parents=True, exist_ok=True)
        draw(counts, held["mitdb"][0], options.figures / "ecg-markers-ectopy.png")


if __name__ == "__main__":
    main()
