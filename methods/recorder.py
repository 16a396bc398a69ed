"""A baseline that shows how much of a score comes from telling recorders and wards apart."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from bench import FeatureMethod, Range, Window

WANDER_HZ = 0.3
# Keeps the logarithms finite. No recorder resolves less.
FLOOR_MV = 1e-5


@dataclass
class Recorder(FeatureMethod):
    """Baseline: baseline wander, noise floor, amplitude and offset, into logistic regression."""

    name = "recorder"
    control = True
    needs = "ecg"
    feature_names = ("log_wander", "log_noise_floor", "log_top_band", "log_amplitude", "log_offset")
    learner_params = ("C",)
    search_space: ClassVar = {"C": Range(1e-3, 1e2, log=True)}

    C: float = 1.0

    def __post_init__(self) -> None:
        if self.C <= 0:
            raise ValueError("C must be above 0")

    def extract(self, window: Window) -> np.ndarray:
        ecg, fs = window.ecg - window.ecg.mean(), window.fs
        spectrum, hz = np.fft.rfft(ecg), np.fft.rfftfreq(ecg.size, 1 / fs)
        wander = np.fft.irfft(spectrum * (hz < WANDER_HZ), ecg.size)
        top_band = np.fft.irfft(spectrum * (hz > 0.4 * fs), ecg.size)
        # Most samples lie between beats, so a median sees the noise and not the QRS complexes.
        measures_mv = [
            wander.std(),
            np.median(np.abs(np.diff(ecg, 2))),
            np.median(np.abs(top_band)),
            np.ptp(np.percentile(ecg - wander, [0.5, 99.5])),
            abs(window.ecg.mean()),
        ]
        return np.log(np.array(measures_mv) + FLOOR_MV)

    def estimator(self) -> Any:
        from sklearn.linear_model import LogisticRegression
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import StandardScaler

        return make_pipeline(
            StandardScaler(), LogisticRegression(C=self.C, class_weight="balanced")
        )
