"""Settling an ECG's unit, by what the file says, what the user says, and the size of its waves."""

import math
from pathlib import Path

import numpy as np

from bench.core.console import warn
from bench.data.own.options import contradicted_unit, mv_per_unit, shown_unit, standard_unit
from bench.data.own.reading import Lead
from bench.errors import UserError

# From the lowest to the highest wave. The limits are 1000 apart, as are V, mV and µV.
_PLAUSIBLE_MV = (0.03, 30.0)
# Where this share is too large, a part of the recording has another unit than the rest.
_STRAY_SHARE = 0.2
_REMEDY = "Set unit to V, mV or uV, or to the recorder's steps per mV, such as 200/mV."


def settle_unit(path: Path, lead: Lead, given: str | None, spans: np.ndarray) -> tuple[str, float]:
    """The unit to go by, and the factor that makes mV of the lead's values.

    `spans` are the sizes of the waves in some pieces of the lead.
    """
    stated = standard_unit(lead.unit)
    stated_mv, given_mv = mv_per_unit(stated), mv_per_unit(given or "")
    if given and given_mv and stated_mv is None:
        unit, scale = given, given_mv
    elif given and given_mv and stated_mv and given != stated:
        unit, scale = given, given_mv / ((lead.step_mv if "/" in given else None) or stated_mv)
        if math.isclose(scale, 1, rel_tol=1e-6):
            scale = 1.0
        elif _plausible(spans) or not _plausible(spans * scale):
            raise contradicted_unit(path, given, stated)
    elif stated_mv:
        unit, scale = stated, 1.0
    elif stated:
        raise UserError(
            f"{path}: channel '{lead.channel}' is in '{lead.unit}', not in V, mV or uV. Choose an "
            "ECG channel, or set unit."
        )
    elif _plausible(spans):
        unit, scale = "mv", 1.0
    else:
        raise UserError(
            f"{path} names no unit, and its waves span {np.median(spans):.3g}, which is an "
            f"unlikely amplitude in mV. {_REMEDY}"
        )
    _warn_if_unlikely(path, unit, spans * scale)
    return unit, scale


def _plausible(spans_mv: np.ndarray) -> bool:
    return not spans_mv.size or _PLAUSIBLE_MV[0] <= np.median(spans_mv) <= _PLAUSIBLE_MV[1]


def _warn_if_unlikely(path: Path, unit: str, spans_mv: np.ndarray) -> None:
    large = spans_mv[spans_mv > _PLAUSIBLE_MV[1]]
    if not _plausible(spans_mv):
        warn(
            f"{path}: read in {shown_unit(unit)}, its waves span {np.median(spans_mv):.3g} mV, "
            f"which is an unlikely amplitude for an ECG. {_REMEDY}"
        )
    elif large.size > _STRAY_SHARE * spans_mv.size:
        warn(
            f"{path}: in parts its waves span {np.median(large):.3g} mV, which is an unlikely "
            "amplitude for an ECG. Check that all of it is in one unit."
        )
