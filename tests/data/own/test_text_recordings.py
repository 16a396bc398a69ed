import pickle
import shutil
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from own_files import heart_mv, noise_mv, signal_of, write, write_csv

from bench.data.own import limits
from bench.data.own.files import open_recording
from bench.data.own.formats.delimited import TEXT
from bench.data.own.options import ReadingOptions
from bench.data.own.tables import ecg as table_ecg
from bench.data.own.text import columns
from bench.errors import UserError

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
DIALECTS = [(",", "."), (", ", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), ("  ", ".")]
TITLES = [[], ["Holter export"], ["Patient 12, ward 3", "Rate: 250", ""], ["# Gerät 7"]]


@st.composite
def savers(draw):
    """A function that saves rows of numbers in one of the ways that people do."""
    encoding, (delimiter, mark) = draw(st.sampled_from(ENCODINGS)), draw(st.sampled_from(DIALECTS))
    newline, title = (
        draw(st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"])),
        draw(st.sampled_from(TITLES)),
    )
    ending = draw(st.integers(0, 3))

    def save(path, rows):
        lines = [delimiter.join(row).replace(".", mark) for row in rows]
        return write(path, newline.join(title + lines) + newline * ending, encoding)

    return save


@pytest.mark.parametrize("timed", [True, False])
@given(save=savers(), fs=st.sampled_from([128, 250, 360, 1000]), seed=st.integers(0, 99),
       micro=st.booleans(), gaps=st.sets(st.integers(0, 499), max_size=4))  # fmt: skip
def test_an_ecg_is_the_same_however_it_is_saved(folder, timed, save, fs, seed, micro, gaps):
    ecg = noise_mv(500, seed)
    ecg[list(gaps)] = np.nan
    rows = [["Time [s]", "ECG (µV)" if micro else "ecg_mv"]]
    rows += [
        [f"{9 + i / fs:.3f}", f"{v * 1000:.1f}" if micro else f"{v:.3f}"] for i, v in enumerate(ecg)
    ]
    path = save(folder / "ecg.csv", rows if timed else [row[1:] for row in rows])
    recording = open_recording(path, fs=None if timed else fs)
    assert recording.ecg.fs == fs
    np.testing.assert_allclose(signal_of(recording), ecg, atol=1e-12)


@given(savers(), st.integers(0, 99), st.booleans(), st.booleans(), st.booleans())
def test_intervals_are_the_same_however_they_are_saved(folder, save, seed, in_ms, header, timed):
    rr_ms = np.random.default_rng(seed).integers(400, 1500, 60)
    times_s = np.cumsum(rr_ms) / 1000
    rows = [["time", "RR"]] * header
    rows += [
        [f"{t:.3f}", f"{rr}" if in_ms else f"{rr / 1000:.3f}"]
        for t, rr in zip(times_s, rr_ms, strict=True)
    ]
    recording = open_recording(
        save(folder / "rr.txt", [row[not timed :] for row in rows]), kind="rr"
    )
    assert recording.ecg is None and recording.end_s == pytest.approx(times_s[-1])
    np.testing.assert_allclose(recording.beats.times_s(), [0, *times_s])


@given(
    st.lists(st.text('0123456789.,;-e:"\t #x\0', max_size=8), max_size=8),
    st.sampled_from(["ecg", "rr", None]),
)
def test_any_text_gives_a_recording_or_a_message(folder, lines, kind):
    path = write(folder / "odd.csv", "\n".join(["0.5", "0.7", *lines]))
    try:
        assert 0 < open_recording(path, fs=250, kind=kind).end_s <= limits.DURATION_S
    except UserError as error:
        assert "odd.csv" in str(error)


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("0.1\n0.2\n\n0.4\nNaN\n0.6\n\n", {"fs": 250}, [0.1, 0.2, np.nan, 0.4, np.nan, 0.6]),
        ('ecg\n""\n0.5\n0.2\n""\n', {"fs": 250}, [np.nan, 0.5, 0.2, np.nan]),
        ("－０．５\n0.1\n0.3\n;\n", {"fs": 250}, [-0.5, 0.1, 0.3]),
        ("0,15\n-0,05\n1\n", {"fs": 250}, [0.15, -0.05, 1]),
        ("I,II\n0.5,0.1\n0.2,\n\n0.1,0.7\n", {"fs": 250, "channel": "ii"}, [0.1, np.nan, 0.7]),
        (
            "t,ecg\n0,0.1\n0.004,0.2\n,\n0.008,0.3\n0.02,0.4\n",
            {},
            [0.1, 0.2, 0.3, np.nan, np.nan, 0.4],
        ),
        ("0,0.5,0.1\n4,0.2,0.9\n8,0.3,0.4\n", {"channel": 1}, [0.1, 0.9, 0.4]),
        (",0\n0,0.5\n1,0.2\n2,0.3\n", {"fs": 250}, [0.5, 0.2, 0.3]),
        ("100\n-32768\n300\n", {"fs": 250, "unit": "200/mV"}, [0.5, np.nan, 1.5]),
        ("0,0.5\n0.004,0.2\n0.008,0.1,#* a, b\n0.012,0.3\n", {}, [0.5, 0.2, 0.1, 0.3]),
        ("1024\n1224\n924\n", {"fs": 250, "unit": "200/mV"}, [5.12, 6.12, 4.62]),
        (
            "'Elapsed time','V5'\n'hh:mm:ss.mmm','uV'\n'0:00.000',5\n'0:00.004',-9\n",
            {},
            [0.005, -0.009],
        ),
        (
            "timestamp,ecg\n2024-03-01 23:59:59.996,0.5\n2024-03-02 00:00:00.000,0.1\n",
            {},
            [0.5, 0.1],
        ),
        (
            "time,ecg,note\n0,0.5,start\n0.004,0.1,\n0.008,0.3,\n0.012,0.2,\n",
            {},
            [0.5, 0.1, 0.3, 0.2],
        ),
    ],
)
def test_layouts(tmp_path, content, options, expected):
    recording = open_recording(write(tmp_path / "a.csv", content), **options)
    assert recording.ecg.fs == 250
    np.testing.assert_allclose(signal_of(recording), expected)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("0.1\n-0.2\n0.3\n", {}, "does not say its sampling rate"),
        ("0.1\n0.2\nlead off\n0.3\n", {"fs": 250}, "row 3: 'lead off'"),
        ("0.1\n0.2\ninf\n", {"fs": 250}, "row 3: 'inf'"),
        ("12,5\n11,7\n13,2\n", {"fs": 250}, "decimal comma or two"),
        ("ecg;x\n980;1\n1.250;1\n-40;1\n", {"fs": 250}, "thousands"),
        ("100\n900\n-300\n", {"fs": 250}, "names no unit"),
        ("ecg (mV)\n0.1\n0.5\n", {"fs": 250, "unit": "uV"}, "unit is mV"),
        ("t,ecg\n0,1\n0.004,2\n0.008,1\n", {"fs": 360}, "250 Hz, but fs is 360"),
        ("t,ecg\n0,1\n0.004,2\n0.008,1\n0.004,2\n", {}, "row 5: the time does not rise"),
        ("t,ecg\n0,1\n0.004,2\n0.008,1\n9e9,2\n", {}, "row 5: the time jumps 104,167 days"),
        ("t,ecg\n0,1\n0.004,2\n0.008,1,5\n0.012,1\n", {}, "row 4 has 3 cells"),
        ("eeg,emg\n0.5,0.1\n0.2,0.3\n", {"fs": 250}, r"0 \(eeg\), 1 \(emg\)"),
        ("0.1\n0.2\n", {"fs": 1e6}, "outside the limits"),
        ("0.1\n0.2\n", {"fs": np.nan}, "outside the limits"),
        pytest.param(
            "0.1," * 20_000, {"fs": 250}, "one sample or interval on each row", id="one-row"
        ),
        ("", {}, "is empty"),
        ("t,ecg\n0,\n0.004,\n0.008,\n", {}, "column 2 holds no numbers"),
        ("t,ecg\n0,#DIV/0!\n0.004,1\n0.008,2\n", {}, "row 2: '#DIV/0!'"),
        ("RR (ms)\nabout 950\n800\n810\n", {}, "row 2: 'about 950'"),
        ("RR (ms)\n800\n#DIV/0!\n810\n", {}, "row 3: '#DIV/0!'"),
        ("RR\n800\n-5\n810\n", {}, "row 3: the interval -5"),
        ("RR\n800\nNaN\n810\n", {}, "row 3: the interval is missing"),
        ("RR\n0.8\n0.9\n810\n", {}, "row 4: .* out of scale"),
        ("RR\n800\n810\n", {"unit": "s"}, "not a possible RR interval in s"),
        ("RR\n800\n1,012\n790\n", {}, "thousands"),
        ("time,RR\n0.8,800\n1.6,800\n2.4,800\n60,800\n", {}, "row 5: .* do not add up"),
    ],
)
def test_refusals_name_the_file_and_the_cause(tmp_path, content, options, message):
    with pytest.raises(UserError, match=f"a.csv.*{message}"):
        open_recording(write(tmp_path / "a.csv", content), **options)


