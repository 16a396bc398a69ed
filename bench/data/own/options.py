"""What a user may say about a recording, and how it is squared with what the file says."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from bench.data.own.text import fold, split_heading
from bench.data.recording import MV_PER_UNIT
from bench.errors import UserError

S_PER_UNIT = {"min": 60.0, "s": 1.0, "ms": 1e-3, "us": 1e-6}

_SPELLINGS = {
    **{"volt": "v", "millivolt": "mv", "microvolt": "uv", "minute": "min"},
    **{"sec": "s", "second": "s", "msec": "ms", "millisecond": "ms", "microsecond": "us"},
}
_STEPS_PER_MV = re.compile(r"([1-9]\d{0,8}(?:\.\d+)?) ?/ ?mv")
_ECG_NAME = re.compile(r"e[ck]g|^(lead|ml)|^(i|ii|iii|av[rlf]|v[1-6]|c[ms]\d)$")
# A stated rate is often rounded, as 128 is for 127.99.
_RATE_TOLERANCE = 0.005


@dataclass(frozen=True)
class Options:
    """The manifest's optional columns. None leaves the choice to the file."""

    fs: float | None = None
    channel: int | str | None = None
    unit: str | None = None
    kind: str | None = None


def standard_unit(text: str) -> str:
    """The one spelling of a unit: `uv` for `µV` and `microvolts`."""
    word = fold(text).replace("μ", "u")
    return _SPELLINGS.get(word.removesuffix("s"), word)


def mv_per_unit(unit: str) -> float | None:
    """The size of a voltage unit, or of a recorder's step written as `200/mV`."""
    if steps := _STEPS_PER_MV.fullmatch(unit):
        return 1 / float(steps[1])
    return MV_PER_UNIT.get(unit)


def agreed_unit(path: Path, given: str | None, in_file: str) -> str:
    """The unit that the user or the file states, or an empty one. They must not disagree."""
    stated = standard_unit(in_file)
    if stated not in MV_PER_UNIT and stated not in S_PER_UNIT:
        return given or ""
    if given and given != stated:
        raise UserError(
            f"{path} says that its unit is {stated}, but unit is {given}. Leave unit out, or "
            "correct the file."
        )
    return stated


def check_agreed_rate(path: Path, given: float | None, in_file: float) -> None:
    """Refuse a sampling rate that contradicts the file's own."""
    if given is not None and not math.isclose(given, in_file, rel_tol=_RATE_TOLERANCE):
        raise UserError(
            f"{path} is sampled at {in_file:g} Hz, but fs is {given:g}. Leave fs out, or correct "
            "the file."
        )


def choose_channel(path: Path, names: Sequence[str], channel: int | str | None) -> int:
    """The index of a channel given by name or number, or else of the first that holds ECG."""
    if not names:
        raise UserError(f"{path} holds no signal. Choose another file.")
    short = [split_heading(name)[0] for name in names]
    if channel is None:
        likely = [index for index, name in enumerate(short) if _ECG_NAME.search(name)]
        if likely or len(names) == 1 or not any(short):
            return likely[0] if likely else 0
        problem = "it is not clear which channel to read"
    else:
        wanted = fold(str(channel))
        number = int(wanted) if re.fullmatch(r"\d{1,6}", wanted) else None
        named = [i for i, name in enumerate(names) if wanted in (fold(name), short[i])]
        # A number counts from 0, even where a channel has that number as its name.
        if number is not None and number < len(names):
            return number
        if len(named) == 1:
            return named[0]
        problem = f"{'several channels are' if named else 'no channel is'} called '{channel}'"
    listing = ", ".join(f"{index} ({name or 'unnamed'})" for index, name in enumerate(names))
    raise UserError(f"{path}: {problem}. Set channel to one of: {listing}.")
