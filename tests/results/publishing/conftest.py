import pytest

from bench.results.files import write_run


@pytest.fixture
def saved(tmp_path):
    def save(run):
        folder = tmp_path / f"run-{len(list(tmp_path.iterdir()))}"
        write_run(run, folder)
        return folder

    return save
