import hashlib
import shutil

import numpy as np
import pytest
from loopback import serving
from support import plugin_module, run_bench

from bench.commands.options import Options
from bench.data.download.fetch import _credit
from bench.data.physionet.library import wfdb
from bench.design import default_decisions

HOME = "challenge-2015/1.0.0/training"


def cohort_in(folder, **options):
    return Options(dataset="challenge-2015", data=folder, **options).setting().cohort()


@pytest.mark.parametrize("options", [{}, {"history_s": 60, "horizon_s": 200, "seed": 3}])
def test_each_record_has_one_decision_at_260_s(challenge, options):
    decisions = default_decisions(cohort_in(challenge, **options), options.get("seed", 0))
    assert {decision.time_s for decision in decisions} == {260}
    assert len(decisions) == len({decision.patient for decision in decisions}) == 300
    alarms = dict(line.split(",", 1) for line in (challenge / HOME / "ALARMS").read_text().split())
    for decision in decisions:
        alarm = alarms[decision.recording.name.partition("/")[2]]
        assert decision.label == (alarm == "Ventricular_Tachycardia,1")
    assert sum(decision.label for decision in decisions) == 75


def test_lead_ii_is_read_wherever_it_is(challenge):
    recordings = cohort_in(challenge).recordings
    for recording in {recording.ecg.column: recording for recording in recordings}.values():
        record = wfdb.rdrecord(str(recording.ecg.path.with_suffix("")), channel_names=["II"])
        np.testing.assert_allclose(recording.ecg.read(5000, 65000), record.p_signal[5000:65000, 0])


@pytest.fixture
def served(challenge, tmp_path, monkeypatch):
    """A server with four records, in the published layout."""
    names, home = ("a103l", "t106s", "v131l", "v139l"), tmp_path / "served" / HOME
    monkeypatch.setattr(plugin_module("datasets", "challenge_2015").Challenge2015, "records", names)
    home.mkdir(parents=True)
    for file in ["SHA256SUMS", *(name + suffix for name in names for suffix in (".hea", ".mat"))]:
        shutil.copyfile(challenge / HOME / file, home / file)
    with serving(tmp_path / "served"):
        yield home


def test_a_download_pairs_with_a_copy_whose_other_channels_are_cut(served, tmp_path):
    def row(name, **data):
        out = tmp_path / f"{name}-run"
        run_bench(
            out, "heart-rate", dataset="challenge-2015", folds=2, data=tmp_path / name, **data
        )
        return (out / "predictions.csv").read_text(), (out / "run.json").read_text().split(
            '"data_hash"'
        )[1][:40]

    copy = shutil.copytree(served, tmp_path / "copy")
    for file in copy.glob("*.mat"):
        width = int(file.with_suffix(".hea").read_text().split()[1])
        steps = np.frombuffer(file.read_bytes()[24:], "<i2").reshape(-1, width).copy()
        steps[: 199 * 250, 1:] = steps[261 * 250 :, 1:] = -32768
        file.write_bytes(file.read_bytes()[:24] + steps.tobytes())
    assert row("fetched", download=True) == row("copy")


def test_whole_files_are_checked_against_the_published_list(served, cli):
    _credit.cache_clear()  # It is printed once in a process.
    code, output = cli("fetch", "challenge-2015", "--full", "--data", "data")
    assert code == 0 and "no SHA256SUMS" not in output
    assert "Clifford GD" in output and "Open Data Commons Attribution" in output
    fetched = served.parents[3] / "data" / HOME / "v131l.mat"
    assert hashlib.sha256(fetched.read_bytes()).hexdigest() in (served / "SHA256SUMS").read_text()
    (served / "v131l.hea").write_text((served / "v131l.hea").read_text() + "#")
    code, output = cli("fetch", "challenge-2015", "--data", "other")
    assert code and "does not match its SHA-256" in output
