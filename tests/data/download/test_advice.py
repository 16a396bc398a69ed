"""What an error advises must cure it."""

import re
import shlex
import ssl

import pytest
import trustme
from loopback import Loopback, serving
from support import write_plugin
from tiny_database import fetch
from wfdb_writing import write_sddb_and_nsrdb

from bench import UserError

PAPER = ["run", "--method", "lcd-te-svm", "--protocol", "paper", "--dataset", "sddb+nsrdb"]


def advised(output):
    commands = re.findall(r"`python -m bench (fetch [^`]+)`", output)
    assert commands, output
    return [shlex.split(command) for command in commands]


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    return write_sddb_and_nsrdb(tmp_path_factory.mktemp("served"))


@pytest.mark.parametrize("fetched_before", [False, True])
@pytest.mark.parametrize("remedy", ["fetch", "--download"])
def test_following_the_advice_cures_missing_data(cli, tmp_path, served, fetched_before, remedy):
    data = tmp_path / "my data"
    data.mkdir()
    command = ["list", "--dataset", "sddb+nsrdb", "--data", data, "--horizon-s", 5000]
    with serving(served):
        if fetched_before:
            assert cli("fetch", "sddb+nsrdb", "--data", data)[0] == 0
        output = cli(*command)[1]
        assert "--download" in output
        for words in advised(output) if remedy == "fetch" else [[*command, "--download"]]:
            assert cli(*words)[0] == 0
    code, output = cli(*command)
    assert (code, "bench fetch" in output) == (0, False)


def test_a_papers_design_reads_more_than_a_plain_fetch_gets(cli, tmp_path, served, monkeypatch):
    def stop(*_):
        raise UserError("All its signal is there.")

    monkeypatch.setenv("BENCH_DATA", str(tmp_path))
    monkeypatch.setattr("bench.commands.run.claim_folder", stop)
    with serving(served):
        assert cli("fetch", "sddb+nsrdb")[0] == 0
        for words in advised(cli(*PAPER)[1]):
            assert cli(*words)[0] == 0
    assert "All its signal is there" in cli(*PAPER)[1]


def test_the_advice_finds_a_dataset_that_is_a_file(cli, tmp_path, server, monkeypatch):
    monkeypatch.setenv("BENCH_DATA", str(tmp_path / "data"))
    source = "import tiny_database\nclass Mine(tiny_database.Tiny):\n    name = 'mine'"
    command = ["check", write_plugin(tmp_path / "lab", source)]
    (words,) = advised(cli(*command)[1])
    assert cli(*words)[0] == cli(*command)[0] == 0


def test_an_untrusted_certificate_names_the_variable_that_cures_it(server, data, monkeypatch):
    authority = trustme.CA()

    class Secure(Loopback):
        def __init__(self, root):
            super().__init__(root)
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            authority.issue_cert("127.0.0.1").configure_cert(context)
            self.socket = context.wrap_socket(self.socket, server_side=True)
            self.url = self.url.replace("http", "https")

    with serving(server.root, Secure), authority.cert_pem.tempfile() as bundle:
        with pytest.raises(UserError, match=r"not trusted.*REQUESTS_CA_BUNDLE"):
            fetch(data)
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", f"{bundle}.absent")
        with pytest.raises(UserError, match="no such file"):
            fetch(data)
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", bundle)
        fetch(data)
