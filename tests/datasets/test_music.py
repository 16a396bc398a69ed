"""MUSIC's real table, and its signal path on made-up signal in the published layout."""

import hashlib
import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
from loopback import Loopback, serving
from support import plugin_module, run_bench
from wfdb_writing import heart

import bench
from bench.commands.options import Options
from bench.commands.suite_file import read_suite
from bench.data import DataFolder, FollowUp
from bench.data.download.fetch import _missing_bytes
from bench.errors import UserError

music = plugin_module("datasets", "music")
HOME = "music-sudden-cardiac-death/1.0.1"
FRAMES, CALIBRATION_FRAMES = 16_460_600, 60 * 200


def leads(name):
    return "XY" if name.endswith("0") else "XYZ"


@cache
def period(name):
    """Five minutes of each lead, in steps."""
    ecg, _ = heart(np.random.default_rng(int(name[1:])), 200, 0.6 + int(name[1:]) / 50, 0.03, 1)
    return np.column_stack([100 * ecg, -50 * ecg, 20 * ecg]).astype("<i2")[:, : len(leads(name))]


class MadeUpHolters(Loopback):
    """Each signal is a square wave and then repeated ECG, and is longer than its header says."""

    def size(self, path):
        if path.suffix != ".dat":
            return super().size(path)
        return 2 * len(leads(path.stem)) * (FRAMES + 100)

    def read(self, path, start, stop):
        if path.suffix != ".dat":
            return super().read(path, start, stop)
        steps = period(path.stem)
        frames = np.arange(start // steps[0].nbytes, stop // steps[0].nbytes)
        square = (frames // 100 % 2 * 100).astype("<i2")[:, None]
        opening = (frames < CALIBRATION_FRAMES)[:, None]
        return np.where(opening, square, steps[frames % len(steps)]).tobytes()


def publish(root, table):
    """Write a table, a header for each of its patients, and the list of checksums."""
    home = root / HOME
    (home / "Holter_ECG").mkdir(parents=True)
    (home / music.TABLE).write_bytes(table)
    for name in re.findall(r"^P\d{4}", table.decode(), re.MULTILINE):
        lines = [f"{name} {len(leads(name))} 200 {FRAMES} "]
        lines += [f"{name}.dat 16+0 100 16 0  {lead} " for lead in leads(name)]
        (home / "Holter_ECG" / f"{name}.hea").write_text("\n".join(lines) + "\n")
    sums = [
        f"{hashlib.sha256(path.read_bytes()).hexdigest()} {path.relative_to(home).as_posix()}\n"
        for path in home.rglob("*.*")
    ]
    (home / "SHA256SUMS.txt").write_text("".join(sums))
    return root


@pytest.fixture
def server(tmp_path):
    """Ten patients, of whom the four with the fastest hearts die suddenly."""
    table = pd.DataFrame(dict.fromkeys(music.COLUMNS.values(), "31,5"), range(10))
    table.insert(0, "Patient ID", [f"P{number:04}" for number in range(1, 11)])
    table["Follow-up period from enrollment (days)"] = [100] * 4 + [1800] * 6
    table["Exit of the study"], table["Cause of death"] = ["3"] * 4 + [""] * 6, [3] * 4 + [0] * 6
    content = table.assign(**{"Holter available": 1}).to_csv(sep=";", index=False).encode()
    with serving(publish(tmp_path / "served", content), MadeUpHolters) as running:
        yield running


@pytest.fixture
def real(real_data):
    return real_data(HOME.partition("/")[0])


def test_the_real_table_has_the_patients_of_the_real_index(real):
    patients = [p for p in music.Music().follow_up(DataFolder(real)) if isinstance(p, FollowUp)]
    index = set(re.findall(r"Holter_ECG/(\w+)", (real / HOME / "RECORDS").read_text()))
    assert {p.patient for p in patients} == {f"music/{n}" for n in index - {"P0265", "P0503"}}
    assert index <= set(music.Music.records)
    deaths = [patient.days for patient in patients if patient.outcome == "event"]
    assert (len(patients), len(deaths), min(deaths), max(deaths)) == (934, 88, 33, 1726)
    first = {name: patients[0].clinical[name] for name in ("age", "bmi", "lvef", "pro_bnp", "pr")}
    assert first == {"age": 58, "bmi": 31.2, "lvef": 35, "pro_bnp": 1834, "pr": None}


def test_the_real_headers_are_read(real, monkeypatch):
    monkeypatch.setattr(music.Music, "record_names", lambda *_: ["P0001", "P0070"])
    found = music.Music().recordings(DataFolder(real))
    assert [(r.patient, r.ecg.width, r.ecg.gain, r.end_s) for r in found] == [
        ("music/P0001", 3, 100, 82_303),
        ("music/P0070", 2, 100, 82_380.025),
    ]


@pytest.mark.parametrize(
    ("days", "counts", "auroc"), [(1460, [85, 660, 189], 0.638), (365, [37, 839, 58], 0.623)]
)
def test_the_ejection_fraction_scores_near_its_own_auroc(real, tmp_path, days, counts, auroc):
    options = {"dataset": "music", "data": real, "clinical": "lvef"}
    line = run_bench(tmp_path, "clinical", f"follow-up:days={days}", **options).scores.iloc[0]
    assert line[["patients_positive", "patients_negative", "patients_left_out"]].tolist() == counts
    assert line["auroc"] == pytest.approx(auroc, abs=0.03)


def test_the_suite_states_the_size_that_would_move(real, tmp_path, cli, monkeypatch):
    def count(wanted, full):
        signal.append(sum(map(_missing_bytes, wanted.values())))
        raise UserError("Stopped before the signal.")

    signal = []
    monkeypatch.setattr("bench.data.download.fetch.fetch_signal", count)
    root = publish(tmp_path / "served", (real / HOME / music.TABLE).read_bytes())
    with serving(root, MadeUpHolters):
        cli("run", "--suite", "music", "--method", "heart-rate", "--download", "--data", "data")
    stated_mb = sum(board.download_mb for board in read_suite("music").boards.values())
    assert 0.95 * stated_mb < sum(signal) / 1e6 <= stated_mb


def test_clinical_downloads_the_table_alone(server, cli):
    flags = ["--dataset", "music", "--protocol", "follow-up", "--clinical", "age", "--data", "data"]
    code, output = cli("run", "--method", "clinical", *flags, "--download", "--no-plots")
    assert code == 0 and "Open Database License" in output
    assert {name for name, _ in server.requests} == {"SHA256SUMS.txt", music.TABLE}
    code, output = cli("run", "--method", "chance", *flags)
    assert code == 2 and "Add --download" in output and "90 GB" in output


def test_a_run_states_its_size_and_fetches_only_its_windows(server, cli):
    flags = ["--dataset", "music", "--protocol", "follow-up:windows=2", "--folds", 2, "--jobs", 1]
    where = ["--data", "data", "--download", "--no-plots", "--out", "run"]
    code, output = cli("run", "--method", "heart-rate", *flags, *where)
    assert code == 0, output
    windows_bytes = 2 * 600 * 200 * 2 * (9 * 3 + 2)
    assert f"Downloading {windows_bytes / 1e6:.1f} MB" in output
    assert windows_bytes < server.bytes_sent < windows_bytes + 20_000
    assert pd.read_csv("run/scores.csv")["auroc"][0] > 0.9


def test_fetch_gets_what_a_run_reads_which_is_the_served_signal(server, cli, tmp_path):
    assert cli("fetch", "music", "--data", "data")[0] == 0
    options = {"protocol": "follow-up:days=1460", "front_end": "raw", "data": tmp_path / "data"}
    data = bench.load("music", "ecg", 10, **options)
    assert len(data) == 40
    for window, line in zip(data.windows, data.decisions.itertuples(), strict=True):
        steps = period(line.patient.removeprefix("music/"))[:, 0]
        frames = np.arange(200 * (line.time_s - 10), 200 * line.time_s).astype(int)
        np.testing.assert_array_equal(window.ecg, steps[frames % steps.size] / 100)


def test_no_window_reaches_the_calibration(server, tmp_path):
    where = {"dataset": "music", "data": tmp_path / "data", "download": True}
    options = Options(protocol="follow-up:windows=3000", folds=2, **where)
    first_s = min(d.time_s for d in options.make_protocol().design(options.setting()).decisions())
    assert CALIBRATION_FRAMES / 200 < first_s - 600 < 150


def test_a_table_that_is_cut_short_is_refused(server, tmp_path):
    table = (server.root / HOME / music.TABLE).read_bytes()
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / music.TABLE).write_bytes(table[:-40])
    with pytest.raises(UserError, match="is not as published"):
        music.Music().follow_up(DataFolder(tmp_path / "data"))
