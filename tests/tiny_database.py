"""A database of one record, for the download tests."""

import numpy as np

from bench.data import DataFolder, PhysioNetDataset
from bench.data.availability import require_signal

STEPS = np.random.default_rng(0).integers(-2047, 2048, 100_000)
RANGES = [(10_000, 30_000), (20_000, 40_000), (90_000, 100_000)]
HOME = "nsrdb/1.0.0"


class Tiny(PhysioNetDataset):
    name = "tiny"
    citation = "The tiny paper."
    address = HOME
    records = ("r1",)
    fs = 128
    annotator = "atr"


def fetch(data, ranges=RANGES, full=False):
    folder = DataFolder(data, download=True)
    (recording,) = Tiny().recordings(folder)
    require_signal([(recording.ecg, *span) for span in ranges], folder, full=full)
    for start, stop in ranges:
        np.testing.assert_array_equal(recording.ecg.read(start, stop), STEPS[start:stop] / 200)
    assert list(recording.beats.times_s() * 128) == [100, 300]
    return recording.ecg


def served(server, name):
    return (server.root / HOME / name).read_bytes()
