import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest
import skops.io
from support import TINY

from bench import Method, UserError
from bench.models.file import ModelFile
from bench.plugins.registry import Registry
from bench.workflows.options import Options
from bench.workflows.predict import Trained, open_model, risk_per_minute
from bench.workflows.train import train_model

SMALL = "simulated:patients=6,minutes=12"


def train(method, path):
    return train_model(Options(method=[method], dataset=SMALL, jobs=1), path)


@pytest.fixture
def rr_file(tmp_path):
    """Fifteen minutes of intervals, in milliseconds."""
    intervals = np.random.default_rng(0).normal(800, 30, 1130).round()
    np.savetxt(tmp_path / "rr.txt", intervals, fmt="%d")
    return tmp_path / "rr.txt"


@pytest.mark.parametrize("name", Registry("method", Method).classes)
def test_a_loaded_model_scores_as_it_did_before_saving(tmp_path, name):
    fitted = train(name, tmp_path / "model")
    loaded = open_model(tmp_path / "model")
    recording = Options().setting().cohort("simulated:minutes=11,seed=5").recordings[0]
    before = risk_per_minute(Trained(fitted, loaded.card), recording)
    assert before["risk"].notna().all()
    assert risk_per_minute(loaded, recording).equals(before)


def test_predict_writes_a_risk_a_minute_and_a_plot(cli, tmp_path, rr_file):
    assert cli("train", "--method", "sv-svm", "--dataset", TINY, "--jobs", 1, "--out", "m")[0] == 0
    code, output = cli("predict", "m", rr_file, "--kind", "rr")
    assert code == 0
    assert "SIMULATED" in output
    assert pd.read_csv("rr-risk.csv")["time_s"].tolist() == [600, 660, 720, 780, 840, 900]
    assert (tmp_path / "rr-risk.png").read_bytes().startswith(b"\x89PNG")


def test_predict_explains_a_recording_that_does_not_suit(cli, tmp_path, rr_file):
    train("recorder", tmp_path / "ecg-model")
    assert "needs an ECG" in cli("predict", "ecg-model", rr_file, "--kind", "rr")[1]
    train("sv-svm", tmp_path / "rr-model")
    rr_file.write_text("800\n810\n" * 100)
    assert "longer recording" in cli("predict", "rr-model", rr_file, "--kind", "rr")[1]


def test_a_model_of_a_plugin_file_needs_that_file_which_may_have_moved(tmp_path, traced):
    plugin, _ = traced
    fitted = train(plugin, tmp_path / "model")
    with pytest.raises(UserError, match="--method"):
        open_model(tmp_path / "model")
    moved = plugin.rename(tmp_path / "renamed.py")
    loaded = open_model(tmp_path / "model", moved).method
    assert np.array_equal(loaded.estimator_.centres, fitted.estimator_.centres)


@pytest.mark.parametrize("foreign", [np.load, io.BytesIO, zipfile.is_zipfile, json.JSONEncoder()])
def test_a_model_that_holds_foreign_code_is_refused(tmp_path, foreign):
    train("chance", tmp_path / "model")
    card = ModelFile.read(tmp_path / "model").card
    ModelFile(card, skops.io.dumps({"extra": foreign})).write(tmp_path / "model")
    with pytest.raises(UserError, match="it holds"):
        open_model(tmp_path / "model")


def test_damaged_and_newer_models_are_explained(tmp_path):
    path = tmp_path / "model"
    train("chance", path)
    whole = ModelFile.read(path)
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(UserError, match="damaged"):
        open_model(path)
    ModelFile(whole.card, b"not skops").write(path)
    with pytest.raises(UserError, match="damaged"):
        open_model(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("model.json", json.dumps({"format_version": 2}))
    with pytest.raises(UserError, match="newer"):
        open_model(path)