def test_a_guess_is_announced(tmp_path, capsys):
    assert open_recording(write(tmp_path / "a.txt", "800\n900\n")).end_s == pytest.approx(1.7)
    assert "read as RR intervals" in capsys.readouterr().err
    open_recording(write(tmp_path / "b.txt", "0.1\n0.5\n\n0.3\n"), fs=250)
    assert "missing samples" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("top", "row"),
    [
        *(([spoilt], "{}") for spoilt in ("0.1x", "O.123", "0.1.2", "#VALUE!", "about 950", "???")),
        *((["ECG", spoilt], "{}") for spoilt in ("0.1x", "oops", "0.1 0.2x")),
        (["0.1x", "--0.2"], "{}"),
        (["Ward 3", "ECG (mV)", "no data"], "{}"),
        (["time,ecg", "garbage"], "{1},{0}"),
        (["time,ecg", "abc,def"], "{1},{0}"),
        (["0.0x,0.12"], "{1},{0}"),
        (["0,abc", ""], "{1},{0}"),
    ],
)
def test_a_spoilt_first_row_is_announced(tmp_path, warned, top, row):
    ecg = heart_mv()
    rows = [row.format(value, at / 250) for at, value in enumerate(ecg)]
    recording = open_recording(write(tmp_path / "a.csv", "\n".join(top + rows)), fs=250)
    np.testing.assert_array_equal(signal_of(recording), ecg)
    last = max(at for at, line in enumerate(top) if line)
    assert f"a.csv, row {last + 1}: '{top[last]}' is left out" in warned()


