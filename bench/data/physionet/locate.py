"""Finding a database in the data folder, however the user unpacked it."""

import os
from collections.abc import Collection
from itertools import islice
from pathlib import Path

# A wget tree is the deepest layout: physionet.org/files/mvtdb/1.0/data, perhaps in one more folder.
_MAX_DEPTH = 6
_MAX_FOLDERS = 2000


def find_database(root: Path, address: str, records: Collection[str], fs: float) -> Path:
    """The folder that holds most of a database, or `root / address` if none holds any.

    Headers identify it, since folder names vary. The sampling rate tells apart databases that use
    the same record names.
    """
    home, names = root / address, set(records)
    best, most_bytes = home, _bytes_held(home, _entries(home), names, fs)
    folders = [(root, 0)]
    # The list grows during the loop, so the nearest folders come first.
    for folder, depth in islice(folders, _MAX_FOLDERS):
        entries = _entries(folder)
        if folder != home and (held := _bytes_held(folder, entries, names, fs)) > most_bytes:
            best, most_bytes = folder, held
        if depth < _MAX_DEPTH:
            inner = sorted(e.name for e in entries if e.name[0] != "." and os.path.isdir(e))  # noqa: PTH112
            folders += [(folder / name, depth + 1) for name in inner]
    return best


def _entries(folder: Path) -> list[os.DirEntry[str]]:
    try:
        with os.scandir(folder) as entries:
            return list(entries)
    except OSError:
        return []


def _bytes_held(folder: Path, entries: list[os.DirEntry[str]], names: set[str], fs: float) -> int:
    own = [entry for entry in entries if entry.name.rpartition(".")[0] in names]
    if not any(e.name.endswith(".hea") and _has_rate(folder / e.name, fs) for e in own):
        return 0
    return sum(entry.stat().st_size for entry in own if Path(entry).is_file())


def _has_rate(header: Path, fs: float) -> bool:
    try:
        with header.open("rb") as file:
            lines = [line.split() for line in file.read(4096).splitlines()]
        fields = next(line for line in lines if line and not line[0].startswith(b"#"))
        return float(fields[2].partition(b"/")[0]) == fs
    except (OSError, StopIteration, IndexError, ValueError):
        return False
