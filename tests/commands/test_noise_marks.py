"""Noise is reported by `predict` and by runs, and changes no result."""

import json

import numpy as np
import pandas as pd
import pytest
from drawn_ecg import draw_ecg
from matplotlib.image import imread
from support import TINY, run_bench
from toy_methods import Toy

import bench

MINUTE = 60 * 250


class ThreeMinutes(Toy):
    name = "three-minutes"
    context_s = 180


@pytest.fixture(scope="module")
def model():
    return bench.train(ThreeMinutes, dataset=TINY, jobs=1, refractory_s=60)


def ecg_file(path, kinds):
    """A minute for each letter: a heart, noise, or a gap."""
    ecg = draw_ecg(seconds=60 * len(kinds), rr_s=1.2).ecg
    for kind, minute in zip(kinds, ecg.reshape(-1, MINUTE), strict=True):
        if kind != "h":
            minute[:] = np.random.default_rng(0).normal(0, 0.3, MINUTE) if kind == "n" else np.nan
    np.save(path, ecg)
    return path


def predict(model, path, **options):
    return bench.predict(model, path, fs=250, unit="mV", kind="ecg", **options)


def test_noisy_minutes_are_marked_and_keep_their_risks_and_alarms(
    model, tmp_path, capsys, monkeypatch
):
    path = ecg_file(tmp_path / "ecg.npy", "nhhhhnnnhhhgh")
    table = predict(model, path)
    assert "".join(mark[0] for mark in table["quality"]) == "gggnnngggmg"
    assert (3 * table["noisy_share"]).round().tolist() == [1, 0, 0, 1, 2, 3, 2, 1, 0, 0, 0]
    alarms = table["monitor_alarm"]
    assert alarms[3:6].sum() > 0
    said = capsys.readouterr().err
    assert "noise in 3 of 11 minutes" in said and "earlier in 3 more windows" in said
    assert f"Alarms in noisy minutes: {alarms[3:6].sum()} of {alarms.sum()}." in said

    monkeypatch.setattr("bench.signal.quality.signal_quality", lambda ecg, fs: "good")
    results = table.columns.drop(["quality", "noisy_share"])
    pd.testing.assert_frame_equal(predict(model, path)[results], table[results])


def test_the_plot_shades_noise_only(model, tmp_path):
    def shaded(kinds):
        predict(model, ecg_file(tmp_path / "ecg.npy", kinds), out=tmp_path / "risk.csv")
        return np.isclose(imread(tmp_path / "risk.png")[..., :3], 0.85, atol=0.004).all(2).mean()

    assert shaded("hhhhhh") < 0.01 and shaded("hhhnnh") > 0.1


def test_intervals_are_not_judged(model, tmp_path, capsys):
    np.savetxt(tmp_path / "rr.txt", np.tile([800, 830, 770], 100), fmt="%d")
    table = bench.predict(model, tmp_path / "rr.txt", kind="rr")
    assert set(table["quality"]) == {"good"} and table["noisy_share"].isna().all()
    assert "Noise was not judged" in capsys.readouterr().err


@pytest.fixture
def cohort(tmp_path):
    """One of four cases is all noise, and the controls are clean."""
    lines = ["path,patient,onset,fs,unit,kind"]
    for number in range(8):
        ecg = draw_ecg(seconds=210, rr_s=0.7 + number / 50, seed=number).ecg
        np.save(
            tmp_path / f"{number}.npy",
            ecg if number else np.random.default_rng(0).normal(0, 0.3, ecg.size),
        )
        lines.append(f"{number}.npy,p{number},{210 if number < 4 else ''},250,mV,ecg")
    (tmp_path / "cohort.csv").write_text("\n".join(lines))
    return {"dataset": str(tmp_path / "cohort.csv"), "history_s": 60, "folds": 2}


def recorded_quality(result):
    return json.loads((result.out / "run.json").read_text("utf-8"))["rows"][0]["design"]["quality"]


def refuse_marks(monkeypatch):
    monkeypatch.setattr("bench.engine.quality._read", lambda *_: pytest.fail("It read the ECG."))


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_run_reports_the_noisy_share_of_each_class(cohort, tmp_path, capsys, empty_cache, jobs):
    result = run_bench(tmp_path / "run", "heart-rate", jobs=jobs, **cohort)
    windows = result.predictions["label"].value_counts()
    assert recorded_quality(result) == [
        {"label": 1, "good": 9, "noisy": 3, "missing": 0},
        {"label": 0, "good": windows[0], "noisy": 0, "missing": 0},
    ]
    assert result.predictions["score"].notna().sum() == 12 + windows[0]
    shares = f"25.0 % of the 12 positive windows and 0.0 % of the {windows[0]} negative windows"
    assert shares in capsys.readouterr().err
    assert shares in (result.out / "leaderboard.md").read_text("utf-8")


def test_marks_are_reused_until_the_signal_changes(cohort, tmp_path, monkeypatch, empty_cache):
    first = recorded_quality(run_bench(tmp_path / "run", "heart-rate", **cohort))
    with monkeypatch.context() as patch:
        refuse_marks(patch)
        again = run_bench(tmp_path / "run", "recorder", front_end="matched", **cohort)
    assert recorded_quality(again) == first
    np.save(tmp_path / "0.npy", draw_ecg(seconds=210, seed=9).ecg)
    assert recorded_quality(run_bench(tmp_path / "run", "heart-rate", **cohort))[0]["noisy"] == 0


def test_a_run_on_annotated_beats_judges_no_ecg(tmp_path, monkeypatch, empty_cache):
    refuse_marks(monkeypatch)
    assert recorded_quality(run_bench(tmp_path / "run", "heart-rate", beats="annotated")) == []
