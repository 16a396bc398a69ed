"""The quality of the ECG just before decisions. It is reported, and changes no score."""

from collections.abc import Iterable

import numpy as np

from bench.data.recording import EcgSource
from bench.engine.windows import sample_span


def qualities(ecg: EcgSource, times_s: Iterable[float], duration_s: float) -> list[str]:
    """`good`, `noisy` or `missing` for the ECG, as it was recorded, that ends at each time."""
    from bench.signal.quality import signal_quality

    spans = (sample_span(ecg.fs, time_s, duration_s) for time_s in times_s)
    return [signal_quality(np.asarray(ecg.read(*span), dtype=float), ecg.fs) for span in spans]
