"""Which server to ask, how long to wait for it, and when to ask again."""

import math
import os
import re
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import TypeVar
from urllib.parse import urlsplit

import requests

from bench.core.waiting import STEP_S
from bench.errors import UserError
from bench.version import __version__

T = TypeVar("T")

DEFAULT_BASES = ("https://physionet.org/files", "https://physionet-open.s3.amazonaws.com")
TIMEOUT_S = 20.0
TRIES = 5
FIRST_WAIT_S = 1.0
LONGEST_WAIT_S = 120.0


class FailedRequest(Exception):
    """One request went wrong.

    Attributes:
        tries: How often this may happen before the server is given up for this file.
        wait_s: The pause that the server asked for.
        advanced: New bytes were kept first, so the count of failures starts again.
    """

    def __init__(self, cause: str, *, tries: int = TRIES, wait_s: float = 0.0) -> None:
        super().__init__(cause)
        self.tries, self.wait_s, self.advanced = tries, wait_s, False


class Absent(FailedRequest):
    """The server says that it has no such file."""


class Untrusted(FailedRequest):
    """The server's certificate is signed by nobody whom this machine trusts."""


class NotOnServer(UserError):
    """No server has a file."""


class Cancelled(Exception):
    """Another file failed, or the user interrupted."""


class Servers:
    """`BENCH_MIRROR` alone if it is set, else PhysioNet and then its S3 mirror."""

    def __init__(self) -> None:
        mirror = os.environ.get("BENCH_MIRROR", "").strip()
        self._bases: tuple[str, ...] = (_checked(mirror),) if mirror else DEFAULT_BASES
        if not Path(bundle := os.environ.get("REQUESTS_CA_BUNDLE") or ".").exists():
            raise UserError(f"REQUESTS_CA_BUNDLE is {bundle}, and there is no such file.")
        self._cancelled = threading.Event()
        self._session = requests.Session()
        self._session.headers["User-Agent"] = f"scd-bench/{__version__}"
        # Byte positions must be those of the file, not of a compressed copy.
        self._session.headers["Accept-Encoding"] = "identity"

    def close(self) -> None:
        """Release the connections."""
        self._session.close()

    def cancel(self) -> None:
        """Make every transfer stop at its next chunk or pause."""
        self._cancelled.set()

    def pause(self, wait_s: float = 0.0) -> None:
        """Wait, unless transfers are cancelled."""
        steps = max(math.ceil(wait_s / STEP_S), 1)
        if any(self._cancelled.wait(wait_s / steps) for _ in range(steps)):
            raise Cancelled

    def persist(self, remote: str, transfer: Callable[[str], T]) -> T:
        """Call `transfer` with each server's URL of a file, in rounds, until it does not fail.

        The server that delivers is asked first from then on, so a blocked one costs one timeout.
        """
        last: dict[str, FailedRequest] = {}
        failures: Counter[str] = Counter()
        bases = list(self._bases)
        while True:
            for base in bases:
                self.pause()
                try:
                    result = transfer(f"{base}/{remote}")
                except FailedRequest as failure:
                    last[base] = failure
                    failures[base] = 1 if failure.advanced else failures[base] + 1
                else:
                    self._bases = (base, *(other for other in self._bases if other != base))
                    return result
            bases = [base for base in bases if failures[base] < last[base].tries]
            if not bases:
                raise _gave_up(remote, last)
            backoff_s = FIRST_WAIT_S * 2 ** (min(failures[base] for base in bases) - 1)
            self.pause(max(backoff_s, *(last[base].wait_s for base in bases)))

    @contextmanager
    def get(self, url: str, byte_range: str | None = None) -> Iterator[requests.Response]:
        """A reply with status 200, or to a range 206 or 416. All else raises `FailedRequest`."""
        headers = {"Range": f"bytes={byte_range}"} if byte_range else {}
        try:
            with self._session.get(url, headers=headers, stream=True, timeout=TIMEOUT_S) as reply:
                if reply.status_code not in ((200, 206, 416) if byte_range else (200,)):
                    raise _refusal(reply)
                yield reply
        except requests.RequestException as error:
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                raise Untrusted("its certificate is not trusted", tries=1) from error
            raise FailedRequest(_describe(error)) from error


def _checked(mirror: str) -> str:
    try:
        parts = urlsplit(mirror)
        valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        valid = False
    if not valid:
        raise UserError(
            f"BENCH_MIRROR is '{_shown(mirror)}', which is not an http or https address. Set it "
            f"to one laid out like {DEFAULT_BASES[0]}. A local folder belongs in BENCH_DATA."
        )
    return mirror.rstrip("/")


def _refusal(reply: requests.Response) -> FailedRequest:
    status = reply.status_code
    if status in (404, 410):
        return Absent(f"HTTP {status}, no such file", tries=1)
    if status not in (408, 429) and status < 500:
        return FailedRequest(f"HTTP {status}", tries=1)
    wait_s = _retry_after_s(reply.headers.get("Retry-After", ""))
    if wait_s > LONGEST_WAIT_S:
        return FailedRequest(f"HTTP {status}, come back in {wait_s / 60:.0f} minutes", tries=1)
    return FailedRequest(f"HTTP {status}", wait_s=wait_s)


def _retry_after_s(value: str) -> float:
    try:
        if value.strip().isdecimal():
            return float(value)
        return parsedate_to_datetime(value).timestamp() - time.time()
    except (ValueError, OverflowError):
        return 0.0


def _describe(error: requests.RequestException) -> str:
    # A stall in the body arrives as a ConnectionError.
    if isinstance(error, requests.Timeout) or "timed out" in str(error):
        return f"no answer for {TIMEOUT_S:g} s"
    if isinstance(error, requests.exceptions.SSLError):
        return "no secure connection"
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return "the connection dropped"
    return "no connection" if isinstance(error, requests.ConnectionError) else type(error).__name__


def _gave_up(remote: str, last: dict[str, FailedRequest]) -> UserError:
    causes = "; ".join(f"{_shown(base)}: {failure}" for base, failure in last.items())
    absent = all(isinstance(failure, Absent) for failure in last.values())
    remedy = "Repeat the command to resume, or set BENCH_MIRROR to another copy of the files."
    if any(isinstance(failure, Untrusted) for failure in last.values()):
        remedy = (
            "If a proxy inspects your traffic, as in many hospitals, set REQUESTS_CA_BUNDLE to a "
            "PEM file with its root certificate, which your IT staff can give you."
        )
    return (NotOnServer if absent else UserError)(f"Cannot fetch {remote} ({causes}). {remedy}")


def _shown(url: str) -> str:
    """The address without any password."""
    return re.sub(r"//[^/]*@", "//", url)
