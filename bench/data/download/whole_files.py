"""Fetching whole files, which unlike ranges can be checked against PhysioNet's SHA-256 list."""

import hashlib
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from bench.core.console import say, warn
from bench.data.download.destination import publish
from bench.data.download.parts import PartialFile
from bench.data.download.release import Release
from bench.data.download.servers import TRIES, FailedRequest, NotOnServer, Servers
from bench.data.download.transfer import PIECE_BYTES, SpanTransfer, receive_small
from bench.data.physionet.annotations import parse_annotations
from bench.errors import UserError

_CHECKSUM_LINE = re.compile(r"([0-9a-f]{64}) [ *]?(?:\./)?(.+)")
_MISMATCH = "the file does not match its SHA-256"


@dataclass(frozen=True)
class WholeFiles:
    """Fetches files of one release. `checksums` holds the SHA-256 of each, by its remote path."""

    servers: Servers
    release: Release
    checksums: Mapping[str, str]

    @classmethod
    def of(cls, servers: Servers, release: Release) -> "WholeFiles":
        """Fetch the release's checksum list, or warn that the server has none."""
        remote = f"{release.address}/{release.checksum_list}"
        folder, _, file = remote.rpartition("/")
        try:
            listed = servers.persist(
                remote, lambda url: _parse_checksums(receive_small(servers, url))
            )
        except NotOnServer:
            warn(
                f"The server has no {file} for {folder}, "
                "so files are checked only for their length and form."
            )
            listed = {}
        return cls(servers, release, {f"{folder}/{name}": listed[name] for name in listed})

    def lists(self, name: str) -> bool:
        """Whether the checksum list has this file."""
        return self.release.remote(name) in self.checksums

    def fetch_small(self, name: str) -> None:
        """Fetch a header, an annotation file or a table."""
        remote, path = self.release.remote(name), self.release.folder / name

        def transfer(url: str) -> bytes:
            content = receive_small(self.servers, url)
            if remote not in self.checksums:
                _check_form(name, content)
            elif hashlib.sha256(content).hexdigest() != self.checksums[remote]:
                raise FailedRequest(_MISMATCH)
            return content

        if not publish(path, [self.servers.persist(remote, transfer)]) and not path.is_file():
            raise UserError(f"{path} is a folder or a broken link. Move it away and try again.")

    def fetch_signal(self, file: PartialFile, size: int, report: Callable[[int], None]) -> None:
        """Complete a signal file whose header promises `size` bytes. Some have a few more."""
        remote = self.release.remote(file.path.name)
        spans = SpanTransfer(self.servers, file, [(0, size + PIECE_BYTES)], size, report)
        mismatches: list[str] = []

        def blocks() -> Iterator[bytes]:
            length = spans.length or size + PIECE_BYTES
            for start in range(0, length, PIECE_BYTES):
                yield file.read(start, min(start + PIECE_BYTES, length))

        def transfer(url: str) -> None:
            spans(url)
            fingerprint = hashlib.sha256()
            for block in blocks():
                fingerprint.update(block)
            if remote in self.checksums and fingerprint.hexdigest() != self.checksums[remote]:
                file.drop_pieces()
                mismatches.append(url)
                own = f", perhaps because {file.path} is damaged" if file.size() else ""
                raise FailedRequest(
                    _MISMATCH + own, tries=1 if mismatches.count(url) > 1 else TRIES
                )

        self.servers.persist(remote, transfer)
        if publish(file.path, blocks()):
            file.drop_pieces()
        else:
            say(f"{file.path} stays as it is. The rest of its bytes are in {file.store}.")


def _parse_checksums(content: bytes) -> dict[str, str]:
    lines = [line for line in content.decode(errors="replace").splitlines() if line.strip()]
    found = [match for line in lines if (match := _CHECKSUM_LINE.fullmatch(line))]
    if not found or len(found) < len(lines):
        raise FailedRequest("sent something that is not a checksum list")
    return {match[2]: match[1] for match in found}


def _check_form(name: str, content: bytes) -> None:
    record, _, extension = name.rpartition(".")
    if extension == "csv":
        return  # The dataset checks its columns.
    if extension == "hea":
        if not re.search(rf"^{re.escape(record)} \d+ \d".encode(), content, re.MULTILINE):
            raise FailedRequest("sent something that is not this record's header")
        return
    try:
        parse_annotations(content)
    except ValueError as error:
        raise FailedRequest(f"sent something that is not an annotation file: {error}") from error
