import io
import json
import zipfile

import msgspec
import numpy as np
import pandas as pd
import pytest
import skops.io
from support import TINY, write_plugin

from bench import Method, Model, UserError
from bench.commands.models.file import ModelFile
from bench.commands.models.risk import risk_per_minute
from bench.commands.options import Options
from bench.commands.train import train_model
from bench.core.plugins.registry import Registry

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
def test_a_loaded_model_scores_as_it_did_before_saving(tmp_path, small_learners, name):
    fitted = train(small_learners(name), tmp_path / "model")
    loaded = Model.load(tmp_path / "model")
    recording = Options().setting().cohort("simulated:minutes=11,seed=5").recordings[0]
    before = risk_per_minute(fitted, recording)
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


def test_a_model_that_cannot_score_blames_scikit_learn_only_if_that_has_changed(tmp_path):
    model = train("heart-rate", tmp_path / "model")
    del model.method.estimator_[-1].coef_
    recording = Options().setting().cohort("simulated:minutes=11,seed=5").recordings[0]
    with pytest.raises(AttributeError):
        risk_per_minute(model, recording)
    card = msgspec.structs.replace(model.card, libraries={"scikit-learn": "9.1"})
    with pytest.raises(UserError, match=r"with scikit-learn 9.1, and cannot .*coef_.* Install 9.1"):
        risk_per_minute(Model(model.method, card), recording)


def test_a_model_of_a_plugin_file_needs_that_file_which_may_have_moved(tmp_path, traced):
    plugin, _ = traced
    fitted = train(plugin, tmp_path / "model")
    with pytest.raises(UserError, match="--method"):
        Model.load(tmp_path / "model")
    moved = plugin.rename(tmp_path / "renamed.py")
    loaded = Model.load(tmp_path / "model", moved).method
    assert np.array_equal(loaded.estimator_.centres, fitted.method.estimator_.centres)


@pytest.mark.parametrize("foreign", [np.load, io.BytesIO, zipfile.is_zipfile, json.JSONEncoder()])
def test_a_model_that_holds_foreign_code_is_refused(tmp_path, foreign):
    train("chance", tmp_path / "model")
    stored = ModelFile.read(tmp_path / "model")
    ModelFile(stored.card, skops.io.dumps({"extra": foreign}), stored.params).write(
        tmp_path / "model"
    )
    with pytest.raises(UserError, match="it holds"):
        Model.load(tmp_path / "model")


PLAIN_TORCH = """
import torch

class Net(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.memory = torch.nn.LSTM(1, 4, batch_first=True)
        self.head = torch.nn.Sequential(torch.nn.BatchNorm1d(4), torch.nn.Linear(4, 2))

    def forward(self, windows):
        rr = torch.tensor(np.array([w.rr[-20:] for w in windows]), dtype=torch.float32)
        return self.head(self.memory(rr[..., None])[0][:, -1])

class Plain(bench.Method):
    name = "plain"

    def fit(self, windows, labels):
        self.net_ = Net()
        torch.nn.functional.cross_entropy(self.net_(windows), torch.tensor(labels)).backward()
        torch.optim.SGD(self.net_.parameters(), 0.1).step()
        self.net_.eval()

    def predict_proba(self, windows):
        return self.net_(windows).softmax(1).detach().numpy()
"""


def test_a_plain_torch_module_can_be_saved_and_loaded(cli, tmp_path):
    code, output = cli("check", write_plugin(tmp_path, PLAIN_TORCH))
    assert code == 0, output


def test_outputs_replace_their_own_kind_only(cli, tmp_path, rr_file):
    for name in ("notes.py", "mine.csv", "mine/scores.csv"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("precious")
    for _ in range(2):
        train("chance", tmp_path / "model")
        assert cli("predict", "model", rr_file, "--kind", "rr")[0] == 0
    flags = ["--method", "chance", "--dataset", TINY, "--jobs", 1, "--out"]
    assert cli("train", *flags, "notes.py")[0] == 2
    assert cli("run", *flags, "mine")[0] == 2
    assert cli("predict", "model", rr_file, "--kind", "rr", "--out", "mine.csv")[0] == 2
    for name in ("notes.py", "mine.csv", "mine/scores.csv"):
        assert (tmp_path / name).read_text() == "precious"


def test_annotations_without_beats_are_passed_over(cli, tmp_path, real_data):
    options = Options(method=["heart-rate"], dataset=SMALL, beats="annotated", jobs=1)
    train_model(options, tmp_path / "model")
    assert cli("predict", "model", next(real_data("vfdb").glob("vfdb/**/426.hea")))[0] == 0
    assert len(pd.read_csv("426-risk.csv")) == 26


def test_damaged_and_newer_models_are_explained(tmp_path):
    path = tmp_path / "model"
    train("chance", path)
    whole = ModelFile.read(path)
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(UserError, match="damaged"):
        Model.load(path)
    ModelFile(whole.card, b"not skops", whole.params).write(path)
    with pytest.raises(UserError, match="damaged"):
        Model.load(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("model.json", json.dumps({"format_version": 99}))
    with pytest.raises(UserError, match="newer"):
        Model.load(path)
