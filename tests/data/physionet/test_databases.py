import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import plugin_module
from wfdb_writing import INVALID, write_record

from bench import Dataset
from bench.core.plugins.registry import Registry
from bench.data import DataFolder
from bench.data.availability import require_signal
from bench.data.cohort import load_cohort
from bench.design.decisions import case_decisions
from bench.errors import MissingData, UserError

STEPS = np.array([400, -200, INVALID, 0] * 250)
BEATS = [100, 300, 500, 900]


def plugin(name):
    return Registry("dataset", Dataset).create(name)


def load(name, folder):
    return load_cohort(plugin(name), DataFolder(folder))


def write_all(folder, name, **options):
    for record in plugin(name).records:
        home = write_record(folder, name, record, STEPS, BEATS, **options)
    return home


def test_sddb_reads_onsets_past_24_hours_gaps_and_only_beats(tmp_path):
    write_all(tmp_path, "sddb", symbols="?N+r", comments=["vfon: 24:34:56 "])
    cohort = load("sddb", tmp_path)
    first = cohort.cases[0]
    assert [out.record for out in cohort.left_out] == ["sddb/40", "sddb/42", "sddb/49"]
    assert (len(cohort.cases), first.patient, first.onset_s) == (20, "sddb/30", 88496)
    np.testing.assert_array_equal(first.ecg.read(0, 4), [0.5, -0.25, np.nan, 0])
    assert list(first.beats.times_s()) == [1.2, 3.6]


def test_a_lost_onset_is_an_error_and_never_a_control(tmp_path):
    write_all(tmp_path, "sddb")
    with pytest.raises(UserError, match=r"30 is not as published.*vfon"):
        load("sddb", tmp_path)


@pytest.mark.parametrize(("name", "count", "fs"), [("nsrdb", 18, 128), ("chfdb", 15, 250)])
def test_controls_span_their_beats_and_take_the_default_gain(tmp_path, name, count, fs):
    write_all(tmp_path, name, symbols="~NN~")
    controls = load(name, tmp_path).controls
    assert (len(controls), controls[0].start_s, controls[0].end_s) == (count, 300 / fs, 500 / fs)
    assert list(controls[0].ecg.read(0, 2)) == [2, -1]


def test_cudb_ends_at_the_first_episode(tmp_path):
    write_all(tmp_path, "cudb", symbols="N[][")
    write_record(tmp_path, "cudb", "cu02", STEPS, BEATS)
    cohort = load("cudb", tmp_path)
    assert {(case.onset_s, case.end_s) for case in cohort.cases} == {(1.2, 1.2)}
    assert [out.record for out in cohort.left_out] == ["cudb/cu02"]


def test_ltstdb_reads_only_the_diagnoses_and_groups_subjects(tmp_path):
    write_all(tmp_path, "ltstdb", comments=["Diagnoses: ", "  Coronary artery disease"])
    denied = ["Diagnoses:", "  Syncope and no", "  coronary artery disease"]
    denied += ["History:", "  Coronary artery disease"]
    write_record(tmp_path, "ltstdb", "s20011", STEPS, BEATS, comments=denied)
    cohort = load("ltstdb", tmp_path)
    (out,) = cohort.left_out
    assert out.record == "ltstdb/s20011" and "no coronary artery disease" in out.reason
    assert (len(cohort.controls), len(cohort.patients)) == (85, 79)
    assert sum(control.patient == "ltstdb/s2027" for control in cohort.controls) == 4
    assert list(cohort.controls[-1].ecg.read(4, 6)) == [2, -1]


@pytest.mark.parametrize(
    ("diagnosis", "coronary"),
    [
        ("Coronary artery disease", True),
        ("3-vessel disease", True),
        ("No angina. Severe CAD", True),
        ("Coronary artery disease, no infarction", True),
        ("No coronary artery disease", False),
        ("No evidence of significant coronary disease", False),
        ("Chest pain without CAD", False),
        ("Coronary artery disease: No", False),
        ("Coronary artery disease was ruled out", False),
        ("Possible coronary artery disease", False),
        ("Prinzmetal's angina", False),
    ],
)
def test_negated_and_doubted_diagnoses(diagnosis, coronary):
    assert plugin_module("datasets", "ltstdb").states_coronary_disease(diagnosis) == coronary


@pytest.mark.parametrize(
    "episode",
    [[], [0.3] * 20, [0.6] * 200, [0.3, 0.3, 0.9] * 40, [0.3] * 30 + [0.8] * 20 + [0.3] * 16],
    ids=["none", "fast", "slow", "irregular", "interrupted"],
)
def test_the_closing_run_starts_with_the_episode(episode):
    before = [0.8] * 300 + [0.3] * 5 + [0.8] * 300
    beats_s = np.cumsum([0, *before, *episode])
    assert plugin_module("datasets", "mvtdb").closing_run_start_s(beats_s) == beats_s[len(before)]


@pytest.mark.parametrize(
    "place",
    [
        ".",
        "cudb",
        "files",
        "cu-ventricular-tachyarrhythmia-database-1.0.0",
        "cu-ventricular-tachyarrhythmia-database-1.0.0/" * 2,
        "downloads/physionet.org/files/cudb/1.0.0",
    ],
)
def test_a_database_is_found_however_it_was_unpacked(tmp_path, place):
    shutil.copytree(write_all(tmp_path, "cudb", symbols="NNN["), tmp_path / "data" / place)
    cases = load("cudb", tmp_path / "data").cases
    assert len(cases) == 35
    assert cases[0].ecg.path == tmp_path / "data" / place / "cu01.dat"


