from collections import Counter
from dataclasses import replace
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import roc_auc_score
from support import plugin_module, run_bench, write_plugin

import bench
from bench import Recording, UserError
from bench.commands.options import Options
from bench.data import Cohort
from bench.engine.scheduler import Scheduler
from bench.results.scoring.metrics import ranking
from bench.results.scoring.resampling import resample, resample_folds
from benchmarks.cross_database import SIZES, coverage, estimates

CORE = "vfdb+cudb+svdb+qtdb-edb+mitdb"
SOURCES = """
from dataclasses import replace
from support import plugin_module

class Sources(bench.Dataset):
    name = "sources"
    simulated = True
    history_s = 120

    def recordings(self, folder):
        every = plugin_module("datasets", "simulated").Simulated(patients=24, minutes=6)
        cases, controls = (
            [r for r in every.recordings(folder) if bool(r.onset_s) == case] for case in (1, 0)
        )
        runs = [[(r.onset_s - 45, r.onset_s - 40)] for r in cases]
        return [
            *(replace(r, group=f"case-{n % 2}", runs_s=runs[n]) for n, r in enumerate(cases)),
            *(replace(r, group=f"control-{n % 3}") for n, r in enumerate(controls)),
        ]
"""


class Given:
    """A setting with a cohort that has no signal."""

    def __init__(self, sources, seed=0):
        self.seed, self.recordings = seed, []
        for source, (cases, controls) in sources.items():
            for number in range(cases + controls):
                name, end_s = f"{source}/{number}", 500 + 97.3 * number
                onset_s = end_s if number < cases else None
                own = Recording(name=name, patient=name, end_s=end_s, onset_s=onset_s, group=source)
                self.recordings.append(own)

    def cohort(self):
        return Cohort("given", tuple(self.recordings), history_s=120)

    def beats_for(self, cohort):
        return "annotated"


def design_of(setting):
    return plugin_module("protocols", "cross_database").CrossDatabase().design(setting)


def sources_in(decisions):
    return {decision.recording.group for decision in decisions}


@pytest.fixture
def sources(tmp_path):
    return {"dataset": write_plugin(tmp_path, SOURCES, "sources"), "beats": "annotated"}


@given(
    st.lists(st.sampled_from([(3, 0), (0, 4), (2, 2)]), min_size=1, max_size=6), st.integers(0, 99)
)
def test_each_fold_tests_whole_sources_and_trains_on_all_the_others(sizes, seed):
    setting = Given({f"s{n}": size for n, size in enumerate(sizes)}, seed)
    kinds = Counter(sizes)
    if kinds[2, 2] + min(kinds[3, 0], kinds[0, 4]) < 2:
        with pytest.raises(UserError, match="2 or more sources of cases and 2 or more of controls"):
            design_of(setting)
        return
    design = design_of(setting)
    assert len(design.splits) == kinds[2, 2] + kinds[3, 0] * kinds[0, 4]
    for split in design.splits:
        assert not sources_in(split.train) & sources_in(split.test)
        assert {d.recording for d in (*split.train, *split.test)} == set(setting.recordings)
        assert {d.label for d in split.test} == {d.label for d in split.train} == {0, 1}
        for recording in {d.recording for d in split.test}:
            times_s = sorted(d.time_s for d in split.test if d.recording == recording)
            assert len(times_s) > 1 and np.allclose(np.diff(times_s), 60)
            assert times_s[0] >= 120 and times_s[-1] <= recording.end_s


def test_a_source_that_cannot_be_tested_is_named():
    design = design_of(Given({"north": (2, 2), "south": (2, 2), "healthy": (0, 3)}))
    assert [sources_in(split.test) for split in design.splits] == [{"north"}, {"south"}]
    assert "healthy has one class" in design.notes[0]


def test_a_patient_in_two_sources_is_refused():
    setting = Given({"north": (2, 2), "south": (2, 2)})
    setting.recordings[-1] = replace(setting.recordings[-1], patient="north/0")
    with pytest.raises(UserError, match="north/0 is in both north and south"):
        design_of(setting)


def test_no_fit_behind_a_fold_sees_its_tested_sources(tmp_path, sources, monkeypatch):
    def noted(self, method, design, split):
        fits.append((design, split))
        return task(self, method, design, split)

    fits, task = [], Scheduler.task
    monkeypatch.setattr(Scheduler, "task", noted)
    flags = {"trials": 2, "jobs": 1, "plots": False, "out": tmp_path / "out"}
    bench.tune("heart-rate", "cross-database", **flags, **sources)
    # The study on all patients, whose fold is -1, only recommends parameters.
    fits = [(design.splits[split.fold], split) for design, split in fits if split.fold >= 0]
    assert {outer.fold for outer, split in fits if split is not outer} == set(range(6))
    for outer, split in fits:
        seen = split.train if split is outer else [*split.train, *split.test]
        assert not sources_in(seen) & sources_in(outer.test)


