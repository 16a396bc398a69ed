import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from wfdb_writing import INVALID, pack_212

from bench.data import DataFolder, wfdb_files
from bench.data.availability import require_signal
from bench.data.download.parts import PartialFile
from bench.data.physionet.header import read_header
from bench.data.physionet.library import wfdb
from bench.data.wfdb_files import ecg_of
from bench.errors import MissingData, UserError

FRAMES = 41


def open_wfdb_ecg(path, channel=0):
    header = path.with_suffix(".hea")
    source = ecg_of(header, read_header(header), channel)
    return source, source.length


def write(folder, steps, fmt="212", calibration="80(7)/mV", length=None):
    folder.mkdir(exist_ok=True)
    frames, width = steps.shape
    lines = [f"r {width} 250 {frames if length is None else length}"]
    lines += [f"r.dat {fmt} {calibration} 12 0 0 0 0 lead{index}" for index in range(width)]
    (folder / "r.hea").write_text("\n".join(lines) + "\n", encoding="utf-8")
    packed = pack_212(steps) if fmt == "212" else steps.astype("<i2").tobytes()
    (folder / "r.dat").write_bytes(packed)
    return folder / "r.hea"


def random_steps(width, seed=0, invalid=INVALID):
    rng = np.random.default_rng(seed)
    steps = rng.integers(invalid, -invalid, (FRAMES, width))
    return np.where(rng.random(steps.shape) < 0.1, invalid, steps)


spans = st.lists(st.integers(0, FRAMES), min_size=2, max_size=2).map(sorted)


@given(st.sampled_from(["212", "16"]), st.integers(1, 3), st.integers(0, 99), spans)
def test_any_span_reads_as_in_wfdb(tmp_path_factory, fmt, width, seed, span):
    steps = random_steps(width, seed, INVALID if fmt == "212" else -32768)
    path = write(tmp_path_factory.mktemp("record"), steps, fmt)
    expected = wfdb.rdrecord(path.with_suffix("")).p_signal[slice(*span), seed % width]
    source, length = open_wfdb_ecg(path, seed % width)
    assert (length, source.fs) == (FRAMES, 250)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(source)).read(*span), expected)


@given(st.integers(1, 3), spans.filter(lambda span: span[0] < span[1]))
def test_digest_follows_the_span_and_nothing_after_it(tmp_path_factory, width, span):
    def digest(steps, **layout):
        path = write(tmp_path_factory.mktemp("record"), steps, **layout)
        return open_wfdb_ecg(path)[0].digest(*span)

    steps = random_steps(width)
    after, first, last = steps.copy(), steps.copy(), steps.copy()
    after[span[1] :] ^= 0x7FF
    first[span[0], 0] ^= 1
    last[span[1] - 1, 0] ^= 0x400
    assert digest(after) == digest(steps[: span[1]], length=FRAMES) == digest(steps)
    recalibrated = digest(steps, calibration="80(8)/mV")
    assert len({digest(steps), digest(first), digest(last), recalibrated}) == 4


def test_a_short_file_and_pieces_serve_together_but_holes_do_not(tmp_path):
    source, _ = open_wfdb_ecg(write(tmp_path, random_steps(2)))
    whole, ecg, digest = source.path.read_bytes(), source.read(0, FRAMES), source.digest(5, 20)
    source.path.write_bytes(whole[:31])
    PartialFile(source.path).add(31, whole[31:60])
    PartialFile(source.path).add(63, whole[63:])
    np.testing.assert_array_equal(source.read(5, 20), ecg[5:20])
    assert source.digest(5, 20) == digest
    require_signal([(source, 5, 20), (source, 21, FRAMES)], DataFolder(tmp_path))
    with pytest.raises(MissingData, match=r"r\.dat is cut short"):
        source.read(5, 30)
    with pytest.raises(MissingData, match=r"Cut short: .*r\.dat"):
        require_signal([(source, 20, 21)], DataFolder(tmp_path, download=True))


@pytest.mark.parametrize(("unit", "mv"), [("V", 1e3), ("mv", 1), ("uV", 1e-3), ("µV", 1e-3)])
def test_units_become_millivolts(tmp_path, unit, mv):
    source, _ = open_wfdb_ecg(write(tmp_path, np.array([[30]]), calibration=f"10/{unit}"))
    assert source.read(0, 1) == pytest.approx([3 * mv])


