import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest
import skops.io
import torch
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from torch import nn

from bench.core.storage.cache import Cache
from bench.errors import UserError
from bench.learning.checkpoint import checkpointing
from bench.neural import NeuralClassifier, training

ROWS = np.random.default_rng(0).standard_normal((65, 2)).astype(np.float32)
LABELS = (ROWS[:, 0] * ROWS[:, 1] > 0).astype(int)


class Small(NeuralClassifier):
    def network(self, n_features):
        hidden = [nn.Linear(n_features, 32), nn.BatchNorm1d(32), nn.ReLU(), nn.Dropout(0.1)]
        return nn.Sequential(*hidden, nn.Linear(32, 2))


@dataclass(kw_only=True, eq=False)
class Cramped(NeuralClassifier):
    """Has no dropout, and fails in the backward pass on more than `room` rows."""

    room: int = 1000
    message: str = "CUDA out of memory"

    def network(self, n_features):
        def allocate(module, gradients):
            if len(gradients[0]) > self.room:
                raise RuntimeError(self.message)

        network = nn.Sequential(nn.Linear(n_features, 8), nn.Tanh(), nn.Linear(8, 2))
        # By then the last layer has gradients, which a second attempt must not add to.
        network[1].register_full_backward_pre_hook(allocate)
        return network


def flat(classifier):
    return np.concatenate([weights.ravel() for weights in classifier.weights_.values()])


def test_learns_xor_inside_a_cloned_pipeline():
    pipeline = make_pipeline(StandardScaler(), Small(epochs=60))
    pipeline = clone(pipeline.set_params(small__learning_rate=0.02)).fit(ROWS, LABELS)
    corners = [[1, 1], [-1, -1], [1, -1], [-1, 1]]
    assert pipeline.predict(corners).tolist() == [1, 1, 0, 0]


def test_weights_follow_the_seed_and_leave_the_global_generator_alone():
    first = Small(epochs=2).fit(ROWS, LABELS)
    torch.manual_seed(99)
    before = torch.get_rng_state()
    assert np.array_equal(flat(first), flat(Small(epochs=2).fit(ROWS, LABELS)))
    assert not np.allclose(flat(first), flat(Small(epochs=2, random_state=1).fit(ROWS, LABELS)))
    first.predict_proba(ROWS)
    assert torch.equal(before, torch.get_rng_state())


def test_steps_equal_a_plain_torch_loop():
    class Decaying(Cramped):
        def schedule(self, progress):
            return 0.5**progress

    classifier = Decaying(epochs=3, batch_size=65, learning_rate=0.1, weight_decay=0.01)
    network = training.Trainer(classifier, 2).network
    optimiser = torch.optim.Adam(network.parameters(), 0.1, weight_decay=0.01)
    decay = torch.optim.lr_scheduler.StepLR(optimiser, 1, 0.5)
    for _ in range(3):
        optimiser.zero_grad()
        nn.functional.cross_entropy(network(torch.tensor(ROWS)), torch.tensor(LABELS)).backward()
        optimiser.step()
        decay.step()
    expected = network(torch.tensor(ROWS)).softmax(1).detach()
    assert np.allclose(classifier.fit(ROWS, LABELS).predict_proba(ROWS), expected, atol=1e-5)


def test_a_score_does_not_depend_on_its_batch():
    classifier = Small(epochs=2).fit(ROWS, LABELS)
    assert np.array_equal(classifier.predict_proba(ROWS)[7:9], classifier.predict_proba(ROWS[7:9]))


def test_an_interrupted_fit_resumes_to_identical_weights(tmp_path, monkeypatch):
    monkeypatch.setattr(training, "CHECKPOINT_AFTER_S", 0)
    seen = []

    class Interrupted(Small):
        def schedule(self, progress):
            seen.append(progress)
            if seen.count(3.5) == 1 and progress == 3.5:
                raise KeyboardInterrupt
            return 1.0

    cache = Cache(tmp_path)
    with pytest.raises(KeyboardInterrupt), checkpointing(cache, "task"):
        Interrupted(epochs=5).fit(ROWS, LABELS)
    with checkpointing(cache, "task"):
        resumed = Interrupted(epochs=5).fit(ROWS, LABELS)
    assert seen[8:] == [3, 3.5, 4, 4.5]
    assert np.array_equal(flat(resumed), flat(Small(epochs=5).fit(ROWS, LABELS)))


