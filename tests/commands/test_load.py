import json
import subprocess
import sys

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from support import TINY, run_bench
from toy_methods import spy

import bench


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")


@pytest.mark.parametrize("needs", ["rr", "ecg"])
def test_load_gives_what_a_method_gets(tmp_path, needs):
    options = {"dataset": "simulated:patients=10,minutes=12", "front_end": "matched", "folds": 3}
    method, fits = spy(needs, 20)
    predictions = run_bench(tmp_path, method, seed=3, **options).predictions
    data = bench.load(needs=needs, context_s=20, seed=3, **options)
    assert len(data) == len(data.labels) == len(data.patients) == len(predictions) == 20
    for fold, ((train, test), (windows, labels, _)) in enumerate(
        zip(data.splits, fits, strict=True)
    ):
        assert data.labels[train].tolist() == labels.tolist()
        for index, window in zip(train, windows, strict=True):
            assert np.array_equal(data.windows[index].ecg, window.ecg)
            assert np.array_equal(data.windows[index].rr, window.rr)
        tested = predictions[predictions["fold"] == fold][["patient", "time_s", "label"]]
        own = data.decisions.iloc[test][list(tested)]
        assert sorted(own.values.tolist()) == sorted(tested.values.tolist())
        assert set(data.patients[train]).isdisjoint(data.patients[test])


def test_scikit_learn_takes_the_splits_and_a_method():
    data = bench.load(TINY, beats="annotated", folds=2)
    rows = [[window.rr.std()] for window in data.windows]
    method = bench.as_method("spread", LogisticRegression(), lambda window: [window.rr.std()])
    scores = [
        cross_val_score(estimator, inputs, data.labels, cv=data.splits, scoring="roc_auc")
        for estimator, inputs in ((LogisticRegression(), rows), (method, data.windows))
    ]
    assert scores[0] == pytest.approx(scores[1])
    assert "SIMULATED" in repr(data)


def test_a_cohort_of_one_class_loads_without_splits(real_data):
    data = bench.load("chf2db", data=real_data("chf2db"), horizon_s=60)
    # One of the 29 windows has too few beats.
    assert (len(data), data.labels.sum()) == (28, 0)
    with pytest.raises(bench.UserError, match="one class"):
        _ = data.splits


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"needs": "ecg", "beats": "annotated"}, "ECG waveform"),
        ({"needs": "ekg"}, "'rr' or 'ecg'"),
        ({"context_s": 0}, "1 second or more"),
        ({"protocol": "paper"}, "its own windows"),
        ({"frontend": "raw"}, "Did you mean front_end"),
    ],
)
def test_a_mistake_is_named(options, message):
    with pytest.raises(bench.UserError, match=message):
        bench.load(TINY, **options)


def test_load_and_predict_need_neither_tasks_nor_workers():
    script = "import bench, json, sys; bench.load, bench.predict; print(json.dumps([*sys.modules]))"
    modules = json.loads(subprocess.check_output([sys.executable, "-c", script]))
    assert "bench.engine.windows" in modules
    assert not {"bench.engine.task", "bench.engine.workers"} & set(modules)


def test_a_line_of_predictions_leads_to_its_window_which_plots_its_beats(tmp_path):
    method, _ = spy("rr", 30)
    result = run_bench(tmp_path, method, folds=2)
    line = result.predictions.iloc[7]
    for given in (line, 7, result.predictions[7:8], list(result.predictions.itertuples())[7]):
        assert method().risk(result.window(given)) == line["score"]
    assert len(result.window(line).plot().figure.axes) == 1
    window = result.window(line, ecg=True)
    _, beats = window.plot(0, 30).lines
    assert np.diff(beats.get_xdata()) == pytest.approx(window.rr)
    assert beats.get_ydata() == pytest.approx(
        window.ecg[(beats.get_xdata() * 250).round().astype(int)]
    )
    with pytest.raises(bench.UserError, match="lasts 30 s"):
        window.plot(500)
    with pytest.raises(bench.UserError, match="one line of"):
        result.window(result.predictions)


def test_a_result_shows_its_figures_and_warnings(tmp_path):
    class Odd(spy()[0]):
        name = "<b>"

    result = run_bench(tmp_path, [Odd, "recorder"], beats="annotated")
    page = result._repr_html_()
    assert "&lt;b&gt;" in page and "<b>" not in page
    for shown in (page, repr(result)):
        assert f"{result.scores['auroc'][0]:.3f} [" in shown
        assert "SIMULATED" in shown and "recorder: not applicable" in shown
