import numpy as np
import pytest
from neural_cohorts import case, cohort, full_cohort, patients, short_cohort
from support import plugin_module

from bench import NotApplicable, Recording
from bench.design import Design

PAPER = plugin_module("methods", "tcn_fusion").PAPER
INTERVALS, CUDB = PAPER.experiments

# The training column of Table 3. The plugin holds only the test column.
TRAINING = """
30 32 34 36 37 41 43 44 45 46 47 51 52
30 31 33 34 36 39 41 43 44 45 48 50 51
30 31 32 33 34 36 37 41 43 44 45 46 48
30 33 37 39 41 43 45 46 47 48 50 51 52
31 32 33 34 39 43 44 45 46 47 48 51 52
30 31 32 34 36 37 41 43 44 46 48 50 51
30 31 32 33 36 39 43 44 45 47 48 51 52
30 31 32 33 37 41 45 46 47 48 50 51 52
30 31 32 33 34 36 37 39 44 45 46 47 48
30 31 32 33 34 36 37 41 43 45 47 48 51
""".strip().splitlines()


def sound_splits(experiment, people, seed=0):
    return Design(cohort=people, splits=experiment.splits(people, seed), beats="detected").splits


def test_table_3_for_each_of_six_intervals():
    splits = sound_splits(INTERVALS, full_cohort())
    assert len(splits) == 60
    for split in splits:
        assert patients(split.train, 1) == {f"sddb/{n}" for n in TRAINING[split.repeat].split()}
        assert (len(patients(split.train, 0)), len(patients(split.test, 0))) == (13, 5)
        assert (len(split.train), len(split.test)) == (260, 100)
        leads_min = {d.lead_s / 60 for d in (*split.train, *split.test) if d.label}
        assert leads_min == set(range(10 * split.fold, 10 * split.fold + 10))
        assert {d.tag for d in split.test} == {f"SCD{split.fold + 1}0"}


def test_controls_give_ten_seeded_consecutive_minutes():
    def moments(seed):
        split = sound_splits(INTERVALS, full_cohort(), seed)[0]
        return [d.time_s for d in (*split.train, *split.test) if d.patient == "nsrdb/3"]

    assert np.diff(moments(0)).tolist() == [60] * 9
    assert moments(0) == moments(0) != moments(1)


def test_headline_figures_are_the_means_of_their_intervals():
    each = [claim.value for claim in INTERVALS.claims if len(claim.tags) == 1]
    assert INTERVALS.claims[0].value == pytest.approx(np.mean(each), abs=5e-5)
    assert INTERVALS.claims[1].value == pytest.approx(np.mean(each[:3]))


def test_short_records_keep_table_3_and_skip_thin_intervals():
    splits = sound_splits(INTERVALS, short_cohort())
    assert {split.fold for split in splits} == {0, 1, 2}
    for split in splits:
        assert patients(split.train, 1) <= {f"sddb/{n}" for n in TRAINING[split.repeat].split()}
    contrasts = INTERVALS.contrasts(short_cohort(), 0)
    assert [(c.name, len(c.groups)) for c in contrasts] == [(f"SCD{n}0", 2) for n in (1, 2, 3)]


def test_other_patients_are_split_in_the_paper_s_proportions():
    splits = sound_splits(INTERVALS, cohort([case(f"own/{n}") for n in range(36)]))
    assert {len(patients(split.test, 1)) for split in splits} == {10}
    assert len({frozenset(patients(split.test, 1)) for split in splits}) == 10


def test_cudb_is_only_tested():
    outside = [case(f"cudb/cu{n:02}", 214.0) for n in (1, 3, 4, 9, 16)]
    no_vf = Recording(name="cudb/cu02", patient="cudb/cu02", end_s=500.0, group="cudb")
    splits = sound_splits(CUDB, cohort([*full_cohort().cases, *outside, no_vf]))
    assert len(splits) == 10
    for split in splits:
        assert patients(split.test, 1) == {"cudb/cu01", "cudb/cu03", "cudb/cu09", "cudb/cu16"}
        assert (len(patients(split.train, 1)), len(patients(split.train, 0))) == (18, 13)
        assert len(patients(split.test, 0)) == 5


@pytest.mark.parametrize("experiment", PAPER.experiments)
@pytest.mark.parametrize("people", [cohort([]), cohort([case("a/1")]), cohort([case("a/1")], 0)])
def test_too_few_patients_is_not_applicable(experiment, people):
    with pytest.raises(NotApplicable):
        experiment.splits(people, 0)