def test_the_score_is_the_mean_of_the_folds_and_the_page_shows_each(tmp_path, sources):
    def oracle(fold):
        weights = 1 / fold.groupby("patient")["label"].transform("size")
        return roc_auc_score(fold["label"], fold["score"], sample_weight=weights)

    result = run_bench(tmp_path / "out", "heart-rate", "cross-database", repeats=2, **sources)
    frame, row = result.predictions, result.scores.iloc[0]
    folds = pd.Series({key: oracle(own) for key, own in frame.groupby(["repeat", "fold"])})
    clean = frame.query("not lead_s < 40").groupby(["repeat", "fold"])
    assert row["auroc"] == pytest.approx(folds.mean()) != pytest.approx(oracle(frame))
    assert row["auroc_without_vt"] == pytest.approx(np.mean([oracle(own) for _, own in clean]))
    assert row["auroc_without_vt"] != row["auroc"]
    assert (row["patients_positive"], row["patients_negative"]) == (12, 12)
    assert bench.score(frame, mean_of_folds=True)["auroc_low"][0] == row["auroc_low"]

    page = (result.out / "leaderboard.md").read_text()
    by_fold = folds.groupby(level=1).mean()
    case, control = list(product(range(2), range(3)))[by_fold.idxmin()]
    assert f"(case-{case} against control-{control})" in page
    assert "| Cases | control-0 | control-1 | control-2 |" in page
    assert "It does not cover new databases" in page
    grid = pd.read_csv(result.out / "tables/folds.csv")
    shown = grid[[f"control-{n}" for n in range(3)]].to_numpy().ravel()
    np.testing.assert_allclose(shown, by_fold, atol=1e-3)


def test_a_patient_in_several_folds_counts_once():
    rng = np.random.default_rng(0)
    labels = np.arange(40) % 2
    one = pd.DataFrame({"patient": range(40), "label": labels, "repeat": 0, "fold": 0})
    one["score"] = (labels + 2 * rng.random(40)) / 3
    thrice = pd.concat([one.assign(fold=fold) for fold in range(3)])
    expected = resample(one, ranking)["auroc"].variance
    assert resample_folds(thrice, ranking)["auroc"].variance == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize("effect", [0.0, 2.0])
def test_the_interval_holds_the_truth(effect):
    assert coverage(estimates(SIZES["core"], effect, 300))[1] >= 0.93


def test_hospitals_come_from_a_manifest(tmp_path):
    rng, lines = np.random.default_rng(0), ["path,patient,onset,group"]
    for number in range(12):
        case = number % 2
        np.savetxt(tmp_path / f"{number}.txt", rng.normal(900 - 200 * case, 30, 700), "%d")
        lines.append(f"{number}.txt,p{number},{'400' if case else ''},hospital {number % 3}")
    (tmp_path / "cohort.csv").write_text("\n".join(lines))
    cohort = {"dataset": tmp_path / "cohort.csv", "history_s": 120}
    result = run_bench(tmp_path / "out", "heart-rate", "cross-database", **cohort)
    assert result.predictions.groupby("fold")["group"].unique().map(list).tolist() == [
        [f"hospital {number}"] for number in range(3)
    ]
    assert result.scores["auroc"][0] == 1
    assert "Its own controls" in Path(result.out / "leaderboard.md").read_text()


def test_the_real_board_has_six_folds(real_data):
    options = Options(dataset=CORE, data=real_data("vfdb", "cudb", "svdb", "qtdb", "mitdb"))
    splits = design_of(options.setting()).splits
    pairs = product(["cudb", "vfdb"], ["mitdb", "qtdb-edb", "svdb"])
    assert [sources_in(split.test) for split in splits] == list(map(set, pairs))
    mitdb = [d for d in splits[0].test if d.label == 0]
    assert len({d.patient for d in mitdb}) == 46
    assert {d.recording.name for d in mitdb if d.patient == "mitdb/201"} == {
        "mitdb/201",
        "mitdb/202",
    }
    assert "mitdb/207" not in {d.recording.name for d in mitdb}
    assert all(b.time_s - a.time_s == 60 for a, b in pairwise(mitdb) if a.recording is b.recording)


def test_the_negative_control_labels_one_source_of_controls(tmp_path):
    source = SOURCES.replace("n % 3", "n % 2").replace("in enumerate(cases)", "in []")
    cohort = {"dataset": write_plugin(tmp_path, source, "controls"), "beats": "annotated"}
    result = run_bench(tmp_path / "out", "heart-rate", "negative-control", plots=True, **cohort)
    assert result.predictions.groupby("group")["label"].unique().map(list).tolist() == [[1], [0]]
    assert "NEGATIVE CONTROL: nobody has VF" in (result.out / "leaderboard.md").read_text()
    with pytest.raises(UserError, match="exactly 2 sources with no onsets"):
        run_bench(tmp_path / "other", "heart-rate", "negative-control")
