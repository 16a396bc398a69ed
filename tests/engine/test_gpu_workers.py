"""One worker has the GPU, and the others get on with the rest."""

import os
from pathlib import Path

import fake_gpu
import pytest
from support import dask_cluster, run_bench, write_plugin

from bench.engine.workers import placement

NETWORK = """
from pathlib import Path
from toy_methods import Toy

@dataclass
class Network(Toy):
    name = "network"
    device: str = "cpu"

    def fit(self, windows, labels):
        trace = Path(os.environ["TRACE"])
        assert self.device == "cuda:0"
        (trace / f"opened-{os.getpid()}").touch()
        if (trace / "die").exists():
            (trace / "die").unlink()
            (trace / f"opened-{os.getpid()}").unlink()
            os._exit(1)
        # This ends only if the CPU's fits go on while the GPU is taken.
        for _ in range(3000):
            if len(list(trace.glob("fit-*"))) == 3:
                return self
            time.sleep(0.02)
        raise TimeoutError
"""


@pytest.fixture
def run_both(tmp_path, traced, monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "0")
    monkeypatch.setenv("PYTHONPATH", str(Path(fake_gpu.__file__).parent), prepend=os.pathsep)
    monkeypatch.setattr(placement, "visible_gpus", fake_gpu.visible_gpus)
    monkeypatch.setattr(placement, "trial", fake_gpu.trial)
    plugin, trace = traced

    def run(**options):
        methods = [write_plugin(tmp_path, NETWORK), plugin]
        result = run_bench(tmp_path / "run", methods, beats="annotated", folds=3, **options)
        assert not result.failed, result.scores["reason"].tolist()
        assert len(list(trace.glob("opened-*"))) == 1

    return run


def test_on_one_machine(run_both):
    run_both(jobs=2)


def test_on_a_cluster_whose_gpu_outlives_its_first_worker(run_both, tmp_path, traced):
    (traced[1] / "die").touch()
    with dask_cluster(tmp_path, workers=3) as address:
        run_both(scheduler=address)


def test_a_worker_sends_heartbeats_while_it_tries_its_gpu(run_both, tmp_path, monkeypatch):
    monkeypatch.setattr(placement, "trial", fake_gpu.slow_trial)
    with dask_cluster(tmp_path) as address:
        run_both(scheduler=address, device="cuda")
