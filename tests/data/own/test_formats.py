import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from own_files import FS, WRITERS, noise_mv, signal_of, wfdb, write, write_edf, write_wfdb
from support import plugin_module, run_bench

from bench.data.own.files import open_recording
from bench.errors import UserError

pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")  # From wfdb's writers.

LENGTH = 70_000
EDF_STEP_MV = 11 / 65_535


@pytest.fixture(scope="module", params=WRITERS)
def pair(request, tmp_path_factory):
    """Two recordings that differ in sample 40,000 alone."""
    folder, ecg = tmp_path_factory.mktemp("formats"), noise_mv(LENGTH)
    first = open_recording(request.param(folder / "a", ecg))
    ecg[40_000] += 1
    return first, open_recording(request.param(folder / "b", ecg))


@given(span=st.lists(st.integers(0, LENGTH), min_size=2, max_size=2).map(sorted))
def test_every_format_gives_any_span_to_quantisation(pair, span):
    recording = pair[0]
    assert (recording.ecg.fs, recording.end_s) == (FS, LENGTH / FS)
    expected = noise_mv(LENGTH)[slice(*span)]
    half_step = EDF_STEP_MV / 2 + 1e-12
    np.testing.assert_allclose(recording.ecg.read(*span), expected, rtol=0, atol=half_step)


@pytest.mark.parametrize(
    ("span", "same"),
    [
        ((0, 40_000), True),
        ((39_000, 40_000), True),
        ((0, 40_001), False),
        ((40_000, LENGTH), False),
    ],
)
def test_a_digest_sees_its_span_and_nothing_later(pair, span, same):
    assert (pair[0].ecg.digest(*span) == pair[1].ecg.digest(*span)) == same


def test_one_cohort_scores_alike_in_every_format(tmp_path):
    cohort = (
        plugin_module("datasets", "simulated").Simulated(patients=10, minutes=12).recordings(None)
    )
    results = []
    for writer in WRITERS[:3]:
        rows = [
            f"{writer(tmp_path / f'r{number}', signal_of(r)).name},{number},{r.onset_s or ''}"
            for number, r in enumerate(cohort)
        ]
        manifest = write(tmp_path / "cohort.csv", "\n".join(["path,patient,onset", *rows]))
        out = tmp_path / writer.__name__
        results.append(run_bench(out, "heart-rate", dataset=str(manifest)))
    first, *others = (result.predictions for result in results)
    assert first.score.nunique() >= 10
    for other in others:
        np.testing.assert_array_equal(other[["record", "time_s"]], first[["record", "time_s"]])
        np.testing.assert_allclose(other.score, first.score, atol=1e-3)


@pytest.mark.parametrize("name", ["a.hea", "a.dat", "a"])
def test_a_wfdb_record_opens_by_any_of_its_names_with_its_beats(tmp_path, name):
    write_wfdb(tmp_path / "a", noise_mv())
    wfdb.wrann("a", "atr", np.array([50, 100, 250]), ["N", "~", "V"], write_dir=str(tmp_path))
    recording = open_recording(tmp_path / name, channel="ii")
    np.testing.assert_allclose(signal_of(recording), noise_mv())
    np.testing.assert_allclose(recording.beats.times_s(), [0.2, 1])


@pytest.mark.parametrize(("writer", "suffix"), [(write_edf, ".edf"), (write_wfdb, ".dat")])
def test_a_file_cut_short_is_refused(tmp_path, writer, suffix):
    path = writer(tmp_path / "a", noise_mv()).with_suffix(suffix)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(UserError, match="short"):
        open_recording(path)


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize(
    ("options", "message"),
    [({"fs": 128}, "250 Hz, but fs is 128"), ({"unit": "V"}, "but unit is V"),
     ({"channel": 5}, "Set channel to one of"), ({"kind": "eeg"}, "Unknown kind")],
)  # fmt: skip
def test_options_that_contradict_the_file_are_refused(tmp_path, writer, options, message):
    with pytest.raises(UserError, match=message):
        open_recording(writer(tmp_path / "a", noise_mv()), **options)


def edited_edf(folder, *changes):
    path = write_edf(folder / "a", noise_mv())
    content = path.read_bytes()
    for old, new in changes:
        assert content.count(old) == 1
        content = content.replace(old, new)
    path.write_bytes(content)
    return path


@pytest.mark.parametrize(
    "change", [(b"EDF+C", b"EDF+D"), (b"uV ", b"\xb5V "), (b"uV ", "µV".encode())]
)
def test_harmless_edf_headers_are_read(tmp_path, change):
    recording = open_recording(edited_edf(tmp_path, change))
    np.testing.assert_allclose(signal_of(recording), noise_mv(), atol=EDF_STEP_MV)


def test_a_discontinuous_edf_is_refused(tmp_path):
    path = edited_edf(tmp_path, (b"EDF+C", b"EDF+D"), (b"+3\x14\x14", b"+9\x14\x14"))
    with pytest.raises(UserError, match="discontinuous"):
        open_recording(path)


@given(at=st.integers(168, 1023), byte=st.sampled_from(b"09-. x\0"))
def test_a_damaged_edf_header_gives_a_signal_or_a_message(tmp_path_factory, at, byte):
    path = write_edf(tmp_path_factory.mktemp("edf") / "a", noise_mv())
    content = path.read_bytes()
    path.write_bytes(content[:at] + bytes([byte]) + content[at + 1 :])
    try:
        assert np.isfinite(signal_of(open_recording(path))).all()
    except UserError as error:
        assert "a.edf" in str(error)


def test_a_header_that_claims_years_is_refused(tmp_path):
    path = write(tmp_path / "a.hea", "a 1 250 99000000000\na.dat 16 200/mV 16 0 0 0 0 ECG\n")
    with pytest.raises(UserError, match="90 days"):
        open_recording(path)
