"""Annotation files in MIT format.

`wfdb.rdann` takes half a second for a day of beats, and a cohort has dozens of days. This reader
takes milliseconds, and the tests hold it to `rdann`'s answers.

A file is a list of 16-bit words: a 6-bit code over a 10-bit number, which for an annotation is the
time since the previous one.
"""

import hashlib
import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from bench.data.recording import BeatSource
from bench.errors import UserError

# Each symbol stands at the index of its code. A space marks a code that has none.
_SYMBOLS = ' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'
_BEATS = "NLRaVFJASEj/QBenfr"
_SKIP, _AUX = 59, 63
_RESOLUTION = re.compile(rb"## time resolution: (\d+\.?\d*)")


@dataclass(frozen=True)
class AnnotatedBeats(BeatSource):
    """The beats of an annotation file, without its rhythm, quality and learning marks."""

    path: Path
    fs: float

    @property
    def grid_hz(self) -> float:
        return self.fs

    def times_s(self) -> np.ndarray:
        return self.marks_s(_BEATS)

    def digest(self) -> str:
        return hashlib.sha256(f"{_BEATS} {self.fs}".encode() + self._content()).hexdigest()

    def marks_s(self, symbols: str) -> np.ndarray:
        """The distinct times of the annotations that have one of these symbols, ascending."""
        try:
            ticks, codes, resolution = parse_annotations(self._content())
        except ValueError as error:
            raise UserError(
                f"{self.path} is not a whole annotation file: {error}. Delete it and get it again."
            ) from error
        wanted = np.zeros(_SKIP, dtype=bool)
        wanted[[_SYMBOLS.index(symbol) for symbol in symbols]] = True
        ticks = ticks[wanted[codes]]
        if np.any(ticks[1:] <= ticks[:-1]):
            ticks = np.unique(ticks)
        return ticks / (resolution or self.fs)

    def _content(self) -> bytes:
        try:
            return self.path.read_bytes()
        except OSError as error:
            raise UserError(f"Cannot read {self.path}: {error.strerror or error}.") from error


@lru_cache(maxsize=64)
def parse_annotations(content: bytes) -> tuple[np.ndarray, np.ndarray, float | None]:
    """Each annotation's time in ticks and its code, and the ticks per second if the file says."""
    if len(content) % 2:
        raise ValueError("it ends in half a word")
    words = np.frombuffer(content, dtype="<u2")
    codes = words >> 10
    is_annotation = codes < _SKIP
    steps = ((words & 1023) * is_annotation).astype(np.int64)
    resolution, resume = None, 0
    # Two codes are followed by data, which may itself look like any code.
    for at in np.flatnonzero((codes == _SKIP) | (codes == _AUX)).tolist():
        if at < resume:
            continue
        data = 2 * at + 2
        if content[data - 1] >> 2 == _SKIP:
            resume = at + 3
            high_first = content[data + 2 : data + 4] + content[data : data + 2]
            steps[at] = int.from_bytes(high_first, "little", signed=True)
        else:
            size = content[data - 2]
            resume = at + 1 + (size + 1) // 2
            if at == 1 and (stated := _RESOLUTION.match(content, data, data + size)):
                resolution = float(stated[1])
        is_annotation[at + 1 : resume] = False
        steps[at + 1 : resume] = 0
    if resume >= words.size or words[-1] != 0:
        raise ValueError("it lacks the end mark")
    is_annotation &= codes != 0
    return np.cumsum(steps)[is_annotation], codes[is_annotation], resolution
