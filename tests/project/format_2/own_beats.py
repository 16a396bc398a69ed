"""A user's plugin, which calls the beat detector itself, and does so in another thread."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

import bench


class OwnBeats(bench.Method):
    name = "own-beats"
    needs = "ecg"

    def fit(self, windows, labels, groups=None):
        return self

    def predict_proba(self, windows):
        with ThreadPoolExecutor(1) as pool:
            beats = pool.map(lambda w: bench.signal.detect_r_peaks(w.ecg, w.fs), windows)
        risk = np.array([len(found) / 300 for found in beats])
        return np.column_stack([1 - risk, risk])
