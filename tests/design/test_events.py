import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import plugin_module

from bench import Recording
from bench.commands.options import Options
from bench.data import Cohort
from bench.data.physionet.library import wfdb
from bench.design import Decision, Design, Split, case_decisions
from bench.design.events import describe_events, fast_runs_s


def described(cohort, decisions):
    return " ".join(
        describe_events(Design(cohort=cohort, splits=[Split([], decisions)], beats="detected"))
    )


@given(st.lists(st.sampled_from([0.3, 0.39, 0.41, 0.8]), max_size=40))
def test_fast_runs_match_a_plain_search(rr):
    beats_s = np.cumsum([0, *rr])
    runs = [[beats_s[i], beats_s[i + 4]] for i in range(len(rr) - 3) if max(rr[i : i + 4]) < 0.4]
    assert fast_runs_s(beats_s).tolist() == runs


def test_a_run_counts_only_where_it_lies_in_the_window():
    marked = Recording(name="a", patient="a", end_s=999, onset_s=999, event="VT", runs_s=[(95, 99)])
    bare = Recording(name="b", patient="b", end_s=999, onset_s=999)
    decisions = [Decision(marked, time_s, 1) for time_s in (95, 96, 158, 159)]
    cohort = Cohort("c", (marked, bare), history_s=60)
    text = described(cohort, [*decisions, Decision(bare, 900, 1), Decision(marked, 100, 0)])
    assert "1 VT and 1 of no stated kind, from 2 patients" in text
    assert "2 of 4 positive windows of 60 s already hold VT" in text
    assert "not known how many of 1 positive" in text


@pytest.mark.parametrize(
    ("name", "fact"), [("mvtdb", "105 VT and 27 VF"), ("vfdb", "53 of 177 positive windows")]
)
def test_what_the_real_events_are(real_data, name, fact):
    cohort = Options(data=real_data(name)).setting().cohort(name)
    assert fact in described(cohort, case_decisions(cohort))


def test_the_stated_runs_of_vfdb_are_those_of_its_rhythm_notes(real_data):
    folder = real_data("vfdb") / plugin_module("datasets", "vfdb").Vfdb.address
    for case in Options(data=real_data("vfdb")).setting().cohort("vfdb").cases:
        notes = wfdb.rdann(str(folder / case.name.removeprefix("vfdb/")), "atr")
        noted, stated = np.zeros((2, 21_000), dtype=bool)
        for sample, note in zip(notes.sample, notes.aux_note, strict=True):
            if "NOISE" not in note:
                noted[round(sample / 25) :] = note.strip("\0") in ("(VT", "(VFL")
        for start_s, end_s in case.runs_s:
            stated[round(10 * start_s) : round(10 * end_s)] = True
        last = round(10 * (case.onset_s - 10))
        windows = [np.convolve(runs[:last], np.ones(100)) > 0 for runs in (noted, stated)]
        assert np.sum(windows[0] != windows[1]) <= len(case.runs_s), case.name
