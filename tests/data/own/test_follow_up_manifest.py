"""Outcomes and clinical columns, as people write them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook
from own_files import line_savers, write, write_rr

from bench.data import DataFolder, FollowUp, LeftOut
from bench.data.clinical import with_columns
from bench.data.own.manifest import Manifest
from bench.errors import UserError

HEADER = "path,patient,outcome,follow_up_days"


def read(folder, *lines):
    return Manifest(write(folder / "cohort.csv", "\n".join(lines))).follow_up(DataFolder(folder))


def column(folder, *cells, delimiter=";"):
    rows = [f"{HEADER},x".split(",")] + [["", f"p{n}", "no", "9", c] for n, c in enumerate(cells)]
    patients = with_columns(read(folder, *map(delimiter.join, rows)), ["x"])
    return [patient.clinical["x"] for patient in patients]


@pytest.mark.parametrize(
    ("cells", "outcome"),
    [
        (["event", "EVENT", " Yes", "1", "1.0", "TRUE", "SCD", "Sudden_death"], "event"),
        (["none", "None", "NO", "0", "0.0", "false", "Alive", "lost to follow-up"], "none"),
        (["other", "Other death", "non-cardiac death"], "other"),
    ],
)
def test_outcomes_are_read_in_every_usual_spelling(tmp_path, cells, outcome):
    patients = read(tmp_path, HEADER, *(f",p{n},{cell},276" for n, cell in enumerate(cells)))
    assert [(one.outcome, one.days) for one in patients] == [(outcome, 276)] * len(cells)


@pytest.mark.parametrize("cell", ["2", "dead", "death", "-1", "x", "0.5"])
def test_an_ambiguous_outcome_is_refused_with_the_accepted_codes(tmp_path, cell):
    with pytest.raises(UserError, match=r"row 3: .*ambiguous.*event \(or 1, yes.*none \(or 0, no"):
        read(tmp_path, HEADER, ",a,none,5", f",b,{cell},5")


@pytest.mark.parametrize(
    "heading",
    ["Follow-up (days)", "FOLLOW_UP_DAYS", "followup days", "FU days", "Days of follow-up"],
)
def test_the_heading_of_the_time_may_vary(tmp_path, heading):
    assert read(tmp_path, f"Patient ID;Outcome;{heading}", "a;yes;276,5")[0].days == 276.5


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["patient,outcome,Follow-up (months)", "a,1,9"], "no follow_up_days column"),
        (["patient,follow_up_days", "a,9"], "no outcome column"),
        ([HEADER, ",a,1,-3"], "out of range"),
        ([HEADER, ",a,1,nine"], "cannot read follow_up_days"),
        ([HEADER, ",a,1,2021-03-04"], "cannot read follow_up_days"),
        ([HEADER, ",a,1,1.460", ",b,0,200"], "ambiguous"),
        ([HEADER, "a.csv,a,1,9", "b.csv,a,0,9"], "row 3: patient a has another outcome"),
        ([f"{HEADER},outcome", ",a,1,9,0"], "two columns are called outcome"),
        (["path,patient,onset", "a.csv,a,"], "no outcome column"),
    ],
)
def test_a_wrong_follow_up_is_refused(tmp_path, lines, cause):
    with pytest.raises(UserError, match=cause):
        read(tmp_path, *lines)


def test_an_empty_outcome_is_unknown_unless_only_deaths_are_marked(tmp_path, capsys):
    found = read(tmp_path, HEADER, ",a,yes,5", ",b,,5", ",c,no,5", ",d,no,")
    assert [type(one) for one in found] == [FollowUp, LeftOut, FollowUp, LeftOut]
    assert "for 2 of its patients" in capsys.readouterr().err
    _, empty, unknown = read(tmp_path, HEADER, ",a,yes,5", ",b,,5", ",c,NA,5")
    assert empty.outcome == "none" and isinstance(unknown, LeftOut)
    assert "1 empty outcomes are read as none" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["35,5", "", "NA", "40 %", "-1", "none"], [35.5, None, None, 40, -1, None]),
        (["Yes", "no", "1", "0", "N", "?", "none"], [1, 0, 1, 0, 0, None, 0]),
        (["II", "iii", "", "None"], ["ii", "iii", None, "none"]),
        (["1.250", "0.5"], [1.25, 0.5]),
    ],
)
def test_clinical_cells_become_numbers_or_categories(tmp_path, cells, values):
    assert column(tmp_path, *cells) == values


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["35", "<5"], "row 3: cannot read x '<5'"),
        (["35", "30-35"], "row 3: cannot read x"),
        (["35", "low"], "patient p1 has 'low'"),
        (["1.250", "900"], "row 2: .*ambiguous"),
        (["35", "#DIV/0!"], "formula"),
        (["", ""], "is empty"),
        ([f"name {n}" for n in range(21)], "21 different texts"),
    ],
)
def test_a_wrong_clinical_cell_is_refused_only_if_its_column_is_used(tmp_path, cells, cause):
    with pytest.raises(UserError, match=cause):
        column(tmp_path, *cells)
    listed = Manifest(tmp_path / "cohort.csv").follow_up(DataFolder(tmp_path))
    assert len(with_columns(listed, [])) == len(cells)


@given(
    st.lists(
        st.tuples(
            st.sampled_from(["event", "none", "other"]),
            st.integers(0, 4000),
            st.none() | st.integers(50, 800).map(lambda tenths: tenths / 10),
        ),
        min_size=1,
        max_size=5,
    ),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("\t", ".")]),
    line_savers(),
)
def test_a_cohort_survives_any_way_of_saving_it(tmp_path_factory, rows, marks, save):
    delimiter, decimal = marks
    lines = [["Patient", "Outcome", "follow_up_days", "LVEF (%)"]] + [
        [f"p{n}", outcome.title(), str(days), str(lvef or "").replace(".", decimal)]
        for n, (outcome, days, lvef) in enumerate(rows)
    ]
    path = save(tmp_path_factory.mktemp("saved") / "cohort.csv", list(map(delimiter.join, lines)))
    found = Manifest(path).follow_up(DataFolder(path.parent))
    assert [(one.outcome, one.days, one.clinical["lvef"]) for one in found] == rows


def test_a_workbook_and_a_patient_with_two_rows(tmp_path):
    book = Workbook()
    book.active.append(["path", "patient", "outcome", "follow_up_days", "Pro-BNP (ng/L)"])
    book.active.append(["a.edf", "007", True, 276, None])
    book.active.append(["b.edf", "007", None, None, 1.834])
    book.save(tmp_path / "cohort.xlsx")
    found = Manifest(tmp_path / "cohort.xlsx").follow_up(DataFolder(tmp_path))
    assert found == [FollowUp("007", "event", 276, {"pro_bnp": 1.834})]


def test_a_manifest_with_onsets_still_ignores_its_other_columns(tmp_path):
    write_rr(tmp_path / "a.csv")
    path = write(tmp_path / "ward.csv", f"{HEADER},onset\na.csv,a,discharged,many,30")
    assert Manifest(path).recordings(DataFolder(tmp_path))[0].onset_s == 30


@pytest.mark.parametrize("onset", [276 * 86_400, "276 days", 30 * 86_400])
def test_an_onset_long_after_the_recording_points_to_follow_up(cli, tmp_path, onset):
    write_rr(tmp_path / "a.csv")
    write(tmp_path / "ward.csv", f"path,patient,onset\na.csv,a,{onset}")
    code, output = cli("run", "--method", "chance", "--dataset", "ward.csv")
    assert code == 2 and "--protocol follow-up" in output
    assert "nothing for a control" not in output or onset == "276 days"


def patients_with(name, value_of):
    rng = np.random.default_rng(0)
    endings = zip(["event", "other", "none", "none"] * 10, rng.permutation(40) * 50.0, strict=True)
    return [FollowUp(f"p{n}", *end, {name: value_of(*end, rng)}) for n, end in enumerate(endings)]


def noise(outcome, days, rng):
    return rng.normal()


@pytest.mark.parametrize(
    "name",
    ["outcome", "follow_up_days", "Cause of death", "died", "Status", "survival_months", "SCD"],
)
def test_a_column_that_is_named_as_an_outcome_is_refused(name):
    with pytest.raises(UserError, match="gives away the outcome"):
        with_columns(patients_with("x", noise), [name])


@pytest.mark.parametrize(
    "value_of",
    [
        lambda outcome, days, rng: float(outcome == "event"),
        lambda outcome, days, rng: float(outcome == "none"),
        lambda outcome, days, rng: {"event": "c", "other": "b", "none": None}[outcome],
        lambda outcome, days, rng: None if outcome == "none" else rng.normal(),
        lambda outcome, days, rng: days // 120,
        lambda outcome, days, rng: -days,
    ],
)
def test_a_copy_of_the_outcome_is_refused_under_any_name(value_of):
    with pytest.raises(UserError, match="x gives away the outcome: "):
        with_columns(patients_with("x", value_of), ["x"])


@pytest.mark.parametrize(
    ("name", "value_of"),
    [
        ("family_history_of_sudden_death", lambda outcome, days, rng: float(rng.random() < 0.2)),
        ("smoking_status", lambda outcome, days, rng: str(rng.choice(["never", "former"]))),
        ("lvef", lambda outcome, days, rng: rng.normal(40 - 25 * (outcome == "event"), 5)),
        ("constant", lambda outcome, days, rng: 1.0),
    ],
)
def test_an_honest_column_passes_however_well_it_predicts(name, value_of):
    patients = patients_with(name, value_of)
    assert with_columns(patients, [name]) == patients
