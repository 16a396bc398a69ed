from hypothesis import given
from hypothesis import strategies as st

from bench import Recording
from bench.commands.options import Options
from bench.data import Cohort
from bench.design import case_decisions, default_decisions, random_moments


def recording(name, end_s, onset_s=None, start_s=0.0):
    return Recording(name=name, patient=name, start_s=start_s, end_s=end_s, onset_s=onset_s)


def leads(*recordings):
    return [decision.lead_s for decision in case_decisions(Cohort("c", recordings))]


def test_cases_get_a_decision_a_minute_for_an_hour():
    assert leads(recording("long", 9000, 8000)) == list(range(3570, 0, -60))


def test_decisions_need_history_and_signal():
    assert leads(recording("short", 2100, 750)) == [150, 90, 30]
    assert leads(recording("too short", 2100, 629)) == []
    assert leads(recording("ends early", 700, 900)) == [270, 210]


@given(st.floats(0, 100), st.floats(0, 90_000), st.integers(1, 80), st.integers(0, 9))
def test_random_moments_are_distinct_inside_the_record_and_nested(start_s, length_s, count, seed):
    control = recording("control", start_s + length_s, start_s=start_s)
    times = [d.time_s for d in random_moments(control, count, 600, seed)]
    assert len(set(times)) == len(times)
    assert len(times) == count or length_s < 600 + count + 1
    assert all(start_s + 600 <= time_s <= control.end_s for time_s in times)
    assert set(times) <= {d.time_s for d in random_moments(control, count + 5, 600, seed)}


def test_controls_match_the_cases_in_number_and_span_the_day():
    cohort = Cohort(
        "c", (recording("a", 999, 750), recording("b", 9999, 1590), recording("c", 86400))
    )
    times = [d.time_s for d in default_decisions(cohort, 0) if d.label == 0]
    assert len(times) == (3 + 17) / 2
    assert max(times) - min(times) > 12 * 3600
    assert times != [d.time_s for d in default_decisions(cohort, 1) if d.label == 0]


def test_the_default_real_cohort(real_data):
    cohort = Options(data=real_data("vfdb", "nsrdb")).setting().cohort("vfdb+nsrdb-head")
    decisions = default_decisions(cohort, 0)
    assert sum(decision.label for decision in decisions) == 177
    assert [len({d.patient for d in decisions if d.label == n}) for n in (1, 0)] == [14, 18]
