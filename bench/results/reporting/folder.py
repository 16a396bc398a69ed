"""A folder of generated files, which may hold other files too."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from bench.core.storage.atomic import remove, write_atomically
from bench.errors import UserError

LISTING = ".generated"
_LISTING_HEADER = "# scd-bench generated files, format 1"
# Anyone can edit the listing, so a name that we could not have written is never removed.
_OWN_NAME = re.compile(
    r"index\.html|story\.md|(tables|plots|details)(/[a-z0-9-]+)+\.(csv|tex|svg|md)"
    r"|plugin-source\.zip|errors\.log"
    r"|tuning/(trials\.csv|recommended\.txt|[\w-]+-(history|importance)\.png)"
)


def write_generated(files: Mapping[str, bytes], folder: Path, listing: str = LISTING) -> None:
    """Write the files, and remove those of an earlier call that are no longer wanted."""
    check_free(files, folder, listing)
    for path in leftovers(files, folder, listing):
        remove(path)
        if path.parent != folder:
            with suppress(OSError):
                path.parent.rmdir()
    write_listing(files, folder / listing)
    for name, content in files.items():
        write_if_changed(folder / name, content)


def write_listing(names: Iterable[str], path: Path) -> None:
    """Record the files of a folder that are ours."""
    write_if_changed(path, "\n".join([_LISTING_HEADER, *sorted(names), ""]).encode())


def check_free(files: Mapping[str, bytes], folder: Path, listing: str = LISTING) -> None:
    """Refuse to replace a file that the listing does not name.

    A run or a leaderboard that was copied without its listing is taken to hold only our files.
    """
    ours = _listed(folder / listing)
    if not ours and any((folder / name).exists() for name in ("run.json", "store/rows")):
        return
    for name in files.keys() - ours:
        if content_of(folder / name) not in (None, files[name]):
            raise UserError(
                f"{folder / name} was not written by scd-bench, which needs that name. Move the "
                "file or choose another folder, then repeat the command. Finished fits are kept."
            )


def leftovers(files: Mapping[str, bytes], folder: Path, listing: str = LISTING) -> list[Path]:
    """Files that an earlier call wrote and that are not among `files`."""
    names = filter(_OWN_NAME.fullmatch, _listed(folder / listing) - files.keys())
    return sorted(folder / name for name in names if (folder / name).is_file())


def _listed(path: Path) -> set[str]:
    return set((content_of(path) or b"").decode(errors="replace").splitlines())


def write_if_changed(path: Path, content: bytes) -> None:
    """Write a file unless it is already so."""
    if content_of(path) != content:
        write_atomically(path, content)


def content_of(path: Path) -> bytes | None:
    """A file's bytes, or None if it cannot be read."""
    try:
        return path.read_bytes()
    except OSError:
        return None
