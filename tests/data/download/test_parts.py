from hypothesis import given
from hypothesis import strategies as st

from bench.data.download.parts import PartialFile, merge, subtract

spans = st.lists(st.tuples(st.integers(0, 40), st.integers(0, 40)), max_size=6)


def as_set(spans):
    return {byte for span in spans for byte in range(*span)}


@given(spans, spans)
def test_span_arithmetic_agrees_with_sets(wanted, held):
    gaps = subtract(wanted, held)
    assert as_set(merge(wanted)) == as_set(wanted)
    assert as_set(gaps) == as_set(wanted) - as_set(held)
    edges = [edge for gap in gaps for edge in gap]
    assert edges == sorted(set(edges))


@given(spans, st.integers(0, 40))
def test_overlapping_pieces_read_as_the_original(tmp_path_factory, pieces, prefix):
    content, file = bytes(range(40)), PartialFile(tmp_path_factory.mktemp("parts") / "r.dat")
    file.path.write_bytes(content[:prefix])
    for start, stop in pieces:
        file.add(start, content[start:stop])
    held = merge([(0, prefix), *pieces])
    assert as_set(file.gaps([(0, 40)])) == set(range(40)) - as_set(held)
    for start, stop in held:
        assert file.read(start + 1, stop) == content[start + 1 : stop]


def test_a_piece_that_lost_bytes_counts_as_missing(tmp_path):
    file = PartialFile(tmp_path / "r.dat")
    file.add(10, bytes(10))
    (file.store / "10-20.part").write_bytes(bytes(9))
    assert file.gaps([(10, 12)]) == [(10, 12)]
