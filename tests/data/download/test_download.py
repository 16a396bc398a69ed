import os
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
from loopback import serving
from tiny_database import HOME, RANGES, Tiny, fetch, served
from wfdb_writing import write_checksums

from bench.data import DataFolder
from bench.data.availability import require_signal
from bench.data.download import servers
from bench.data.download.fetch import _credit
from bench.data.download.parts import PartialFile
from bench.errors import MissingData, UserError


def test_only_the_merged_ranges_move_and_only_once(server, data, capsys):
    _credit.cache_clear()  # It is printed once in a process.
    ecg = fetch(data)
    said = capsys.readouterr().err
    assert server.ranges("r1.dat") == ["bytes=30000-119999", "bytes=270000-299999"]
    assert "0.1 MB, the signal" in said and said.count("The tiny paper.") == 1
    assert "Open Data Commons" in said
    assert said.count("Goldberger") == said.count("10.1038/s44360-026-00096-z") == 1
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
    assert "sends only whole files" in capsys.readouterr().err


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