@pytest.mark.parametrize("fmt", ["80", "24", "32", "516"])
@pytest.mark.filterwarnings("ignore:The inplace keyword")
def test_other_formats_read_as_wfdb_wrote_them(tmp_path, fmt):
    steps = random_steps(2) // 32
    layout = {"fmt": [fmt] * 2, "adc_gain": [2.0] * 2, "baseline": [0] * 2}
    wfdb.wrsamp("r", 500, ["uV"] * 2, ["I", "V5"], d_signal=steps, write_dir=tmp_path, **layout)
    source, length = open_wfdb_ecg(tmp_path / "r", "v5")
    np.testing.assert_allclose(source.read(3, length), steps[3:, 1] / 2000)
    (tmp_path / "r.dat").write_bytes(b"\0" * 12)
    with pytest.raises(MissingData, match=r"r\.dat"):
        source.read(3, length)


def test_segments_are_joined(tmp_path):
    steps = random_steps(1)
    write(tmp_path, steps)
    (tmp_path / "day.hea").write_text(f"day/2 1 250 {2 * FRAMES}\nr {FRAMES}\nr {FRAMES}\n")
    once = open_wfdb_ecg(tmp_path / "r")[0].read(0, FRAMES)
    source, length = open_wfdb_ecg(tmp_path / "day.hea")
    np.testing.assert_array_equal(source.read(30, length), np.tile(once, 2)[30:])


@pytest.mark.parametrize("micro", ["uV", "µV", "μV"])
def test_each_segment_has_its_own_signals_and_units(tmp_path, micro):
    headers = {
        "day": "day/5 2 250 8\nlayout 0\na 2\n~ 2\nb 2\nc 2",
        "layout": "layout 2 250 0\n~ 0 83/mV 15 0 0 0 0 II\n~ 0 1/mmHg 15 0 0 0 0 ABP",
        "a": "a 1 250 2\nx.dat 16 10/mV 16 0 0 0 0 II",
        "b": f"b 2 250 2\nx.dat 16 1/mmHg 16 0 0 0 0 ABP\nx.dat 16 2/{micro} 16 0 0 0 0 II",
        "c": "c 1 250 2\nx.dat 16 1/mmHg 16 0 0 0 0 ABP",
    }
    for name, text in headers.items():
        (tmp_path / f"{name}.hea").write_text(text, encoding="utf-8")
    (tmp_path / "x.dat").write_bytes(np.array([10, 20, 30, 40], "<i2").tobytes())
    source, length = open_wfdb_ecg(tmp_path / "day", "II")
    gap = [np.nan] * 2
    np.testing.assert_allclose(source.read(0, length), [1, 2, *gap, 0.01, 0.02, *gap])


@pytest.mark.parametrize("fmt", ["8", "16", "24", "32", "61", "80", "160", "212", "310", "311"])
@settings(max_examples=8)
@given(seed=st.integers(0, 999), span=spans)
def test_any_layout_gives_a_span_as_wfdb_gives_the_whole(tmp_path_factory, fmt, seed, span):
    folder, rng = tmp_path_factory.mktemp("layout"), np.random.default_rng(seed)
    per_frame, channel = rng.integers(1, 3, 2), seed % 2
    lines = [f"r.dat {fmt}x{n}+6 {n}e2(-3)/mV 12 5 {9 * n} 0 0 lead {n}" for n in per_frame]
    (folder / "r.hea").write_text("\n".join([f"r 2 250 {FRAMES + 1}", *lines]))
    (folder / "r.dat").write_bytes(rng.bytes(1000))
    whole = wfdb.rdrecord(folder / "r", smooth_frames=False).e_p_signal[channel]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(wfdb_files, "_SUM_BLOCK", 7)
        source, length = open_wfdb_ecg(folder / "r", channel)
        assert (length, source.fs) == (whole.size, 250 * per_frame[channel])
        np.testing.assert_allclose(source.read(*span), whole[slice(*span)], atol=1e-12)


@pytest.mark.parametrize("fmt", ["16", "212"])
def test_a_skewed_signal_is_moved_as_in_wfdb(tmp_path, fmt):
    path = write(tmp_path, random_steps(2), fmt)
    path.write_text(path.read_text().replace(f" {fmt} ", f" {fmt}:3 ", 1))
    for channel, whole in enumerate(wfdb.rdrecord(tmp_path / "r").p_signal.T):
        np.testing.assert_allclose(open_wfdb_ecg(path, channel)[0].read(5, FRAMES), whole[5:])


