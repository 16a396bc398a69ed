"""A file server on 127.0.0.1 that counts what it sends and fails on request."""

import gzip
import re
import threading
from collections import defaultdict
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

PAGE = b"<!DOCTYPE html><html><body>Down for maintenance</body></html>"


class Loopback(ThreadingHTTPServer):
    """Serves `root` as PhysioNet serves `files/`.

    Attributes:
        faults: For each file name, what goes wrong with its next requests, in order.
        always: For each file name, what goes wrong after that.
        requests: The file name and Range header of each request.
    """

    def __init__(self, root):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.root = Path(root)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.faults, self.always = defaultdict(list), {}
        self.requests, self._sent = [], []
        self.stalling, self.resume = threading.Event(), threading.Event()

    @property
    def bytes_sent(self):
        return sum(self._sent)

    def ranges(self, name):
        return [asked for file, asked in self.requests if file == name]

    def read(self, path, start, stop):
        with path.open("rb") as file:
            file.seek(start)
            return file.read(stop - start)

    def size(self, path):
        return path.stat().st_size if path.is_file() else None


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *args):
        pass

    def handle(self):
        with suppress(ConnectionError):
            super().handle()

    def do_GET(self):
        server, path = self.server, self.server.root / self.path.lstrip("/")
        server.requests.append((path.name, self.headers["Range"]))
        queued = server.faults[path.name]
        fault = queued.pop(0) if queued else server.always.get(path.name, "")
        size = server.size(path)
        if size is None:
            return self._reply(404, PAGE)
        if fault[:3].isdigit():
            status, _, wait = fault.partition(" after ")
            return self._reply(int(status), PAGE, {"Retry-After": wait} if wait else {})
        if fault == "page":
            return self._reply(200, PAGE, {"Content-Type": "text/html"})
        if fault == "long page":
            return self._reply(200, PAGE.ljust(size))
        if fault == "unsized text":
            return self._reply(200, b"Too many requests, slow down", fault="unsized")
        if fault == "gzip":
            body = gzip.compress(server.read(path, 0, size), 1)
            return self._reply(200, body, {"Content-Encoding": "gzip"})
        asked = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers["Range"] or "")
        if not asked or "no range" in fault:
            return self._reply(200, server.read(path, 0, size), fault=fault)
        start, stop = int(asked[1]), min(int(asked[2]) + 1, size)
        if start >= size:
            return self._reply(416, b"", {"Content-Range": f"bytes */{size}"})
        start += 3 * (fault == "wrong range")
        stop = min(stop, start + 20_000) if fault == "capped" else stop
        headers = {"Content-Range": f"bytes {start}-{stop - 1}/{size}"}
        body = server.read(path, start + 3 * ("wrong length" in fault), stop)
        return self._reply(206, body, headers, fault)

    def _reply(self, status, body, headers=None, fault=""):
        self.send_response(status)
        length = {"Connection": "close"} if "unsized" in fault else {"Content-Length": len(body)}
        for name, value in {**length, **(headers or {})}.items():
            self.send_header(name, str(value))
        self.end_headers()
        if fault == "corrupt":
            body = bytes([body[0] ^ 1]) + body[1:]
        if "drop" in fault or fault == "stall":
            body, self.close_connection = body[: len(body) // 2], True
        self.server._sent.append(len(body))
        self.wfile.write(body)
        if fault == "stall":
            self.server.stalling.set()
            self.server.resume.wait(60)


@contextmanager
def serving(root, kind=Loopback):
    """Run a server over `root` and make it the mirror."""
    with kind(root) as server, pytest.MonkeyPatch.context() as patch:
        patch.setenv("BENCH_MIRROR", server.url)
        # A proxy from the environment would take the requests off this machine.
        patch.setenv("no_proxy", "127.0.0.1")
        thread = threading.Thread(target=server.serve_forever, args=(0.005,))
        thread.start()
        try:
            yield server
        finally:
            server.resume.set()
            server.shutdown()
            thread.join()
