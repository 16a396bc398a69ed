"""The follow-up protocol, from a manifest to its page."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from lifelines.utils import concordance_index
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import cross_val_score
from support import run_bench

import bench
from bench.core.plugins.registry import Registry
from bench.data import FollowUp
from bench.results.reporting.follow_up_wording import doubts_about_clinical
from benchmarks.clinic import Clinic
from benchmarks.follow_up import SCENARIOS, added_value, write_clinic

PROTOCOL = "follow-up:days=1460,windows=3"


@pytest.fixture(scope="module")
def manifest(tmp_path_factory):
    """80 patients with lists of intervals. p0003's is too short, and p0004 has none."""
    folder = tmp_path_factory.mktemp("clinic")
    clinic, lines = Clinic(80, rate=1.5, per_year=0.08), []
    for one, recording in zip(clinic.follow_up(None), clinic.recordings(None), strict=True):
        rr_ms = 1000 * np.diff(recording.beats.times_s())[: 99 if one.patient == "p0003" else None]
        np.savetxt(folder / f"{one.patient}.rr", rr_ms, "%d")
        lines.append(
            [f"{one.patient}.rr", one.patient, one.outcome, one.days, one.clinical["lvef"]]
        )
    table = pd.DataFrame(lines, columns=["path", "patient", "outcome", "follow_up_days", "lvef"])
    table.loc[::7, "lvef"], table.loc[4, "path"] = np.nan, ""
    table.assign(sex=["F", "m", "", "M"] * 20).to_csv(folder / "cohort.csv", index=False)
    return folder / "cohort.csv"


@pytest.fixture(scope="module")
def result(manifest):
    out = manifest.parent / "run"
    return run_bench(out, "heart-rate", PROTOCOL, dataset=manifest, clinical="lvef", plots=True)


def risks(result, method):
    return result.predictions.query("method == @method").groupby("patient")["score"].mean()


@pytest.mark.parametrize(
    ("outcome", "labels"), [("event", [1, 1, 0]), ("none", [-1, 0, 0]), ("other", [-1, -1, 0])]
)
def test_the_class_just_before_on_and_after_the_horizon(outcome, labels):
    assert [FollowUp("a", outcome, days).label(365) for days in (364, 365, 366)] == labels


def test_patients_of_neither_class_are_scored_once_and_never_trained_on(result, manifest):
    table = pd.read_csv(manifest, index_col="patient").drop(["p0003", "p0004"])
    early = table["follow_up_days"] < 1460
    labels = (early * np.where(table["outcome"] == "event", 1, -1)).to_dict()
    assert set(labels.values()) == {-1, 0, 1}
    for method, own in result.predictions.groupby("method"):
        assert dict(zip(own["patient"], own["label"], strict=True)) == labels
        assert set(own.groupby("patient").size()) == {3 if method == "heart-rate" else 1}
    splits = pd.read_csv(result.out / "splits.csv")
    assert not splits.duplicated(["fold", "patient"]).any()
    assert set(splits.query("role == 'train'")["patient"].map(labels)) == {0, 1}


def test_the_scores_are_those_of_each_patients_mean_risk(result):
    patients = result.predictions.drop_duplicates("patient").set_index("patient").sort_index()
    known, scores = patients["label"] >= 0, result.scores.set_index("method")
    for method, line in scores.iterrows():
        risk = risks(result, method)
        assert line["auroc"] == pytest.approx(roc_auc_score(patients["label"][known], risk[known]))
        days, event = patients["follow_up_days"], patients["outcome"] == "event"
        assert line["harrell_c"] == pytest.approx(concordance_index(days, -risk, event))
        assert (line["patients_left_out"], line["patients_not_scored"]) == ((~known).sum(), 2)
    mean = (risks(result, "heart-rate") + risks(result, "clinical")) / 2
    np.testing.assert_allclose(risks(result, "heart-rate + clinical"), mean)
    both = scores.loc["heart-rate + clinical"]
    assert both["added_auroc"] == pytest.approx(both["auroc"] - scores.loc["clinical", "auroc"])
    assert both["added_auroc_low"] > 0 and both["added_verdict"] == "gain"


