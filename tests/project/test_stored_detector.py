"""A stored model keeps the beat detector that trained it."""

import copy
import pickle
from pathlib import Path

import msgspec
import numpy as np
import pandas as pd
import pytest
from drawn_ecg import draw_ecg, with_artefact
from support import TINY

import bench
from bench import Model, UserError, Window
from bench.commands.models.file import ModelFile
from bench.core.detector import DETECTOR_VERSION

HERE = Path(__file__).parent
PLUGIN = HERE / "format_2" / "own_beats.py"
OLD = HERE / "format_2" / "own-beats.model"
# What the release of format 2 predicts for `stalling_ecg`.
THEN = pd.read_csv(HERE / "format_2" / "stalled_risks.csv")
STALLED = Window(with_artefact(draw_ecg().ecg, 20), 250.0, np.empty(0), np.empty(0), 60.0)

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


def stalling_ecg():
    """10 minutes. Version 1 of the detector finds no beat in the last 15 s of them."""
    return with_artefact(draw_ecg(seconds=600).ecg, 584 * 250)


def beats_seen(method):
    return round(300 * method.predict_proba([STALLED])[0, 1])


@pytest.mark.parametrize("file", THEN["model"].unique())
def test_an_old_model_keeps_its_risks_where_its_detector_stalls(file, tmp_path):
    model = Model.load(HERE / file, plugins=[PLUGIN.parent])
    if any(hasattr(value, "get_params") for value in vars(model.method).values()):
        pytest.importorskip("sklearn", minversion=model.card.libraries["scikit-learn"])
    np.save(tmp_path / "ecg.npy", stalling_ecg())
    found = bench.predict(model, tmp_path / "ecg.npy", fs=250, unit="mV", kind="ecg")
    np.testing.assert_allclose(found["risk"], THEN["risk"][THEN["model"] == file], atol=1e-6)


def test_an_old_method_keeps_its_detector_however_it_is_called(tmp_path):
    old = Model.load(OLD, PLUGIN)
    old.save(tmp_path / "again.model")
    for method in (
        old.method,
        copy.deepcopy(old.method),
        Model.load(tmp_path / "again.model", PLUGIN).method,
    ):
        assert beats_seen(method) == 2
    assert beats_seen(old.method.clone()) > 70


def test_an_old_method_can_go_to_another_process():
    method = Model.load(HERE / "format_2" / "rtend-sfc.model").method
    assert pickle.loads(pickle.dumps(method)).extract(STALLED) is None
    assert len(method.clone().extract(STALLED)) > 70


def test_a_new_model_has_the_current_detector_and_a_newer_one_is_refused(tmp_path):
    path = tmp_path / "new.model"
    bench.train(str(PLUGIN), dataset=TINY, jobs=1, out=path)
    assert beats_seen(Model.load(path, PLUGIN).method) > 70
    stored = ModelFile.read(path)
    card = msgspec.structs.replace(stored.card, detector_version=DETECTOR_VERSION + 1)
    ModelFile(card, stored.state, stored.params).write(path)
    with pytest.raises(UserError, match="newer scd-bench"):
        Model.load(path, PLUGIN)
