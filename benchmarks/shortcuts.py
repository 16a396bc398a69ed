"""Methods that look for a board's answer in how it was recorded, and never at a heartbeat's shape.

Run them like any plugin: `python -m bench run --method benchmarks/shortcuts.py ...`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.ndimage import median_filter
from scipy.signal import welch
from scipy.stats import skew

from bench import FeatureMethod, Window


def storage(window: Window) -> list[float]:
    """Repeated samples, distinct values, power near Nyquist, and the digits of the intervals."""
    ecg, ticks = window.ecg, window.rr * window.fs
    off_clock = float(np.abs(ticks - ticks.round(3).round()).round(3).sum())
    return [np.mean(np.diff(ecg) == 0), np.unique(ecg).size, _band(window, 52, 64), off_clock]


def edges(window: Window) -> list[float]:
    """What filters leave at a window's two ends, and its offset."""
    ecg = window.ecg
    return [*np.abs(np.diff(ecg)[[0, -1]]), abs(ecg.mean())]


def hum(window: Window) -> list[float]:
    """The sharpest spectral line from 20 to 45 Hz and where it is, and the usual lines of hum."""
    hz, power = welch(window.ecg, window.fs, nperseg=round(4 * window.fs))
    lines = power / median_filter(power, 21)
    inside = (hz > 20) & (hz < 45)
    usual = [power[np.abs(hz - at) <= 0.25].mean() for at in (30, 50, 60)]
    return [lines[inside].max(), hz[inside][lines[inside].argmax()], *usual]


def faults(window: Window) -> list[float]:
    """Clipping, and the quietest second, which shows a gap or a flat line."""
    ecg = window.ecg
    at_rail = max(np.mean(ecg > ecg.max() - 0.08), np.mean(ecg < ecg.min() + 0.08))
    return [at_rail, _pieces(window, 1).std(axis=1).min()]


def missing(window: Window) -> list[float]:
    """The share of seconds that hold only the front end's own noise, and their longest run."""
    quiet = _pieces(window, 1).std(axis=1) < 0.025
    return [quiet.mean(), np.diff(np.flatnonzero(~np.r_[False, quiet, False])).max() - 1]


def position(window: Window) -> list[float]:
    """All that could show where a window lies in its record: its length, and its clock's phase."""
    ticks = np.r_[window.rr_times_s[:1], 0][0] * window.fs
    return [window.ecg.size, window.duration_s, round(abs(ticks - round(ticks)), 4)]


def noise(window: Window) -> list[float]:
    """Wander, the noise between beats, and how much that noise comes and goes."""
    rough = np.median(np.abs(np.diff(_pieces(window, 5), 2)), axis=1)
    return [_band(window, 0, 0.4), np.median(rough), rough.max() / rough.min()]


def bandwidth(window: Window) -> list[float]:
    """The roll-off from 25 to 40 Hz. It is the recorder's, but a wide QRS steepens it too."""
    low, middle, high = (_band(window, at, at + 5) for at in (25, 30, 35))
    return [middle / low, high / middle]


def polarity(window: Window) -> list[float]:
    """Which way the lead points."""
    return [np.sign(skew(window.ecg))]


def _band(window: Window, low_hz: float, high_hz: float) -> float:
    hz = np.fft.rfftfreq(window.ecg.size, 1 / window.fs)
    power = np.abs(np.fft.rfft(window.ecg * np.hanning(window.ecg.size))) ** 2
    return float(power[(hz >= low_hz) & (hz < high_hz)].mean())


def _pieces(window: Window, seconds: float) -> np.ndarray:
    width = round(seconds * window.fs)
    return window.ecg[window.ecg.size % width :].reshape(-1, width)


FAMILIES = (storage, edges, hum, faults, missing, position, noise, bandwidth, polarity)
_MOST = 5


@dataclass
class Shortcut(FeatureMethod):
    """A forest on some families of features. All are extracted once, each in `_MOST` columns."""

    needs = "ecg"
    control = True
    shared_features = "shortcuts"
    families: ClassVar[tuple[Callable[[Window], list[float]], ...]] = FAMILIES

    random_state: int = 0

    def extract(self, window: Window) -> np.ndarray:
        return np.concatenate([np.pad(row := f(window), (0, _MOST - len(row))) for f in FAMILIES])

    def select(self, rows: np.ndarray) -> np.ndarray:
        return rows[:, np.repeat([family in self.families for family in FAMILIES], _MOST)]

    def estimator(self) -> Any:
        from sklearn.ensemble import RandomForestClassifier

        return RandomForestClassifier(50, min_samples_leaf=5, random_state=self.random_state)


class Storage(Shortcut):
    name, families = "storage", (storage,)


class Edges(Shortcut):
    name, families = "edges", (edges,)


class Hum(Shortcut):
    name, families = "hum", (hum,)


class Faults(Shortcut):
    name, families = "faults", (faults,)


class Missing(Shortcut):
    name, families = "missing", (missing,)


class Position(Shortcut):
    name, families = "position", (position,)


class Noise(Shortcut):
    name, families = "noise", (noise,)


class Bandwidth(Shortcut):
    name, families = "bandwidth", (bandwidth,)


class Polarity(Shortcut):
    name, families = "polarity", (polarity,)


class Together(Shortcut):
    name = "all-shortcuts"
