"""Files in each released format must open for ever. Add to `format_N`, and never rewrite it."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from loopback import serving
from sklearn.metrics import roc_auc_score
from support import TINY, plugin_module
from tiny_database import STEPS, fetch
from wfdb_writing import write_checksums, write_record

import bench
from bench import Model, Window
from bench.commands.models.file import ModelFile
from bench.engine.tuning.space import Space
from bench.engine.tuning.study import TuningStudy, open_storage

FORMAT_1 = Path(__file__).parent / "format_1"
FORMAT_2 = Path(__file__).parent / "format_2"
PAPERS = ["tcn-fusion", "sv-svm", "dft-cnn", "lcd-te-svm", "rtend-svm", "rtend-sfc", "rtend-nfc"]


def test_a_run_of_format_1_can_be_reported(cli, tmp_path):
    shutil.copytree(FORMAT_1 / "run", tmp_path / "run")
    assert cli("report", "run")[0] == 0
    stored = pd.read_csv("run/predictions.csv")
    expected = roc_auc_score(stored["label"], stored["score"])
    assert pd.read_csv("run/scores.csv")["auroc"].item() == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_a_model_of_format_1_scores_as_it_did():
    model = Model.load(FORMAT_1 / "heart-rate.model")
    # An older scikit-learn cannot run the logistic regression of a newer one.
    pytest.importorskip("sklearn", minversion=model.card.libraries["scikit-learn"])
    method = model.method
    rr = np.full(750, 0.8)
    risk = method.predict_proba([Window(np.empty(0), 0.0, rr, rr.cumsum(), 600.0)])[0, 1]
    assert risk == pytest.approx(0.27096154)


def test_a_store_of_format_1_keeps_its_rows_and_loses_its_old_pages(cli, tmp_path):
    shutil.unpack_archive(FORMAT_1 / "leaderboard.zip", "leaderboard")
    (then,) = map(pd.read_csv, Path("leaderboard").glob("tables/*/ranking.csv"))
    stored = {path: path.read_bytes() for path in Path("leaderboard").glob("store/*/*")}
    assert cli("publish")[0] == cli("publish", "--check")[0] == cli("report", "leaderboard")[0] == 0
    now = bench.published("leaderboard")
    assert now["method"].tolist() == then["Method"].tolist() == ["heart-rate", "chance"]
    assert now["auroc"].tolist() == pytest.approx(then["AUROC"].tolist(), abs=1e-5)
    assert "| heart-rate (baseline) | 1.00 [" in Path("leaderboard/README.md").read_text("utf-8")
    assert stored == {path: path.read_bytes() for path in Path("leaderboard").glob("store/*/*")}
    assert not [*tmp_path.glob("leaderboard/story.md"), *tmp_path.glob("leaderboard/tables/*/*")]


def test_studies_of_format_1_open_whole_and_outlast_a_new_sweep(cli, tmp_path):
    shutil.unpack_archive(FORMAT_1 / "study.zip", "tuned")
    then = pd.read_csv("tuned/tuning/trials.csv")
    with open_storage(tmp_path / "tuned/studies.db") as storage:
        names = [study.study_name for study in storage.get_all_studies()]
    flags = ["--dataset", TINY, "--folds", 2, "--trials", 1, "--jobs", 1, "--no-plots"]
    assert cli("tune", "--method", "heart-rate", *flags, "--out", "tuned")[0] == 0
    space = Space(plugin_module("methods", "heart_rate").HeartRate())
    with open_storage(tmp_path / "tuned/studies.db") as storage:
        trials = [
            t
            for name in names
            for t in TuningStudy.open(storage, name, space, 0, False).finished(9)
        ]
    assert [trial.value for trial in trials] == then["inner_auroc"].tolist()
    assert [f"C={trial.params['C']}" for trial in trials] == then["params"].tolist()


@pytest.mark.parametrize(
    ("archive", "run"), [("run", "."), ("suite", "arrhythmia"), ("study", ".")]
)
def test_a_folder_of_format_2_is_reported_with_the_scores_that_it_had(cli, archive, run):
    shutil.unpack_archive(FORMAT_2 / f"{archive}.zip", "old")
    scores = Path("old", run, "scores.csv")
    then, stored = pd.read_csv(scores), scores.with_name("predictions.csv").read_bytes()
    scores.unlink()
    assert cli("report", "old")[0] == 0
    pd.testing.assert_frame_equal(pd.read_csv(scores)[then.columns], then, atol=1e-5)
    assert scores.with_name("predictions.csv").read_bytes() == stored


def test_a_store_of_format_2_keeps_its_figures_and_takes_a_suite_of_its_release(cli):
    """`published.csv` is what `bench.published` of that release gave for the store."""
    shutil.unpack_archive(FORMAT_2 / "leaderboard.zip", "leaderboard")
    shutil.unpack_archive(FORMAT_2 / "suite.zip", "suite")
    then = pd.read_csv(FORMAT_2 / "published.csv").set_index(["method", "board"])
    added = pd.read_csv("suite/summary.csv").set_index(["method", "board"])
    stored = {path: path.read_bytes() for path in Path("leaderboard").glob("store/*/*")}
    assert cli("publish", "suite")[0] == cli("publish", "--check")[0] == 0
    now = bench.published("leaderboard").set_index(["method", "board"])
    assert set(now.columns) >= set(then.columns) and len(now) == len(then) + len(added)
    figures = then.select_dtypes("number").dropna(axis=1, how="all")
    found = now.loc[figures.index, figures.columns].astype(float)
    pd.testing.assert_frame_equal(found, figures.astype(float), atol=1e-5)
    found = now.loc[now["suite"] == "small", "auroc"]
    assert found.tolist() == pytest.approx(added["auroc"].tolist(), abs=1e-5)
    assert stored == {path: path.read_bytes() for path in stored}


def test_studies_of_format_2_give_their_best_trial_under_a_renamed_parameter(tmp_path):
    shutil.unpack_archive(FORMAT_2 / "study.zip", tmp_path)
    then = pd.read_csv(tmp_path / "tuning/trials.csv")
    space = Space(plugin_module("methods", "ecg_markers").EcgMarkers())
    with open_storage(tmp_path / "studies.db") as storage:
        names = [study.study_name for study in storage.get_all_studies()]
        studies = [TuningStudy.open(storage, name, space, 0, False) for name in names]
        trials = [trial for study in studies for trial in study.finished(9)]
        assert [study.best(9).prior_sd for study in studies] == [0.3] * 3
    assert [trial.value for trial in trials] == then["inner_auroc"].tolist()
    values = [space.method(trial.params).prior_sd for trial in trials]
    assert [f"freedom={value}" for value in values] == then["params"].tolist()


def test_a_partial_download_of_format_1_is_read_and_resumed(tmp_path):
    shutil.unpack_archive(FORMAT_1 / "download.zip", tmp_path / "data")
    write_checksums(write_record(tmp_path / "served", "nsrdb", "r1", STEPS, [100, 300]))
    with serving(tmp_path / "served") as server:
        fetch(tmp_path / "data", [(1000, 1400), (5000, 5300)])
    assert server.requests == [("r1.dat", "bytes=15600-15899")]


def write_ecg_with_early_beats(path):
    """13 min at 250 Hz. One beat in six is early, and there is noise for a mask to act on."""
    rng = np.random.default_rng(0)
    rr = rng.normal(0.85, 0.02, 1000) * np.where(rng.random(1000) < 1 / 6, 0.75, 1)
    time_s, beats_s = np.arange(13 * 60 * 250) / 250, rr.cumsum() - rr[0]
    since_s = time_s - beats_s[np.searchsorted(beats_s, time_s, side="right") - 1]
    waves = ((1.0, 0.1, 0.014), (-0.25, 0.14, 0.012), (0.3, 0.36, 0.045))
    ecg = sum(mv * np.exp(-0.5 * ((since_s - at_s) / width_s) ** 2) for mv, at_s, width_s in waves)
    np.savetxt(path, ecg + rng.normal(0, 0.02, ecg.size), fmt="%.3f")


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize(
    ("folder", "name"),
    [(FORMAT_1, name) for name in PAPERS]
    + [(FORMAT_2, name) for name in pd.read_csv(FORMAT_2 / "risks.csv")["method"].unique()],
    ids=lambda value: getattr(value, "name", value),
)
def test_a_model_of_an_older_format_scores_as_it_did(cli, folder, name):
    """`risks.csv` is what the release that wrote the models predicts for this ECG."""
    write_ecg_with_early_beats("ecg.txt")
    options = ["--fs", 250, "--unit", "mV", "--kind", "ecg", "--out", "risk.csv"]
    code, output = cli(
        "predict", folder / f"{name}.model", "ecg.txt", "--plugins", folder, *options
    )
    if code and "cannot score with" in output:
        # Only a scikit-learn older than the model's may refuse it.
        then = ModelFile.read(folder / f"{name}.model").card.libraries["scikit-learn"]
        pytest.importorskip("sklearn", minversion=then)
    assert code == 0, output
    assert ("other features than it was trained on" in output) == (name == "seeded")
    found, expected = pd.read_csv("risk.csv"), pd.read_csv(folder / "risks.csv")
    expected = expected[expected["method"] == name]
    assert found["time_s"].tolist() == expected["time_s"].tolist()
    # The networks compute in single precision, whose last digits depend on the processor.
    np.testing.assert_allclose(found["risk"], expected["risk"], atol=1e-6, equal_nan=False)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_a_model_of_format_2_can_be_saved_again_with_a_plugin_that_has_moved(tmp_path):
    plugin = shutil.copy(FORMAT_2 / "own_parts.py", tmp_path / "moved.py")
    old = Model.load(FORMAT_2 / "own-parts.model", plugin)
    old.save(tmp_path / "model")
    new = Model.load(tmp_path / "model", plugin)
    assert (old.card.format_version, new.card.format_version, new.method.lags) == (2, 3, (1, 3))
    rr = np.random.default_rng(0).normal(0.8, 0.05, 70)
    windows = [Window(np.empty(0), 0.0, rr, rr.cumsum(), 60.0)]
    assert np.array_equal(new.method.predict_proba(windows), old.method.predict_proba(windows))
