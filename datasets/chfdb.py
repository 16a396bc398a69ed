"""The BIDMC Congestive Heart Failure Database."""

from bench.data import PhysioNetDataset


class Chfdb(PhysioNetDataset):
    """20-hour recordings of 15 patients in severe heart failure."""

    name = "chfdb"
    citation = (
        "Baim DS et al. Survival of patients with severe congestive heart failure treated with "
        "oral milrinone. J Am Coll Cardiol 7(3):661-670, 1986."
    )
    address = "chfdb/1.0.0"
    records = tuple(f"chf{number:02}" for number in range(1, 16))
    fs = 250
    annotator = "ecg"
    listing_mb = 4
