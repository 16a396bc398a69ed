"""Paired comparisons of methods on the same patients.

Refitting errs downward for both sides of a comparison, so only the lesser widening applies.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from bench.results.scoring.intervals import DECIMALS, TAIL, Estimate, Statistic, Widening

POWER = 0.8
_SAMPLES = 10_000

Outcome = Literal["above", "below", "inconclusive"]


def difference(first: Statistic, second: Statistic) -> Estimate:
    """`first` minus `second`, for this pair alone.

    Each figure's distance to its own limit is added as a correlated error. This is Newcombe's
    square-and-add method, which holds at 0 and 1 too.
    """
    (down, up), (other_down, other_up) = (
        np.abs(np.subtract(one.limits(Widening(one.widening.down, one.widening.down)), one.value))
        for one in (first, second)
    )
    correlation = first.influence @ second.influence / math.sqrt(first.variance * second.variance)
    below, above = (
        math.sqrt(abs(own**2 + other**2 - 2 * correlation * own * other))
        for own, other in ((down, other_up), (up, other_down))
    )
    gap = first.value - second.value
    return Estimate(*(round(end, DECIMALS) for end in (gap, gap - below, gap + above)))


@dataclass(frozen=True, eq=False)
class MultipleComparisons:
    """The statistics of all rows of a board, with tests that allow for their number.

    The tests work on the angle 2·arcsin √share, whose variance does not vanish at 0 or 1.
    """

    statistics: Sequence[Statistic]
    patients: int

    @cached_property
    def could_be_best(self) -> list[bool]:
        """Hsu's comparison with the best: a row stays unless another is clearly above it."""
        gaps = self._angles - self._angles[:, None]
        return (~(gaps > self._critical[:, None] * self._errors).any(1)).tolist()

    def against(self, baseline: int, rivals: Sequence[int]) -> list[Outcome]:
        """Dunnett's comparison of each rival with one row."""
        tail = self._tail(baseline, rivals)
        gaps = self._angles - self._angles[baseline]
        critical = -stdtrit(self._degrees_of_freedom[baseline], tail)
        clear = np.abs(gaps) > critical * self._errors[baseline]
        found: list[Outcome] = []
        for rival in rivals:
            # The interval is shown beside the verdict, so it too must exclude 0.
            shown = difference(self.statistics[rival], self.statistics[baseline])
            side: Outcome = "above" if gaps[rival] > 0 else "below"
            found.append(side if clear[rival] and shown.low * shown.high > 0 else "inconclusive")
        return found

    @cached_property
    def detectable(self) -> float:
        """How far under the first row a typical other must truly be, to be dropped with `POWER`."""
        if len(self.statistics) < 2:
            return math.nan
        gap = np.median((self._critical[1:] + ndtri(POWER)) * self._errors[0, 1:])
        lower = np.sin((self._angles[0] - gap) / 2) ** 2 if gap < self._angles[0] else math.nan
        return round(float(self.statistics[0].value - lower), DECIMALS)

    @cached_property
    def _angles(self) -> np.ndarray:
        return 2 * np.arcsin(np.sqrt([one.value for one in self.statistics]))

    @cached_property
    def _covariances(self) -> np.ndarray:
        influence = np.array([one.influence for one in self.statistics])
        unseen = np.diag([one.unseen for one in self.statistics])
        factors = [one.widening.down for one in self.statistics]
        return (influence @ influence.T + unseen) * np.outer(factors, factors)

    @cached_property
    def _errors(self) -> np.ndarray:
        """The standard error of each difference. NaN where there are too few patients."""
        own = self._covariances.diagonal()
        return np.sqrt((own + own[:, None] - 2 * self._covariances).clip(1e-12))

    @cached_property
    def _degrees_of_freedom(self) -> np.ndarray:
        """For each difference. The rows share their patients, so theirs do not add up."""
        own = self._covariances.diagonal()
        noise = own / [one.degrees_of_freedom for one in self.statistics]
        degrees = (own + own[:, None]) / (noise + noise[:, None]).clip(1e-30)
        return degrees.clip(max=max(self.patients - 2, 1))

    @cached_property
    def _critical(self) -> np.ndarray:
        rows = range(len(self.statistics))
        tails = [self._tail(row, [other for other in rows if other != row]) for row in rows]
        return -stdtrit(np.median(self._degrees_of_freedom, 1), tails)

    @cached_property
    def _noise(self) -> np.ndarray:
        """What the rows' angles would be if all were equally good: a line of samples for each."""
        sizes, axes = np.linalg.eigh(np.nan_to_num(self._covariances))
        return (axes * np.sqrt(sizes.clip(0))) @ axes.T @ _normal(len(self.statistics))

    def _tail(self, row: int, others: Sequence[int]) -> float:
        """The level for each of `others`, at which any of them passes `row` with chance TAIL."""
        if len(others) < 2:
            return TAIL
        leads = (self._noise[list(others)] - self._noise[row]) / self._errors[row, others, None]
        return float(ndtr(-np.quantile(leads.max(0), 1 - TAIL)))


@lru_cache(maxsize=4)
def _normal(rows: int) -> np.ndarray:
    # Unlike Generator, RandomState promises the same numbers in every NumPy release.
    return np.random.RandomState(0).standard_normal((rows, _SAMPLES))
