import pytest


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """For property tests, which cannot take a new `tmp_path` for each example."""
    return tmp_path_factory.mktemp("files")


@pytest.fixture
def warned(capsys):
    """Gives the warnings since it was last called."""
    return lambda: capsys.readouterr().err
