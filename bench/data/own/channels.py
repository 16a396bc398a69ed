"""Choosing the channel that holds the ECG."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np

from bench.core.console import warn
from bench.data.own.text.cells import fold, split_heading
from bench.errors import UserError

# The plainest names come first.
_LEADS = (
    re.compile(r"e[ck]g|^(lead|ml(?![a-z]\d\d))|^(i|ii|iii|av[rlf]|v[1-6]|c[ms]\d)$"),
    re.compile(
        r"^(mod\.? ?)?(mcl\d?|c[bc]\d|v[1-9]?r?|v[xyz]|d ?([1-3]|i{1,3}))$|\blead\b|экг|心电|心電"
        r"|^(ableitung|d[eé]riva|afleiding)|\b(la|ll|vx)[- ](ra|la|rl)\b"
    ),
)
_BOOKKEEPING = re.compile(
    r"\b(status\d*|state|flags?|mark(er)?s?|events?|trig(ger)?|annot\w*|labels?|quality|sqi|batt\w*"
    r"|contact|r?peaks?|phase|impedance|n?seq\w*|packets?|counter|index|time(stamp\w*)?|uncal"
    r"|hr|bpm|rate|r-?ri?|ibi)\b|leads? ?-?o(ff|n)\b|tohr"
)
_OTHER_SIGNAL = re.compile(
    r"\b(e[emo]g|eda|gsr|ppg|bvp|pleth|pulse|resp\w*|rsp|abp|art|bp|cvp|pap|sp?a?o2|temp|acc\w*)"
    r"(\d+[a-d]?)?\b|^(fp[12z]|[fcpo]z)\b"
)
# D1 and CB1 are leads of an ECG, but beside other electrodes they belong to an EEG cap.
_LEAD_OR_ELECTRODE = re.compile(r"(d ?|cb)[1-3]")
_ELECTRODE = re.compile(r"([a-hmopt]|af|f[cpt]|cp|tp|po|exg) ?(\d{1,3}|z)|eeg\b.*")
_HEART_RATE = re.compile(r"hr|bpm|(heart|pulse) ?rate|herzfrequenz|hf|fc")
# A matrix lends its name to all its columns, so the name does not tell them apart.
_UNNAMED = re.compile(r"(.*\[\d+\])?")
_ENOUGH_ROWS = 16


class UnclearChannel(UserError):
    """No name picks a channel. `unnamed` lists those that only their signal can tell apart."""

    unnamed: Sequence[int] = ()


def choose_channel(
    path: Path,
    names: Sequence[str],
    channel: int | str | None,
    head: np.ndarray | None = None,
    unlikely: Collection[int] = (),
) -> int:
    """The index of a channel given by name or number, or else of the first that holds ECG.

    `head` has the first rows of a table, which show counters and status columns for what they are.
    `unlikely` channels, such as those in mmHg, come last, whatever their names.
    """
    if not names:
        raise UserError(f"{path} holds no signal. Choose another file.")
    if channel is not None:
        return _given(path, names, channel)
    short = [split_heading(name)[0] for name in names]
    if len(names) == 1:
        _check_alone(path, names[0])
        return 0
    columns = dict(enumerate(head.T)) if head is not None else {}
    left = [
        at
        for at, name in enumerate(short)
        if not _BOOKKEEPING.search(name) and not is_counter(columns.get(at, np.empty(0)))
    ]
    left.sort(key=lambda at: at in unlikely)
    lively = [at for at in left if not _is_status(columns.get(at, np.empty(0)))]
    in_cap = any(_ELECTRODE.fullmatch(n) and not _LEAD_OR_ELECTRODE.fullmatch(n) for n in short)
    rarer = [at for at in lively if not (in_cap and _LEAD_OR_ELECTRODE.fullmatch(short[at]))]
    for lead, among in zip(_LEADS, (left, rarer), strict=True):
        if named := [at for at in among if lead.search(short[at]) and "resp" not in short[at]]:
            if not _UNNAMED.fullmatch(names[named[0]]):
                return named[0]
            left = named
            break
    unnamed = [at for at in left if _UNNAMED.fullmatch(names[at])]
    left = left if unnamed == left else [at for at in left if at in lively]
    if len(left) == 1 and not _OTHER_SIGNAL.search(short[left[0]]):
        return left[0]
    error = UnclearChannel(_message(path, names, "it is not clear which channel to read"))
    error.unnamed = left if set(left) <= set(unnamed) else ()
    raise error


def is_counter(values: np.ndarray) -> bool:
    """Whether values nearly always rise, or count in equal steps and start again."""
    steps = np.diff(values[np.isfinite(values)])
    if steps.size < _ENOUGH_ROWS:
        return False
    usual = np.median(steps)
    return bool(np.mean(steps > 0) > 0.95 or (usual > 0 and np.mean(steps == usual) > 0.7))


def _is_status(values: np.ndarray) -> bool:
    return values.size >= _ENOUGH_ROWS and np.unique(values[np.isfinite(values)]).size <= 4


def _check_alone(path: Path, name: str) -> None:
    short, unit = split_heading(name)
    if _HEART_RATE.fullmatch(short) or unit == "bpm":
        raise UserError(
            f"{path}: its only channel, '{name}', is a heart rate, which is neither an ECG nor RR "
            "intervals. Export one of those."
        )
    if _OTHER_SIGNAL.search(short) and not _LEADS[0].search(short):
        warn(
            f"{path}: its only channel, '{name}', is not named as an ECG. Set channel if it is one."
        )


def _given(path: Path, names: Sequence[str], channel: int | str) -> int:
    wanted = fold(str(channel))
    # A number counts from 0, even where a channel has that number as its name.
    if re.fullmatch(r"\d{1,6}", wanted) and int(wanted) < len(names):
        return int(wanted)
    named = [at for at, name in enumerate(names) if wanted in (fold(name), split_heading(name)[0])]
    if not named and not wanted.isdecimal():
        word = re.compile(rf"(^|[\s_(]){re.escape(wanted)}($|[\s_)])")
        named = [at for at, name in enumerate(names) if word.search(fold(name))]
    if len(named) == 1:
        return named[0]
    problem = f"{'several channels are' if named else 'no channel is'} called '{channel}'"
    raise UserError(_message(path, names, problem))


def _message(path: Path, names: Sequence[str], problem: str) -> str:
    listing = ", ".join(f"{index} ({name or 'unnamed'})" for index, name in enumerate(names))
    return f"{path}: {problem}. Set channel to one of: {listing}."
