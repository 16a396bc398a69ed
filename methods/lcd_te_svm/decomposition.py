"""Local characteristic-scale decomposition (Zheng, Cheng and Yang, 2013), and EMD beside it."""

import numpy as np

# Sifting ends once the baseline holds less than this share of the energy.
BASELINE_SHARE = 0.01


def lcd(series: np.ndarray, count: int, max_sifts: int) -> np.ndarray:
    """Equation 1: up to `count` intrinsic scale components, fastest first, then the residue."""
    components: list[np.ndarray] = []
    residue = series
    while len(components) < count and (component := sift(residue, max_sifts)) is not None:
        components.append(component)
        residue = residue - component
    return np.array([*components, residue])


def emd(series: np.ndarray, count: int) -> np.ndarray:
    """Up to `count` intrinsic mode functions, then the residue."""
    from PyEMD import EMD

    decomposer = EMD()
    # Its stopping tests divide by the signal, which may touch zero.
    with np.errstate(divide="ignore", invalid="ignore"):
        decomposer.emd(series, max_imf=count)
    return np.vstack(decomposer.get_imfs_and_residue())


def sift(series: np.ndarray, max_sifts: int) -> np.ndarray | None:
    """Take away baselines until the fastest oscillation is left. None if there is none."""
    component = None
    for _ in range(max_sifts):
        level = baseline(series)
        if level is None:
            break
        settled = level @ level < BASELINE_SHARE * (series @ series)
        component = series = series - level
        if settled:
            break
    return component


def baseline(series: np.ndarray) -> np.ndarray | None:
    """A cubic spline through the midpoints between each extremum and its neighbours' chord.

    None with fewer than three extrema.
    """
    # FITPACK's routines cost a third of CubicSpline's, and a window needs dozens of splines.
    from scipy.interpolate import splev, splrep

    times, values = extrema(series)
    if times.size < 3:
        return None
    share = (times[1:-1] - times[:-2]) / (times[2:] - times[:-2])
    chords = values[:-2] + share * (values[2:] - values[:-2])
    # Mirrored about an outer extremum, the signal has the same neighbour on both sides of it.
    knots = (values + np.concatenate([values[1:2], chords, values[-2:-1]])) / 2
    # The outer knots are held to the ends, because an extrapolated cubic runs away.
    times = np.concatenate([[0], times, [series.size - 1]])
    knots = np.concatenate([knots[:1], knots, knots[-1:]])
    return splev(np.arange(series.size), splrep(times, knots))


def extrema(series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The positions and values of maxima and minima. A flat top counts once, at its middle."""
    steps = series[1:] - series[:-1]
    moving = np.flatnonzero(steps)
    rising = steps[moving] > 0
    turns = np.flatnonzero(rising[1:] != rising[:-1])
    first, last = moving[turns] + 1, moving[turns + 1]
    return (first + last) / 2, series[first]
