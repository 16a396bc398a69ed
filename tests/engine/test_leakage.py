"""The promises that make a score worth trusting."""

import numpy as np
import pandas as pd
import pytest
from support import run_bench, write_plugin
from toy_methods import Toy, spy

from bench import FeatureMethod
from bench.engine.task import _opaque_numbers


class Memoriser(FeatureMethod):
    """Looks up the label of the training window whose beats look most alike."""

    name = "memoriser"
    context_s = 600

    def extract(self, window):
        steps = np.diff(window.rr)
        return [np.median(window.rr), np.median(np.abs(steps)), np.percentile(window.rr, 75)]

    def estimator(self):
        from sklearn.neighbors import KNeighborsClassifier
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import StandardScaler

        return make_pipeline(StandardScaler(), KNeighborsClassifier(1))


def test_memorising_patients_pays_only_where_they_cross_the_split(tmp_path, one_permutation):
    null = {"dataset": "simulated:effect=0,patients=80,minutes=20", "beats": "annotated"}
    fair = run_bench(tmp_path, Memoriser, "inter-patient", **null).scores.iloc[0]
    leaky = run_bench(tmp_path, Memoriser, "cross-validation", **null).scores.iloc[0]
    assert fair["auroc_low"] < 0.5 < fair["auroc_high"]
    assert fair["auroc"] == pytest.approx(0.5, abs=0.12)
    assert leaky["auroc"] > 0.85
    assert "leak" in (tmp_path / "leaderboard.md").read_text().lower()


@pytest.mark.parametrize("options", [{}, {"repeats": 2}, {"leave_one_out": True}])
def test_no_patient_crosses_a_stored_split(tmp_path, options):
    predictions = run_bench(tmp_path, "chance", beats="annotated", **options).predictions
    splits = pd.read_csv(tmp_path / "splits.csv")
    key = ["repeat", "fold", "patient"]
    assert not splits.duplicated(key).any()
    assert len(splits) == 8 * {"repeats": 10, "leave_one_out": 8}.get(next(iter(options), ""), 5)
    assert set(predictions.merge(splits, on=key, how="left")["role"]) == {"test"}


SPOILT = """
from dataclasses import replace
from support import plugin_module

@dataclass(frozen=True)
class Spoilt(bench.data.EcgSource):
    source: object
    from_s: float
    fs = 250

    def read(self, start, stop):
        samples = self.source.read(start, stop)
        late = np.arange(start, stop) >= self.from_s * self.fs
        return np.where(late, 3 * np.sin(np.arange(start, stop) / 9), samples)

@dataclass
class Data(bench.Dataset):
    name = "spoilt"
    simulated = True
    from_s: float = 1e9

    def recordings(self, folder):
        source = plugin_module("datasets", "simulated").Simulated(patients=8, minutes=13)
        first, *others = sorted(source.recordings(folder), key=lambda r: r.onset_s is None)
        return [replace(first, ecg=Spoilt(first.ecg, self.from_s)), *others]
"""


class BatchMean(Toy):
    """Would pass later signal to earlier decisions, if it were given them together."""

    name = "batch-mean"

    def predict_proba(self, windows):
        return np.tile(super().predict_proba(windows).mean(axis=0), (len(windows), 1))


def test_signal_after_a_decision_changes_no_score(tmp_path):
    methods = ["sv-svm", "lcd-te-svm", "rtend-svm", "dft-cnn", "recorder", BatchMean]
    data = write_plugin(tmp_path, SPOILT)
    clean = run_bench(tmp_path / "a", methods, dataset=data, folds=2).predictions
    spoilt = run_bench(tmp_path / "b", methods, dataset=f"{data}:from_s=690", folds=2).predictions
    patient = clean["patient"] == clean.loc[clean["label"] == 1, "patient"].min()
    earlier, later = patient & (clean["time_s"] <= 690), patient & (clean["time_s"] > 690)
    assert earlier.sum() == 2 * len(methods)
    assert clean["score"][earlier].notna().all()
    assert clean["score"][earlier].equals(spoilt["score"][earlier])
    assert (clean["score"][later] != spoilt["score"][later]).all()


def test_an_estimator_that_looks_across_its_batch_fails(tmp_path):
    class Centred:
        def fit(self, rows, labels):
            return self

        def decision_function(self, rows):
            return (rows - rows.mean(axis=0))[:, 0] * 100

    class Transductive(Memoriser):
        name = "transductive"

        def estimator(self):
            return Centred()

    result = run_bench(tmp_path, Transductive, beats="annotated")
    assert "others in its batch" in result.scores["reason"].item()


def test_patient_numbers_and_window_order_do_not_follow_the_class(tmp_path):
    method, fits = spy()
    run_bench(tmp_path, method, dataset="simulated:patients=40,minutes=13", beats="annotated")
    for _, labels, groups in fits:
        assert groups.dtype.kind == "i"
        assert abs(np.corrcoef(labels, groups)[0, 1]) < 0.6
        assert np.count_nonzero(np.diff(groups)) > 2 * np.unique(groups).size


def test_patient_numbers_do_not_follow_names_that_start_with_the_database():
    patients = [f"{database}/{n:02}" for database in ("svdb", "vfdb") for n in range(40)]
    numbers = _opaque_numbers(patients, 0)
    assert sorted(numbers) == list(range(80))
    assert abs(np.corrcoef(numbers, np.arange(80) >= 40)[0, 1]) < 0.35


def test_the_clock_of_annotated_beats_does_not_name_the_database(tmp_path, real_data):
    method, fits = spy()
    options = {"dataset": "sddb+nsrdb", "data": real_data("sddb", "nsrdb"), "horizon_s": 120}
    run_bench(tmp_path, method, beats="annotated", **options)
    windows, labels, _ = fits[0]
    ticks = np.concatenate([[window.rr, window.rr_times_s] for window in windows], axis=1) * 128
    assert set(labels) == {0, 1}
    assert ticks == pytest.approx(ticks.round(), abs=1e-6)


def test_all_methods_get_the_same_decisions_and_splits(tmp_path):
    predictions = run_bench(tmp_path, ["chance", "sv-svm", "recorder"]).predictions
    columns = ["repeat", "fold", "patient", "time_s", "label"]
    first, *others = (part[columns].to_numpy() for _, part in predictions.groupby("method"))
    assert len(others) == 2
    assert all(np.array_equal(first, other) for other in others)
