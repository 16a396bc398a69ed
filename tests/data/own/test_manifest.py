import shutil
import zipfile
from dataclasses import replace
from datetime import datetime, time, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook
from own_files import noise_mv, write, write_csv, write_edf, write_rr, write_wfdb
from support import plugin_module

from bench.data.cohort import load_cohort
from bench.data.differences import class_differences
from bench.data.own.manifest import Manifest
from bench.data.own.manifest.entries import read_entries
from bench.data.own.manifest.workbook import read_sheets
from bench.data.recording import DataFolder
from bench.errors import UserError

pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")  # From wfdb's writers.

HEADER = "path,patient,onset\n"


def cohort_of(folder, content, encoding="utf-8"):
    return load_cohort(Manifest(write(folder / "ward.csv", content, encoding)), DataFolder(folder))


def write_workbook(path, onset, style="General"):
    book = Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet()
    for row in (
        ["Cohort"],
        [],
        ["Path", "Patient", "Onset"],
        ["a.csv", "007", onset],
        ["b.csv", 8],
    ):
        sheet.append(row)
    sheet["C4"].number_format, sheet["B5"].number_format = style, "000"
    book.save(path)
    return path


def test_a_manifest_becomes_a_cohort(tmp_path):
    write_rr(tmp_path / "rr" / "a.txt")
    for seed, writer in enumerate((write_edf, write_wfdb, write_csv)):
        writer(tmp_path / "b", noise_mv(seed=seed))
    cohort = cohort_of(
        tmp_path,
        "path,patient,onset,group,age\nrr\\a.txt,007,0:01:00,icu,61\nb.edf,NA,,,\n"
        "b,9,25:00:00,,\nb.csv,10,0,,\n",
    )
    assert cohort.name == "ward.csv"
    assert [(r.name, r.patient, r.onset_s, r.group, r.ecg is None) for r in cohort.recordings] == [
        ("b.edf", "NA", None, "ward", False),
        ("rr/a", "007", 60, "icu", True),
    ]
    assert [record.record for record in cohort.left_out] == ["b", "b.csv"]
    assert "before its onset at 90,000 s" in cohort.left_out[0].reason


@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    delimiter=st.sampled_from([",", ";", "\t", " , "]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from([[], ["sep=;"], ["Patient list, 2024; final", ""]]),
    spell=st.sampled_from([str.lower, str.upper, " {} ".format, '"{}"'.format]),
    order=st.permutations(range(4)),
    onset_s=st.integers(1, 10**6),
    as_clock=st.booleans(),
)
def test_a_manifest_is_the_same_however_it_is_saved(
    tmp_path_factory, encoding, delimiter, newline, title, spell, order, onset_s, as_clock
):
    clock = f"{onset_s // 3600}:{onset_s // 60 % 60:02d}:{onset_s % 60:02d}"
    onset = f"{clock if as_clock else onset_s}{',' if delimiter == ';' else '.'}5"
    rows = [
        list(map(spell, ["path", "patient", "onset", "fs"])),
        ["ecg\\zoë 1.csv", "007", onset, "250"],
        ["", "", "", ""],
        ['"b, c.txt"', "José", "", ""],
    ]
    lines = title + [delimiter.join(row[at] for at in order) for row in rows]
    path = write(tmp_path_factory.mktemp("manifest") / "m.csv", newline.join(lines), encoding)
    assert [(e.name, e.patient, e.onset_s, e.options.fs) for e in read_entries(path)] == [
        ("ecg/zoë 1.csv", "007", onset_s + 0.5, 250),
        ("b, c.txt", "José", None, None),
    ]


@pytest.mark.parametrize(
    ("name", "page"), [("Łódź", "cp1250"), ("Иванов", "cp1251"), ("表", "cp932")]
)
def test_the_code_page_is_the_one_whose_files_exist(tmp_path, capsys, name, page):
    write_rr(tmp_path / f"{name}.txt")
    assert cohort_of(tmp_path, f"{HEADER}{name}.txt,{name},\n", page).patients == {name}
    assert f"read as {page}" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("onset", "style", "seconds"),
    [
        (750.125, "General", 750.125),
        (1800, "#,##0", 1800),
        ("25:10:05", "@", 90_605),
        (time(1, 2, 3), "h:mm:ss", 3723),
        (timedelta(hours=49, seconds=5), "[h]:mm:ss", 176_405),
        (1.5, "h:mm:ss", 129_600),
        (time(0, 12, 30, 500_000), "mm:ss.0", 750.5),
    ],
)
def test_a_workbook_keeps_durations_and_leading_zeros(tmp_path, onset, style, seconds):
    entries = read_entries(write_workbook(tmp_path / "m.xlsx", onset, style))
    assert [(entry.patient, entry.onset_s) for entry in entries] == [
        ("007", seconds),
        ("008", None),
    ]


@pytest.mark.parametrize(
    ("onset", "style", "message"),
    [
        (time(12, 30), "h:mm", "'12:30' is ambiguous"),
        (time(14, 30), "h:mm:ss AM/PM", "cannot read onset"),
        (datetime(2024, 3, 1, 14, 30), "yyyy-mm-dd h:mm:ss", "cannot read onset"),
        ("=60*30", "General", "formula without a result"),
    ],
)
def test_a_doubtful_workbook_cell_is_refused(tmp_path, onset, style, message):
    with pytest.raises(UserError, match=f"m.xlsx, row 4: .*{message}"):
        read_entries(write_workbook(tmp_path / "m.xlsx", onset, style))


