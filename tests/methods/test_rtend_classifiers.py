import numpy as np
import pytest
import skops.io
from scipy.optimize import approx_fprime, rosen, rosen_der
from support import plugin_module

rtend = plugin_module("methods", "rtend")
minimise = plugin_module("methods", "rtend.conjugate").scaled_conjugate_gradient
fuzzy = plugin_module("methods", "rtend.fuzzy")
subtractive = plugin_module("methods", "rtend.subtractive")
neurofuzzy = plugin_module("methods", "rtend.neurofuzzy")

FUZZY = [rtend.RTendSfc, rtend.RTendNfc]


def xor(count, seed):
    rows = np.random.default_rng(seed).uniform(-1, 1, (count, 2))
    return rows * [1, 100], (rows.prod(axis=1) > 0).astype(int)


def test_scg_solves_a_quadratic_in_as_many_steps_as_it_has_dimensions():
    rng = np.random.default_rng(0)
    root, target = rng.normal(size=(6, 6)), rng.normal(size=6)
    hessian = root @ root.T + np.eye(6)

    def quadratic(x):
        return x @ hessian @ x / 2 - target @ x, hessian @ x - target

    for steps in (6, 5000):
        found = minimise(quadratic, np.zeros(6), steps)
        np.testing.assert_allclose(found, np.linalg.solve(hessian, target), atol=1e-5)


@pytest.mark.parametrize("start", [(-1.2, 1.0), (0.0, 3.0), (1.0, 1.0)])
def test_scg_follows_rosenbrocks_valley_and_never_climbs(start):
    def after(steps):
        return minimise(lambda x: (rosen(x), rosen_der(x)), np.array(start), steps)

    assert np.all(np.diff([rosen(after(steps)) for steps in range(20)]) <= 0)
    np.testing.assert_allclose(after(300), [1, 1], atol=1e-4)


def test_nfc_loss_and_gradient_match_the_plain_formula():
    rng = np.random.default_rng(1)
    rows, labels = rng.normal(size=(30, 3)), rng.integers(2, size=30)
    weights, votes = np.array([0.3, 0.7, 0.6, 0.4]), np.array([0.0, 0, 1, 1])
    rules = rng.uniform(0.3, 1.2, (2, 4, 3))

    def plain_loss(flat):
        centres, sharpness = flat.reshape(rules.shape)
        firing = weights * np.exp(-0.5 * (((rows[:, None] - centres) * sharpness) ** 2).sum(axis=2))
        outputs = firing @ np.column_stack([1 - votes, votes]) / firing.sum(axis=1, keepdims=True)
        return np.mean(np.sum((np.eye(2)[labels] - outputs) ** 2, axis=1))

    loss, gradient = neurofuzzy.loss_and_gradient(weights, votes, rows, labels, rules)
    assert loss == pytest.approx(plain_loss(rules))
    np.testing.assert_allclose(
        gradient.ravel(), approx_fprime(rules.ravel(), plain_loss), atol=1e-6
    )


def test_training_improves_on_the_k_means_start():
    rows, labels = xor(400, 0)

    def error(iterations):
        model = rtend.RTendNfc(iterations=iterations).estimator().fit(rows, labels)
        return np.mean((model.predict_proba(rows)[:, 1] - labels) ** 2)

    assert error(100) < error(0) / 3


@pytest.mark.parametrize(
    ("piles", "centres"),
    [
        ({0.0: 100, 2.0: 60, 4.0: 10}, [0.0, 2.0]),
        ({0.0: 100, 2.0: 20}, [0.0, 2.0]),
        # The pile at 0.3 keeps 0.30 of the first potential at 0.6 radii: too near, so passed over.
        ({0.0: 100, 0.3: 60, 2.0: 20}, [0.0, 2.0]),
        ({0.0: 100, 0.3: 90}, [0.0, 0.3]),
    ],
)
def test_chius_rules_accept_reject_and_pass_over(piles, centres):
    points = np.repeat(list(piles), list(piles.values()))[:, None]
    assert list(subtractive.find_centres(points, 0.5)[:, 0]) == centres


def test_density_is_equation_13():
    found = subtractive.density(np.zeros((1, 2)), np.array([[0, 0], [0.3, 0.4]]), 0.8)
    assert found == pytest.approx([1 + np.exp(-0.25 / 0.4**2)])


def test_the_number_of_rules_is_capped():
    assert len(subtractive.find_centres(np.eye(100), 0.5)) == subtractive.MAX_RULES


def test_a_sample_keeps_a_rare_class():
    labels = (np.arange(100_000) == 7).astype(int)
    chosen = fuzzy.sample_rows(labels, 3000, 0)
    assert 7 in chosen and len(set(chosen)) == 3001


@pytest.mark.parametrize("count", [400, 12_000])
@pytest.mark.parametrize("method", FUZZY)
def test_fuzzy_classifiers_learn_xor(method, count):
    assert method().estimator().fit(*xor(count, 0)).score(*xor(1000, 1)) > 0.9


@pytest.mark.parametrize("method", [rtend.RTendSvm, *FUZZY])
def test_identical_rows_constant_columns_and_far_points_are_handled(method):
    rows, labels = np.array([[0.0, 5]] * 3 + [[1.0, 5]] * 2), np.array([0, 0, 0, 1, 1])
    model = method().estimator().fit(rows, labels)
    assert list(model.predict(rows)) == list(labels)
    assert list(model.predict([[-1e6, 5], [1e6, 5]])) == [0, 1]


@pytest.mark.parametrize("method", FUZZY)
def test_scores_survive_refitting_saving_and_another_batch(method):
    rows, labels = xor(3100, 0)
    model, again = (method().estimator().fit(rows, labels) for _ in range(2))
    saved = skops.io.dumps(again)
    loaded = skops.io.loads(saved, trusted=skops.io.get_untrusted_types(data=saved))
    scores = model.predict_proba(rows)
    np.testing.assert_array_equal(loaded.predict_proba(rows), scores)
    np.testing.assert_allclose(model.predict_proba(rows[-1:]), scores[-1:], atol=1e-12)
    assert scores.min() >= 0 and list(scores[:, 1] >= 0.5) == list(model.predict(rows))
