"""The command line says why its first run waits."""

import logging
import sys
from argparse import Namespace

from combdash.cli.output import Answer, prints_answer
from combdash.progress import COMPILING_LOG


def test_a_terminal_is_told_once_that_kernels_are_compiled(capsys, monkeypatch):
    def work(arguments, progress):
        for name in ("tabulate", "weigh"):
            logging.getLogger(COMPILING_LOG).info("compiling %s", name)
        return Answer(None, "done")

    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    prints_answer(work)(Namespace(json=False))
    printed = capsys.readouterr()
    assert printed.out == "done\n"
    assert printed.err.count("Compiling") == 1
