"""The LCD-TKEO transfer-entropy study: how the rhythms within RR drive one another."""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

import bench

from .decomposition import emd, lcd
from .measures import COMPONENTS, FREQUENCIES, MEASURES, Description, describe, resample_intervals
from .paper import PAPER

CHANGES = tuple(f"{name}_change" for name in MEASURES)

# The two measures that differ between segments in Tables 2 and 3.
SELECTED = ("te_4_to_1", "sampen_4", "te_4_to_1_change", "sampen_4_change")


@dataclass
class LcdTeSvm(bench.FeatureMethod):
    """Transfer and sample entropy of RR's scale components, and their change, with an SVM.

    Attributes:
        decomposition: Local characteristic-scale decomposition, or the empirical mode one.
        max_sifts: The most baselines that LCD takes from a component. Each further one narrows
            the components, and lifts the fourth above the paper's very-low-frequency band.
        bins: Levels of each amplitude in the transfer entropy.
        features: The two measures that the paper singles out, or all 16; and their changes.
        kernel: The SVM's kernel.
        sigma: The width of the `rbf` kernel, in the units of the scaled features.
        degree: The degree of the `poly` kernel.
        C: The SVM's penalty on margin violations.
        binning: Whether the levels have equal widths, or hold equal counts.
        scaling: Whether the SVM's features are standardised.
    """

    decomposition: Literal["lcd", "emd"] = "lcd"
    max_sifts: int = 1
    bins: int = 10
    features: Literal["selected", "all"] = "selected"
    kernel: Literal["rbf", "poly"] = "rbf"
    sigma: float = 0.4
    degree: int = 2
    C: float = 1.0
    binning: Literal["width", "count"] = "width"
    scaling: Literal["standard", "none"] = "standard"

    name = "lcd-te-svm"
    needs = "rr"
    context_s = 600.0
    min_context_s = 120.0
    feature_names = (*MEASURES, *CHANGES, *FREQUENCIES)
    learner_params = ("features", "kernel", "sigma", "degree", "C", "scaling")
    former_params: ClassVar = {"binning": "count"}
    search_space: ClassVar = {
        "features": ("selected", "all"),
        "sigma": bench.Range(0.2, 20.0, log=True),
        "C": bench.Range(0.03, 30.0, log=True),
    }
    paper = PAPER

    def __post_init__(self) -> None:
        limits = {
            "max_sifts": (1, 100),
            "bins": (2, 32),
            "sigma": (1e-3, 1e3),
            "degree": (1, 6),
            "C": (1e-6, 1e4),
        }
        for name, (low, high) in limits.items():
            if not low <= (value := getattr(self, name)) <= high:
                raise ValueError(f"{name} must be from {low:g} to {high:g}, not {value}.")
        if self.binning not in ("width", "count"):
            raise ValueError(f"binning must be width or count, not {self.binning}.")
        if self.scaling not in ("standard", "none"):
            raise ValueError(f"scaling must be standard or none, not {self.scaling}.")

    def row_note(self, duration_s: float) -> str:
        """The departure from the paper's segments, on a board with a short history."""
        short = duration_s < self.context_s
        return f"two segments of {duration_s / 2:g} s, not of 300 s" if short else ""

    def extract(self, window: bench.Window) -> np.ndarray | None:
        """The later half's measures, their change from the earlier half, and its frequencies."""
        half_s = window.duration_s / 2
        earlier = self._describe_segment(window, 0.0, half_s)
        later = self._describe_segment(window, half_s, window.duration_s)
        if earlier is None or later is None:
            return None
        change = later.measures - earlier.measures
        return np.concatenate([later.measures, change, later.frequencies_hz])

    def select(self, rows: np.ndarray) -> np.ndarray:
        """The chosen measures and their changes. Frequencies serve only the statistics."""
        chosen = SELECTED if self.features == "selected" else MEASURES + CHANGES
        return rows[:, [self.feature_names.index(name) for name in chosen]]

    def estimator(self) -> Any:
        """An SVM with one of the kernels of Table 4."""
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import StandardScaler
        from sklearn.svm import SVC

        if self.kernel == "rbf":
            svm = SVC(C=self.C, gamma=1 / (2 * self.sigma**2))
        else:
            svm = SVC(C=self.C, kernel="poly", degree=self.degree, gamma="auto", coef0=1.0)
        return make_pipeline(StandardScaler(), svm) if self.scaling == "standard" else svm

    def _describe_segment(
        self, window: bench.Window, start_s: float, stop_s: float
    ) -> Description | None:
        """Section 2.3: resample, decompose, and measure the components without the residue."""
        series = resample_intervals(window, start_s, stop_s)
        if series is None:
            return None
        if self.decomposition == "emd":
            parts = emd(series, COMPONENTS)
        else:
            parts = lcd(series, COMPONENTS, self.max_sifts)
        return describe(parts[:-1], self.bins, self.binning)
