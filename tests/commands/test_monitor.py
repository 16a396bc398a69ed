"""`predict` sounds the alarms that `alarms` scores."""

from dataclasses import replace

import msgspec
import numpy as np
import pandas as pd
import pytest
from support import TINY
from toy_methods import Toy

import bench

COHORT = {"dataset": TINY, "beats": "annotated", "jobs": 1}


class Pulse(Toy):
    name = "pulse"


def rr_file(path, rates_bpm):
    """A minute at each rate."""
    path.parent.mkdir(exist_ok=True)
    np.savetxt(path, np.concatenate([np.full(n, 60_000 // n) for n in rates_bpm]), fmt="%d")
    return path


def test_the_threshold_keeps_that_share_of_control_windows_quiet():
    data = bench.load(TINY, context_s=60, beats="annotated")
    risks = Pulse().predict_proba(data.windows)[data.labels == 0, 1]
    model = bench.train(Pulse, specificity=0.75, **COHORT)
    assert np.mean(risks < model.threshold) == 0.75
    assert np.mean(risks < model.threshold - 1e-6) < 0.75


def test_alarms_sound_from_the_threshold_and_wait_out_the_refractory_period(tmp_path):
    model = bench.train(Pulse, refractory_s=180, **COHORT)
    model = replace(model, card=msgspec.structs.replace(model.card, threshold=0.6))
    rates = [75, 120, 120, 120, 120, 75, 75, 75, 120, 75, 75]
    table = bench.predict(model, rr_file(tmp_path / "rr.txt", rates), kind="rr")
    assert list(table)[:4] == ["time_s", "risk", "alarm", "simulated"]
    assert table["alarm"].all()
    assert table["monitor_alarm"].tolist() == [0, 1, 0, 0, 1, 0, 0, 0, 1, 0, 0]
    assert table["in_warning"].tolist() == [0, 1, 1, 1, 1, 1, 1, 0, 1, 1, 1]
    assert table["heart_rate_bpm"].tolist() == pytest.approx(rates, abs=0.5)


def test_too_few_patients_for_a_threshold_still_give_a_model(capsys):
    model = bench.train(Pulse, **COHORT | {"dataset": "simulated:patients=2,minutes=12"})
    assert model.threshold is None
    assert "gets no threshold" in capsys.readouterr().err


def test_several_recordings_each_get_their_files_and_a_bad_one_stops_no_other(cli, tmp_path):
    bench.train("heart-rate", out="model", **COHORT)
    files = [rr_file(tmp_path / name, [60 + 5 * n] * 11) for n, name in enumerate(["a/rr", "b/rr"])]
    short = rr_file(tmp_path / "short", [60, 75])
    code, output = cli("predict", "model", short, *files, "--kind", "rr", "--out", "risks")
    assert (code, "longer recording" in output) == (2, True)
    for number, rate in ((2, 60), (3, 65)):
        assert pd.read_csv(f"risks/rr-{number}-risk.csv")["heart_rate_bpm"][0] == rate
        assert (tmp_path / f"risks/rr-{number}-risk.png").exists()
    assert bench.predict("model", files, kind="rr")["recording"].nunique() == 2
    assert "name a folder" in cli("predict", "model", *files, "--out", "one.csv")[1]


def test_a_missing_recording_is_reported_before_the_model_is_opened(cli, tmp_path):
    (tmp_path / "model").write_text("not a model")
    assert "no file absent.edf" in cli("predict", "model", "absent.edf")[1]


def test_a_monitor_that_no_case_reaches_is_a_warning(capsys):
    class Sure(Toy):
        name = "sure"

        def risk(self, window):
            return 1

    bench.train(Sure, **COHORT)
    assert "may never raise an alarm" in capsys.readouterr().err


def test_what_is_no_model_or_file_is_named():
    with pytest.raises(bench.UserError, match=r"np\.save"):
        bench.predict("model", np.zeros(9))
    with pytest.raises(bench.UserError, match=r"from bench\.train"):
        bench.predict(Pulse(), "rr.txt")
