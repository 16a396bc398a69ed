"""Reading recordings: what a dataset plugin builds on."""

from bench.data.cohort import Beats, Cohort
from bench.data.follow_up import FollowUp
from bench.data.physionet.dataset import PhysioNetDataset, PhysioNetRecord
from bench.data.recording import BeatSource, DataFolder, EcgSource, LeftOut

__all__ = [
    "BeatSource",
    "Beats",
    "Cohort",
    "DataFolder",
    "EcgSource",
    "FollowUp",
    "LeftOut",
    "PhysioNetDataset",
    "PhysioNetRecord",
]
