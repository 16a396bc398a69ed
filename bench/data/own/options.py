"""What a user may say about a recording, and how it is squared with what the file says."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from bench.data.own import limits
from bench.data.own.text.cells import fold
from bench.data.recording import MV_PER_UNIT
from bench.errors import UserError, unknown_name

S_PER_UNIT = {"hours": 3600.0, "min": 60.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}

_KINDS = ("ecg", "rr")
_SPELLINGS = {
    **{"volt": "v", "millivolt": "mv", "mvolt": "mv", "microvolt": "uv", "uvolt": "uv"},
    **{"mikrovolt": "uv", "nanovolt": "nv", "мв": "mv", "мкв": "uv", "毫伏": "mv", "微伏": "uv"},
    **{"sec": "s", "second": "s", "msec": "ms", "millisecond": "ms", "microsecond": "us"},
    **{"minute": "min", "usec": "us", "nsec": "ns", "nanosecond": "ns"},
    **{"hour": "hours", "millisec": "ms", "microsec": "us"},
}
# The micro sign, also as Western Europe's code page shows that of UTF-8, DOS, Greece or East Asia.
_MICRO = re.compile("â?μ|^(æ|ì|ƒê|¦ì|¥ì|£g)(?=v|s)")
_STEPS_PER_MV = re.compile(r"([1-9]\d{0,8}(?:\.\d+)?) ?/ ?mv")
# A stated rate is often rounded, as 128 is for 127.99.
_RATE_TOLERANCE = 0.005


@dataclass(frozen=True)
class ReadingOptions:
    """The manifest's optional columns. None leaves the choice to the file."""

    fs: float | None = None
    channel: int | str | None = None
    unit: str | None = None
    kind: str | None = None

    def checked(self, path: Path) -> "ReadingOptions":
        """In their standard spellings, with the kind that the unit implies."""
        unit = standard_unit(self.unit or "") or None
        kind = fold(self.kind or "") or None
        if kind is not None and kind not in _KINDS:
            raise unknown_name("kind", kind, _KINDS)
        if unit is not None:
            if unit not in ("s", "ms") and mv_per_unit(unit) is None:
                raise unknown_name("unit", unit, ["V", "mV", "uV", "200/mV", "s", "ms"])
            implied = "rr" if unit in S_PER_UNIT else "ecg"
            if kind not in (None, implied):
                raise UserError(f"{path}: unit {self.unit} does not suit kind {kind}. Correct one.")
            kind = implied
        if self.fs is not None and kind != "rr":
            limits.check_rate(path, self.fs)
        usable = self.fs is not None and 0 < self.fs < math.inf
        return ReadingOptions(
            float(self.fs) if self.fs and usable else None, self.channel, unit, kind
        )


def standard_unit(text: str) -> str:
    """The one spelling of a unit: `uv` for `µV` and `microvolts`."""
    word = _MICRO.sub("u", fold(text))
    return _SPELLINGS.get(word.removesuffix("s"), word)


def shown_unit(unit: str) -> str:
    """A standard unit as people write it."""
    return re.sub("v$", "V", unit) if mv_per_unit(unit) else unit


def mv_per_unit(unit: str) -> float | None:
    """The size of a voltage unit, or of a recorder's step written as `200/mV`."""
    if steps := _STEPS_PER_MV.fullmatch(unit):
        return 1 / float(steps[1])
    return MV_PER_UNIT.get(unit)


def contradicted_unit(path: Path, given: str, in_file: str) -> UserError:
    """The error for a unit that is not the file's own."""
    return UserError(
        f"{path} says that its unit is {shown_unit(in_file)}, but unit is {shown_unit(given)}. "
        "Leave unit out, or correct the file."
    )


def rates_agree(given: float, in_file: float) -> bool:
    """Whether two sampling rates are the same but for rounding."""
    return math.isclose(given, in_file, rel_tol=_RATE_TOLERANCE)


def rate_of_interval(number: str, unit: str) -> float | None:
    """The rate that a sampling interval stands for: 360 Hz for 2.778 ms. None if it is none."""
    try:
        interval = Decimal(number.replace(",", "."))
        unit_s = S_PER_UNIT[standard_unit(unit)]
        fs = 1 / (float(interval) * unit_s)
        whole = round(fs)
        # An interval with fewer digits is exact: 12.8 ms is 78.125 Hz.
        rounded = len(interval.as_tuple().digits) > 3 and whole > 0
        if rounded and Decimal(1 / whole / unit_s).quantize(interval) == interval:
            return float(whole)
    except (ArithmeticError, KeyError, ValueError):
        return None
    return round(fs, 6) if fs > 0 else None


def no_rate(path: Path) -> UserError:
    """The error for an ECG whose sampling rate neither the file nor the user gives."""
    return UserError(
        f"{path} does not say its sampling rate. Set fs, in Hz, if it is an ECG, or set kind to rr "
        "if it lists RR intervals."
    )


def check_agreed_rate(path: Path, given: float | None, in_file: float) -> None:
    """Refuse a sampling rate that contradicts the file's own."""
    if given is not None and not rates_agree(given, in_file):
        raise UserError(
            f"{path} is sampled at {in_file:g} Hz, but fs is {given:g}. Leave fs out, or correct "
            "the file."
        )


def require_ecg(path: Path, options: ReadingOptions) -> None:
    """Refuse to take intervals from a format that holds none."""
    if options.kind == "rr":
        raise UserError(f"{path} holds an ECG, not RR intervals. Leave kind and unit out.")
