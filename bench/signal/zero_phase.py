"""Filtering forwards and backwards, for a filter that is applied to thousands of windows."""

from typing import Literal

import numpy as np
from scipy.signal import sosfilt, sosfilt_zi


class ZeroPhase:
    """SciPy's `sosfiltfilt`, with the initial state found once. That takes half of its time."""

    def __init__(self, sos: np.ndarray) -> None:
        self._sos, self._state = sos, sosfilt_zi(sos)

    def __call__(self, ecg: np.ndarray, padding: int, mirror: Literal["even", "odd"]) -> np.ndarray:
        """The filtered signal. Each end is first extended by `padding` mirrored samples."""
        signal = np.pad(ecg, padding, "reflect", reflect_type=mirror)
        for _ in range(2):
            signal = sosfilt(self._sos, signal, zi=self._state * signal[0])[0][::-1]
        return signal[padding : padding + ecg.size]
