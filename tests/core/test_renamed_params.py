"""A renamed parameter keeps its old name. `freedom` of ecg-markers is now `prior_sd`."""

import pickle
from dataclasses import dataclass, replace

import pytest
from sklearn.base import clone

from bench import Method, Protocol, UserError, renamed_params
from bench.core.plugins.params import build, format_spec
from bench.core.plugins.registry import Registry


@pytest.fixture(scope="module")
def markers():
    return Registry("method", Method).classes["ecg-markers"]


@renamed_params(k="folds")
class Folds(Protocol):
    name = "folds"

    def __init__(self, folds: int = 5):
        self.folds = folds


def assigned(method):
    method.freedom = 1
    return method


@pytest.mark.parametrize(
    "make",
    [
        lambda cls: build(cls, {"freedom": "1"}),
        lambda cls: cls(freedom=1),
        lambda cls: cls().clone(freedom=1),
        lambda cls: cls(freedom=2).clone(prior_sd=1),
        lambda cls: cls().set_params(freedom=1),
        lambda cls: cls(**cls().get_params() | {"freedom": 1}),
        lambda cls: replace(cls(), freedom=1),
        lambda cls: clone(cls(freedom=1)),
        lambda cls: assigned(cls()),
    ],
)
def test_the_old_name_sets_the_parameter(markers, make):
    method = make(markers)
    assert method == markers(prior_sd=1) and method.freedom == 1
    assert dict(method.get_params()) == {"prior_sd": 1, "random_state": 0}


def test_get_params_finds_the_old_name(markers):
    params = pickle.loads(pickle.dumps(markers().get_params()))
    assert params["freedom"] == params.get("freedom") == 0.3 and "freedom" in params
    assert "other" not in params and params.get("other", 7) == 7
    with pytest.raises(KeyError, match="other"):
        params["other"]


@pytest.mark.parametrize("name", ["freedom", "prior_sd"])
def test_a_label_keeps_the_name_that_was_given(markers, name):
    for method in (build(markers, {name: "1"}), markers(**{name: 1}), markers().clone(**{name: 1})):
        assert format_spec(method) == format_spec(method.clone()) == f"ecg-markers:{name}=1"


def test_the_old_name_is_checked_like_the_new_one(markers):
    with pytest.raises(UserError, match="freedom=wide: Expected a finite number"):
        build(markers, {"freedom": "wide"})
    with pytest.raises(UserError, match="prior_sd must be from"):
        build(markers, {"freedom": "0"})
    with pytest.raises(UserError, match="given prior_sd twice"):
        build(markers, {"freedom": "1", "prior_sd": "2"})


def test_a_plugin_with_its_own_constructor_may_rename_a_parameter():
    assert build(Folds, {"k": "3"}).folds == Folds(k=3).k == Folds(3).folds == 3


def test_the_decorator_below_dataclass_is_refused():
    with pytest.raises(UserError, match="above @dataclass"):

        @dataclass
        @renamed_params(old="new")
        class Wrong(Method):
            new: int = 1