def test_a_spoilt_first_interval_is_announced(tmp_path, warned):
    open_recording(write(tmp_path / "a.txt", "RR\n8O0\n810\n790\n"))
    assert "row 2: '8O0' is left out" in warned()


@pytest.mark.parametrize(
    "top",
    [
        *(["V1"], ["ch1"], ["x"], ["12-lead ECG"], ["ECG 100"], ["Patient 1234"], ["Rate: 250"]),
        *(["Holter export", "channel A"], ["ECG", "mV"], ["ECG", "(a.u.)"], ["ECG", "-----"]),
        *(["ECG", "Lead II"], ["ECG", "# 12 March 2024"], ["gain=200"], ["Date: 2024-01-31"]),
    ],
)
def test_titles_and_headings_are_not_taken_for_spoilt_rows(tmp_path, warned, top):
    open_recording(write(tmp_path / "a.csv", "\n".join([*top, *map(str, heart_mv())])), fs=250)
    assert not warned()


def test_a_clock_that_drifts_from_the_rate_is_refused(tmp_path):
    path = write_csv(tmp_path / "a", noise_mv(30_000), fs=100.4)
    assert open_recording(path).ecg.fs == pytest.approx(100.4)
    with pytest.raises(UserError, match=r"row \d+: the time is over 1 s"):
        open_recording(path, fs=100)


@pytest.mark.parametrize("damage", ["removed", "corrupt"])
def test_a_lost_cache_is_rebuilt(tmp_path, empty_cache, damage):
    ecg = noise_mv(40_000)
    packed = pickle.dumps(open_recording(write_csv(tmp_path / "a", ecg)))
    assert len(packed) < 1000
    for entry in empty_cache.glob("*/*/*"):
        entry.unlink() if damage == "removed" else entry.write_bytes(entry.read_bytes()[:-9])
    np.testing.assert_array_equal(signal_of(pickle.loads(packed)), ecg)


def test_a_file_is_parsed_once_wherever_it_lies(tmp_path, monkeypatch):
    first = open_recording(write_csv(tmp_path / "a", noise_mv()))
    monkeypatch.delattr(table_ecg, "_convert")
    moved = open_recording(shutil.move(tmp_path / "a.csv", tmp_path / "b.csv"))
    assert moved.ecg.digest(0, 900) == first.ecg.digest(0, 900)


def test_an_edited_file_is_never_taken_for_the_old_one(tmp_path, empty_cache):
    old = open_recording(write_csv(tmp_path / "a", noise_mv()))
    new = open_recording(write_csv(tmp_path / "a", noise_mv(seed=1)))
    np.testing.assert_array_equal(signal_of(new), noise_mv(seed=1))
    shutil.rmtree(empty_cache)
    with pytest.raises(UserError, match="changed while"):
        signal_of(old)


def test_memory_does_not_grow_with_length(tmp_path, monkeypatch):
    monkeypatch.setattr(columns, "_PIECE_CHARS", 2**14)
    peaks = []
    for samples in (70_000, 280_000):
        path = write(tmp_path / "a.txt", "\n".join(map(str, noise_mv(samples).tolist())))
        tracemalloc.start()
        lead = TEXT.read(path, ReadingOptions(fs=250))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]
    np.testing.assert_array_equal(lead.source.read(0, lead.length), noise_mv(280_000))


@pytest.mark.parametrize(("size", "message"), [(10**11, "90 days"), (6 * 10**11, "500,000 MB")])
def test_a_huge_file_is_refused_before_it_is_read(tmp_path, monkeypatch, size, message):
    path = write(tmp_path / "a.txt", "0.5\n-0.1\n" * 200_000)
    with path.open("r+b") as file:
        file.truncate(size)
    monkeypatch.delattr(table_ecg, "conversion_key")
    with pytest.raises(UserError, match=message):
        open_recording(path, fs=250)
    path.unlink()
