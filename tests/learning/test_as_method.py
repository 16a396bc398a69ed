import re
import shlex

import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.compose import make_column_transformer
from sklearn.ensemble import RandomForestClassifier
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from support import TINY, run_bench, write_plugin

import bench

QUICK = {"beats": "annotated", "folds": 2}


def scores(tmp_path, estimator, features, **options):
    method = bench.as_method("mine", estimator, features=features, **options)
    result = run_bench(tmp_path, method, **QUICK)
    assert not result.failed, result.scores["reason"].item()
    return result.predictions["score"].to_numpy()


def test_named_features_reach_the_estimator_by_name_in_any_order(tmp_path):
    def named(window):
        items = [("spread", window.rr.std()), ("beats", window.rr.size)]
        return dict(items[:: 1 if window.rr.size % 2 else -1])

    by_name = make_column_transformer((StandardScaler(), ["spread"]))
    chosen = scores(tmp_path, make_pipeline(by_name, LogisticRegression()), named)
    plain = make_pipeline(StandardScaler(), LogisticRegression())
    assert chosen == pytest.approx(scores(tmp_path, plain, lambda window: [window.rr.std()]))


def test_none_abstains_and_nan_does_unless_the_estimator_takes_it(tmp_path):
    def gappy(window):
        rest = window.rr.size % 3
        return {"rr": window.rr.mean(), "gap": 1 if rest == 1 else None} if rest else None

    rests = np.array([w.rr.size % 3 for w in bench.load(TINY, **QUICK).windows])
    filled = make_pipeline(StandardScaler(), SimpleImputer(), LogisticRegression())
    assert np.isnan(scores(tmp_path, filled, gappy)).sum() == np.sum(rests == 0)
    assert np.isnan(scores(tmp_path, LogisticRegression(), gappy)).sum() == np.sum(rests != 1)


class Panels(ClassifierMixin, BaseEstimator):
    """Takes cases × channels × time, and scores the second channel alone."""

    def fit(self, panels, labels):
        assert panels.shape == (len(labels), 2, 50)
        return self

    def decision_function(self, panels):
        return panels[:, 1].mean(axis=1)


def two_channels(window):
    return np.stack([np.zeros(50), window.rr[-50:]])


def test_channels_by_time_keep_their_shape(tmp_path):
    class FromAeon(Panels):
        __module__ = "aeon.classification"

    class Subclassed(bench.FeatureMethod):
        name = "subclassed"
        extract, estimator = staticmethod(two_channels), FromAeon

    means = [window.rr[-50:].mean() for window in bench.load(TINY, **QUICK).windows]
    expected = np.sort(1 / (1 + np.exp(-np.array(means))))
    assert np.sort(scores(tmp_path, Panels(), two_channels)) == pytest.approx(expected)
    subclassed = run_bench(tmp_path, Subclassed, **QUICK).predictions["score"]
    assert np.sort(subclassed) == pytest.approx(expected)


def test_rows_are_beats_only_when_asked(tmp_path):
    class First(Panels):
        def fit(self, rows, labels):
            return self

        def predict_proba(self, rows):
            return np.column_stack([1 - rows[:, 0] / 3, rows[:, 0] / 3])

    means = [window.rr.mean() / 3 for window in bench.load(TINY, **QUICK).windows]
    found = scores(tmp_path, First(), lambda window: window.rr[:, None], per_beat=True)
    assert np.sort(found) == pytest.approx(np.sort(means))


@pytest.mark.parametrize(
    ("features", "message"),
    [
        (lambda window: window.rr, "features of unequal length"),
        (lambda window: [window.rr[:3], window.rr[:5]], "unequal length, from 3 to 5"),
        (lambda window: window.rr[:, None], "pass per_beat=True"),
        (two_channels, "channels × time, 2 × 50"),
        (lambda window: {f"n{window.rr.size % 2}": 1}, "Only some windows have the feature 'n0'"),
        (lambda window: {"rr": window.rr}, "'rr' is not one number"),
        (lambda window: ["fast"], "must be numbers"),
    ],
)
def test_features_that_do_not_fit_are_explained(tmp_path, features, message):
    method = bench.as_method("mine", LogisticRegression(), features)
    assert message in run_bench(tmp_path, method, **QUICK).scores["reason"].item()


@pytest.mark.parametrize(
    "features",
    [lambda window: window.foo, lambda window: window[0], len, np.log, lambda window: window + 1],
    ids=["attribute", "index", "len", "numpy", "sum"],
)
def test_a_misused_window_is_called_a_window(tmp_path, features):
    method = bench.as_method("mine", LogisticRegression(), features)
    reason = run_bench(tmp_path, method, **QUICK).scores["reason"].item()
    assert re.search(r"\bWindow\b", reason)
    assert not re.search(r"\b_[A-Z]", reason)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((LogisticRegression(), len, len), {}, "a name first"),
        (("mine", LogisticRegression, len), {}, "Pass an instance"),
        (("mine", StandardScaler(), len), {}, "must be a classifier"),
        (("mine", LogisticRegression(), [1]), {}, "must be a function"),
        (("mine", LogisticRegression(), len), {"search_space": {"c": (1, 2)}}, "Did you mean C"),
    ],
)
def test_wrong_arguments_are_explained(arguments, options, message):
    with pytest.raises(bench.UserError, match=message):
        bench.as_method(*arguments, **options)


