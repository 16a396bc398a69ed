"""The MIT-BIH Normal Sinus Rhythm Database."""

from collections.abc import Sequence

from bench import Recording
from bench.data import PhysioNetDataset, PhysioNetRecord

HEAD_S = 130 * 60


class Nsrdb(PhysioNetDataset):
    """Day-long Holter recordings of 18 healthy people."""

    name = "nsrdb"
    citation = "The MIT-BIH Normal Sinus Rhythm Database, version 1.0.0. doi:10.13026/C2NK5R."
    address = "nsrdb/1.0.0"
    records = (
        *("16265", "16272", "16273", "16420", "16483", "16539", "16773", "16786", "16795"),
        *("17052", "17453", "18177", "18184", "19088", "19090", "19093", "19140", "19830"),
    )
    fs = 128
    annotator = "atr"
    listing_mb = 5.2
    without_signal = "nsrdb-head needs only the first 130 minutes of each file."


class NsrdbHead(Nsrdb):
    """The first 130 minutes of each nsrdb record."""

    name = "nsrdb-head"
    without_signal = ""

    def interpret(self, records: Sequence[PhysioNetRecord]) -> list[Recording]:
        return [record.recording(start_s=record.beats_s()[0], end_s=HEAD_S) for record in records]
