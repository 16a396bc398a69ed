import sqlite3
from contextlib import closing

import optuna
import pandas as pd
import psutil
import pytest
from support import TINY, start_bench, wait_until
from toy_methods import Toy

from bench import Range, UserError
from bench.commands.options import Options
from bench.commands.tune import tune_with
from bench.core.storage.cache import Cache
from bench.engine.tuning.study import open_storage

TWELVE = "simulated:patients=12,minutes=13"


def tune(out, method, trials, dataset=TWELVE, folds=2, plots=False, **more):
    options = {"dataset": dataset, "beats": "annotated", "jobs": 1, "plots": plots, "out": out}
    return tune_with(Options(method=[method], folds=folds, **options), trials=trials, **more)


def trials_of(out):
    return pd.read_csv(out / "tuning" / "trials.csv")


def tunable(**members):
    def __init__(self, level=0.5, device="cpu"):
        self.level, self.device = level, device

    space = {"name": "tunable", "search_space": {"level": Range(0.0, 1.0)}, "__init__": __init__}
    return type("Tunable", (Toy,), {"__module__": "nowhere", **space, **members})


def test_no_outer_test_patient_reaches_a_trial(tmp_path, monkeypatch):
    from bench.engine.tuning.sweep import Tuner

    study, seen = [None], {}

    def note(windows):
        seen.setdefault(study[0], set()).update(window.rr.tobytes() for window in windows)

    def one_search_at_a_time(self, row, searches, number, run_trial=Tuner._run_trial):
        for search in searches:
            study[0] = search.study.study_name.split(", ")[1]
            run_trial(self, row, [search], number)
        study[0] = None

    monkeypatch.setattr(Tuner, "_run_trial", one_search_at_a_time)
    tested = []

    def fit(self, windows, labels, groups=None):
        note(windows)
        if study[0] is None:
            tested.append(set())

    def risk(self, window):
        note([window])
        if study[0] is None:
            tested[-1].add(window.rr.tobytes())
        return self.level / (1 + window.rr.mean())

    tune(tmp_path, tunable(fit=fit, risk=risk), trials=3)
    for fold in (0, 1):
        assert len(tested[fold]) == 18
        assert seen[f"repeat 0 fold {fold}"] == tested[1 - fold]
        assert not seen[f"repeat 0 fold {fold}"] & tested[fold]


@pytest.mark.slow
def test_tuning_on_no_effect_stays_at_chance(tmp_path):
    null = "simulated:effect=0,patients=60,minutes=13"
    scores = tune(tmp_path, "sv-svm", 8, dataset=null, folds=3).scores.set_index("method")
    tuned = scores.loc["sv-svm (tuned)"]
    assert tuned["auroc_low"] < 0.5 < tuned["auroc_high"]
    assert scores["trials"].to_dict() == {"sv-svm": 0, "sv-svm (tuned)": 8}


def test_a_sweep_starts_with_the_defaults_reuses_features_and_recommends(cli, tmp_path, traced):
    plugin, trace = traced
    tune(tmp_path / "run", plugin, 4, plots=True)
    trials = trials_of(tmp_path / "run")
    assert set(trials.query("trial == 0")["params"]) == {"C=1.0"}
    assert trials.groupby("study").size().tolist() == [4, 4, 4]
    assert len(list(trace.glob("extract-*"))) == 36 + 3
    assert len(list((tmp_path / "run" / "tuning").glob("traced-*.png"))) == 2
    spec = (tmp_path / "run" / "tuning" / "recommended.txt").read_text().strip()
    best = trials.loc[trials.query("study == 'all patients'")["inner_auroc"].idxmax(), "params"]
    assert spec == f"plugins/traced.py:{best}".removesuffix(":C=1.0")
    flags = ["--dataset", TINY, "--jobs", 1, "--out", "model"]
    assert cli("train", "--method", spec, *flags)[0] == 0


def test_each_fold_is_refitted_with_its_best_trial(tmp_path):
    def risk(self, window):
        pulse = 1 / (1 + window.rr.mean())
        return pulse if self.level > 0.5 else 1 - pulse

    strong = "simulated:effect=3,patients=24,minutes=13"
    result = tune(tmp_path, tunable(risk=risk), 6, dataset=strong)
    auroc = result.scores.set_index("method")["auroc"]
    assert auroc["tunable"] < 0.3
    assert auroc["tunable (tuned)"] == pytest.approx(1 - auroc["tunable"])


def test_failed_trials_are_recorded_and_poor_neural_ones_pruned(tmp_path):
    def risk(self, window):
        if self.level > 0.8:
            raise FloatingPointError("diverged")
        pulse = 1 / (1 + window.rr.mean())
        return pulse if self.level >= 0.25 else 1 - pulse

    result = tune(tmp_path, tunable(risk=risk), 10, dataset="simulated:effect=3,minutes=12")
    trials = trials_of(tmp_path)
    assert result.failed == ()
    assert set(trials["state"]) == {"complete", "fail", "pruned"}
    assert trials.query("state == 'fail'")["failure"].str.contains("diverged").all()
    assert len(trials) == 30


def test_the_timeout_ends_a_sweep_and_the_row_says_how_far_it_got(tmp_path, traced):
    scores = tune(tmp_path, traced[0], 50, timeout_s=0).scores.set_index("method")
    assert scores.loc["traced (tuned)", "trials"] == 1


def test_a_killed_sweep_ends_with_the_trials_of_an_undisturbed_one(tmp_path, traced):
    plugin, trace = traced
    flags = ["--dataset", TWELVE, "--beats", "annotated", "--folds", 2, "--jobs", 1, "--no-plots"]
    (trace / "hold-fit-24").touch()
    with start_bench(
        "tune", "--method", plugin, "--trials", 5, *flags, "--out", tmp_path / "a"
    ) as sweep:
        wait_until(lambda: any(trace.glob("held-*")), sweep)
        with pytest.raises(UserError, match="Another tune command"):
            tune(tmp_path / "a", plugin, 5)
        sweep.kill()
    (trace / "hold-fit-24").unlink()
    resumed = tune(tmp_path / "a", plugin, 5).predictions
    Cache.default().clear()
    assert tune(tmp_path / "b", plugin, 5).predictions.equals(resumed)
    assert trials_of(tmp_path / "a").equals(trials_of(tmp_path / "b"))
    with open_storage(f"sqlite:///{tmp_path / 'a' / 'studies.db'}") as storage:
        for name in optuna.get_all_study_names(storage):
            trials = optuna.load_study(study_name=name, storage=storage).trials
            assert [trial.state.name for trial in trials] == ["COMPLETE"] * 5


@pytest.mark.parametrize(
    ("method", "more", "message"),
    [
        ("chance", {}, "nothing to tune"),
        ("heart-rate:C=2", {}, "nothing to tune"),
        ("heart-rate", {"storage": "studies.db"}, "SQLAlchemy URL"),
    ],
)
def test_a_sweep_that_cannot_start_says_why(tmp_path, method, more, message):
    with pytest.raises(UserError, match=message):
        tune(tmp_path, method, 2, **more)


@pytest.mark.parametrize("folder", ["a{b}", "what?", "100%", "%41 #x"])
def test_studies_lie_in_a_folder_of_any_name_and_are_closed(tmp_path, folder):
    out = tmp_path / folder
    tune(out, "heart-rate", 1)
    assert [path.name for path in tmp_path.iterdir()] == [folder]
    assert not [file for file in psutil.Process().open_files() if str(out) in file.path]
    with closing(sqlite3.connect(out / "studies.db")) as database:
        assert database.execute("select count(*) from trials").fetchone() == (3,)
