"""A user's names never become formulas in a CSV file, and always come back as they were."""

import csv
import io
from dataclasses import replace

import msgspec
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from stored_runs import board_run

from bench.results.files import (
    FEATURE_COLUMNS,
    SPLIT_COLUMNS,
    read_run,
    read_table,
    table,
    write_run,
    write_table,
)
from bench.results.publishing.packing import pack, unpack
from bench.results.reporting.exports import csv_text

NAMES = ["=1+1", "'=1+1", "''@a", "'t Hart", "-5", " +x", "\t=", "a\rb", "007"]


def formulas(content):
    cells = (
        cell for line in csv.reader(io.StringIO(content.decode(), newline="")) for cell in line
    )
    return [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@"))]


def named_run(names, format_version):
    run = board_run({"weak": 1}, minutes=2)
    renamed = dict(zip(run.predictions["patient"].unique(), names, strict=False))
    predictions = run.predictions.replace({"patient": renamed, "record": renamed}).assign(
        group="@a"
    )
    return replace(
        run,
        record=msgspec.structs.replace(run.record, format_version=format_version),
        predictions=predictions,
        splits=table([(0, 0, name, "test", "", "") for name in names], SPLIT_COLUMNS),
        features=table([("weak", "c", name, name, name, 1.0) for name in names], FEATURE_COLUMNS),
    )


@given(st.lists(st.text("'=+-@ \t\r\n\",a1", max_size=5), min_size=1, max_size=5))
def test_any_text_comes_back_and_none_is_a_formula(folder, names):
    frame = pd.DataFrame({"patient": names, "value": 0.5})
    write_table(frame, folder / "a.csv")
    assert not formulas((folder / "a.csv").read_bytes())
    assert not formulas(csv_text(frame.rename(columns={"value": "=x"}), 3).encode())
    read = read_table(folder / "a.csv", {"patient": "str", "value": "float64"})
    assert read["patient"].tolist() == names


def test_numbers_and_plain_names_are_written_as_they_are(tmp_path):
    write_table(pd.DataFrame({"-a": ["'t Hart", "=1", -2], "b": [-0.5, None, 1]}), tmp_path / "a")
    assert (tmp_path / "a").read_text() == "'-a,b\n't Hart,-0.5\n'=1,\n-2,1.0\n"


@pytest.mark.parametrize("format_version", [1, 2])
def test_a_run_keeps_its_names(tmp_path, format_version):
    write_run(run := named_run(NAMES, format_version), tmp_path)
    for name in ("predictions", "splits", "features"):
        pd.testing.assert_frame_equal(getattr(read_run(tmp_path), name), getattr(run, name), atol=0)
        assert bool(formulas((tmp_path / f"{name}.csv").read_bytes())) == (format_version == 1)


def test_a_published_row_keeps_its_names_in_either_format(tmp_path):
    write_run(run := named_run(NAMES[:-2], 1), tmp_path)
    ((published, tables),) = pack(tmp_path)
    assert not any(map(formulas, tables.values()))
    old = msgspec.structs.replace(published, format_version=1)
    old_tables = tables | {published.tables["decisions"]: run.predictions.to_csv().encode()}
    for entry in (unpack(published, tables, {}), unpack(old, old_tables, {})):
        assert sorted(entry.predictions["patient"]) == sorted(run.predictions["patient"])
