import errno
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from tiny_database import HOME, RANGES, fetch, served

from bench.data.download import servers, transfer
from bench.data.download.parts import FORMAT_FOLDER
from bench.errors import UserError

PASSING = ["drop", "429", "500", "503", "page", "long page", "unsized text"]
OF_RANGES = ["wrong range", "wrong length", "wrong length unsized", "drop unsized", "drop no range"]


@pytest.mark.parametrize(
    ("file", "fault", "full"),
    [(file, fault, False) for file in ["r1.hea", "SHA256SUMS.txt"] for fault in PASSING]
    + [("r1.dat", fault, full) for fault in PASSING + OF_RANGES for full in (False, True)]
    + [("r1.atr", "corrupt", False), ("r1.dat", "corrupt", True)],
)
def test_a_passing_fault_is_retried(server, data, file, fault, full):
    server.faults[file] = [fault]
    fetch(data, [(0, 8), *RANGES], full)
    assert len(server.ranges(file)) > 1


@pytest.mark.parametrize(
    ("file", "fault", "full", "cause"),
    [
        ("r1.hea", "drop", False, "connection dropped"),
        ("r1.hea", "page", False, "web page"),
        ("r1.atr", "corrupt", False, "SHA-256"),
        ("r1.atr", "404", False, "HTTP 404"),
        ("SHA256SUMS.txt", "500", False, "HTTP 500"),
        ("r1.dat", "404", False, "HTTP 404"),
        ("r1.dat", "403", False, "HTTP 403"),
        ("r1.dat", "429", False, "HTTP 429"),
        ("r1.dat", "429 after 7200", False, "120 minutes"),
        ("r1.dat", "503", True, "HTTP 503"),
        ("r1.dat", "page", False, "web page"),
        ("r1.dat", "long page", True, "web page"),
        ("r1.dat", "wrong range", False, "other bytes"),
        ("r1.dat", "drop no range", False, "connection dropped"),
        ("r1.dat", "corrupt", True, "SHA-256"),
    ],
)
def test_a_lasting_fault_is_named_and_the_next_run_recovers(server, data, file, fault, full, cause):
    server.always[file] = fault
    with pytest.raises(UserError, match=f"{file} .*{cause}"):
        fetch(data, full=full)
    assert not (data / HOME / file).exists()
    server.always.clear()
    fetch(data, full=full)


def test_drops_resume_for_as_long_as_bytes_arrive(server, data):
    server.faults["r1.dat"] = ["drop"] * 7
    fetch(data, [(0, 100_000)])
    whole_chunks = 150_000 - 150_000 % transfer.CHUNK_BYTES
    assert server.ranges("r1.dat")[:2] == ["bytes=0-299999", f"bytes={whole_chunks}-299999"]


def test_a_stall_times_out(server, data, monkeypatch):
    fetch(data, [])
    monkeypatch.setattr(servers, "TIMEOUT_S", 0.1)
    server.always["r1.dat"] = "stall"
    with pytest.raises(UserError, match=r"no answer for 0\.1 s"):
        fetch(data, [(0, 100)])
    monkeypatch.setattr(servers, "TIMEOUT_S", 1)
    server.always.clear()
    server.faults["r1.dat"] = ["stall"]
    fetch(data)


def test_pauses_double_and_obey_retry_after(server, data, monkeypatch):
    pauses = []
    monkeypatch.setattr(servers.Servers, "pause", lambda self, wait_s=0: pauses.append(wait_s))
    monkeypatch.setattr(servers, "time", SimpleNamespace(time=lambda: 0))
    server.faults["r1.dat"] = [
        "500",
        "429 after 7",
        "503 after Thu, 01 Jan 1970 00:00:09 GMT",
        "500",
    ]
    fetch(data)
    assert [wait_s for wait_s in pauses if wait_s] == [0.001, 7, 9, 0.008]


@pytest.mark.parametrize("file", ["r1.hea", "r1.atr"])
def test_without_checksums_the_form_is_still_checked(server, data, capsys, file):
    (server.root / HOME / "SHA256SUMS.txt").unlink()
    server.faults[file] = ["unsized text"]
    assert fetch(data, full=True).path.read_bytes() == served(server, "r1.dat")
    assert "no SHA256SUMS.txt" in capsys.readouterr().err


def test_a_killed_download_resumes(server, data):
    ecg = fetch(data, [])
    server.faults["r1.dat"] = ["capped", "stall"]
    script = (
        "import pathlib, sys, tiny_database\n"
        "tiny_database.fetch(pathlib.Path(sys.argv[1]), full=True)"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script, data], cwd=Path(__file__).parents[2]
    ) as run:
        stalled = server.stalling.wait(120)
        run.kill()
    assert stalled and not ecg.path.exists()
    draft = data / HOME / FORMAT_FOLDER / "r1.dat/.left.tmp"
    draft.touch()
    fetch(data)
    assert not draft.exists()
    fetch(data, full=True)
    assert server.ranges("r1.dat")[-2] == "bytes=20000-29999"
    assert ecg.path.read_bytes() == served(server, "r1.dat")


def failing(code):
    def fail(*args, **kwargs):
        raise OSError(code, os.strerror(code))

    return fail


@pytest.mark.parametrize("listed", [False, True])
@pytest.mark.parametrize(
    ("target", "stand_in", "message"),
    [
        ("pathlib.Path.mkdir", failing(errno.EROFS), "Read-only file system.*--data"),
        ("os.fsync", failing(errno.ENOSPC), "No space left"),
        ("shutil.disk_usage", lambda path: SimpleNamespace(free=0), "free, and the download needs"),
    ],
)
def test_a_folder_that_takes_nothing(server, data, listed, target, stand_in, message):
    if listed:
        fetch(data, [])
    with pytest.MonkeyPatch.context() as patch, pytest.raises(UserError, match=message):
        patch.setattr(target, stand_in)
        fetch(data)
    assert not list(data.rglob("*.tmp")) + list(data.rglob("*.part"))
    fetch(data)
