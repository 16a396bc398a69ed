import pytest
from loopback import serving
from tiny_database import STEPS
from wfdb_writing import write_checksums, write_record

from bench.data.download import servers, transfer


@pytest.fixture
def short_waits(monkeypatch):
    monkeypatch.setattr(servers, "FIRST_WAIT_S", 0.001)
    monkeypatch.setattr(transfer, "CHUNK_BYTES", 4096)


@pytest.fixture
def server(tmp_path, short_waits):
    write_checksums(write_record(tmp_path / "served", "nsrdb", "r1", STEPS, [100, 300]))
    with serving(tmp_path / "served") as running:
        yield running


@pytest.fixture
def data(tmp_path):
    return tmp_path / "data"
