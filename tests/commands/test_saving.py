"""A model comes back from its file as it was, and the file cannot change what is trusted."""

import datetime
import enum
import io
import shutil
import sys
import threading
from collections import OrderedDict
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import msgspec
import numpy as np
import pytest
import skops.io
from scipy import special, stats
from sklearn import datasets, feature_selection, metrics, model_selection
from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import RandomForestClassifier
from sklearn.feature_selection import SelectKBest, mutual_info_classif
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, RandomizedSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, SplineTransformer, StandardScaler
from sklearn.svm import SVC
from support import TINY, write_plugin

import bench
from bench import Model, UserError
from bench.commands.models.file import ModelFile
from bench.core.plugins.loading import load_module

COHORT = {"dataset": TINY, "beats": "annotated"}


def train(method, out=None):
    return bench.train(method, out=out, jobs=1, **COHORT)


@pytest.fixture(scope="module")
def card():
    return train("chance").card


@pytest.fixture
def reopened(card, tmp_path):
    """Saves a method as a model, and gives the method that is loaded from the file."""

    def call(method):
        named = msgspec.structs.replace(card, method=method.name, params={})
        Model(method, named).save(tmp_path / "model")
        return Model.load(tmp_path / "model", type(method)).method

    return call


class Remembering:
    """Gives a risk of 1 to the rows that it was fitted on, and 0 to all others."""

    def fit(self, rows, labels):
        self.rows = np.array(rows)

    def predict_proba(self, rows):
        known = np.array([(self.rows == row).all(axis=1).any() for row in rows], dtype=float)
        return np.column_stack([1 - known, known])


@dataclass
class Swayed(bench.FeatureMethod):
    name = "swayed"
    learner_params = ("scale",)
    reads: str = ""
    scale: float = 1.0
    notes: dict = field(default_factory=lambda: {"fits": []})
    random_state: int = 0
    device: str = "unset"

    def extract(self, window):
        causes = {
            "seed": self.random_state % 1000,
            "device": len(self.device),
            "learner parameter": self.scale,
            "fitted state": hasattr(self, "estimator_"),
            "parameter that fit changes": len(self.notes["fits"]),
        }
        return [window.rr.mean(), causes[self.reads]]

    def estimator(self):
        self.notes["fits"].append(1)
        return Remembering()


@pytest.mark.parametrize(
    "settings",
    [
        {"reads": "seed"},
        {"reads": "seed", "random_state": 7},
        {"reads": "device"},
        {"reads": "learner parameter", "scale": 3.0},
        {"reads": "fitted state"},
        {"reads": "parameter that fit changes"},
    ],
    ids=str,
)
def test_a_model_extracts_the_features_that_it_was_trained_on(tmp_path, capsys, settings):
    trained = train(Swayed(**settings), tmp_path / "model")
    windows = bench.load(context_s=60, **COHORT).windows
    for model in (trained, Model.load(tmp_path / "model", Swayed)):
        assert model.method.predict_proba(windows)[:, 1].tolist() == [1] * len(windows)
    assert "again" not in capsys.readouterr().err


def test_a_new_fit_uses_the_methods_own_features(reopened):
    method = train(Swayed("learner parameter", scale=3.0)).method
    data = bench.load(context_s=60, **COHORT)
    method.fit(data.windows, data.labels)
    assert set(method.estimator_.rows[:, 1]) == {3}
    for each in (method, reopened(method)):
        assert each.predict_proba(data.windows)[:, 1].all()


@dataclass
class Holder(bench.Method):
    name = "holder"
    value: object = "default"
    transform: object = stats.norm.cdf  # This default cannot be stored.


class Lead(enum.StrEnum):
    FIRST = "I"


@dataclass(frozen=True)
class Settings:
    folder: Path


class Text(str):
    pass


VALUES = [
    *((), [], {}, (1,), [1, 2], (1, 2), None, "none", "", "1", "a+b", "a,b=c", "true", b"\0"),
    *(True, 1, 1.0, -0.0, 1e300, 10**30, float("inf"), float("nan"), 1 + 2j, range(3), slice(1, 4)),
    *({"a": 2}, {0: 1, 1: 5}, {False: 1, True: 2}, {None: 1, (1, 2): 2, 1: 3, "1": 4}, {0.5: 1}),
    *({"__bench__": "path"}, {"__torch__": "device"}, OrderedDict(b=1, a=2), {1}, frozenset("a")),
    *(np.float32(0.1), np.float64(2), np.int8(3), np.bool_(True), np.str_("a"), np.dtype("f4")),
    *(np.eye(2, dtype=np.float32), np.array([np.nan]), np.empty((0, 3)), np.array([1, "a", None])),
    *(Path("a/b.pt"), {"a": [(1, Path("b")), {"c": np.arange(2)}]}, Lead.FIRST, Settings(Path())),
    *(datetime.date(2020, 1, 2), datetime.timedelta(seconds=5), float, np.mean, np.log1p, Settings),
    *(SVC(C=2, class_weight={0: 1, 1: 3}), make_pipeline(StandardScaler(), LogisticRegression())),
]


