"""The papers' exact designs, run on records written in the layout of sddb and nsrdb."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import plugin_module, run_bench
from wfdb_writing import write_sddb_and_nsrdb

from bench import FeatureMethod, Method
from bench.core.plugins.registry import Registry
from bench.results.files import read_run

pytestmark = pytest.mark.usefixtures("one_permutation")

METHODS = Registry("method", Method).classes
TABLE_3 = [
    "31 33 39 48 50",
    "32 37 46 47 52",
    "39 47 50 51 52",
    "31 32 34 36 44",
    "30 36 37 41 50",
    "33 39 45 47 52",
    "34 37 41 46 50",
    "34 36 39 43 44",
    "41 43 50 51 52",
    "39 44 46 50 52",
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_sddb_and_nsrdb(tmp_path_factory.mktemp("physionet"))


class Threshold:
    def fit(self, rows, labels):
        self.middle = np.mean(rows)

    def decision_function(self, rows):
        return self.middle - rows[:, 0]


def reproduce(out, folder, name):
    """Run a paper's headline design with a quick learner. Gives its run, predictions and splits."""
    real, rates, histories_s = METHODS[name], set(), set()
    experiment = real.paper.experiments[0]

    def noted_splits(cohort, seed):
        splits = experiment.splits(cohort, seed)
        histories_s.update(
            d.time_s - d.recording.start_s for s in splits for d in (*s.train, *s.test)
        )
        return splits

    class Quick(FeatureMethod):
        # Finding beats takes most of the time, and only rtend's design counts them.
        needs, context_s = real.needs, real.context_s if "rtend" in name else 10
        paper = replace(real.paper, experiments=[replace(experiment, splits=noted_splits)])

        def extract(self, window):
            rates.add(window.fs)
            return np.tile(window.rr[:, None], (2, 1)) if "rtend" in name else [window.rr.mean()]

        def estimator(self):
            return Threshold()

    Quick.name = "quick"
    # The inter-patient row beside it is not under test, so one decision a patient will do.
    assert run_bench(out, Quick, "paper", dataset=None, data=folder, horizon_s=30).failed == ()
    assert min(histories_s) >= real.context_s - 1e-6
    assert real.needs == "rr" or real.paper.fs in rates
    run = read_run(out)
    headline = run.record.rows[0]
    assert (headline.design.dataset, headline.design.beats) == ("sddb+nsrdb", "detected")
    tables = (run.predictions, run.splits)
    return headline.design, *(t[t["design"] == headline.design_name] for t in tables)


def counts(splits):
    """The distinct numbers of training cases and controls, and test cases and controls."""
    kinds = splits["role"] + " " + splits["patient"].str.split("/").str[0]
    table = pd.crosstab([splits["repeat"], splits["fold"]], kinds)
    order = ["train sddb", "train nsrdb", "test sddb", "test nsrdb"]
    return set(map(tuple, table.reindex(columns=order, fill_value=0).to_numpy().tolist()))


def leads_min(predictions):
    return sorted(set(predictions["lead_s"].dropna() / 60))


def test_huang(tmp_path, folder):
    design, predictions, splits = reproduce(tmp_path, folder, "tcn-fusion")
    assert (design.fs, design.leaks_patients) == (250, False)
    assert counts(splits) == {(13, 13, 5, 5)}
    assert predictions.groupby(["repeat", "fold", "label"]).size().tolist() == [50] * 120
    for (repeat, fold), tested in predictions.query("label == 1").groupby(["repeat", "fold"]):
        assert set(tested["patient"]) == {f"sddb/{n}" for n in TABLE_3[repeat].split()}
        assert leads_min(tested) == list(range(10 * fold, 10 * fold + 10))


def test_yang(tmp_path, folder):
    design, predictions, splits = reproduce(tmp_path, folder, "sv-svm")
    assert (design.fs, design.leaks_patients) == (128, False)
    assert {(a + c, b + d, c) for a, b, c, d in counts(splits)} == {(20, 18, 4)}
    assert predictions.groupby(["repeat", "tag"]).size().tolist() == [38] * 70
    assert leads_min(predictions) == [0, 10, 20, 30, 40, 50, 60]