def test_the_fuller_copy_wins_and_namesakes_are_ignored(tmp_path):
    home = write_all(tmp_path, "sddb", comments=["vfon: 00:00:03"])
    shutil.copytree(home, tmp_path / "zip")
    (home / "30.dat").unlink()
    (tmp_path / "ltafdb").mkdir()
    (tmp_path / "ltafdb/30.hea").write_text("30 2 128 1000000\n")
    (tmp_path / "ltafdb/30.dat").write_bytes(bytes(10**6))
    assert load("sddb", tmp_path).cases[0].ecg.path.parent.name == "zip"


def test_what_is_missing_is_named_with_the_remedy(tmp_path):
    with pytest.raises(MissingData, match=r"nsrdb is not in .*python -m bench fetch nsrdb"):
        load("nsrdb", tmp_path / "nowhere")
    home = write_all(tmp_path, "nsrdb")
    whole = load("nsrdb", tmp_path)
    (home / "16265.dat").unlink()
    (home / "16272.dat").write_bytes(bytes(30))
    assert load("nsrdb", tmp_path) == whole
    expected = r"Missing: 16265\.dat\. Cut short: 16272\.dat\..*nsrdb-head.*--beats annotated"
    with pytest.raises(MissingData, match=expected):
        require_signal([(r.ecg, 0, 11) for r in whole.recordings], DataFolder(tmp_path))
    (home / "19830.atr").unlink()
    with pytest.raises(MissingData, match=r"lacks 19830\.atr.*--download"):
        load("nsrdb", tmp_path)


def test_a_second_listing_needs_no_heavy_import(tmp_path):
    write_all(tmp_path, "nsrdb")
    load("nsrdb", tmp_path)
    script = (
        "import sys, support, bench.data.availability as a\n"
        "folder = a.DataFolder.choose(sys.argv[1], download=True)\n"
        "ecg = support.plugin_module('datasets', 'nsrdb').Nsrdb().recordings(folder)[0].ecg\n"
        "a.require_signal([(ecg, 0, 9)], folder), ecg.digest(0, 9)\n"
        "assert not {'wfdb', 'pandas', 'scipy', 'requests'} & set(sys.modules)"
    )
    subprocess.run(
        [sys.executable, "-c", script, tmp_path], cwd=Path(__file__).parents[2], check=True
    )


@pytest.mark.parametrize("name", ["sddb", "nsrdb", "vfdb", "cudb", "chf2db", "mvtdb", "svdb"])
def test_stated_records_are_the_published_ones(real_data, name):
    listed = real_data(name) / plugin(name).address / "RECORDS"
    assert sorted(plugin(name).records) == sorted(listed.read_text().split())


def test_real_vfdb_and_nsrdb_head(real_data):
    folder = real_data("vfdb", "nsrdb")
    cohort = load("vfdb", folder) + load("nsrdb-head", folder)
    decisions = case_decisions(cohort)
    assert (len(decisions), len({decision.patient for decision in decisions})) == (177, 14)
    assert {case.name: case.patient for case in cohort.cases}["vfdb/426"] == "sddb/30"
    assert {control.end_s for control in cohort.controls} == {7800}
    assert {control.name for control in cohort.controls} == load("nsrdb", folder).patients
    require_signal([(r.ecg, 0, 7800 * 128) for r in cohort.controls], DataFolder(folder))


def test_real_cudb(real_data):
    cohort = load("cudb", real_data("cudb"))
    assert [out.record for out in cohort.left_out] == ["cudb/cu02", "cudb/cu14"]
    assert cohort.cases[0].onset_s == pytest.approx(214.2, abs=0.1)
    assert cohort.cases[0].ecg.read(0, 1) == [-109 / 400]


def test_real_mvtdb_has_no_repeats_and_no_window_ends_in_tachycardia(real_data):
    cohort = load("mvtdb", real_data("mvtdb"))
    assert len({r.beats.digest() for r in cohort.controls}) == len(cohort.controls) == 125
    assert {case.name: case.patient for case in cohort.cases}["mvtdb/8023_vt1"] == "mvtdb/8022"
    decisions = case_decisions(cohort)
    assert len(decisions) == len(cohort.cases) == 132
    for decision in decisions:
        beats_s = decision.recording.beats.times_s()
        assert np.median(np.diff(beats_s[beats_s < decision.time_s])[-30:]) > 0.4


def test_the_second_lead_can_be_chosen(tmp_path):
    write_all(tmp_path, "nsrdb")
    cohort = load("nsrdb-head:channel=1", tmp_path)
    assert cohort.name == "nsrdb-head:channel=1"
    assert list(cohort.controls[0].ecg.read(0, 2) * 200) == pytest.approx(STEPS[:2] // -3)
    with pytest.raises(UserError, match=r"no channel 2\. Choose from 0 to 1"):
        load("nsrdb:channel=2", tmp_path)


def test_a_database_of_beats_has_no_second_lead(real_data):
    with pytest.raises(UserError, match="no ECG"):
        load("chf2db:channel=1", real_data("chf2db"))


@pytest.mark.parametrize(("name", "sizes"), [("svdb", (78, 78)), ("qtdb-edb", (33, 30))])
def test_real_sick_controls(real_data, name, sizes):
    cohort = load(name, real_data(name.partition("-")[0]))
    assert (len(cohort.controls), len(cohort.patients)) == sizes
    assert name in cohort.caveats[0]
