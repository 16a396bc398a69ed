from dataclasses import dataclass
from typing import Literal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench import UserError
from bench.core.plugins.base import Plugin
from bench.core.plugins.params import build, format_spec, split_spec


@dataclass
class Typed(Plugin):
    name = "typed"
    count: int = 1
    rate: float | None = None
    on: bool = False
    parts: tuple[Literal["apen", "sampen"], ...] = ("sampen",)


class Untyped(Plugin):
    name = "untyped"

    def __init__(self, C=1, depth=None, sizes=(1,), word="a"):
        self.C, self.depth, self.sizes, self.word = C, depth, sizes, word


@given(
    st.builds(
        Typed,
        st.integers(),
        st.none() | st.floats(allow_nan=False, allow_infinity=False),
        st.booleans(),
        st.lists(st.sampled_from(["apen", "sampen"]), min_size=1).map(tuple),
    )
)
def test_a_label_builds_the_same_plugin(plugin):
    assert build(Typed, split_spec(format_spec(plugin))[1]) == plugin


def test_parameters_without_annotations_follow_their_defaults():
    plugin = build(Untyped, {"C": "0.5", "depth": "3", "sizes": "8", "word": "007"})
    assert plugin.get_params() == {"C": 0.5, "depth": 3, "sizes": (8,), "word": "007"}


def test_a_windows_drive_is_not_a_parameter():
    assert split_spec(r"C:\work\mine.py:C=2") == (r"C:\work\mine.py", {"C": "2"})


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("typed:cuont=2", "Did you mean count"),
        ("typed:count=2.5", "whole number"),
        ("typed:rate=nan", "finite number"),
        ("typed:on=maybe", "true or false"),
        ("typed:parts=apne", "Did you mean apen"),
        ("typed:parts=apen,sampen", "with \\+"),
        ("typed:count=1,count=2", "twice"),
    ],
)
def test_a_bad_setting_is_explained(spec, message):
    with pytest.raises(UserError, match=message):
        build(Typed, split_spec(spec)[1])
