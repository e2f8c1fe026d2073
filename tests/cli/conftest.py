import json

import pytest

from combdash.analysis.population import running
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


@pytest.fixture
def prepared(monkeypatch):
    """The names of the events whose data have been read."""
    names = []
    prepare = running.prepare

    def note_and_prepare(member, *rest):
        names.append(member.name)
        return prepare(member, *rest)

    monkeypatch.setattr(running, "prepare", note_and_prepare)
    return names
