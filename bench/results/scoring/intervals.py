"""Intervals for shares between 0 and 1."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, ndtri, stdtrit

TAIL = 0.025
# Sums differ in their last bits between machines. Rounding here keeps ranks and pages the same.
DECIMALS = 10
_FEW = 3


@dataclass(frozen=True)
class Estimate:
    """A figure and its 95 % interval. NaN marks what does not exist."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan

    def times(self, factor: float) -> "Estimate":
        """The same in another unit."""
        return Estimate(self.value * factor, self.low * factor, self.high * factor)


class Widening(NamedTuple):
    """The factors on a standard error, for the lower limit and for the upper."""

    down: float
    up: float


AS_FITTED = Widening(1.0, 1.0)


@dataclass(frozen=True, eq=False)
class Statistic:
    """A share, and how far it can be trusted.

    Variances are in units of share × (1 − share), so each is one over an effective number of
    patients.

    Attributes:
        influence: A value for each patient. The squares sum to the variance between patients.
        unseen: The rest of the variance, which no other figure shares. NaN if there are too few
            patients to tell.
        degrees_of_freedom: The degrees of freedom of the whole variance.
        repeats: The value in each repeat.
    """

    value: float
    influence: np.ndarray
    unseen: float = math.nan
    degrees_of_freedom: float = math.nan
    repeats: Sequence[float] = ()
    widening: Widening = AS_FITTED

    @property
    def variance(self) -> float:
        """The whole variance, before any widening."""
        return float(self.influence @ self.influence) + self.unseen

    @property
    def spread(self) -> float:
        """The standard deviation over repeats, or NaN with only one."""
        several = len(self.repeats) > 1
        return round(float(np.std(self.repeats, ddof=1)), DECIMALS) if several else math.nan

    def estimate(self) -> Estimate:
        """The figure with its 95 % interval."""
        low, high = self.limits(self.widening)
        return Estimate(self.value, round(low, DECIMALS), round(high, DECIMALS))

    def limits(self, widening: Widening) -> tuple[float, float]:
        """Wilson's score interval on the effective number of patients, with Student's quantile."""
        reach = float(stdtrit(self.degrees_of_freedom, TAIL)) ** 2 * self.variance
        down, up = (reach * factor**2 for factor in widening)
        return _lower_limit(self.value, down), 1 - _lower_limit(1 - self.value, up)


def excess(first: Statistic, second: Statistic) -> Statistic:
    """(1 + first − second) / 2, which is a share again. Both must have the same repeats."""
    value = round((1 + first.value - second.value) / 2, DECIMALS)
    if math.isnan(value):
        return Statistic(value, first.influence)
    # As Agresti and Caffo do, take each share's variance a little inward, where it is not 0.
    inward = [(one.value + 2 * one.variance) / (1 + 4 * one.variance) for one in (first, second)]
    middle = (1 + inward[0] - inward[1]) / 2
    own, other = (share * (1 - share) / (4 * middle * (1 - middle)) for share in inward)
    return Statistic(
        value,
        first.influence * math.sqrt(own) - second.influence * math.sqrt(other),
        first.unseen * own + second.unseen * other,
        min(first.degrees_of_freedom, second.degrees_of_freedom),
        [(1 + a - b) / 2 for a, b in zip(first.repeats, second.repeats, strict=True)],
    )


def _lower_limit(share: float, reach: float) -> float:
    """The p below `share` at which (share − p)² = reach × p × (1 − p)."""
    root = math.sqrt(reach * (share * (1 - share) + reach / 4))
    wilson = share**2 / (share + reach / 2 + root)
    patients = ndtri(TAIL) ** 2 / reach
    if not share * patients < _FEW:
        return wilson
    # Wilson's limit stays too far from 0 after one or two events, and Jeffreys's does not.
    return min(
        wilson, float(betaincinv(share * patients + 0.5, (1 - share) * patients + 0.5, TAIL))
    )
