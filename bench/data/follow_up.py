"""What became of a patient in the years after a recording."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

Ending = Literal["event", "none", "other"]


@dataclass(frozen=True)
class FollowUp:
    """One patient's outcome and clinical record, for the protocol `follow-up`.

    Parameters
    ----------
    patient : str
        The patient's id, as in their recordings.
    outcome : {'event', 'none', 'other'}
        How the follow-up ended: with the event, with the patient alive and free of it, or with a
        competing event such as another death.
    days : float
        Days from the recording to that end.
    clinical : mapping of str to float, str or None, default {}
        What was known at the time of the recording. Text is a category, and None is a missing
        value. Names consist of small letters, digits and underscores.

    Examples
    --------
    >>> from bench.data import FollowUp
    >>> died = FollowUp("ward/7", "event", 276, {"lvef": 30.0, "sex": "f"})
    >>> lost = FollowUp("ward/8", "none", 276)
    >>> died.label(365), died.label(180), lost.label(365), lost.label(180)
    (1, 0, -1, 0)
    """

    patient: str
    outcome: Ending
    days: float
    clinical: Mapping[str, Any] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        if self.outcome not in get_args(Ending):
            raise ValueError(f"outcome must be event, none or other, not {self.outcome!r}")
        if not 0 <= self.days < math.inf:
            raise ValueError(f"days must be 0 or more, not {self.days}")

    def label(self, horizon_days: float) -> int:
        """Give the patient's class at a horizon.

        Parameters
        ----------
        horizon_days : float
            Days from the recording.

        Returns
        -------
        int
            1 for an event on or before that day, 0 for a patient who is known to be alive and free
            of it on that day, and -1 for any other patient.
        """
        if self.days > horizon_days or (self.outcome == "none" and self.days == horizon_days):
            return 0
        return 1 if self.outcome == "event" else -1
