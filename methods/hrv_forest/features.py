"""What is known to change in the beat series before a ventricular arrhythmia, in four families."""

import numpy as np

import bench
from bench import Window

FAMILIES = {
    "ectopy": (
        "premature_share",
        "premature_share_last_minute",
        "slightly_premature_share",
        "paused_share",
        "repeated_share",
        "longest_run",
        "shortest_ratio",
        "shortest_rr",
        "coupling_rr",
        "coupling_spread",
        "since_premature_s",
    ),
    "rate": ("mean_nn", "nn_last_minute", "nn_last_20_s", "fastest_nn", "slowest_nn"),
    "variability": (
        "sdnn",
        "rmssd",
        "median_step",
        "raw_rmssd",
        "vlf_share",
        "lf_share",
        "dfa_alpha1",
        "sample_entropy",
    ),
    "change": (
        "nn_slope",
        "nn_last_minute_to_first",
        "nn_last_20_s_to_all",
        "premature_change",
        "sdnn_change",
        "rmssd_change",
    ),
}
NAMES = tuple(name for family in FAMILIES.values() for name in family)

MIN_BEATS = 30
PREMATURE = 0.8
SLIGHTLY_PREMATURE = 0.9
PAUSE = 1.15
# Keeps ratios finite where a pacemaker leaves no variability.
FLOOR_S = 1e-3


def extract(window: Window) -> np.ndarray | None:
    """All features in the order of `NAMES`, NaN where one is undefined."""
    from scipy.ndimage import median_filter

    rr, ago_s = window.rr, window.duration_s - window.rr_times_s
    if rr.size < MIN_BEATS:
        return None
    # A mean of neighbouring pairs is not affected by bigeminy, where a plain median would flip.
    paired = np.convolve(np.pad(rr, (1, 0), mode="edge"), [0.5, 0.5], "valid")
    usual = median_filter(paired, size=15, mode="reflect")
    ratio = rr / usual
    nn = np.where((ratio >= PREMATURE) & (ratio <= PAUSE), rr, usual)
    return np.array(
        [
            *ectopy(rr, ratio, ago_s),
            *rate(nn, usual, ago_s),
            *variability(rr, nn, ago_s),
            *change(nn, ratio < PREMATURE, ago_s),
        ]
    )


def ectopy(rr: np.ndarray, ratio: np.ndarray, ago_s: np.ndarray) -> list[float]:
    """How many beats come early, how early, how recently, and whether in runs."""
    early = ratio < PREMATURE
    edges = np.diff(early.astype(int), prepend=0, append=0)
    runs = np.flatnonzero(edges < 0) - np.flatnonzero(edges > 0)
    return [
        early.mean(),
        _last(early, ago_s, 60).mean(),
        (ratio < SLIGHTLY_PREMATURE).mean(),
        (early[:-1] & (ratio[1:] > PAUSE)).mean(),
        (early[:-1] & early[1:]).mean(),
        runs.max(initial=0),
        ratio.min(),
        rr.min(),
        np.median(rr[early]) if early.any() else np.nan,
        rr[early].std() if early.sum() > 1 else np.nan,
        ago_s[early].min(initial=ago_s[0]),
    ]


def rate(nn: np.ndarray, usual: np.ndarray, ago_s: np.ndarray) -> list[float]:
    """The underlying interval: overall, lately, and at its extremes."""
    lately = [_last(nn, ago_s, seconds).mean() for seconds in (60, 20)]
    return [nn.mean(), *lately, usual.min(), usual.max()]


def variability(rr: np.ndarray, nn: np.ndarray, ago_s: np.ndarray) -> list[float]:
    """Time-domain, spectral and nonlinear variability, with ectopic beats replaced."""
    even = np.interp(np.arange(-ago_s[0], -ago_s[-1], 0.5), -ago_s, nn)
    power = np.abs(np.fft.rfft((even - even.mean()) * np.hanning(even.size))) ** 2
    vlf, lf, hf = np.histogram(
        np.fft.rfftfreq(even.size, 0.5), [0, 0.04, 0.15, 0.4], weights=power
    )[0]
    total = vlf + lf + hf + FLOOR_S**2
    return [
        nn.std(),
        _rmssd(nn),
        np.median(np.abs(np.diff(rr))),
        _rmssd(rr),
        vlf / total,
        lf / total,
        bench.features.dfa(nn),
        bench.features.sample_entropy(nn),
    ]


def change(nn: np.ndarray, early: np.ndarray, ago_s: np.ndarray) -> list[float]:
    """The window's end against its own start, which removes what is merely the patient's own."""
    first, _, last = np.array_split(np.arange(nn.size), 3)
    first_minute = nn[ago_s >= ago_s[0] - 60]
    return [
        np.polyfit(-ago_s / 60, nn, 1)[0] / nn.mean(),
        _last(nn, ago_s, 60).mean() / first_minute.mean(),
        _last(nn, ago_s, 20).mean() / nn.mean(),
        early[last].mean() - early[first].mean(),
        (nn[last].std() + FLOOR_S) / (nn[first].std() + FLOOR_S),
        (_rmssd(nn[last]) + FLOOR_S) / (_rmssd(nn[first]) + FLOOR_S),
    ]


def _last(values: np.ndarray, ago_s: np.ndarray, seconds: float) -> np.ndarray:
    return values[ago_s <= ago_s[-1] + seconds]


def _rmssd(intervals: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.diff(intervals) ** 2)))