def test_a_fast_fit_writes_no_checkpoint(tmp_path, monkeypatch):
    monkeypatch.setattr(training, "CHECKPOINT_AFTER_S", 1e9)
    with checkpointing(Cache(tmp_path), "task"):
        Small(epochs=2).fit(ROWS, LABELS)
        assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("cramped", [{"room": 5}, {"room": 1}, {"micro_batch": 7}])
def test_accumulated_batches_give_the_whole_batch_s_weights(cramped):
    whole = Cramped(epochs=2).fit(ROWS, LABELS)
    assert np.allclose(flat(Cramped(epochs=2, **cramped).fit(ROWS, LABELS)), flat(whole), atol=1e-6)


def test_no_memory_at_all_is_explained_and_other_errors_pass_through():
    with pytest.raises(UserError, match="too little memory"):
        Cramped(room=0).fit(ROWS, LABELS)
    with pytest.raises(RuntimeError, match="bad shape"):
        Cramped(room=5, message="bad shape").fit(ROWS, LABELS)


def test_divergence_is_reported():
    with pytest.raises(UserError, match="diverged"):
        Small(learning_rate=1e38).fit(ROWS, LABELS)


@pytest.mark.parametrize(
    ("params", "rows", "labels", "message"),
    [
        ({}, ROWS * np.nan, LABELS, "finite"),
        ({}, ROWS[:, 0], LABELS, "2-D"),
        ({}, ROWS, LABELS + 1, "0 or 1"),
        ({}, ROWS, LABELS[1:], "for each"),
        ({"epochs": 0}, ROWS, LABELS, "epochs"),
    ],
)
def test_bad_input_is_refused(params, rows, labels, message):
    with pytest.raises(ValueError, match=message):
        Small(**params).fit(rows, labels)


def test_is_saved_without_pickle_and_predicts_where_its_gpu_is_absent():
    classifier = Small(epochs=1).fit(ROWS, LABELS)
    expected = classifier.predict_proba(ROWS)
    saved = skops.io.dumps(classifier.set_params(device="cuda:99"))
    own = skops.io.get_untrusted_types(data=saved)
    assert own == [f"{__name__}.Small"]
    assert np.array_equal(skops.io.loads(saved, trusted=own).predict_proba(ROWS), expected)


@pytest.mark.parametrize(("major", "expected"), [(7, torch.float16), (8, torch.bfloat16)])
def test_mixed_precision_suits_the_gpu(monkeypatch, major, expected):
    monkeypatch.setattr(torch.cuda, "get_device_capability", lambda device: (major, 0))
    assert training.mixed_precision(torch.device("cuda:0")) == expected
    assert training.mixed_precision(torch.device("cpu")) is None


@pytest.mark.parametrize("device", ["cuda:0", "mps"])
def test_trains_on_a_gpu_and_predicts_on_the_cpu(device):
    if not (torch.backends.mps if device == "mps" else torch.cuda).is_available():
        pytest.skip(f"no {device} here")
    classifier = Small(epochs=60, learning_rate=0.02, device=device).fit(ROWS, LABELS)
    on_gpu = classifier.predict_proba(ROWS)
    assert np.mean(classifier.predict(ROWS) == LABELS) > 0.85
    assert np.allclose(classifier.set_params(device="cpu").predict_proba(ROWS), on_gpu, atol=1e-3)


def test_torch_stays_unloaded_until_a_network_is_needed():
    script = """
import sys
import numpy as np
import bench
from bench.core.plugins.loading import builtin_folder, load_module
from bench.learning.devices import claim_device

with claim_device([]):
    tcn, dft = (load_module(builtin_folder("methods") / name) for name in ("tcn_fusion", "dft_cnn"))
assert not {"torch", "scipy", "sklearn", "pywt", "numba"} & set(sys.modules)
ecg = np.sin(np.arange(7680) / 32) ** 100
for method in (tcn.TcnFusion(), dft.DftCnn()):
    assert method.extract(bench.Window(ecg, 128.0, np.empty(0), np.empty(0), 60.0)) is not None
assert "torch" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)
