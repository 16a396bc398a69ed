"""Yang et al. (2023): three features of ten minutes of RR intervals, fed to an RBF SVM."""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal, get_args

import numpy as np

import bench

from .paper import PAPER
from .variability import multiscale_variation, shannon_entropy

Feature = Literal["sv", "sdrr", "entropy"]

# Four points at the coarsest scale, so that its SD1 rests on three differences.
MIN_INTERVALS = 40


@dataclass
class SvSvm(bench.FeatureMethod):
    """Multiscale Poincaré variation, SDRR and Shannon entropy of RR, with an RBF SVM.

    Attributes:
        features: The features that the SVM gets.
        bins: Histogram bins of the Shannon entropy.
        C: The SVM's penalty on margin violations.
        gamma_factor: The kernel's γ, in multiples of one over the number of features.
    """

    features: tuple[Feature, ...] = ("sv", "sdrr", "entropy")
    bins: int = 16
    C: float = 1.0
    gamma_factor: float = 1.0

    name = "sv-svm"
    needs = "rr"
    context_s = 600.0
    min_context_s = 60.0
    feature_names = get_args(Feature)
    learner_params = ("features", "C", "gamma_factor")
    search_space: ClassVar = {
        "C": bench.Range(0.03, 30.0, log=True),
        "gamma_factor": bench.Range(0.03, 10.0, log=True),
    }
    paper = PAPER

    def __post_init__(self) -> None:
        known = set(self.features) & set(self.feature_names)
        if not known or len(known) < len(self.features):
            raise ValueError("features must name one or more of sv, sdrr and entropy, each once.")
        if not 2 <= self.bins <= 1000:
            raise ValueError(f"bins must be from 2 to 1000, not {self.bins}.")
        for name in ("C", "gamma_factor"):
            if not 1e-6 <= getattr(self, name) <= 1e4:
                raise ValueError(f"{name} must be from 1e-6 to 1e4, not {getattr(self, name)}.")

    def extract(self, window: bench.Window) -> list[float] | None:
        """S_v (equation 4), SDRR (equation 5) and Shannon entropy (equation 9)."""
        rr = window.rr
        if rr.size < MIN_INTERVALS:
            return None
        return [multiscale_variation(rr), float(rr.std()), shannon_entropy(rr, self.bins)]

    def select(self, rows: np.ndarray) -> np.ndarray:
        """The chosen features."""
        return rows[:, np.isin(self.feature_names, self.features)]

    def estimator(self) -> Any:
        """Standardised features into an RBF SVM (section 2.4)."""
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import StandardScaler
        from sklearn.svm import SVC

        gamma = self.gamma_factor / len(self.features)
        return make_pipeline(StandardScaler(), SVC(C=self.C, gamma=gamma))