def test_an_unseeded_estimator_is_seeded_by_the_run_on_any_worker(tmp_path):
    forest = make_pipeline(RandomForestClassifier(5))
    method = bench.as_method("forest", forest, lambda window: window.rr[-5:])
    alone, shared = (run_bench(tmp_path, method, jobs=jobs, **QUICK) for jobs in (1, 2))
    assert alone.predictions.equals(shared.predictions)
    assert not hasattr(forest[0], "estimators_")


def test_methods_made_by_one_function_do_not_share_results(tmp_path):
    first, second = (
        scores(tmp_path, LogisticRegression(C=C), lambda window: [window.rr.size])
        for C in (1e-4, 1)
    )
    assert not np.allclose(first, second)


BOOSTED = """
from lightgbm import LGBMClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from xgboost import XGBClassifier

def features(window):
    return {"rr": window.rr.mean(), "spread": window.rr.std()}

trees = LGBMClassifier(n_estimators=5, min_child_samples=2, verbose=-1)
LIGHT = bench.as_method(
    "light", make_pipeline(StandardScaler().set_output(transform="pandas"), trees), features,
    search_space={"lgbmclassifier__num_leaves": bench.Range(2, 8)},
)
EXTREME = bench.as_method("extreme", XGBClassifier(n_estimators=5, min_child_weight=0), features)
"""


def test_boosted_trees_pass_check_and_a_file_lists_its_methods(cli, tmp_path):
    plugin = write_plugin(tmp_path, BOOSTED)
    code, output = cli("check", plugin)
    assert code == 0, output
    assert output.count("ok Saving and loading") == 2
    code, output = cli("list", plugin)
    assert code == 0
    assert "lgbmclassifier__num_leaves 31 2 to 8" in output and "extreme:" in output


@pytest.mark.parametrize("layout", ["two in a file", "package", "folder"])
def test_the_command_that_tune_recommends_works(cli, tmp_path, layout):
    source = BOOSTED if layout == "two in a file" else BOOSTED.partition("EXTREME")[0]
    plugin = write_plugin(tmp_path / "lab", source, "__init__" if layout == "package" else "trees")
    chosen = {"package": ["--method", "./lab"], "folder": ["--method", "light", "--plugins", "lab"]}
    flags = ["--dataset", TINY, "--beats", "annotated", "--folds", 2, "--jobs", 1, "--no-plots"]
    code, output = cli("tune", *chosen.get(layout, ["--method", plugin]), "--trials", 2, *flags)
    assert code == 0, output
    command = output[output.index("python -m bench train") :].partition(".model")[0] + ".model"
    code, output = cli(*shlex.split(command)[3:])
    assert code == 0, output
    np.savetxt("rr.txt", np.random.default_rng(0).normal(800, 30, 500), fmt="%d")
    code_file = plugin.parent if layout == "package" else plugin
    assert cli("predict", "light.model", "rr.txt", "--kind", "rr", "--method", code_file)[0] == 0
    assert pd.read_csv("rr-risk.csv")["risk"].between(0, 1).all()


def test_tune_train_and_predict_from_python(tmp_path):
    space = {"C": bench.Range(0.01, 100.0, log=True)}
    method = bench.as_method(
        "mine", LogisticRegression(), lambda w: [w.rr.std()], search_space=space
    )
    cohort = {"dataset": TINY, "beats": "annotated", "jobs": 1}
    result = bench.tune(method, trials=3, folds=2, plots=False, out=tmp_path, **cohort)
    assert set(result.scores["method"]) == {"mine", "mine (tuned)"}
    assert result.trials["params"].nunique() > 2
    model = bench.train(result.recommended["mine"], **cohort)
    assert model.method.estimator_.C == result.recommended["mine"].C
    model.save(tmp_path / "model")
    np.savetxt(tmp_path / "rr.txt", np.random.default_rng(0).normal(800, 30, 500), fmt="%d")
    direct = bench.predict(model, tmp_path / "rr.txt", kind="rr")
    loaded = bench.predict(tmp_path / "model", tmp_path / "rr.txt", kind="rr", method=method)
    assert direct.equals(loaded) and direct["risk"].notna().all()
    assert not list(tmp_path.glob("*-risk.*"))


@pytest.mark.parametrize("feature", [np.std, np.ptp])
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_reading_an_ecg_that_was_not_asked_for_is_no_missing_value(tmp_path, feature):
    filled = make_pipeline(SimpleImputer(), LogisticRegression())
    method = bench.as_method("mine", filled, lambda w: {"rr": w.rr.mean(), "ecg": feature(w.ecg)})
    assert 'needs="ecg"' in run_bench(tmp_path, method, **QUICK).scores["reason"].item()


@pytest.mark.parametrize("needs", ["rr", "ecg"])
def test_a_model_from_a_script_warns_only_of_other_features(tmp_path, capsys, needs):
    def made(order, **options):
        def features(window):
            return [getattr(window, needs).mean(), getattr(window, needs).std()][::order]

        return bench.as_method(
            "m", LogisticRegression(), features, needs=needs, context_s=10, **options
        )

    tuned = made(1, search_space={"C": (1.0, 5.0)}).clone(C=5.0)
    assert "C=5.0" in repr(tuned)
    bench.train(tuned, dataset=TINY, jobs=1, plots=False, out=tmp_path / "model")
    for order in (1, -1):
        capsys.readouterr()
        assert bench.Model.load(tmp_path / "model", made(order)).method.estimator_.C == 5
        assert ("has changed" in capsys.readouterr().err) == (order == -1)
