"""Intervals from resampling patients."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtrit

from bench.scoring.metrics import Measure, Outcomes, ratio
from bench.storage.hashing import derive_seed

SAMPLES = 2000
# Sums differ in their last bits between machines. Rounding here keeps ranks and pages the same.
DECIMALS = 10


@dataclass(frozen=True)
class Estimate:
    """A figure and its 95 % interval. NaN marks what does not exist."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan


@dataclass(frozen=True, eq=False)
class Draws:
    """A figure on the real patients, then on each sample. `patients` counts the smaller class."""

    values: np.ndarray
    patients: int

    @property
    def value(self) -> float:
        """The figure on the real patients."""
        return round(float(self.values[0]), DECIMALS)

    def estimate(self) -> Estimate:
        """The expanded percentile interval: plain percentiles are too narrow on few patients."""
        samples = self.values[1:][~np.isnan(self.values[1:])]
        if self.patients < 2 or math.isnan(self.value) or not samples.size:
            return Estimate(self.value)
        freedom = self.patients - 1
        tail = ndtr(math.sqrt(self.patients / freedom) * stdtrit(freedom, 0.025))
        low, high = np.quantile(samples, [tail, 1 - tail]).round(DECIMALS)
        return Estimate(self.value, float(low), float(high))


@lru_cache(maxsize=16)
def patient_counts(strata: tuple[int, ...]) -> np.ndarray:
    """How often each patient is drawn: once in line 0, then within strata in each sample."""
    # Unlike Generator, RandomState promises the same numbers in every NumPy release.
    random = np.random.RandomState(derive_seed("resampling", strata))
    counts = np.zeros((SAMPLES + 1, len(strata)))
    counts[0] = 1
    for stratum in sorted(set(strata)):
        members = np.flatnonzero(np.array(strata) == stratum)
        drawn = random.randint(members.size, size=(SAMPLES, members.size), dtype=np.int32)
        np.add.at(counts, (np.arange(1, SAMPLES + 1)[:, None], members[drawn]), 1)
    counts.flags.writeable = False
    return counts


def outcomes_of(predictions: pd.DataFrame) -> Outcomes:
    """The labels, scores and patients of a table of predictions."""
    numbers, _ = pd.factorize(predictions["patient"], sort=True)
    return Outcomes.of(predictions["label"], predictions["score"], numbers)


def resample(
    predictions: pd.DataFrame, *measures: Measure, pooled: bool = False
) -> dict[str, Draws]:
    """Measure each repeat and average, or with `pooled` measure all repeats as one.

    The samples depend only on which classes each patient has, so methods share them.
    """
    outcomes = outcomes_of(predictions)
    cases, controls = outcomes.present(True), outcomes.present(False)
    counts = patient_counts(tuple((2 * cases + controls).tolist()))
    patients = min(int(present.sum()) for present in (cases, controls) if present.any())
    repeats = predictions["repeat"].to_numpy()
    parts = [outcomes] if pooled else [outcomes.part(repeats == r) for r in np.unique(repeats)]
    draws = {}
    for measure in measures:
        measured = [measure(part, counts) for part in parts]
        for name in measured[0]:
            values = np.array([one[name] for one in measured])
            draws[name] = Draws(ratio(np.nansum(values, 0), (~np.isnan(values)).sum(0)), patients)
    return draws


def mean_over_patients(values: pd.Series) -> Estimate:
    """The mean of one value per patient, indexed by patient. Gaps are left out."""
    known = values.dropna().sort_index().to_numpy(dtype=float)
    if not known.size:
        return Estimate()
    return Draws(patient_counts((0,) * known.size) @ known / known.size, known.size).estimate()
