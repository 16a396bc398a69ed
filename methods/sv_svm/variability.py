"""The measures of heart-rate variability in sections 2.2 and 2.3. RR is in seconds."""

import numpy as np

SCALES = range(1, 11)


def coarse_grain(rr: np.ndarray, scale: int) -> np.ndarray:
    """Equation 2: the means of successive runs of `scale` intervals."""
    return rr[: rr.size - rr.size % scale].reshape(-1, scale).mean(axis=1)


def poincare_sd1(series: np.ndarray) -> float:
    """Equation 3: the spread of the Poincaré plot across its diagonal."""
    return float(np.std(np.diff(series) / np.sqrt(2)))


def multiscale_variation(rr: np.ndarray) -> float:
    """Equation 4: S_v, the mean step in SD1 from one scale to the next.

    The sum telescopes, so only the first and last scales are left.
    """
    finest, coarsest = (poincare_sd1(coarse_grain(rr, s)) for s in (SCALES[0], SCALES[-1]))
    return (coarsest - finest) / (len(SCALES) - 1)


def shannon_entropy(rr: np.ndarray, bins: int) -> float:
    """Equations 6 to 9: the entropy in bits of a histogram that spans the intervals' range."""
    # Without rounding, the last digits of a paced rhythm would be spread over all the bins.
    counts, _ = np.histogram(np.round(rr, 9), bins)
    shares = counts[counts > 0] / rr.size
    return float(np.sum(shares * np.log2(1 / shares)))
