"""A model applied to one recording: its risk each minute, and the alarms that would sound."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from bench.commands.models.file import ModelCard
from bench.commands.models.model import Model, version_error
from bench.core.console import progress_bars, warn
from bench.core.detector import using_detector
from bench.core.storage.reads import users_files
from bench.data.recording import Recording
from bench.design.decisions import STEP_S
from bench.engine.quality import qualities
from bench.engine.windows import Treatment, cut_windows
from bench.errors import UserError
from bench.learning.ensemble import mean_risk
from bench.learning.files import own_code
from bench.learning.fitting import score_windows
from bench.learning.threads import one_thread
from bench.learning.window import Window
from bench.results.scoring.alarms import sounding


def risk_per_minute(model: Model, recording: Recording) -> pd.DataFrame:
    """A line for each minute that has a full window before it. An abstention's risk is NaN."""
    card, treatment = model.card, _treatment(model.card, recording)
    times_s = np.arange(recording.start_s + treatment.duration_s, recording.end_s + 1e-6, STEP_S)
    if not times_s.size:
        raise UserError(
            f"{recording.name} lasts {recording.end_s - recording.start_s:.0f} s, and "
            f"{card.method} reads {treatment.duration_s:g} s. Give a longer recording."
        )
    risks, rates, usables = zip(
        *(_scored(own, recording, times_s, treatment) for own in model._members or [model]),
        strict=True,
    )
    risk, rates_bpm, usable = mean_risk(risks), mean_risk(rates).round(1), np.any(usables, 0)
    if np.isnan(risk).all():
        raise UserError(
            f"No minute of {recording.name} has usable signal. Check --channel and --fs."
        )
    threshold = 0.5 if card.threshold is None else card.threshold
    sounds = np.zeros(times_s.size, dtype=int)
    if card.follow_up_days is None:
        sounds[sounding(times_s, risk >= threshold, card.refractory_s)] = 1
    last_s = np.maximum.accumulate(np.where(sounds, times_s, -np.inf))
    if treatment.beats == "detected":
        quality, noisy_share = _ecg_quality(recording, times_s, treatment.duration_s)
    else:
        quality, noisy_share = np.where(np.isnan(rates_bpm), "missing", "good"), np.nan * risk
    return pd.DataFrame(
        {
            "time_s": times_s,
            "risk": risk,
            "alarm": (risk >= 0.5).astype(int),
            **({"simulated": True} if card.simulated else {}),
            "threshold": threshold,
            "monitor_alarm": sounds,
            "in_warning": ((times_s - last_s).round(3) < card.refractory_s).astype(int),
            "heart_rate_bpm": rates_bpm,
            "quality": np.where(usable | (quality == "noisy"), quality, "missing"),
            "noisy_share": noisy_share,
        }
    )


def _scored(
    model: Model, recording: Recording, times_s: np.ndarray, shared: Treatment
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One method's risks, the heart rates of its windows, and which windows it could read."""
    card, treatment = model.card, replace(model.card.treatment, beats=shared.beats)
    risk, rates_bpm = np.empty((2, times_s.size))
    usable = np.empty(times_s.size, dtype=bool)
    windows = enumerate(cut_windows(recording, times_s.tolist(), treatment))
    with progress_bars() as bars, one_thread(), using_detector(card.detector_version):
        for index, window in bars.track(windows, times_s.size, description="Minutes"):
            rates_bpm[index], usable[index] = _rate_bpm(window), window is not None
            with own_code(model.method) as reads:
                risk[index] = _risk(model, window)
    for name, found in users_files(reads).items():
        if card.files.get(name, found) != found:
            warn(f"{name} has changed since this model was trained. Train it again.")
    return risk, rates_bpm, usable


def _ecg_quality(
    recording: Recording, times_s: np.ndarray, duration_s: float
) -> tuple[np.ndarray, np.ndarray]:
    """The quality of each window's last minute, and the share of its minutes that are noisy."""
    minutes = max(int(duration_s // STEP_S), 1)
    ends_s = np.append(times_s[0] - STEP_S * np.arange(minutes - 1, 0, -1), times_s)
    marks = np.array(qualities(recording, ends_s.tolist(), min(STEP_S, duration_s)))
    share = sliding_window_view(marks == "noisy", minutes).mean(axis=1)
    return marks[minutes - 1 :], share.round(3)


def _risk(model: Model, window: Window | None) -> float:
    """An estimator from another scikit-learn may load, and fail only when it is used."""
    try:
        return float(score_windows(model.method, [window])[0])
    except Exception as error:
        if isinstance(error, UserError) or not (cause := version_error(model.card, "score", error)):
            raise
        raise cause from error


def _treatment(card: ModelCard, recording: Recording) -> Treatment:
    """The training treatment, as nearly as this recording allows."""
    treatment, ecg = card.treatment, recording.ecg
    if ecg is None and treatment.needs == "ecg":
        raise UserError(f"{card.method} needs an ECG, and {recording.name} has only RR intervals.")
    if ecg is None and treatment.beats == "detected":
        warn("The model learned from detected beats. These intervals come from another source.")
        return replace(treatment, beats="annotated")
    if recording.beats is None and treatment.beats == "annotated":
        warn("The model learned from annotated beats. Here they are detected.")
        return replace(treatment, beats="detected")
    if ecg is not None and treatment.fs and ecg.fs < treatment.fs:
        warn(f"The model learned at {treatment.fs:g} Hz, and this ECG has only {ecg.fs:g} Hz.")
    return treatment


def _rate_bpm(window: Window | None) -> float:
    """The heart rate of a window's last minute."""
    last = window.rr[window.rr_times_s > window.duration_s - STEP_S] if window else np.empty(0)
    return round(60 / float(last.mean()), 1) if last.size else np.nan
