"""Downloads of the real databases, through the commands that users run."""

import subprocess
import sys

from loopback import Loopback, serving
from support import run_bench


class FillerSignal(Loopback):
    """Serves the real headers and annotations, and zeros for signal of the published length."""

    def size(self, path):
        if path.suffix != ".dat":
            return super().size(path)
        return 3 * int(path.with_suffix(".hea").read_text().split()[3])

    def read(self, path, start, stop):
        return bytes(stop - start) if path.suffix == ".dat" else super().read(path, start, stop)


def test_a_download_predicts_as_the_local_files_do(real_data, tmp_path, monkeypatch):
    def predictions(name, **options):
        # With one cache, the second run would reuse the first one's work and read nothing.
        monkeypatch.setenv("BENCH_CACHE", str(tmp_path / f"{name}-cache"))
        methods, out = ["heart-rate", "recorder"], tmp_path / name
        return run_bench(out, methods, dataset="vfdb+nsrdb-head", repeats=1, **options).predictions

    folder = real_data("vfdb", "nsrdb")
    with serving(folder):
        fetched = predictions("fetched", data=tmp_path / "empty", download=True)
    assert fetched["score"].nunique() > 100
    assert fetched.equals(predictions("local", data=folder))


def test_the_papers_databases_move_under_200_mb(real_data, tmp_path):
    command = [sys.executable, "-m", "bench", "fetch", "sddb+nsrdb", "--data", tmp_path]
    with serving(real_data("sddb", "nsrdb"), FillerSignal) as server:
        subprocess.run(command, check=True, capture_output=True)
    headers = [*server.root.glob("sddb/*/*.hea"), *server.root.glob("nsrdb/*/*.hea")]
    published = sum(server.size(header.with_suffix(".dat")) for header in headers)
    print(f"\n{server.bytes_sent:,} bytes in {len(server.requests)} requests, of {published:,}")
    assert 20 * 69 * 45_000 < server.bytes_sent < 200e6


def test_the_sick_controls_download_like_the_others(real_data, tmp_path, cli):
    name = "svdb+qtdb-edb"
    with serving(real_data("svdb", "qtdb")):
        code, output = cli("fetch", name, "--data", tmp_path / "empty")
    assert code == 0, output
    code, output = cli("list", "--dataset", name, "--data", tmp_path / "empty")
    assert "Controls 108 111" in output and "lacks" not in output