@pytest.mark.parametrize("value", VALUES, ids=lambda value: type(value).__name__)
def test_a_parameter_comes_back_as_it_was(reopened, value):
    loaded = reopened(Holder(value))
    assert (type(loaded.value), repr(loaded.value)) == (type(value), repr(value))
    assert loaded.transform is Holder.transform


def test_a_long_array_and_a_fitted_estimator_come_back_as_parameters(reopened):
    rows = np.random.default_rng(0).random((2000, 2))
    forest = RandomForestClassifier(2).fit(rows, rows[:, 0] > 0.5)
    loaded_rows, loaded_forest = reopened(Holder((rows, forest))).value
    assert np.array_equal(loaded_rows, rows)
    assert np.array_equal(loaded_forest.predict_proba(rows), forest.predict_proba(rows))


@pytest.mark.parametrize("value", [lambda x: x, threading.Lock(), np.load, Text("a"), [sys]])
def test_a_parameter_that_cannot_come_back_is_named(reopened, tmp_path, value):
    with pytest.raises(UserError, match="The parameter value of holder cannot be kept"):
        reopened(Holder(value))
    assert not (tmp_path / "model").exists()


def test_such_a_parameter_is_refused_before_training(tmp_path):
    with pytest.raises(UserError, match="The parameter value of holder"):
        train(Holder(np.load), tmp_path / "model")  # Its fit would raise NotImplementedError.


def before_regression(step):
    return make_pipeline(step, LogisticRegression())


def search(**options):
    return GridSearchCV(LogisticRegression(), {"C": [0.1, 1]}, **{"cv": 2, **options})


def holding(estimator):
    rows = np.random.default_rng(0).random((40, 3))
    method = Holder()
    method.estimator_ = estimator.fit(rows, np.arange(40) % 2)
    return method, rows


@pytest.mark.parametrize(
    "estimator",
    [
        before_regression(SelectKBest(k=1)),
        before_regression(SelectKBest(feature_selection.chi2, k=1)),
        before_regression(SelectKBest(partial(mutual_info_classif, random_state=0), k=1)),
        before_regression(feature_selection.RFECV(LogisticRegression(), cv=2, scoring="f1")),
        before_regression(SplineTransformer()),
        *(
            before_regression(FunctionTransformer(function))
            for function in (np.nan_to_num, np.log1p, np.asarray, special.expit, stats.zscore)
        ),
        search(),
        search(scoring="roc_auc"),
        search(scoring=["neg_log_loss", "average_precision"], refit="neg_log_loss"),
        search(scoring=metrics.make_scorer(metrics.fbeta_score, beta=2)),
        search(cv=model_selection.StratifiedKFold(2, shuffle=True, random_state=0)),
        search(cv=model_selection.RepeatedStratifiedKFold(n_splits=2, n_repeats=2)),
        RandomizedSearchCV(
            LogisticRegression(),
            {"C": stats.loguniform(0.1, 10), "max_iter": stats.randint(100, 200)},
            n_iter=2,
            cv=2,
        ),
        CalibratedClassifierCV(SVC(), cv=2),
        CalibratedClassifierCV(SVC(kernel=metrics.pairwise.laplacian_kernel), method="isotonic"),
    ],
    ids=lambda estimator: type(estimator).__name__,
)
def test_common_estimators_score_the_same_after_loading(reopened, estimator):
    method, rows = holding(estimator)
    loaded = reopened(method).estimator_
    assert np.array_equal(loaded.predict_proba(rows), estimator.predict_proba(rows))


def test_a_distribution_is_stored_by_name_and_the_original_is_left_alone(reopened):
    spread = stats.uniform(2, scale=3)
    original = RandomizedSearchCV(SVC(), {"C": spread})
    assert reopened(Holder(original)).value.param_distributions["C"].support() == (2, 5)
    assert original.param_distributions["C"] is spread


@pytest.mark.parametrize("function", [stats.norm.cdf, lambda rows: rows, np.vectorize(abs)])
def test_what_cannot_be_saved_is_explained(reopened, function):
    with pytest.raises(UserError, match="What holder learned cannot be kept in a model file"):
        reopened(holding(before_regression(FunctionTransformer(function)))[0])


def edit(path, state=None, params=None, **fields):
    stored = ModelFile.read(path)
    card = msgspec.structs.replace(stored.card, **fields)
    ModelFile(card, state or stored.state, params or stored.params).write(path)


