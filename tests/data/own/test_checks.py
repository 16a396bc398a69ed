"""The checks that every format passes through: channel, amplitude, and looking like a heart."""

import edfio
import numpy as np
import pytest
from drawn_ecg import draw_ecg
from own_files import (
    FS,
    WRITERS,
    heart_mv,
    intervals_ms,
    ishne_bytes,
    noise_mv,
    signal_of,
    write,
    write_csv,
    write_wfdb,
)
from support import TINY, plugin_module

from bench.data import DataFolder
from bench.data.cohort import load_cohort
from bench.data.own import heart
from bench.data.own.files import open_recording, what_was_read
from bench.errors import UserError

pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")  # From wfdb's writers.

ECG = heart_mv(20)
ROWS = np.arange(ECG.size)
NOISE = noise_mv(ECG.size)
PULSE = np.round(np.sin(np.pi * np.minimum(ROWS % 200 / 90, 1)) ** 2 + NOISE / 400, 3)
COLUMNS = {"e": ECG, "n": NOISE, "c": ROWS % 16, "s": ROWS // 100 % 2, "p": PULSE, "h": ECG / 2}


def table(path, heading, kinds):
    rows = zip(*(COLUMNS[kind] for kind in kinds), strict=True)
    return write(path, "\n".join([heading, *(",".join(map(str, row)) for row in rows)]))


@pytest.mark.parametrize(
    ("heading", "kinds"),
    [
        *((f"ABP,{lead}", "pe") for lead in ("MCL1", "CC5", "V4R", "DII", "mod.V1", "LL-RA")),
        ("Resp,Ableitung II", "ne"),
        ("MCL1,II", "he"),
        ("D1,D2,D3", "ehh"),
        ("A1,D1,ECG", "nne"),
        ("ECG R-R,ECG100C", "pe"),
        ("Lead off,ECG quality,ECG", "sne"),
        ("ecg_counter,ecg_value", "ce"),
        ("a,b,c", "cse"),
        ("seq,battery,value", "nne"),
        ("", "ce"),
    ],
)
def test_the_ecg_is_chosen_without_a_guess(tmp_path, warned, heading, kinds):
    recording = open_recording(table(tmp_path / "a", heading, kinds), fs=FS)
    np.testing.assert_array_equal(signal_of(recording), ECG)
    assert not warned()


@pytest.mark.parametrize("kinds", ["eh", "ne", "csne", "pe"])
def test_among_unnamed_columns_the_first_heart_is_announced(tmp_path, warned, kinds):
    recording = open_recording(table(tmp_path / "a", "", kinds), fs=FS)
    np.testing.assert_array_equal(signal_of(recording), ECG)
    assert f"Channel {kinds.index('e')} is read" in warned()


@pytest.mark.parametrize(
    ("heading", "kinds"),
    [
        *[("", "nsn"), ("ch1,ch2", "eh"), ("count,EEG", "cn"), ("a,b", "cs")],
        *((cap, "ne") for cap in ("A1,D1", "D4,D3", "Oz,CB1", "EXG1,D2", "MZC01,MLC11")),
    ],
)
def test_an_unclear_channel_is_asked_for(tmp_path, heading, kinds):
    with pytest.raises(UserError, match="Set channel to one of"):
        open_recording(table(tmp_path / "a", heading, kinds), fs=FS)


def test_a_lone_channel_of_another_name_is_read_with_a_warning(tmp_path, warned):
    path = table(tmp_path / "a", "EEG Fp1", "e")
    open_recording(path, fs=FS)
    assert "'EEG Fp1', is not named as an ECG" in warned()
    open_recording(path, fs=FS, channel=0)
    assert not warned()


def mislabelled(path, file_format):
    """Microvolts under a header that says mV, or for ISHNE a step that is 1000 times too small."""
    steps = np.round(1000 * ECG)
    if file_format == "text":
        return write_csv(path, steps)
    if file_format == "WFDB":
        header = write_wfdb(path, ECG)
        return write(header, header.read_text().replace(" 2000(", " 2("))
    if file_format == "ISHNE":
        path.write_bytes(ishne_bytes(steps, steps_nv=[1]))
    else:
        edfio.Edf([edfio.EdfSignal(steps, FS, label="ECG", physical_dimension="mV")]).write(path)
    return path


@pytest.mark.parametrize(
    ("file_format", "unit"),
    [("text", "uV"), ("EDF", "µV"), ("WFDB", "uV"), ("WFDB", "2000/mV"), ("ISHNE", "1000/mV")],
)
def test_unit_corrects_only_an_unlikely_amplitude(tmp_path, warned, file_format, unit):
    path = mislabelled(tmp_path / "a", file_format)
    wrong = open_recording(path)
    assert "unlikely amplitude" in warned()
    corrected = open_recording(path, unit=unit)
    np.testing.assert_allclose(signal_of(corrected), ECG, atol=1e-4)
    assert not warned() and corrected.ecg.digest(0, 99) != wrong.ecg.digest(0, 99)
    with pytest.raises(UserError, match="but unit is V"):
        open_recording(path, unit="V")


def test_a_part_in_another_unit_is_noticed(tmp_path, warned):
    open_recording(write_csv(tmp_path / "a", np.concatenate([ECG, ECG, 1000 * ECG])))
    assert "in parts its waves span" in warned()


def test_a_wfdb_unit_that_is_no_voltage_needs_the_users(tmp_path):
    header = write_wfdb(tmp_path / "a", ECG)
    write(header, header.read_text().replace("/mV", "/NU"))
    with pytest.raises(UserError, match="is in 'NU'"):
        open_recording(header)
    np.testing.assert_allclose(signal_of(open_recording(header, unit="mV")), ECG)


@pytest.mark.parametrize("writer", WRITERS)
def test_every_format_is_guarded(tmp_path, warned, writer):
    line = what_was_read(open_recording(writer(tmp_path / "a", ECG)))
    bpm = 60 * FS / np.diff(draw_ecg(20).peaks).mean()
    assert not warned() and f"V: ECG 250 Hz, 20 s, {bpm:.1f} bpm" in line
    line = what_was_read(open_recording(writer(tmp_path / "b", NOISE)))
    assert "may not be a heart signal" in (said := warned()) and line.partition(": ")[2] in said


@pytest.mark.parametrize(
    ("signal", "fs", "doubt"),
    [
        (0 * ECG, FS, "no beats"),
        (ROWS % 80 / 80, FS, "regular shape"),
        (ROWS // 200 % 2 * 1.0, FS, "regular shape"),
        (np.sin(ROWS / 12) + NOISE / 50, FS, "regular shape"),
        (np.cumsum(NOISE) / 20, FS, "regular shape"),
        (ECG, 3.5 * FS, "rate"),
        (ECG + NOISE / 8 + 0.2 * np.sin(ROWS * 2 * np.pi / 5) + np.sin(ROWS / 200), FS, ""),
        (np.where(ROWS < 1500, np.nan, -ECG), FS, ""),
    ],
)
def test_what_looks_like_a_heart(signal, fs, doubt):
    found = heart.survey([signal], fs).doubt
    assert doubt in found and bool(found) == bool(doubt)


def test_intervals_need_a_hearts_rate(tmp_path, warned):
    open_recording(write(tmp_path / "a", "\n".join(map(str, intervals_ms() / 4))), unit="ms")
    assert "its rate is not a possible heart rate" in warned()


def test_only_what_precedes_the_onset_must_look_like_a_heart(tmp_path, warned):
    path = write_wfdb(tmp_path / "a", np.concatenate([ECG, noise_mv(200_000)]))
    open_recording(path, onset_s=20)
    assert not warned()
    assert "820 s, about" in what_was_read(open_recording(path)) and "a heart signal" in warned()


def test_list_and_predict_say_what_was_read(cli, tmp_path):
    write_wfdb(tmp_path / "a", heart_mv(600))
    write(tmp_path / "m.csv", "path,patient,onset\na.hea,1,")
    bpm = 60 * FS / np.diff(draw_ecg(600).peaks).mean()
    reading = f"WFDB, channel II, in mV: ECG 250 Hz, 600 s, {bpm:.1f} bpm"
    assert f"a: {reading}" in cli("list", "--dataset", "m.csv")[1]
    cli("train", "--method", "heart-rate", "--dataset", TINY, "--jobs", 1, "--out", "model")
    code, output = cli("predict", "model", "a.hea")
    assert code == 0 and f"a.hea: {reading}" in output


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Vfdb", "Cudb"])
def test_the_guard_passes_the_sickest_hearts_up_to_their_onsets(real_data, name):
    dataset = getattr(plugin_module("datasets", name.lower()), name)()
    recordings = load_cohort(dataset, DataFolder(real_data(name.lower()))).recordings
    doubts = {
        r.name: heart.survey_source(r.ecg, int(r.end_s * r.ecg.fs)).doubt
        for r in recordings
        if r.end_s
    }
    assert len(doubts) > 10 and not any(doubts.values()), doubts


@pytest.mark.parametrize("record", ["bw", "em", "ma"])
@pytest.mark.parametrize("channel", [0, 1])
def test_the_guard_catches_real_noise(real_data, warned, record, channel):
    open_recording(next(real_data("nstdb").glob(f"nstdb/**/{record}.hea")), channel=channel)
    assert "may not be a heart signal" in warned()
