"""The Congestive Heart Failure RR Interval Database."""

from bench.data import PhysioNetDataset


class Chf2db(PhysioNetDataset):
    """Day-long beat series of 29 heart-failure patients, without ECG."""

    name = "chf2db"
    citation = "The Congestive Heart Failure RR Interval Database, version 1.0.0."
    address = "chf2db/1.0.0"
    records = tuple(f"chf{number}" for number in range(201, 230))
    fs = 128
    annotator = "ecg"
    listing_mb = 6.7
