import numpy as np
import pytest
from sleepecg import detect_heartbeats

from bench.errors import MissingData
from bench.signal import detect_r_peaks
from benchmarks import signal_errors as errors
from benchmarks.annotated import (
    MITDB_DEVELOPMENT,
    MITDB_HELD_OUT,
    Marked,
    mitdb_development,
    mitdb_held_out,
    qtdb_t_ends,
)

pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")


@pytest.fixture(scope="module")
def mitdb(real_data):
    return mitdb_development(real_data("mitdb"))


@pytest.fixture(scope="module")
def sleepecg_f1(mitdb):
    return errors.beat_errors(detect_heartbeats, mitdb).f1


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        lambda record: record,
        lambda record: errors.at_rate(record, 128),
        errors.negated,
        errors.with_gaps,
    ],
    ids=["as recorded", "128 Hz", "negated", "gaps"],
)
def test_f1_on_the_development_records_is_at_least_that_of_sleepecg_as_recorded(
    mitdb, sleepecg_f1, change
):
    ours = errors.beat_errors(detect_r_peaks, map(change, mitdb))
    assert ours.f1 >= sleepecg_f1
    assert np.median(np.abs(ours.offsets_ms)) < 10


@pytest.mark.slow
def test_t_ends_on_qtdb_are_near_the_marks(real_data):
    error_ms = np.abs(errors.t_end_errors_ms(qtdb_t_ends(real_data("qtdb"))))
    assert np.median(error_ms) <= 16
    assert np.mean(error_ms <= 40) >= 0.77


def test_beats_are_counted_as_wfdb_counts_them():
    # Here, where the warning that wfdb gives on import is filtered.
    from wfdb.processing import compare_annotations

    rng = np.random.default_rng(0)
    marks = np.arange(1, 300) * 200
    found = np.union1d(marks[::2] + rng.integers(-60, 60, 150), marks[::7] + 100)
    ours = errors.beat_errors(lambda ecg, fs: found, [Marked("", np.empty(0), 250, marks)])
    theirs = compare_annotations(marks, found, 38)
    assert (len(ours.offsets_ms), ours.false, ours.missed) == (theirs.tp, theirs.fp, theirs.fn)


def test_noise_is_added_at_the_stated_ratio():
    sine = np.sin(2 * np.pi * 10 * np.arange(36_000) / 360)
    noise = np.random.default_rng(0).normal(0, 7, len(sine))
    noisy = errors.with_noise(Marked("", sine, 360, np.arange(1, 99) * 360), noise, 6)
    assert 10 * np.log10(sine.var() / (noisy.ecg - sine).var()) == pytest.approx(6, abs=0.05)


def test_a_missing_database_is_named(tmp_path):
    with pytest.raises(MissingData, match=r"mitdb.*BENCH_DATA"):
        mitdb_development(tmp_path)


def test_the_development_records_are_those_of_the_docs(mitdb):
    assert (len(mitdb), sum(len(record.marks) for record in mitdb)) == (12, 26_418)
    assert len({*MITDB_DEVELOPMENT, *MITDB_HELD_OUT}) == 12 + len(MITDB_HELD_OUT) == 48


def test_missing_mitdb_records_are_named(real_data, tmp_path, capsys):
    folder = tmp_path / "mitdb" / "1.0.0"
    folder.mkdir(parents=True)
    for name in ("100", "101"):
        for file in (real_data("mitdb") / "mitdb" / "1.0.0").glob(f"{name}.*"):
            (folder / file.name).write_bytes(file.read_bytes())
    with pytest.raises(MissingData, match=r": 106, 108, .*, 230\."):
        mitdb_development(tmp_path)
    assert [record.name for record in mitdb_held_out(tmp_path)] == ["100"]
    assert "35 of the 36 held-out" in " ".join(capsys.readouterr().err.split())
