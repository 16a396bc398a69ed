import errno
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from loopback import serving
from wfdb_writing import write_checksums, write_record

from bench.data import DataFolder, PhysioNetDataset
from bench.data.availability import require_signal
from bench.data.download import servers, transfer
from bench.data.download.parts import FORMAT_FOLDER, PartialFile
from bench.errors import MissingData, UserError

STEPS = np.random.default_rng(0).integers(-2047, 2048, 100_000)
RANGES = [(10_000, 30_000), (20_000, 40_000), (90_000, 100_000)]
HOME = "nsrdb/1.0.0"


class Tiny(PhysioNetDataset):
    name = "tiny"
    citation = "The tiny paper."
    address = HOME
    records = ("r1",)
    fs = 128
    annotator = "atr"


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr(servers, "FIRST_WAIT_S", 0.001)
    monkeypatch.setattr(transfer, "CHUNK_BYTES", 4096)


@pytest.fixture
def server(tmp_path):
    write_checksums(write_record(tmp_path / "served", "nsrdb", "r1", STEPS, [100, 300]))
    with serving(tmp_path / "served") as running:
        yield running


@pytest.fixture
def data(tmp_path):
    return tmp_path / "data"


def fetch(data, ranges=RANGES, full=False):
    folder = DataFolder(data, download=True)
    (recording,) = Tiny().recordings(folder)
    require_signal([(recording.ecg, *span) for span in ranges], folder, full=full)
    for start, stop in ranges:
        np.testing.assert_array_equal(recording.ecg.read(start, stop), STEPS[start:stop] / 200)
    assert list(recording.beats.times_s() * 128) == [100, 300]
    return recording.ecg


def served(server, name):
    return (server.root / HOME / name).read_bytes()


def test_only_the_merged_ranges_move_and_only_once(server, data, capsys):
    ecg = fetch(data)
    said = capsys.readouterr().err
    assert server.ranges("r1.dat") == ["bytes=30000-119999", "bytes=270000-299999"]
    assert "0.1 MB, the signal" in said and said.count("The tiny paper.") == 1
    assert "Open Data Commons" in said
    assert not (data / HOME / "r1.dat").exists()
    assert ecg.digest(*RANGES[0]) == fetch(server.root).digest(*RANGES[0])
    with pytest.raises(MissingData):
        ecg.read(39_999, 40_001)
    with pytest.raises(MissingData, match=r"Fetched in part: r1\.dat.*bench fetch tiny"):
        require_signal([(ecg, 0, 10)], DataFolder(data))
    server.requests.clear()
    fetch(data, [*RANGES, (35_000, 41_000)])
    assert server.requests == [("r1.dat", "bytes=120000-122999")]


@pytest.mark.parametrize("padding", [b"", b"\0"])
@pytest.mark.parametrize("habit", ["", "no range", "no range unsized", "unsized", "capped", "gzip"])
def test_ranges_then_the_whole_file_from_any_kind_of_server(server, data, habit, padding):
    (server.root / HOME / "r1.dat").write_bytes(served(server, "r1.dat") + padding)
    write_checksums(server.root / HOME)
    server.always["r1.dat"] = habit
    ecg = fetch(data)
    assert PartialFile(ecg.path).gaps([(0, 300_000)]) == [(0, 30_000), (120_000, 270_000)]
    fetch(data, full=True)
    assert ecg.path.read_bytes() == served(server, "r1.dat")
    assert not PartialFile(ecg.path).store.exists()


def test_a_server_that_ignores_range_is_read_once(server, data, capsys):
    server.always["r1.dat"] = "no range"
    fetch(data)
    assert len(server.ranges("r1.dat")) == 1
    assert "ignores Range" in capsys.readouterr().err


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


def test_the_whole_file_mends_a_range_that_was_corrupt(server, data):
    ecg = fetch(data, [])
    PartialFile(ecg.path).add(30_000, bytes(99))
    fetch(data, full=True)
    assert ecg.path.read_bytes() == served(server, "r1.dat")


def test_whole_files_bring_their_reference_annotations(server, data):
    class WithoutBeats(Tiny):
        annotator = None

        def interpret(self, records):
            return [record.recording() for record in records]

    folder = DataFolder(data, download=True)
    (recording,) = WithoutBeats().recordings(folder)
    assert not (data / HOME / "r1.atr").exists()
    require_signal([(recording.ecg, 0, 1)], folder, full=True)
    assert (data / HOME / "r1.atr").read_bytes() == served(server, "r1.atr")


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


def test_a_short_copy_on_the_server_serves_as_far_as_it_goes(server, data):
    os.truncate(server.root / HOME / "r1.dat", 150_000)
    for options in [{"full": True}, {"ranges": RANGES[2:]}]:
        with pytest.raises(UserError, match="its copy has 150,000 bytes"):
            fetch(data, **options)
    fetch(data, RANGES[:2])


@pytest.mark.parametrize("full", [False, True])
def test_the_users_short_file_is_completed_but_untouched(server, data, full):
    shutil.copytree(server.root / HOME, data / "zip")
    os.truncate(data / "zip/r1.dat", 100_001)
    fetch(data, full=full)
    assert (data / "zip/r1.dat").read_bytes() == served(server, "r1.dat")[:100_001]
    assert server.ranges("r1.dat")[0].startswith("bytes=100001-")


def test_the_second_server_takes_over_unless_a_mirror_is_set(server, data, monkeypatch):
    with serving(server.root) as second:
        monkeypatch.setattr(servers, "DEFAULT_BASES", (server.url, second.url))
        second.always["SHA256SUMS.txt"] = "500"
        with pytest.raises(UserError, match="HTTP 500"):
            fetch(data)
        assert not server.requests
        second.always.clear()
        second.requests.clear()
        server.always["SHA256SUMS.txt"] = "503"
        os.environ["BENCH_MIRROR"] = ""
        fetch(data)
    assert {request[0] for request in server.requests} == {"SHA256SUMS.txt", "r1.dat"}
    assert {request[0] for request in second.requests} == {"SHA256SUMS.txt", "r1.hea", "r1.atr"}


@pytest.mark.parametrize(
    "mirror", ["/some/folder", "file:///data", "http://", "http://127.0.0.1:x"]
)
def test_a_mirror_must_be_a_web_address(data, monkeypatch, mirror):
    monkeypatch.setenv("BENCH_MIRROR", mirror)
    with pytest.raises(UserError, match="BENCH_MIRROR"):
        fetch(data)


def test_runs_at_once_share_the_work(server, data):
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(fetch, [data] * 3))
    assert len(server.requests) == len(set(server.requests))


def test_a_killed_download_resumes(server, data):
    ecg = fetch(data, [])
    server.faults["r1.dat"] = ["capped", "stall"]
    script = (
        "import pathlib, sys; sys.path[:0] = ['.', 'download']; import test_download\n"
        "test_download.fetch(pathlib.Path(sys.argv[1]), full=True)"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script, data], cwd=Path(__file__).parents[1]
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
