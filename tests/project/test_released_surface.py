"""Every name, flag and parameter of the release still works. Never edit `surface.json`."""

import json
from pathlib import Path

import pytest
import surface

from bench.core.plugins.params import build, format_value

RELEASED = json.loads((Path(__file__).parent / "format_2" / "surface.json").read_text("utf-8"))


def positional(words):
    return words[: words.index("*")] if "*" in words else words


def breaks(then, now):
    """Whether a parameter is gone, has moved, has another default, or is new and required."""
    added = set(now) - set(then) - {"*"}
    return (
        bool(set(then) - set(now) - {"*"})
        or positional(now)[: len(positional(then))] != positional(then)
        or any("=" not in word and not word.startswith("-") for word in added)
    )


@pytest.mark.parametrize(
    ("now", "broken"),
    [("a b=1 c=3 * d=2 e=4", False), ("a b=1 d=2", False), ("a b=1", True), ("a b=0 * d=2", True),
     ("a * b=1 d=2", True), ("a c=3 b=1 * d=2", True), ("a b=1 * d=2 e", True)],
)  # fmt: skip
def test_the_comparison_tells_additions_from_breaks(now, broken):
    assert breaks(["a", "b=1", "*", "d=2"], now.split()) == broken


@pytest.mark.parametrize("part", ["names", "commands"])
def test_released_names_and_commands_take_the_same_arguments(part):
    then, now = RELEASED[part], getattr(surface, part)()
    assert then.keys() - now.keys() == set()
    assert {name: now[name] for name in then if breaks(then[name], now[name])} == {}


def test_released_plugins_take_the_same_parameters_with_the_same_defaults():
    classes = surface.plugins()
    for name, defaults in RELEASED["plugins"].items():
        cls = classes[name]
        values = {key: cls().get_params()[key] for key in defaults}
        for plugin in (
            build(cls, defaults),
            cls(**values),
            cls().clone(**values),
            cls().set_params(**values),
        ):
            assert {key: format_value(getattr(plugin, key)) for key in defaults} == defaults, name