def test_the_clinical_row_learns_all_it_knows_from_training_patients(result, manifest):
    lvef = pd.read_csv(manifest, index_col="patient")[["lvef"]]
    lines = result.predictions.query("method == 'clinical'").set_index("patient")
    for fold, test in lines.groupby("fold"):
        train = lines[(lines["fold"] != fold) & (lines["label"] >= 0)]
        filled = lvef.fillna(lvef.loc[train.index].median())
        scaled = (filled - filled.loc[train.index].mean()) / filled.loc[train.index].std(ddof=0)
        model = LogisticRegression(class_weight="balanced").fit(
            scaled.loc[train.index], train["label"]
        )
        np.testing.assert_allclose(test["score"], model.predict_proba(scaled.loc[test.index])[:, 1])


def test_clinical_columns_change_nothing_for_a_method(result, manifest, tmp_path, empty_cache):
    alone = run_bench(tmp_path / "run", "heart-rate", PROTOCOL, dataset=manifest)
    assert alone.scores["method"].tolist() == ["heart-rate"]
    assert risks(alone, "heart-rate").equals(risks(result, "heart-rate"))


def test_a_patient_without_an_answer_keeps_the_clinical_risk(manifest, tmp_path):
    def slow(window):
        return [window.rr.mean()] if window.rr.mean() > 0.75 else None

    method = bench.as_method("slow", LogisticRegression(), features=slow, context_s=60)
    found = run_bench(tmp_path, method, PROTOCOL, dataset=manifest, clinical=["LVEF", "sex"])
    silent = risks(found, "slow").isna()
    assert 5 < silent.sum() < 50
    assert risks(found, "slow + clinical")[silent].equals(risks(found, "clinical")[silent])
    assert found.scores.set_index("method").loc["slow", "coverage"] < 1


def test_no_gain_is_claimed_over_a_clinical_row_that_fell_below_chance():
    found = added_value(SCENARIOS["Nothing predicts, 150 patients"], 23)
    assert found["added_auroc_low"] > 0 and found["auroc_low"] < 0.5
    assert found["added_verdict"] == "inconclusive"


def test_a_method_and_its_row_with_clinical_are_one_try(result):
    assert result.scores["tries"].max() == 1


@pytest.mark.parametrize(("auroc", "said"), [(0.41, "below 0.5"), (0.65, ""), (0.97, "perfect")])
def test_a_doubtful_clinical_row_gets_a_warning(auroc, said):
    warning = " ".join(doubts_about_clinical(auroc))
    assert said in warning and bool(warning) == bool(said)


def test_the_page_leads_with_the_added_value_and_can_be_rebuilt_and_published(result, cli):
    page = (result.out / "leaderboard.md").read_text(encoding="utf-8")
    assert re.search(r"^\| .*", page, re.MULTILINE)[0].startswith("| Method | AUROC minus clinical")
    assert "1 patient, as no recording lasts the 600 s" in page
    plots = list(result.out.glob("plots/incidence-*.svg"))
    assert len(plots) == 3 and "Number at risk" in plots[0].read_text(encoding="utf-8")
    assert cli("report", result.out)[0] == 0
    assert (result.out / "leaderboard.md").read_text(encoding="utf-8") == page
    code, output = cli("publish", result.out, "--out", "board")
    assert code == 0, output
    figures = ["auroc", "harrell_c", "added_auroc_low"]
    np.testing.assert_allclose(bench.published("board")[figures], result.scores[figures])


def test_clinical_alone_opens_no_recording(manifest, tmp_path):
    (tmp_path / "cohort.csv").write_bytes(manifest.read_bytes())
    options = {"dataset": tmp_path / "cohort.csv", "clinical": "lvef,sex", "repeats": 2}
    found = run_bench(tmp_path / "run", "clinical", PROTOCOL, **options)
    assert found.predictions["score"].notna().sum() == 2 * 80


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        ("", "Use it with --protocol follow-up"),
        ("--protocol follow-up:days=0.5", "The longest follow-up is"),
        ("--protocol follow-up --history-s 3000", "no recording lasts the 3000 s"),
        ("--protocol follow-up --method clinical", "needs --clinical"),
        ("--protocol follow-up --clinical lvfe", "Did you mean lvef"),
        ("--protocol follow-up --clinical lvef,outcome", "gives away the outcome"),
        ("--clinical lvef --dataset simulated", "need --protocol follow-up"),
        ("--protocol follow-up --dataset nsrdb", "nsrdb has no follow-up"),
    ],
)
def test_a_mistake_gets_advice(cli, manifest, flags, advice):
    dataset = [] if "--dataset" in flags else ["--dataset", manifest]
    code, output = cli("run", "--method", "chance", *dataset, *flags.split())
    assert code == 2 and advice in output


