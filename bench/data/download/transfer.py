"""Receiving bytes, and deciding whether they are the ones that were asked for."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import requests

from bench.data.download.parts import PartialFile, Span, subtract
from bench.data.download.servers import FailedRequest, Servers

CHUNK_BYTES = 1 << 16
PIECE_BYTES = 1 << 20
LARGEST_SMALL_FILE_BYTES = 50_000_000
_PAGE = re.compile(rb"(\xef\xbb\xbf)?\s*<(!doctype|html|head|body|\?xml)", re.IGNORECASE)
_CONTENT_RANGE = re.compile(r"bytes (?:(\d+)-(\d+)|\*)/(?:(\d+)|\*)")


def receive_small(servers: Servers, url: str) -> bytes:
    """A whole header, annotation file or checksum list."""
    with servers.get(url) as reply:
        content = _at_most(_chunks(servers, reply), LARGEST_SMALL_FILE_BYTES + 1)
    if len(content) > LARGEST_SMALL_FILE_BYTES:
        raise FailedRequest(f"sent over {LARGEST_SMALL_FILE_BYTES:,} bytes", tries=1)
    return content


@dataclass
class SpanTransfer:
    """Fills the gaps of one signal file. Calling it again resumes.

    Attributes:
        wanted: Ascending spans. The last may run past the end of the server's file.
        at_least: The length that the server's file must have.
        report: Called with the size of each piece that is kept.
        length: That of the server's file, once a reply has told it.
    """

    servers: Servers
    file: PartialFile
    wanted: list[Span]
    at_least: int
    report: Callable[[int], None]
    length: int | None = None
    range_ignored: bool = False

    def __call__(self, url: str) -> None:
        self.length = None
        while gaps := self._gaps():
            try:
                with self.servers.get(url, f"{gaps[0][0]}-{gaps[0][1] - 1}") as reply:
                    self._receive(reply, gaps[0][0])
                if self._gaps() == gaps:
                    raise FailedRequest("sent less than was asked for")
            except FailedRequest as failure:
                failure.advanced = self.file.gaps(gaps) != gaps
                raise

    def _gaps(self) -> list[Span]:
        gaps = self.file.gaps(self.wanted)
        return gaps if self.length is None else subtract(gaps, [(self.length, self.wanted[-1][1])])

    def _receive(self, reply: requests.Response, asked: int) -> None:
        size = _stated_size(reply)
        if reply.status_code == 200:
            self.range_ignored = True
            chunks = _chunks(self.servers, reply)
            if size is not None:
                self._learn_length(size, reply)
                self._keep(chunks, 0)
            else:
                self._keep(iter([self._unsized_file(chunks)]), 0)
            return
        found = _CONTENT_RANGE.fullmatch(reply.headers.get("Content-Range", "").strip())
        if found and found[3]:
            self._learn_length(int(found[3]), reply)
        if reply.status_code == 416:
            if self.length is None or self.length > asked:
                self._learn_length(asked, reply)
            return
        if not found or not found[1] or int(found[1]) != asked or _is_encoded(reply):
            raise FailedRequest("sent other bytes than were asked for")
        promised = int(found[2]) + 1 - asked
        chunks = _chunks(self.servers, reply)
        if size is None:
            content = _at_most(chunks, promised + 1)
            size, chunks = len(content), iter([content])
        if size != promised:
            raise FailedRequest(f"sent {size:,} bytes for a range of {promised:,}")
        self._keep(chunks, asked)

    def _unsized_file(self, chunks: Iterator[bytes]) -> bytes:
        """Without a length, only its size shows that a body is the file and not an error text."""
        content = _at_most(chunks, self.wanted[-1][1])
        if len(content) < self.at_least:
            raise FailedRequest(f"sent {len(content):,} bytes of at least {self.at_least:,}")
        if len(content) < self.wanted[-1][1]:
            self.length = len(content)
        return content

    def _learn_length(self, length: int, reply: requests.Response) -> None:
        if length >= self.at_least:
            self.length = length
            return
        if reply.status_code != 416:
            next(_chunks(self.servers, reply), None)  # An error page gets its own message.
        raise FailedRequest(
            f"its copy has {length:,} bytes, and {self.at_least:,} are needed",
            tries=2 if reply.status_code == 200 else 1,
        )

    def _keep(self, chunks: Iterator[bytes], position: int) -> None:
        """Store what fills gaps. A server that ignores Range serves them all in one pass."""
        chunk = b""
        for start, stop in self._gaps():
            piece = bytearray()
            try:
                while start + len(piece) < stop:
                    wanted = start + len(piece)
                    if wanted >= position + len(chunk):
                        position += len(chunk)
                        if not (chunk := next(chunks, b"")):
                            return
                        continue
                    piece += chunk[wanted - position : stop - position]
                    if len(piece) >= PIECE_BYTES:
                        full, piece = piece, bytearray()
                        start += self._store(start, full)
            finally:
                self._store(start, piece)
        # Reading to the end of a reply lets its connection serve the next request.
        next(chunks, None)

    def _store(self, start: int, piece: bytearray) -> int:
        self.file.add(start, bytes(piece))
        self.report(len(piece))
        return len(piece)


def _chunks(servers: Servers, reply: requests.Response) -> Iterator[bytes]:
    for index, chunk in enumerate(reply.iter_content(CHUNK_BYTES)):
        servers.pause()
        if index == 0 and (_PAGE.match(chunk) or "html" in reply.headers.get("Content-Type", "")):
            raise FailedRequest("sent a web page in place of the file")
        yield chunk


def _at_most(chunks: Iterator[bytes], size: int) -> bytes:
    content = bytearray()
    while len(content) < size and (chunk := next(chunks, b"")):
        content += chunk
    return bytes(content[:size])


def _is_encoded(reply: requests.Response) -> bool:
    return reply.headers.get("Content-Encoding", "identity") != "identity"


def _stated_size(reply: requests.Response) -> int | None:
    size = reply.headers.get("Content-Length", "")
    return int(size) if size.isdecimal() and not _is_encoded(reply) else None