def test_a_damaged_workbook_is_refused(tmp_path):
    path = write_workbook(tmp_path / "m.xlsx", 5)
    path.write_bytes(path.read_bytes()[:-99])
    with pytest.raises(UserError, match="not a readable xlsx workbook: it is damaged"):
        read_entries(path)


def test_a_manifest_is_told_by_its_content(tmp_path):
    assert read_entries(write(tmp_path / "m.xlsx", f"{HEADER}a.csv,1,5"))[0].onset_s == 5
    assert read_entries(write_workbook(tmp_path / "m.csv", 7))[0].onset_s == 7
    (tmp_path / "old.xlsx").write_bytes(b"\xd0\xcf\x11\xe0\xa1\xb1" + bytes(600))
    with pytest.raises(UserError, match="Excel 97"):
        read_entries(tmp_path / "old.xlsx")


@pytest.mark.parametrize(
    "cells",
    [
        "",
        '<c r="XFD{0}" s="0"/>',
        '<c r="A{0}" s="0"></c><c r="B{0}" t="inlineStr"><is><t> </t></is></c>',
        '<c r="XFD{0}"><v>1</v></c>',
    ],
)
def test_a_workbooks_padding_is_never_parsed(tmp_path, cells):
    padding = "".join(f'<row r="{n}">{cells.format(n)}</row>' for n in range(6, 500))
    with (
        zipfile.ZipFile(write_workbook(tmp_path / "a.xlsx", 5)) as plain,
        zipfile.ZipFile(tmp_path / "m.xlsx", "w") as padded,
    ):
        for name in plain.namelist():
            end = b"</sheetData>"
            padded.writestr(name, plain.read(name).replace(end, padding.encode() + end))
    assert read_sheets(tmp_path / "m.xlsx") == read_sheets(tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("path,patient\na.txt,1", "row 1: the header has no onset column"),
        ("path,patient,onset (min)\na.txt,1,5", "row 1: cannot use"),
        ("path,patient,onset,Onset\na.txt,1,5,6", "row 1: two columns"),
        ("a.txt,1,5", "has no header"),
        (HEADER, "lists no recordings"),
        (HEADER + "\na.txt,1,12:30", "row 3: onset '12:30' is ambiguous"),
        (HEADER + 'a.txt,1,"1,800"', "row 2: onset '1,800' is ambiguous"),
        ("path;patient;onset\na.txt;1;1.800", "row 2: onset '1.800' is ambiguous"),
        (HEADER + "a.txt,1,-5", "row 2: .* negative"),
        (HEADER + "a.txt,1,inf", "row 2: .* past the limit"),
        (HEADER + "a.txt,1,1:75:00", "row 2: cannot read onset"),
        (HEADER + "a.txt,1,#N/A", "row 2: onset is a formula"),
        (HEADER + "a.txt,1,12,5", "row 2: it has more cells"),
        (HEADER + "a.txt,,5", "row 2: patient is empty"),
        (HEADER + 'a.txt,"1,5\nb.txt,2,', "row 2: .* quotation marks"),
        (HEADER + "gone.txt,1,5", "row 2: .*gone.txt does not exist"),
        (HEADER + "a.txt,1,5\n./a.txt,2,", "row 3: .* same file as in row 2"),
    ],
)
def test_refusals_name_the_row_and_the_cause(tmp_path, content, message):
    write_rr(tmp_path / "a.txt")
    with pytest.raises(UserError, match=f"ward.csv.*{message}"):
        cohort_of(tmp_path, content)


def test_a_copy_under_another_patient_is_refused(tmp_path):
    write_wfdb(tmp_path / "a", noise_mv())
    write_csv(tmp_path / "a", noise_mv())
    shutil.copy(write_rr(tmp_path / "a.txt"), tmp_path / "b.txt")
    for first, second in (("a.hea", "a.csv"), ("a.txt", "b.txt")):
        with pytest.raises(UserError, match=r"row 3: .* same recording"):
            cohort_of(tmp_path, f"{HEADER}{first},1,3\n{second},2,")


def test_recordings_that_differ_anywhere_are_not_copies(tmp_path, capsys):
    ecg = noise_mv()
    write_csv(tmp_path / "a", ecg)
    ecg[0] += 1
    write_csv(tmp_path / "b", ecg)
    assert cohort_of(tmp_path, f"{HEADER}a.csv,007,3\nb.csv,7,").patients == {"007", "7"}
    assert "count as two patients" in capsys.readouterr().err


def test_each_difference_between_the_classes_is_named(tmp_path):
    write_wfdb(tmp_path / "a", noise_mv())
    write_edf(tmp_path / "b", noise_mv(seed=1), fs=125)
    cohort = cohort_of(tmp_path, "path,patient,onset,group\na,1,3,icu\nb.edf,2,,home")
    rate, source, file_format = class_differences(cohort)
    assert "250 Hz" in rate and "125 Hz" in rate
    assert "icu" in source and "home" in source
    assert "WFDB" in file_format and "EDF" in file_format
    assert class_differences(replace(cohort, recordings=tuple(cohort.cases))) == []


def test_a_lopsided_mix_of_sources_is_a_difference(tmp_path):
    cohort = load_cohort(plugin_module("datasets", "simulated").Simulated(), DataFolder(tmp_path))
    assert class_differences(cohort) == []
    mixed = [
        replace(recording, group="ab"[(number % 2 == 0) == (number < 20)])
        for number, recording in enumerate(cohort.recordings)
    ]
    assert len(class_differences(replace(cohort, recordings=tuple(mixed)))) == 1
