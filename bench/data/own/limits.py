"""How large a user's files may be. Each limit is checked before the work that it guards."""

from pathlib import Path

from bench.errors import MissingData, UserError

MANIFEST_BYTES = 64 * 10**6
RR_BYTES = 10**9
ECG_BYTES = 500 * 10**9
LINE_CHARS = 2**16
DAYS = 90
DURATION_S = DAYS * 86_400
LOWEST_FS, HIGHEST_FS = 64, 20_000


def check_size(path: Path, limit_bytes: int) -> None:
    """Refuse what is not an ordinary file, is empty or is too large."""
    if not path.is_file():
        problem = "is not a file" if path.exists() else "does not exist"
        raise MissingData(f"{path} {problem}. Check the path.")
    size = path.stat().st_size
    if size == 0:
        raise UserError(f"{path} is empty. Save or copy it again.")
    if size > limit_bytes:
        raise UserError(
            f"{path} holds {size / 1e6:,.0f} MB, over the limit of {limit_bytes / 1e6:,.0f} MB "
            "for this kind of file. Check that it is the right file, or split it."
        )


def check_rate(path: Path, fs: float) -> None:
    """Refuse a sampling rate that no ECG recorder has."""
    if not LOWEST_FS <= fs <= HIGHEST_FS:
        raise UserError(
            f"{path}: a sampling rate of {fs:g} Hz is outside the limits of {LOWEST_FS} to "
            f"{HIGHEST_FS:,} Hz. Check fs and channel, or resample the recording."
        )


def check_duration(path: Path, duration_s: float) -> None:
    """Refuse a recording that is too long."""
    if not duration_s <= DURATION_S:
        raise UserError(
            f"{path} lasts over the limit of {DAYS} days. Check its sampling rate and unit, or "
            "split it."
        )
