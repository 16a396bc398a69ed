"""A name that starts with `~` and is no user's home folder is an ordinary name."""

import pytest


@pytest.mark.parametrize(
    "args",
    [
        ["predict", "~no.model", "~no.csv"],
        ["report", "~no-run"],
        ["check", "~no.py"],
        ["list", "~no.py"],
        ["list", "--dataset", "~no.csv"],
        ["run", "--method", "~no.py"],
        ["run", "--suite", "~no.toml"],
        ["run", "--plugins", "~no-folder"],
    ],
    ids=" ".join,
)
def test_a_missing_file_that_starts_with_a_tilde_is_named_in_the_error(cli, args):
    code, output = cli(*args)
    assert code == 2 and "~no" in output, output
