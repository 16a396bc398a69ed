import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from wfdb_writing import pack_annotations

from bench.data.physionet.annotations import AnnotatedBeats
from bench.data.physionet.library import wfdb
from bench.errors import UserError

# wfdb's writers and its annotation reader use an option that pandas is retiring.
pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")

BEATS = list("NLRBAaJSVrFejnE/fQ")
OTHERS = list('~|sT*D"=p^t+u?![]x()')

annotations = st.lists(
    st.tuples(
        st.integers(1, 1100) | st.integers(1, 2**24),
        st.sampled_from(BEATS + OTHERS),
        st.sampled_from(["", "", "(N", "(AFIB", "(VT"]),
        st.integers(0, 3),
    ),
    min_size=1,
    max_size=30,
)


@given(annotations, st.sampled_from([None, 1000]))
def test_reads_what_wfdb_writes(tmp_path_factory, rows, resolution):
    folder = tmp_path_factory.mktemp("record")
    steps, symbols, notes, fields = map(list, zip(*rows, strict=True))
    samples, extras = np.cumsum(steps), dict.fromkeys(["chan", "num", "subtype"], np.array(fields))
    wfdb.wrann(
        "r", "atr", samples, symbols, aux_note=notes, fs=resolution, write_dir=folder, **extras
    )
    beats, times_s = AnnotatedBeats(folder / "r.atr", 250), samples / (resolution or 250)
    np.testing.assert_array_equal(beats.times_s(), times_s[np.isin(symbols, BEATS)])
    for symbol in set(symbols) - {'"'}:
        np.testing.assert_array_equal(beats.marks_s(symbol), times_s[np.isin(symbols, symbol)])


@pytest.mark.parametrize("step", [59 << 10, 63 << 10 | 9, 1 << 16])
def test_a_long_gap_whose_length_looks_like_a_code(tmp_path, step):
    (tmp_path / "r.atr").write_bytes(pack_annotations([5, 5 + step, 9 + step]))
    assert list(AnnotatedBeats(tmp_path / "r.atr", 1).times_s()) == [5, 5 + step, 9 + step]


def test_a_file_cut_anywhere_is_refused(tmp_path):
    content = pack_annotations([100, 5000, 5100])
    for size in range(len(content)):
        (tmp_path / "r.atr").write_bytes(content[:size])
        with pytest.raises(UserError, match=r"r\.atr is not a whole annotation file"):
            AnnotatedBeats(tmp_path / "r.atr", 250).times_s()


@pytest.mark.parametrize(
    "file",
    [
        "sddb/1.0.0/46.ari",
        "nsrdb/1.0.0/16265.atr",
        "cudb/1.0.0/cu08.atr",
        "mvtdb/1.0/data/0003_vt3.qrs",
    ],
)
def test_published_files_read_as_in_wfdb(real_data, file):
    path = real_data(file.split("/")[0]) / file
    expected = wfdb.rdann(str(path.with_suffix("")), path.suffix[1:])
    np.testing.assert_array_equal(
        AnnotatedBeats(path, expected.fs).times_s(),
        expected.sample[np.isin(expected.symbol, BEATS)] / expected.fs,
    )
