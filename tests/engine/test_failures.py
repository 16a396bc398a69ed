"""Nothing disappears, and one method's trouble is its own."""

import numpy as np
import pytest
from support import run_bench, write_plugin
from toy_methods import Toy

from bench import UserError


def toy(**members):
    return type("Faulty", (Toy,), {"name": "faulty", "__module__": "nowhere", **members})


@pytest.mark.parametrize(
    ("members", "reason"),
    [
        ({"fit": lambda *_, **__: 1 / 0}, "test_failures.py, line"),
        ({"risk": lambda *_: 1.5}, "risk of 1.5"),
        ({"risk": lambda *_: np.inf}, "risk of inf"),
        ({"risk": lambda *_: np.nan}, "abstained on every"),
        ({"predict_proba": lambda _, windows: np.zeros(len(windows))}, "shape"),
        ({"needs": "eeg"}, "'rr' or 'ecg'"),
    ],
)
def test_a_faulty_method_is_listed_and_the_others_run(tmp_path, members, reason):
    result = run_bench(tmp_path, [toy(**members), "chance"], beats="annotated")
    scores = result.scores.set_index("method")
    assert result.failed == ("faulty",)
    assert reason in scores.loc["faulty", "reason"]
    assert scores.loc["chance", "status"] == "ok"


def test_a_method_that_kills_its_worker_fails_alone(tmp_path):
    source = """
    class Crash(bench.Method):
        name = "crash"

        def fit(self, windows, labels, groups=None):
            os._exit(9)
    """
    result = run_bench(
        tmp_path, [write_plugin(tmp_path, source), "chance"], beats="annotated", jobs=2
    )
    assert result.failed == ("crash",)
    assert set(result.predictions["method"]) == {"chance"}


def test_a_setting_that_a_copy_would_lose_is_refused(tmp_path):
    method = toy()()
    method.context_s = 300
    with pytest.raises(UserError, match="would lose context_s"):
        run_bench(tmp_path, method)


def test_an_abstention_is_kept_and_counted(tmp_path):
    shy = toy(risk=lambda _, window: 0.9 if window.rr.size % 2 else np.nan)
    result = run_bench(tmp_path, shy, beats="annotated")
    cases = result.predictions.query("label == 1")
    assert len(result.predictions) == 32
    assert 0 < cases["score"].notna().mean() < 1
    assert result.scores["sensitivity"].item() == pytest.approx(cases["score"].notna().mean())


def test_a_method_that_needs_ecg_is_listed_as_not_applicable(tmp_path):
    result = run_bench(tmp_path, ["dft-cnn", "chance"], beats="annotated")
    row = result.scores.set_index("method").loc["dft-cnn"]
    assert (row["status"], result.failed) == ("not applicable", ())
    assert "needs the ECG" in row["reason"]
    with pytest.raises(UserError, match="No method can run"):
        run_bench(tmp_path, "dft-cnn", beats="annotated")
