"""Print the tables of docs/signal-processing.md, from the records in BENCH_DATA."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from sleepecg import detect_heartbeats
from tabulate import tabulate

from bench.core.console import say
from bench.data.recording import DataFolder
from bench.errors import UserError
from bench.signal import detect_r_peaks
from benchmarks import signal_errors as errors
from benchmarks.annotated import (
    Marked,
    mitdb_development,
    mitdb_held_out,
    nstdb_noises,
    qtdb_t_ends,
)
from benchmarks.signal_figures import draw_errors, draw_noise

DETECTORS: dict[str, errors.Detector] = {"scd-bench": detect_r_peaks, "SleepECG": detect_heartbeats}
SNRS_DB = (24, 18, 12, 6, 0, -6)


def r_peak_table(records: Sequence[Marked], role: str) -> dict[str, np.ndarray]:
    """Print F1 under each condition. Return each detector's error at every mark, as recorded."""
    by_minute = {name: errors.in_minutes(detector) for name, detector in DETECTORS.items()}
    gaps = f"{errors.GAP_S} s of NaN every {errors.GAP_EVERY_S} s"
    conditions = {
        "As recorded": (DETECTORS, records),
        "One minute at a time": (by_minute, records),
        "At 128 Hz": (DETECTORS, [errors.at_rate(record, 128) for record in records]),
        "Negated": (DETECTORS, [errors.negated(record) for record in records]),
        gaps: (DETECTORS, [errors.with_gaps(record) for record in records]),
        "An artefact every 5 min": (DETECTORS, [errors.with_artefacts(r) for r in records]),
    }
    results = {
        condition: {name: errors.beat_errors(detect, signals) for name, detect in detectors.items()}
        for condition, (detectors, signals) in conditions.items()
    }
    beats = sum(len(record.marks) for record in records)
    _print_table(
        f"R peaks: {len(records)} {role} mitdb records, {beats:,} beats",
        ["Signal", *(title for name in DETECTORS for title in (f"{name} F1", "False", "Missed"))],
        [
            [condition, *(x for e in row.values() for x in (f"{e.f1:.4f}", e.false, e.missed))]
            for condition, row in results.items()
        ],
    )
    return {
        name: np.append(result.offsets_ms, np.full(result.missed, np.inf))
        for name, result in results["As recorded"].items()
    }


def noise_table(
    records: Sequence[Marked], noises: dict[str, np.ndarray], role: str
) -> dict[str, dict[str, list[float]]]:
    """Print and return F1 by kind of noise, detector and SNR."""
    f1: dict[str, dict[str, list[float]]] = {}
    for kind, noise in noises.items():
        f1[kind] = {name: [] for name in DETECTORS}
        for snr_db in SNRS_DB:
            noisy = [errors.with_noise(record, noise, snr_db) for record in records]
            for name, detector in DETECTORS.items():
                f1[kind][name].append(errors.beat_errors(detector, noisy).f1)
    _print_table(
        f"R peaks under nstdb noise: F1 on {len(records)} {role} mitdb records",
        ["Noise", "Detector", *(f"{snr_db} dB" for snr_db in SNRS_DB)],
        [
            [kind, name, *(f"{score:.3f}" for score in scores)]
            for kind, by_detector in f1.items()
            for name, scores in by_detector.items()
        ],
    )
    return f1


def t_end_table(records: Sequence[Marked]) -> dict[str, np.ndarray]:
    """Print the T-end errors under each condition. Return those of the two area windows."""
    windows = {
        "128 ms window (default)": errors.t_end_errors_ms(records),
        "36 ms window": errors.t_end_errors_ms(records, window_s=0.036),
    }
    changed = {
        "Default, at 128 Hz": errors.t_end_errors_ms(errors.at_rate(r, 128) for r in records),
        "Default, negated": errors.t_end_errors_ms(errors.negated(r) for r in records),
    }
    _print_table(
        f"T-wave ends: {len(records)} qtdb records, {sum(len(r.marks) for r in records):,} marks",
        ["Setting", "Median error (ms)", "Within 40 ms (%)", "No end found"],
        [
            [
                setting,
                f"{np.median(np.abs(error_ms)):.0f}",
                f"{100 * np.mean(np.abs(error_ms) <= 40):.1f}",
                np.isinf(error_ms).sum(),
            ]
            for setting, error_ms in (windows | changed).items()
        ],
    )
    return windows


def _print_table(title: str, headers: list[str], rows: Sequence[Sequence[object]]) -> None:
    print(f"{title}\n\n{tabulate(rows, headers, tablefmt='github', disable_numparse=True)}\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--figures", type=Path, metavar="DIR", help="also draw the figures there")
    figures = parser.parse_args().figures
    data = DataFolder.choose().path
    try:
        development, held_out = mitdb_development(data), mitdb_held_out(data)
        qtdb, noises = qtdb_t_ends(data), nstdb_noises(data)
    except UserError as error:
        say(str(error), style="red")
        raise SystemExit(2) from None
    r_errors_ms = r_peak_table(development, "development")
    noisy_f1 = noise_table(development, noises, "development")
    if held_out:
        r_peak_table(held_out, "held-out")
        noise_table(held_out, noises, "held-out")
    t_errors_ms = t_end_table(qtdb)
    if figures:
        figures.mkdir(parents=True, exist_ok=True)
        draw_noise(noisy_f1, SNRS_DB, figures / "r-peaks-under-noise.png")
        draw_errors(
            {"R peaks, mitdb development records": r_errors_ms, "T-wave ends, qtdb": t_errors_ms},
            figures / "mark-errors.png",
        )


if __name__ == "__main__":
    main()