@pytest.mark.parametrize(
    "value",
    [
        *(np.load, np.save, np.fromfile, np.loadtxt, np.memmap, np.apply_along_axis, io.FileIO),
        *(datasets.fetch_openml, datasets.load_files, partial(np.load), eval, getattr, stats.norm),
    ],
    ids=lambda value: getattr(value, "__name__", type(value).__name__),
)
def test_code_that_does_more_than_compute_is_not_admitted(reopened, tmp_path, value):
    reopened(Holder())
    edit(tmp_path / "model", skops.io.dumps({"extra": value}))
    with pytest.raises(UserError, match="is refused: it holds"):
        Model.load(tmp_path / "model", Holder)


MARKER = """
def marker():
    return "marker"
"""
IMPORTER = """
from installed_elsewhere import marker

def own():
    return "own"

class Importer(bench.Method):
    name = "importer"
"""


def naming(module, name, wrap):
    """Stored bytes that name a function, whichever module defines it."""

    def stand_in():
        pass

    stand_in.__module__, stand_in.__name__ = module, name
    return skops.io.dumps(wrap(stand_in))


@pytest.mark.parametrize("place", ["state", "params", "format 2", "torch", "enum"])
def test_no_package_in_the_file_widens_what_is_admitted(reopened, tmp_path, monkeypatch, place):
    write_plugin(tmp_path / "site", MARKER, "installed_elsewhere")
    monkeypatch.syspath_prepend(tmp_path / "site")
    other = load_module(write_plugin(tmp_path / "other", MARKER, "other")).__name__
    module = load_module(write_plugin(tmp_path / "plugins", IMPORTER))
    path, own = tmp_path / "model", module.__name__
    for package, named in [
        ("installed_elsewhere", own),
        ("installed_elsewhere", "installed_elsewhere"),
        (other, other),
        (own, own),
    ]:
        reopened(module.Importer())
        if place == "params":
            params = naming(named, "marker", lambda f: {"method": {"f": f}, "extractor": None})
            edit(path, params=params, package=package)
        elif place in ("torch", "enum"):
            kind = "module" if place == "torch" else "enum"
            stored = {"__bench__": kind, "class": f"{named}.marker", "state": {}, "value": 1}
            edit(path, skops.io.dumps({"f": stored}), package=package)
        else:
            state = naming(named, "marker", lambda f: {"f": f})
            version = 2 if place == "format 2" else 3
            edit(path, state, package=package, format_version=version)
        with pytest.raises(UserError, match=r"is refused: it holds \w+\.marker"):
            Model.load(path, module.Importer)
    edit(path, naming(other, "own", lambda f: {"f": f}), package=other)
    if place != "params":
        assert Model.load(path, module.Importer).method.f is module.own


@pytest.mark.parametrize(
    "stored",
    [
        {"__bench__": "module", "class": "torch.nn.modules.module.Tensor", "state": {}},
        {"__bench__": "module", "class": "sklearn.svm.SVC", "state": {}},
        {"__bench__": "enum", "class": "numpy.sum", "value": 1},
        {"__bench__": "distribution", "name": "describe", "arguments": [[[1, 2]], {}]},
    ],
)
def test_a_description_builds_only_its_own_kind(reopened, tmp_path, stored):
    reopened(Holder())
    edit(tmp_path / "model", skops.io.dumps({"extra": stored}))
    with pytest.raises(UserError, match=r"is refused|is not a (subclass|distribution) of"):
        Model.load(tmp_path / "model", Holder)


def test_help_says_to_load_only_trusted_models(cli):
    assert "only from a source that you trust" in cli("predict", "--help")[1]


def test_a_tilde_is_the_home_folder(cli, tmp_path, monkeypatch, traced):
    home = tmp_path / "home"
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(home))
    shutil.copytree(traced[0].parent, home / "plugins")
    for file in (home / "rr.txt", tmp_path / "~rr.txt"):
        file.write_text("800\n830\n760\n" * 100)
    plugin, flags = "~/plugins/traced.py", ["--dataset", TINY, "--jobs", 1]
    train(plugin, "~/a.model").save("~/b.model")
    assert cli("train", "--method", plugin, *flags, "--out", "~/c.model")[0] == 0
    Model.load("~/a.model", plugin)
    Model.load("~/a.model", plugins=["~/plugins"])
    bench.predict("~/b.model", ["~/rr.txt", "~rr.txt"], kind="rr", method=plugin, out="~/first")
    for code in (["--plugins", "~/plugins"], ["--method", plugin]):
        result = cli("predict", "~/c.model", "~/rr.txt", "--kind", "rr", *code, "--out", "~/2.csv")
        assert result[0] == 0, result[1]
    written = ["a.model", "b.model", "c.model", "first/rr-risk.csv", "first/~rr-risk.csv", "2.csv"]
    assert all((home / name).is_file() for name in written)
    assert not (tmp_path / "~").exists()
