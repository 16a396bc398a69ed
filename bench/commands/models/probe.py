"""Telling whether a loaded method still extracts the features it was trained on."""

import copy
import warnings
from collections.abc import Sequence

import numpy as np

from bench.core.detector import using_detector
from bench.engine.windows import Treatment
from bench.learning.files import own_code
from bench.learning.method import FeatureMethod, Method, extract_windows, extractor, extractor_of
from bench.learning.window import Window

_KEPT = 64


def probe(method: Method, treatment: Treatment) -> list[float]:
    """Some of its features of a made-up window. No patient's signal belongs in a model file."""
    if not isinstance(method, FeatureMethod):
        return []
    beats_s = np.cumsum(0.8 + 0.1 * np.sin(np.arange(2 * treatment.duration_s) ** 2))
    beats_s = beats_s[beats_s < treatment.duration_s]
    fs = (treatment.fs or 250.0) if treatment.needs == "ecg" else 0.0
    times_s = np.arange(round(treatment.duration_s * fs)) / (fs or 1)
    phase = np.interp(times_s, beats_s, np.arange(beats_s.size)) % 1
    ecg = np.exp(-((np.minimum(phase, 1 - phase) / 0.02) ** 2)) + 0.2 * np.sin(2 * np.pi * phase)
    window = Window(ecg, fs, np.diff(beats_s), beats_s[1:], treatment.duration_s)
    try:
        with own_code(method), warnings.catch_warnings(action="ignore"):
            values = np.asarray(extract_windows(extractor_of(method), [window])).ravel()
    except Exception:  # It need not cope with a window that the harness never gives it.
        return []
    return np.nan_to_num(values[:: -(-values.size // _KEPT) or 1]).tolist()


def extracts_as_in_training(method: Method, treatment: Treatment) -> bool:
    """For formats 1 and 2, which trained on an unfitted instance and score with the fitted one."""
    if (unfitted := extractor(method, reset=["random_state"])) is None:
        return True
    with using_detector(1):
        trained_on = probe(unfitted, treatment)
    return same_features(trained_on, probe(copy.copy(method), treatment))


def same_features(first: Sequence[float], second: Sequence[float]) -> bool:
    """Whether two probes agree, but for the rounding of another machine."""
    return len(first) == len(second) and np.allclose(first, second, rtol=1e-3, atol=1e-5)
