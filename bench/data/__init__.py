"""Reading recordings: what a dataset plugin builds on."""

from bench.data.cohort import Cohort
from bench.data.physionet.dataset import PhysioNetDataset, PhysioNetRecord
from bench.data.recording import BeatSource, DataFolder, EcgSource, LeftOut

__all__ = [
    "BeatSource",
    "Cohort",
    "DataFolder",
    "EcgSource",
    "LeftOut",
    "PhysioNetDataset",
    "PhysioNetRecord",
]