def test_karna(tmp_path, folder):
    design, predictions, splits = reproduce(tmp_path, folder, "dft-cnn")
    assert (design.fs, design.leaks_patients) == (128, False)
    assert counts(splits) == {(10, 8, 10, 10)}
    assert predictions.groupby(["repeat", "tag"]).size().tolist() == [20] * 180
    assert leads_min(predictions) == list(range(4, 90, 5))


def test_the_lcd_study(tmp_path, folder):
    design, predictions, splits = reproduce(tmp_path, folder, "lcd-te-svm")
    assert design.leaks_patients
    assert counts(splits) == {(20, 0, 1, 0)}
    assert predictions.groupby(["label", "lead_s"]).size().to_dict() == {
        (0, 1200): 20,
        (1, 900): 20,
    }


def test_murugappan(tmp_path, folder):
    design, predictions, splits = reproduce(tmp_path, folder, "rtend-svm")
    assert (design.fs, design.leaks_patients) == (250, True)
    assert splits["fold"].nunique() == 10
    assert predictions.groupby("patient").size().tolist() == [82] * 38
    assert leads_min(predictions) == [5]


def test_the_real_method_runs_its_exact_design_and_its_variants(tmp_path, folder, monkeypatch):
    # `test_murugappan` runs this design on all the patients.
    for dataset in (
        plugin_module("datasets", "sddb").Sddb,
        plugin_module("datasets", "nsrdb").Nsrdb,
    ):
        monkeypatch.setattr(dataset, "records", dataset.records[:3])
    options = {"dataset": None, "data": folder, "horizon_s": 30, "variants": True}
    result = run_bench(tmp_path, ["rtend-sfc", "chance"], "paper", **options)
    rows = {(row.method, row.design_name): row for row in read_run(tmp_path).record.rows}
    assert result.failed == ()
    assert rows["chance", "paper"].status == "not applicable"
    assert rows["rtend-sfc:features=hurst", "10-fold over beats"].design.claims[0].value == 0.8289
    assert rows["rtend-sfc", "inter-patient"].status == "ok"
    assert (tmp_path / "features.csv").exists()
    own, headline = (
        rows["rtend-sfc", e.name] for e in METHODS["rtend-sfc"].paper.experiments[::-1]
    )
    assert (own.status, own.design.fs, own.design.claims[0].value) == ("ok", None, 0.8026)
    assert (own.params["resample"], len(own.params["features"])) == (False, 4)
    assert (headline.params["resample"], headline.design.fs) == (True, 250)


@pytest.mark.parametrize("name", [name for name, method in METHODS.items() if method.paper])
def test_a_headline_claim_states_its_lead_time(name):
    headline = METHODS[name].paper.experiments[0].claims[0]
    assert re.search(r"(\d+ min|minute \d+) before VF", headline.name)


def test_a_claim_is_not_shown_for_other_parameters(tmp_path):
    options = {"dataset": "simulated:patients=6,minutes=31", "beats": "annotated", "horizon_s": 30}
    run_bench(tmp_path, ["lcd-te-svm", "lcd-te-svm:C=3"], "paper", **options)
    rows = [r for r in read_run(tmp_path).record.rows if r.design_name == "segment 4 against 5"]
    assert [row.design.claims[0].value for row in rows] == [0.8684, None]


@pytest.mark.slow
def test_sv_svm_lands_near_its_paper(tmp_path, real_data):
    class Headline(METHODS["sv-svm"]):
        name = "headline"
        paper = replace(
            METHODS["sv-svm"].paper, experiments=METHODS["sv-svm"].paper.experiments[:1]
        )

    options = {"dataset": "sddb+nsrdb", "beats": "annotated", "data": real_data("sddb", "nsrdb")}
    scores = run_bench(tmp_path, Headline, "paper", **options).scores
    assert scores["accuracy"].item() == pytest.approx(0.9122, abs=0.04)
