import json

import pytest

from combdash.cli.main import main


@pytest.fixture
def run(capsys):
    """Runs a verb with --json, and returns the one value that it printed."""

    def command(*words):
        code = main([*map(str, words), "--json"])
        printed = capsys.readouterr()
        assert code == 0, printed.err
        return json.loads(printed.out)

    return command


@pytest.fixture
def refusal(capsys):
    """Runs a command that must be refused, and returns its message."""

    def command(*words):
        assert main(list(map(str, words))) == 2
        printed = capsys.readouterr()
        assert printed.out == ""
        assert len(printed.err.strip().splitlines()) == 1
        return printed.err

    return command
