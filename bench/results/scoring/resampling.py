"""How much a figure depends on its patients and fits, from leaving out one patient at a time."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bench.results.scoring.intervals import AS_FITTED, DECIMALS, Estimate, Statistic, Widening
from bench.results.scoring.metrics import Measure, Outcomes, Share, share, totals

# In cross-validation each patient also trains the others' models, which no resampling of stored
# scores can see. It errs downward most, as a fold's patients are just what its training lacks.
REFITTING = Widening(1.1, 1.5)
_WIDENINGS = {
    "brier": Widening(REFITTING.up, REFITTING.down),
    **dict.fromkeys(("coverage", "coverage_positive", "coverage_negative"), AS_FITTED),
    # Refitting trades one of these for the other, by an amount that no factor covers.
    **dict.fromkeys(("sensitivity", "specificity"), AS_FITTED),
}
_NO_VARIANCE = 1e-18

Resample = Callable[..., dict[str, Statistic]]


def outcomes_of(predictions: pd.DataFrame) -> Outcomes:
    """The labels, scores, patients and folds of a table of predictions."""
    numbers, _ = pd.factorize(predictions["patient"], sort=True)
    return Outcomes.of(predictions["label"], predictions["score"], numbers, predictions["fold"])


def resample(
    predictions: pd.DataFrame, *measures: Measure, pooled: bool = False
) -> dict[str, Statistic]:
    """Measure each repeat and average, or with `pooled` measure all repeats as one."""
    outcomes = outcomes_of(predictions)
    cases, controls = outcomes.present(True), outcomes.present(False)
    repeats = predictions["repeat"].to_numpy()
    parts = [outcomes.part(repeats == repeat) for repeat in np.unique(repeats)]
    refitted = any(np.ptp(p.folds) or not (p.present(True) | p.present(False)).all() for p in parts)
    statistics = {}
    for measure in measures:
        measured = [measure(part) for part in ([outcomes] if pooled else parts)]
        for name in measured[0]:
            widening = _WIDENINGS.get(name, REFITTING) if refitted else AS_FITTED
            shares = [one[name] for one in measured]
            statistics[name] = jackknife(shares, 2 * cases + controls, widening)
    return statistics


def resample_folds(predictions: pd.DataFrame, *measures: Measure) -> dict[str, Statistic]:
    """Measure each fold, and average over folds and repeats.

    A patient who is left out leaves all folds at once, and so counts once.
    """
    outcomes, repeats = outcomes_of(predictions), predictions["repeat"].to_numpy()
    parts = [outcomes.part(repeats == repeat) for repeat in np.unique(repeats)]
    folds = [[part.part(part.folds == fold) for fold in np.unique(part.folds)] for part in parts]
    present = np.array([[fold.present(False), fold.present(True)] for fold in folds[0]])
    # Patients with the same class in the same folds are from one source, whose size is fixed.
    strata = np.unique(present.reshape(-1, outcomes.size), axis=1, return_inverse=True)[1].ravel()
    # A patient of a small source weighs more, so the mean rests on fewer patients than there are.
    weights = (present / present.sum(2, keepdims=True).clip(1)).mean(0)
    worth = min(w.sum() ** 2 / (w @ w) / np.count_nonzero(w) for w in weights if w.any())
    statistics = {}
    for measure in measures:
        measured = [[measure(fold) for fold in own] for own in folds]
        for name, pooled in measure(parts[0]).items():
            means = (_mean([fold[name].values for fold in own]) for own in measured)
            shares = [Share(mean, worth * pooled.patients) for mean in means]
            # The weaker the signal, the more a fit follows chance and the sources' differences.
            value = float(np.mean([one.values[0] for one in shares]))
            factor = 1 + 4 * value * (1 - value)
            fixed = _WIDENINGS.get(name) == AS_FITTED or math.isnan(value)
            widening = AS_FITTED if fixed else Widening(factor, factor)
            statistics[name] = jackknife(shares, strata, widening)
    return statistics


def jackknife(repeats: Sequence[Share], strata: np.ndarray, widening: Widening) -> Statistic:
    """The mean of a share over repeats. `strata` sorts the patients into kinds of fixed size."""
    known = [one for one in repeats if not math.isnan(one.values[0])]
    if not known:
        return Statistic(math.nan, np.zeros(strata.size))
    values = np.array([one.values for one in known])
    own = values[:, 0]
    value = min(max(round(float(own.mean()), DECIMALS), 0.0), 1.0)
    figure = Statistic(value, np.zeros(strata.size), repeats=own.tolist(), widening=widening)
    moves = values[:, 1:] - own[:, None]
    if np.isnan(moves).all(0).any():
        return figure
    _, kinds, sizes = np.unique(strata, return_inverse=True, return_counts=True)
    each = np.array([_centred(move, kinds, sizes) for move in np.nan_to_num(moves)])
    influence, fits = each.mean(0), _between_fits(own, each)
    variances = np.append(np.bincount(kinds, influence**2), fits)
    degrees = np.append(sizes - 1, own.size - 1).clip(1)
    patients = float(np.mean([one.patients for one in known]))
    if variances.sum() < _NO_VARIANCE or value in (0, 1):
        return replace(figure, unseen=1 / patients, degrees_of_freedom=math.inf)
    # Near 0 or 1 the patients who would fail are mostly not in the sample. So the variance leans
    # to that of all-or-nothing patients, by the chance that those would all have agreed.
    doubt = max(value, 1 - value) ** patients
    # No patients vary more than those, though an estimate of their variance can.
    most = (influence @ influence) * min(patients, sizes.min())
    unit = (1 - doubt) / max(value * (1 - value), most)
    whole = unit * variances.sum() + doubt / patients
    if widening != AS_FITTED:
        # Repeats reuse the patients, so the noise that they average away still marks a shaky fit.
        as_one = math.sqrt(1 + unit * each.var(0).sum() / whole)
        widening = Widening(widening.down * as_one, widening.up * as_one)
    return replace(
        figure,
        widening=widening,
        influence=influence * math.sqrt(unit),
        unseen=unit * fits + doubt / patients,
        degrees_of_freedom=float(whole**2 / ((unit * variances) ** 2 / degrees).sum()),
    )


def mean_over_patients(values: pd.Series, most: float = 1.0) -> Estimate:
    """The mean of one value per patient, each from 0 to `most`. Gaps are left out."""
    known = values.dropna().to_numpy(dtype=float)
    mean = share(totals(known / most), totals(np.ones(known.size)))
    return jackknife([mean], np.zeros(known.size), AS_FITTED).estimate().times(most)


def _mean(folds: Sequence[np.ndarray]) -> np.ndarray:
    """The mean of a share's values over the folds in which it exists."""
    return np.mean([values for values in folds if not math.isnan(values[0])] or folds, 0)


def _centred(moves: np.ndarray, kinds: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The stratified jackknife's terms. A patient who is one of a kind is not centred."""
    centred = (moves - (np.bincount(kinds, moves) / sizes)[kinds]) * np.sqrt(1 - 1 / sizes)[kinds]
    return np.where(sizes[kinds] > 1, centred, moves)


def _between_fits(values: np.ndarray, influence: np.ndarray) -> float:
    """The variance of the mean that comes from fits which move all patients together."""
    if values.size < 2:
        return 0.0
    return max(float(values.var(ddof=1) - influence.var(0, ddof=1).sum()), 0.0) / values.size