def test_tune_gives_the_tuned_row_its_own_row_with_clinical(cli, manifest):
    flags = ["--dataset", manifest, "--protocol", PROTOCOL, "--clinical", "lvef", "--folds", 2]
    quick = ["--trials", 2, "--jobs", 1, "--no-plots", "--out", "run"]
    code, output = cli("tune", "--method", "heart-rate", *flags, *quick)
    assert code == 0 and re.search(f"bench train .* --protocol {PROTOCOL}", output)
    added = pd.read_csv("run/scores.csv").dropna(subset="added_auroc")
    assert set(added["method"]) == {"heart-rate + clinical", "heart-rate (tuned) + clinical"}


def test_a_trained_model_orders_patients_and_raises_no_alarm(cli, manifest):
    flags = ["--dataset", manifest, "--protocol", PROTOCOL, "--jobs", 1, "--out", "model"]
    assert cli("train", "--method", "heart-rate", *flags)[0] == 0
    for name, rr_ms in (("slow", 1000), ("fast", 550)):
        np.savetxt(f"{name}.rr", np.tile([rr_ms, rr_ms + 20], 700), "%d")
    code, output = cli("predict", "model", "slow.rr", "fast.rr")
    assert code == 0 and "within 1460 days" in output
    slow, fast = (pd.read_csv(f"{name}-risk.csv") for name in ("slow", "fast"))
    assert slow["risk"].max() < 0.5 < fast["risk"].min() and not fast["monitor_alarm"].any()


def test_load_gives_cases_and_controls_in_the_splits_of_a_run(result, manifest):
    data = bench.load(manifest, protocol=PROTOCOL, clinical="lvef", context_s=600)
    lines = result.predictions.query("method == 'heart-rate' and label >= 0")
    for fold, (_, test) in enumerate(data.splits):
        assert sorted(data.patients[test]) == sorted(lines["patient"][lines["fold"] == fold])
    assert {"outcome", "follow_up_days", "lvef"} < set(data.decisions)
    rates = [[60 / window.rr.mean()] for window in data.windows]
    found = cross_val_score(
        LogisticRegression(), rates, data.labels, cv=data.splits, scoring="roc_auc"
    )
    assert found.mean() > 0.7


@pytest.mark.slow
@pytest.mark.parametrize("name", Registry("method", bench.Method).classes)
def test_every_method_runs_unchanged(tmp_path, small_learners, name):
    options = {"dataset": "simulated:patients=16,minutes=14", "clinical": "age", "folds": 2}
    found = run_bench(tmp_path / "run", small_learners(name), "follow-up:windows=2", **options)
    assert found.scores["status"].tolist() == ["ok"] * 3


@pytest.mark.slow
@pytest.mark.parametrize("name", SCENARIOS)
def test_a_gain_is_claimed_only_where_there_is_one(name):
    gains = sum(added_value(SCENARIOS[name], n)["added_verdict"] == "gain" for n in range(40))
    assert gains >= 28 if "adds" in name else gains <= 2


def test_the_guide_works_as_written(cli, tmp_path, monkeypatch, small_learners):
    monkeypatch.setattr("benchmarks.follow_up._MINUTES", 11)
    table = pd.read_csv(write_clinic(tmp_path / "holters", 50))
    table = table.assign(path="holters/" + table["path"]).rename(columns={"lvef": "LVEF (%)"})
    table.to_excel("cohort.xlsx", index=False)
    guide = (Path(__file__).parents[2] / "docs" / "follow-up.md").read_text(encoding="utf-8")
    listing, run = map(shlex.split, re.findall(r"```sh\npython -m bench (.*)\n", guide))
    assert re.search(r"lvef 0 \d+ to \d+", cli(*listing)[1])
    code, output = cli(*map(small_learners, run), "--jobs", 1, "--history-s", 120)
    assert code == 0 and "What the ECG adds" in output
    assert "What the ECG adds" in Path("results/index.html").read_text(encoding="utf-8")