@given(
    rate=st.sampled_from(["", " 128", " 360.5 9", " 125/1000(3) 9 10:00:00 01/02/2003"]),
    layout=st.sampled_from(["16", "212x2", "16:2", "80x3:1+24"]),
    gain=st.sampled_from(["0", "200", "-1.5e3/uV", "80(-7)", ".5(3)/mmHg"]),
    fields=st.integers(0, 6),
)
def test_a_header_reads_as_in_wfdb(tmp_path_factory, rate, layout, gain, fields):
    rest = " ".join(["12", "1024", "-5", "77", "0", "Lead II, chest"][:fields])
    path = tmp_path_factory.mktemp("header") / "r.hea"
    path.write_text(f"# Note\nr 1{rate}\r\n\nr.dat\t{layout} {gain} {rest}\n")
    header, known = read_header(path), wfdb.rdheader(path.with_suffix(""))
    assert (header.fs, header.frames) == (known.fs, known.sig_len or 0)
    (own,) = header.signals
    assert (own.name, own.fmt, own.gain, own.baseline, own.unit) == (
        known.sig_name[0] or "", known.fmt[0], known.adc_gain[0], known.baseline[0], known.units[0]
    )  # fmt: skip
    assert (own.per_frame, own.skew, own.byte_offset) == (
        known.samps_per_frame[0], known.skew[0] or 0, known.byte_offset[0] or 0
    )  # fmt: skip


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
def test_a_sloppy_header_is_read(tmp_path, encoding):
    text = "süd 1 250,5 2 12:00:00 2006\nsüd.dat 16 0,5/µV 16 0 0 0 0 Brustwand ä\n\0\0"
    (tmp_path / "süd.hea").write_text(text, encoding=encoding)
    (tmp_path / "SU\u0308D.DAT").write_bytes(np.array([500, 1000], "<i2").tobytes())
    source, length = open_wfdb_ecg(tmp_path / "süd.hea", "brustwand ä")
    assert (source.fs, list(source.read(0, length))) == (250.5, [1, 2])


def test_several_samples_a_frame_raise_the_rate(tmp_path):
    (tmp_path / "r.hea").write_text("r 1 125 10\nr.dat 16x2 1/mV 16 0 0 0 0 ECG\n")
    (tmp_path / "r.dat").write_bytes(np.arange(20, dtype="<i2").tobytes())
    source, length = open_wfdb_ecg(tmp_path / "r.dat")
    assert (source.fs, length, list(source.read(3, 7))) == (250, 20, [3, 4, 5, 6])


def test_a_header_without_a_length_takes_that_of_the_file(tmp_path):
    assert open_wfdb_ecg(write(tmp_path / "a [1] é", random_steps(1), length=""))[1] == FRAMES


@pytest.mark.parametrize(
    ("text", "channel", "message"),
    [
        ("", 0, "not a valid WFDB header"),
        ("<html>", 0, "not a valid WFDB header"),
        ("r 2 250 10\nr.dat 16\n", 0, "not a valid WFDB header"),
        ("r 1 0 10\nr.dat 16\n", 0, "sampling rate is 0"),
        ("r 1 250 10\nr.dat 16\nr.dat 16\n", 0, "count of signals is 1, but it lists 2"),
        ("r 1 250 10\n../r.dat 16\n", 0, "the line '../r.dat 16'"),
        ("r 1 250 10\nr.dat 16 2OO/mV\n", 0, "does not give a signal's"),
        ("r 1 250 10\nr.dat 16:2000000000\n", 0, "skew of 2,000,000,000"),
        ("r 1 250 10\nr.dat 17\n", 0, "no file in format 17"),
        ("r/3 1 250 10\na 5\nb 5\n", 0, "count of segments is 3, but it lists 2"),
        ("r/2 1 250 11\na 5\nb 5\n", 0, "segments add up to 10"),
        ("r/1 1 250 10\nr 10\n", 0, "segments of its own"),
        ("r 0 250 0\n", 0, "lists no signal"),
        ("r 1 250 10\nr.dat 16 1/mmHg 16 0 0 0 0 ABP\n", 0, "mmHg"),
        ("r 1 250 10\nr.dat 16 200 16 0 0 0 0 MLII\n", "ML2", "Did you mean MLII"),
        ("r 1 250 10\nr.dat 16\n", 1, "no channel 1"),
        ("r 1 250\nr.dat 16\n", 0, "missing or empty"),
    ],
)
def test_bad_headers_are_named(tmp_path, text, channel, message):
    (tmp_path / "r.hea").write_text(text)
    with pytest.raises(UserError, match=message) as caught:
        open_wfdb_ecg(tmp_path / "r.hea", channel)
    assert str(tmp_path) in str(caught.value)
