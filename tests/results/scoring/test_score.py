import io

import numpy as np
import pandas as pd
import pytest
from stored_runs import board_run
from support import run_bench

import bench

NEEDED = ["method", "patient", "label", "score"]


@pytest.fixture
def table():
    predictions = board_run(minutes=3).predictions[NEEDED]
    return predictions.assign(patient=pd.factorize(predictions["patient"])[0])


def test_it_gives_the_figures_and_verdicts_of_a_run(tmp_path, monkeypatch):
    result = run_bench(tmp_path / "run", ["sv-svm", "heart-rate", "chance"], folds=2, repeats=2)
    monkeypatch.chdir(tmp_path)
    found = bench.score(pd.read_csv(result.out / "predictions.csv").sample(frac=1, random_state=0))
    unknowable = ["fit_s", "predict_s", "dataset", "beats", "simulated", "tries"]
    assert found.columns.tolist() == result.scores.columns.tolist()
    pd.testing.assert_frame_equal(
        found.drop(columns=unknowable), result.scores.drop(columns=unknowable), atol=1e-9
    )
    assert [path.name for path in tmp_path.iterdir()] == ["run"]


@pytest.mark.parametrize(
    "change",
    [
        lambda t: t.assign(label=t["label"] == 1),
        lambda t: t.assign(label=t["label"].astype(float), patient=t["patient"].astype(float)),
        lambda t: t.assign(label=t["label"].map({0: "FALSE", 1: "TRUE"})),
        lambda t: t.assign(patient=[f" {p}" if n % 2 else p for n, p in enumerate(t["patient"])]),
        lambda t: t.assign(repeat=np.nan, fold=1.0),
        lambda t: t.assign(fold=np.where(t["method"] == "weak", np.nan, 3), repeat="first"),
        lambda t: t.rename(columns=lambda name: f"{name.title()} "),
        lambda t: t.astype("category"),
        lambda t: t.convert_dtypes(),
        lambda t: t.set_axis([0] * len(t)),
        lambda t: pd.read_csv(io.StringIO(t.to_csv(index=False) + ",,,\n"), dtype=str),
    ],
)
def test_the_way_a_table_is_written_changes_nothing(table, change):
    table.loc[::7, "score"] = np.nan
    given = change(table)
    before = given.copy()
    pd.testing.assert_frame_equal(bench.score(given), bench.score(table))
    pd.testing.assert_frame_equal(given, before)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: "predictions.csv", "not a str"),
        (lambda t: t.drop(columns="patient"), "one column named patient"),
        (lambda t: t.assign(Score=1), "one column named score"),
        (lambda t: t.iloc[:0], "no lines"),
        (lambda t: t.assign(label=t["label"] + 1), "Line 1 .* '2' as label"),
        (lambda t: t.assign(label=t["label"].where(t.index != 4)), "Line 5 .* nothing as label"),
        (lambda t: t.assign(patient=t["patient"].where(t.index != 2)), "nothing as patient"),
        (lambda t: t.assign(score=t["score"] - 1), "risks from 0 to 1"),
        (lambda t: t.assign(score=np.inf), "'inf' as score"),
        (lambda t: t.assign(score="0,7"), "'0,7' as score"),
        (lambda t: t.assign(fold=np.where(t.index == 3, np.nan, 1)), "all of a method's lines"),
        (lambda t: t.assign(repeat=t["label"]), "both labels"),
        (lambda t: t.assign(design=t.index % 2), "several designs"),
        (lambda t: t.iloc[3:], "patients or labels differ: 0\\."),
        (lambda t: t.assign(label=t["label"].where(t.index > 2, 0)), "labels differ"),
    ],
)
def test_a_table_with_no_honest_answer_is_refused(table, change, message):
    with pytest.raises(bench.UserError, match=message):
        bench.score(change(table))


def test_a_column_can_name_the_control_rows(table):
    scores = bench.score(table.assign(control=np.where(table["method"] == "weak", 1, np.nan)))
    assert scores["control"].tolist() == [False, True, False]
    gaps = scores["auroc"] - scores["auroc"][1]
    assert scores["control_difference"][[0, 2]].tolist() == pytest.approx(gaps[[0, 2]].tolist())


def test_a_patient_in_two_folds_is_marked_as_a_leak(table):
    folds = np.where(table["method"] == "weak", table.index, table["patient"]) % 2
    assert bench.score(table.assign(fold=folds))["leaks_patients"].tolist() == [False, True, False]


def test_the_mean_of_folds_ignores_a_shift_between_folds():
    lines = [
        (f"{fold}-{label}-{n}", fold, label, 0.5 * fold + 0.2 * label + 0.01 * n)
        for fold in (0, 1)
        for label in (0, 1)
        for n in range(5)
    ]
    table = pd.DataFrame(lines, columns=["patient", "fold", "label", "score"]).assign(method="m")
    assert bench.score(table)["auroc"].item() == pytest.approx(0.75)
    assert bench.score(table, mean_of_folds=True)["auroc"].item() == pytest.approx(1)
