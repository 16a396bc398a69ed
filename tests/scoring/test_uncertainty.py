import numpy as np
import pytest
from scipy import stats
from stored_runs import board_run, design, frame, predictions, row, stored

from bench.scoring.boards import Board, boards_of
from bench.scoring.comparisons import compare_all, holm
from bench.scoring.entries import entries_of
from bench.scoring.metrics import at_threshold, ranking
from bench.scoring.resampling import Draws, patient_counts, resample


def null_draws(rng, table):
    """Scores that depend on the patient, but not on the class."""
    risk = np.repeat(rng.normal(size=32), 4) + 0.5 * rng.normal(size=len(table))
    return resample(table.assign(score=1 / (1 + np.exp(-risk))), ranking, at_threshold)


@pytest.fixture(scope="module")
def null_cohorts():
    rng, table = np.random.default_rng(0), predictions("m", 0, cases=14, controls=18, minutes=4)
    return [null_draws(rng, table) for _ in range(1000)]


@pytest.mark.parametrize("metric", ["auroc", "balanced_accuracy", "sensitivity"])
def test_intervals_cover_chance_95_times_in_100(null_cohorts, metric):
    estimates = [draws[metric].estimate() for draws in null_cohorts]
    assert 0.93 <= np.mean([e.low <= 0.5 <= e.high for e in estimates]) <= 0.975


def test_equal_methods_are_seldom_told_apart(null_cohorts):
    rng = np.random.default_rng(1)
    wrong = []
    for _ in range(300):
        five = {str(i): null_cohorts[i]["auroc"] for i in rng.choice(1000, 5, replace=False)}
        wrong.append(min(c.p_holm for c in compare_all(five, [14, 18], 32)) < 0.05)
    assert 0.01 <= np.mean(wrong) <= 0.08


def test_samples_keep_the_size_of_each_stratum():
    strata = np.array([2, 1, 3, 1, 2, 1, 3])
    counts = patient_counts(tuple(strata.tolist()))
    assert (counts[0] == 1).all()
    for stratum in (1, 2, 3):
        assert (counts[:, strata == stratum].sum(1) == (strata == stratum).sum()).all()
    assert (counts.std(0) > 0.5).all()


def test_more_windows_of_the_same_patients_do_not_narrow_an_interval():
    table = predictions("m", 1)
    once, often = (resample(t, ranking)["auroc"] for t in (table, table.loc[table.index.repeat(9)]))
    assert once.estimate() == often.estimate()


def test_an_interval_ignores_other_methods_and_the_order_of_lines():
    alone = entries_of(board_run({"weak": 0.8}))[0]
    run = board_run()
    shuffled = stored(run.record.rows[::-1], [run.predictions.sample(frac=1, random_state=0)])
    assert entries_of(shuffled)[1].estimate("auprc") == alone.estimate("auprc")


def test_a_single_patient_gives_no_interval():
    table = frame(patient=list("aabc"), label=[1, 1, 0, 0], score=[0.9, 0.1, 0.2, 0.3])
    estimate = resample(table, ranking)["auroc"].estimate()
    assert estimate.value == 0.5
    assert np.isnan([estimate.low, estimate.high]).all()


def test_holm_on_a_worked_case():
    assert holm([0.04, 0.01, 0.03, 0.005, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.025, 0.9])


def test_a_comparison_of_means_is_the_paired_t_test():
    rng = np.random.default_rng(2)
    first = rng.random(20)
    second = first - rng.normal(0.03, 0.1, 20)
    counts = patient_counts((0,) * 20)
    draws = {"a": Draws(counts @ first / 20, 20), "b": Draws(counts @ second / 20, 20)}
    (comparison,) = compare_all(draws, [20, 0], 20)
    assert comparison.p == pytest.approx(stats.ttest_rel(first, second).pvalue, rel=0.2)


def test_verdicts():
    skills = {"strong": 8.0, "rival": 7.5, "weak": 0.3, "heart-rate": 0.5, "chance": -1.0}
    board = Board(entries_of(board_run(skills, cases=14, controls=18)))
    assert board.best_control.row.method == "heart-rate"
    verdicts = {
        e.row.method: (board.tied_with_best(e), board.beats_control(e)) for e in board.ranked
    }
    assert verdicts == {
        "strong": (True, True),
        "rival": (True, True),
        "weak": (False, False),
        "heart-rate": (False, None),
        "chance": (False, None),
    }


def test_four_patients_prove_nothing_even_if_all_agree():
    tables = [
        frame(method=method, patient=list("abcd"), label=[1, 1, 0, 0], score=scores)
        for method, scores in (("perfect", [1, 1, 0, 0]), ("chance", [0.5] * 4))
    ]
    board = Board(entries_of(stored([row("perfect", design()), row("chance", design())], tables)))
    assert board.beats_control(board.ranked[0]) is False


def test_rows_on_other_splits_are_not_ranked_together():
    rows = [row("a", design()), row("b", design(splits_hash="other")), row("c", design())]
    run = stored(rows, [predictions(name, 1) for name in "abc"])
    assert [len(board.entries) for board in boards_of(entries_of(run))] == [2, 1]
