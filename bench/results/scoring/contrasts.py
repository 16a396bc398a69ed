"""The statistics that papers give for their features."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtr


@dataclass(frozen=True, eq=False)
class Group:
    """The finite values of one feature in one group."""

    name: str
    values: np.ndarray
    patients: int

    @property
    def mean(self) -> float:
        """The mean over values."""
        return float(self.values.mean()) if self.values.size else math.nan

    @property
    def sd(self) -> float:
        """The sample standard deviation."""
        return float(self.values.std(ddof=1)) if self.values.size > 1 else math.nan


@dataclass(frozen=True)
class FeatureContrast:
    """One feature in two groups. `t` and `p` treat all values as independent, as papers do."""

    contrast: str
    feature: str
    first: Group
    second: Group
    t: float
    p: float
    p_by_patient: float

    @property
    def f(self) -> float:
        """One-way ANOVA's F, which for two groups is t squared and has the same p."""
        return self.t**2


def feature_contrasts(features: pd.DataFrame) -> list[FeatureContrast]:
    """Compare the two groups of each contrast on each feature of one method."""
    found = []
    for contrast, lines in features.groupby("contrast", sort=False):
        names = lines["group"].unique().tolist()
        if len(names) != 2:
            continue
        for feature, part in lines.groupby("feature", sort=False):
            finite = part[np.isfinite(part["value"])]
            sides = [finite[finite["group"] == name] for name in names]
            means = [side.groupby("patient")["value"].mean() for side in sides]
            first, second = (
                Group(name, side["value"].to_numpy(), mean.size)
                for name, side, mean in zip(names, sides, means, strict=True)
            )
            t, p = _t_test(first.values, second.values)
            found.append(
                FeatureContrast(
                    str(contrast), str(feature), first, second, t, p, _p_by_patient(*means)
                )
            )
    return found


def _p_by_patient(first: pd.Series, second: pd.Series) -> float:
    """The t-test on one mean per patient. It is paired, on those in both groups, if any are."""
    gaps = (first - second).dropna().to_numpy()
    return (_t_test(gaps) if gaps.size else _t_test(first.to_numpy(), second.to_numpy()))[1]


def _t_test(*samples: np.ndarray) -> tuple[float, float]:
    """Student's two-sided test of one mean against 0, or of two means against each other."""
    degrees = sum(sample.size - 1 for sample in samples)
    if degrees < 1 or not all(s.size for s in samples) or not any(np.ptp(s) for s in samples):
        return math.nan, math.nan
    variance = sum(sample.var() * sample.size for sample in samples) / degrees
    gap = samples[0].mean() - sum(sample.mean() for sample in samples[1:])
    t = float(gap / math.sqrt(variance * sum(1 / sample.size for sample in samples)))
    return t, float(2 * stdtr(degrees, -abs(t)))
