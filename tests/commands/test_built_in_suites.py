"""core and full, against a server with the real headers and annotations, and made-up signal."""

import os
import re
import shutil
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from loopback import Loopback, serving
from support import plugin_module
from wfdb_writing import heart, pack_212, pack_annotations, write_checksums, write_record

from bench.commands.options import Options
from bench.commands.records import describe_rows
from bench.commands.run import Run
from bench.commands.suite_file import board_options, read_suite
from bench.core.plugins.loading import builtin_folder
from bench.core.plugins.params import format_spec
from bench.core.storage.hashing import digest
from bench.data.download.fetch import _missing_bytes
from bench.errors import UserError
from bench.results.publishing.store import read_store
from bench.results.scoring.boards import board_key

REAL = ("sddb", "nsrdb", "vfdb", "svdb", "cudb", "qtdb", "chf2db", "mvtdb", "chfdb", "mitdb")
NEW_BOARDS = {"cross-database", "icu", "icu-transfer", "negative-control"}
WHOLE_TAPES = ("sddb", "nsrdb", "chfdb")


class MadeUpTapes(Loopback):
    """Serves each long tape as five minutes of drawn ECG, repeated to its published length."""

    def size(self, path):
        return 3 * _header(path)[1] if _is_tape(path) else super().size(path)

    def read(self, path, start, stop):
        if not _is_tape(path):
            return super().read(path, start, stop)
        period = _period(path)
        start, size = start % len(period), stop - start
        return (period * (2 + size // len(period)))[start : start + size]


def _is_tape(path):
    return path.suffix == ".dat" and path.parts[-3] in WHOLE_TAPES


def _header(path):
    return tuple(map(int, path.with_suffix(".hea").read_text().split()[2:4]))


@cache
def _period(path):
    rng = np.random.default_rng(list(path.stem.encode()))
    ecg, _ = heart(rng, _header(path)[0], rng.uniform(0.7, 1.0), 0.04, 1)
    steps = np.int64(ecg * (800 if path.parts[-3] == "sddb" else 200))
    return pack_212(np.column_stack([steps, steps // -3]))


def write_long_tapes(root, database, names, hours, annotator, comments=()):
    frames = hours * 3600 * 250
    beats = pack_annotations(np.arange(100, frames, 170))
    for name in names:
        home = write_record(root, database, name, np.zeros(10, int), comments=comments)
        header = home / f"{name}.hea"
        header.write_text(header.read_text().replace(" 250 10 ", f" 250 {frames} "))
        (home / f"{name}.{annotator}").write_bytes(beats)
        (home / f"{name}.dat").unlink()
    write_checksums(home)


@pytest.fixture(scope="module")
def served(real_data, challenge, tmp_path_factory):
    """All of BENCH_DATA, with ltstdb written to its layout.

    Every ltstdb tape is coronary here, which is the most that a run could fetch of it.
    """
    data, root = real_data(*REAL), tmp_path_factory.mktemp("served")
    names, coronary = plugin_module("datasets", "ltstdb").RECORDS, ["Diagnoses: ", "  CAD"]
    write_long_tapes(root, "ltstdb", names, 24, "atr", coronary)
    for folder in [*data.iterdir(), *challenge.iterdir()]:
        if not (root / folder.name).exists():
            (root / folder.name).symlink_to(folder)
    return root


@pytest.fixture
def server(served):
    with serving(served, MadeUpTapes) as running:
        yield running


def stated_mb(output):
    first = re.search(r"These boards of \w+ download up to about ([\d,]+) MB", output)
    assert first and first.start() < output.index("Downloading"), output
    return int(first[1].replace(",", ""))


@pytest.mark.parametrize("suite", ["core", "full"])  # test_music.py has the third.
@pytest.mark.parametrize(
    "flags",
    [
        "--method all --variants",
        pytest.param("--method all --seed 1", marks=pytest.mark.slow),
        "--method heart-rate",
        "--method recorder",
    ],
)
def test_the_size_that_is_stated_first_is_what_would_move(server, cli, monkeypatch, suite, flags):
    def count(wanted, full):
        signal.append(sum(map(_missing_bytes, wanted.values())))
        raise UserError("Stopped before the signal.")

    signal = []
    monkeypatch.setattr("bench.data.download.fetch.fetch_signal", count)
    output = cli("run", "--suite", suite, *flags.split(), "--download", "--data", "data")[1]
    assert "Stopped before the signal" in output
    # A database that fails to download only skips an experiment of a paper, and is not counted.
    asked = re.findall(r"annotation files of \S+ \(.*?\) into (\S+?)\. ", output)
    assert asked and [folder for folder in asked if not any(Path(folder).rglob("*.hea"))] == []
    moved_mb = (server.bytes_sent + sum(signal)) / 1e6
    assert moved_mb <= stated_mb(output), moved_mb
    # The size is that of the longest windows.
    assert "all" not in flags or moved_mb > 0.95 * stated_mb(output), moved_mb


@pytest.mark.skipif(not os.environ.get("BENCH_SLOW"), reason="it copies 1.4 GB: set BENCH_SLOW=1")
def test_full_runs_from_download_to_leaderboard(server, cli, empty_cache):
    flags = ["--method", "recorder", "--download", "--data", "data", "--out", "full"]
    code, output = cli("run", "--suite", "full", *flags)
    assert code == 0 and "never run on PhysioNet's own files" in output
    # The suite's size is for the longest windows. The run then states the size of its own.
    (signal_mb,) = re.findall(r"Downloading ([\d,.]+) MB, the signal that is needed", output)
    suffixes = (".hea", ".atr", ".ari", ".ecg", ".qrs")
    listing = sum(p.stat().st_size for p in Path("data").rglob("*") if p.suffix in suffixes)
    expected_mb = float(signal_mb.replace(",", "")) + listing / 1e6
    assert server.bytes_sent / 1e6 == pytest.approx(expected_mb, rel=0.01)
    assert server.bytes_sent / 1e6 <= stated_mb(output)
    summary = pd.read_csv("full/summary.csv").query("~published").set_index("board")
    boards = read_suite("full").boards
    with_ecg = [name for name in boards if boards[name].beats != "annotated"]
    assert ["paper", *summary.index] == with_ecg  # recorder has no paper.
    assert summary.loc["sick", ["patients_positive", "patients_negative"]].tolist() == [20, 93]
    # Four of sddb's 20 onsets lie in the first three hours, so these have no ordinary time.
    assert summary.loc["timing", ["patients_positive", "patients_negative"]].tolist() == [16, 16]
    assert summary.loc["alarms", "false_alarms_per_day_pooled"] >= 0
    assert cli("publish", "full")[0] == 0


def test_the_boards_of_core_are_the_published_ones(real_data, challenge, tmp_path):
    """A change to a design or its hashes would leave every new row with none to compare with."""
    databases = {f.name: f for f in [*real_data(*REAL).iterdir(), *challenge.iterdir()]}
    for name, folder in databases.items():
        (tmp_path / name).symlink_to(folder)
    suite, options = read_suite("core"), Options(method=["chance"], data=tmp_path)
    published = next(
        s for s in read_store(builtin_folder("leaderboard")).suites if s.name == "core"
    )
    keys = {"paper": "paper"}
    for name in {board.name for board in published.boards} - {"paper"}:
        run = Run("run", board_options(suite, name, options))
        (row,) = describe_rows(run.rows[:1], ())
        keys[name] = digest(board_key(format_spec(run.protocol), 0, row))
    assert keys == {board.name: board.key for board in published.boards}


@pytest.mark.parametrize("name", ["core", "full"])
def test_a_copy_of_version_1_is_read_unless_a_board_was_changed(name, tmp_path):
    released = Path(__file__).parent / "suites-version-1" / f"{name}.toml"
    old, new = read_suite(str(released)), read_suite(name)
    assert (old.version, old.ranks, new.version, new.ranks) == (1, "sick", 2, "cross-database")
    assert set(new.boards) - set(old.boards) == NEW_BOARDS
    text = released.read_text("utf-8")
    for before, after in [("history_s = 300", "history_s = 200"), ("repeats = 5", "repeats = 4")]:
        (tmp_path / "copy.toml").write_text(text.replace(before, after), "utf-8")
        with pytest.raises(UserError, match="differs from the built-in suite"):
            read_suite(str(tmp_path / "copy.toml"))


def test_the_data_of_version_1_still_give_its_boards(real_data, cli, tmp_path):
    (tmp_path / "data").mkdir()
    for name in set(REAL) - {"mitdb", "chfdb"}:
        (tmp_path / "data" / name).symlink_to(real_data(*REAL) / name)
    flags = ["--method", "chance", "--data", "data"]
    code, output = cli("run", "--suite", "core", *flags, "--repeats", 1, "--no-plots", "--out", "o")
    assert code == 0, output
    assert "data are missing: cross-database, icu, icu-transfer." in output
    assert "python -m bench run --suite core --method chance --data data --download" in output
    absent = {"paper", "cross-database", "icu", "icu-transfer"}
    assert set(pd.read_csv("o/summary.csv")["board"]) == set(read_suite("core").boards) - absent


def test_the_stated_size_names_a_paper_that_it_does_not_count(cli, tmp_path, monkeypatch):
    def stop(*_):
        raise UserError("Stopped before any download.")

    monkeypatch.setattr("bench.commands.suite._planned", stop)
    shutil.copytree(builtin_folder("methods") / "sv_svm", tmp_path / "mine")
    source = tmp_path / "mine" / "__init__.py"
    source.write_text(source.read_text("utf-8").replace('"sv-svm"', '"mine"'), "utf-8")
    output = cli("run", "--suite", "core", "--download", "--method", "mine/", "--method", "sv-svm")[
        1
    ]
    assert "The paper of mine may need more" in output and "paper of sv-svm" not in output
