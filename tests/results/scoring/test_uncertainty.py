from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from stored_runs import board_run, design, frame, predictions, row, stored

from bench.results.scoring.boards import Board, boards_of
from bench.results.scoring.comparisons import MultipleComparisons, difference
from bench.results.scoring.entries import entries_of
from bench.results.scoring.intervals import Statistic
from bench.results.scoring.metrics import at_threshold, ranking
from bench.results.scoring.resampling import resample
from benchmarks import coverage
from benchmarks.cohorts import Cohort


@pytest.mark.slow
@pytest.mark.parametrize("cohort", coverage.COHORTS, ids=lambda cohort: cohort.name)
def test_intervals_hold_the_truth_from_chance_to_the_ceiling(cohort):
    aurocs = [coverage.auroc_coverage(cohort, auroc, 300) for auroc in coverage.AUROCS]
    rates = [coverage.rate_coverage(cohort, rate, 200)[:2].mean() for rate in (0.5, 0.98)]
    assert min(*aurocs, *rates) >= 0.93
    assert max(*aurocs[:2], rates[0]) <= 0.99


@pytest.mark.slow
def test_the_best_is_kept_and_a_row_far_below_it_is_not():
    cohort = Cohort(14, 18)
    assert coverage.kept(coverage.boards(cohort, [0.75] * 15, 40)).mean() >= 0.93
    best, weak, *_ = coverage.kept(coverage.boards(cohort, coverage.SPREAD, 40))
    assert best >= 0.93 and weak <= 0.1


@pytest.mark.parametrize("right", [0, 14])
def test_patients_who_all_agree_get_wilsons_interval(right):
    table = frame(patient=np.arange(140) % 14, label=1, score=np.full(140, right / 14))
    found = resample(table, at_threshold)["sensitivity"].estimate()
    assert (found.low, found.high) == pytest.approx(
        stats.binomtest(right, 14).proportion_ci(method="wilson")
    )


def test_the_variance_of_auroc_is_delongs():
    table = Cohort(40, 60, decisions=1).with_auroc(0.6, np.random.default_rng(0))
    cases, controls = (table["score"][table["label"] == label].to_numpy() for label in (1, 0))
    wins = cases[:, None] > controls
    delong = wins.mean(1).var(ddof=1) / 40 + wins.mean(0).var(ddof=1) / 60
    figure = resample(table, ranking)["auroc"]
    assert figure.variance * figure.value * (1 - figure.value) == pytest.approx(delong)


def test_no_interval_has_zero_width():
    for scores in (0.0, 0.3, 1.0, np.nan, "label"):
        table = predictions("m", 0)
        table["score"] = table["label"] * 1.0 if scores == "label" else scores
        (entry,) = entries_of(stored([row("m", design())], [table]))
        for name, figure in entry.statistics.items():
            found = figure.estimate()
            assert np.isnan(found.value) or found.high - found.low > 0.05, (scores, name)
        same = difference(entry.statistics["auroc"], entry.statistics["auroc"])
        assert same.low < -0.05 and same.high > 0.05


def test_cross_validation_widens_an_interval_and_most_upward():
    table = predictions("m", 0)
    folded, fixed = (
        resample(t, ranking)["auroc"].estimate() for t in (table, table.assign(fold=0))
    )
    assert folded.high - fixed.high > fixed.low - folded.low > 0


def test_repeats_of_cross_validation_do_not_narrow_an_interval():
    table = Cohort(200, 200, 1, 0.3, repeats=5, folds=5).with_auroc(0.5, np.random.default_rng(0))
    five, one = (
        resample(t, ranking)["auroc"].estimate() for t in (table, table.query("repeat == 0"))
    )
    assert five.high - five.low == pytest.approx(one.high - one.low, rel=0.05)


def test_fits_that_move_all_patients_together_widen_an_interval():
    def width(levels):
        repeat, patient, window = np.indices((4, 30, 100)).reshape(3, -1)
        flagged = window < np.array(levels)[repeat] + patient % 3
        table = frame(patient=patient, repeat=repeat, label=1, score=1.0 * flagged)
        found = resample(table, at_threshold)["sensitivity"].estimate()
        return found.high - found.low

    low, high = stats.t.interval(0.95, 3, scale=stats.sem([0.45, 0.5, 0.5, 0.55]))
    assert width([45, 50, 50, 55]) == pytest.approx(high - low, rel=0.02)
    assert width([50] * 4) < 0.01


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


def test_a_difference_of_means_is_near_the_paired_t_interval():
    rng = np.random.default_rng(2)
    first = rng.integers(30, 70, 40)
    second = first - rng.integers(-5, 12, 40)
    patient, window = np.indices((40, 100)).reshape(2, -1)
    tables = (
        frame(patient=patient, label=1, score=1.0 * (window < n[patient])) for n in (first, second)
    )
    found = difference(*(resample(table, at_threshold)["sensitivity"] for table in tables))
    wanted = stats.ttest_rel(first / 100, second / 100).confidence_interval()
    assert (found.low, found.high) == pytest.approx(wanted, abs=0.001)


@pytest.mark.parametrize(("errors", "kept"), [(2.5, True), (2.65, False)])
def test_a_row_is_dropped_at_dunnetts_critical_value(errors, kept):
    """Against six equal and independent others, at 2.5 % on one side, that value is 2.57."""
    assert stats.multivariate_normal(cov=(np.eye(6) + 1) / 2, seed=0).cdf(
        np.full(6, 2.57)
    ) == pytest.approx(0.975, abs=0.001)
    level = Statistic(0.5, np.zeros(1), unseen=1e-4, degrees_of_freedom=np.inf)
    higher = replace(level, value=0.5 + errors * np.sqrt(2e-4) / 2)
    assert MultipleComparisons([higher, *[level] * 6], 10**6).could_be_best[1] == kept


def test_verdicts():
    skills = {"strong": 8.0, "rival": 7.5, "weak": 0.3, "heart-rate": 0.5, "backward": -6.0}
    board = Board(entries_of(board_run(skills | {"chance": -1.0}, cases=14, controls=18)))
    assert board.best_baseline.row.method == "heart-rate"
    verdicts = {
        e.row.method: (board.could_be_best(e), board.against_baseline.get(e)) for e in board.ranked
    }
    assert verdicts == {
        "strong": (True, "above"),
        "rival": (True, "above"),
        "weak": (False, "inconclusive"),
        "backward": (False, "below"),
        "heart-rate": (False, None),
        "chance": (False, None),
    }


@pytest.mark.parametrize("labels", [[1, 1, 0, 0], [1, 0, 0, 0]])
def test_four_patients_prove_nothing_even_if_all_agree(labels):
    tables = [
        frame(method=method, patient=list("abcd"), label=labels, score=scores)
        for method, scores in (("perfect", labels), ("chance", [0.5] * 4))
    ]
    board = Board(entries_of(stored([row("perfect", design()), row("chance", design())], tables)))
    assert list(board.against_baseline.values()) == ["inconclusive"]
    assert all(map(board.could_be_best, board.ranked))


def test_rows_on_other_splits_are_not_ranked_together():
    rows = [row("a", design()), row("b", design(splits_hash="other")), row("c", design())]
    run = stored(rows, [predictions(name, 1) for name in "abc"])
    assert [len(board.entries) for board in boards_of(entries_of(run))] == [2, 1]
