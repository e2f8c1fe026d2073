"""Where a verb's words go: its answer to standard output, and its progress to standard error."""

from __future__ import annotations

import json
import logging
import sys
import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any, NamedTuple

from combdash.progress import COMPILING_LOG, IMPORTANT, Progress

__all__ = ["Answer", "prints_answer", "timed"]

_BAR_FORMAT = "{percentage:3.0f}% |{bar:20}| {elapsed}<{remaining} {desc}"
_BAR_DELAY = 0.5  # seconds before the bar appears, so that quick work shows none
_LOG_INTERVAL = 10  # seconds between reports to a file, which keeps every one
_COMPILING = "Compiling the search for this machine. That takes some seconds, and is done once"


class Answer(NamedTuple):
    """What a verb found, for a program and for a person."""

    json_value: Any
    text: str


Work = Callable[[Namespace, Progress], Answer]


class _CompilingNotice(logging.Handler):
    """Says why the command waits, when the first kernel is compiled."""

    def __init__(self, progress: Progress) -> None:
        super().__init__()
        self._progress = progress

    def emit(self, record: logging.LogRecord) -> None:
        self._progress.announce(_COMPILING)
        self._progress = self._progress.quiet()


@contextmanager
def _explaining_waits(progress: Progress) -> Iterator[None]:
    """Tell a person who watches that kernels are being compiled."""
    log = logging.getLogger(COMPILING_LOG)
    notice = _CompilingNotice(progress if sys.stderr.isatty() else progress.quiet())
    log.setLevel(logging.INFO)
    log.addHandler(notice)
    try:
        yield
    finally:
        log.removeHandler(notice)
        log.setLevel(logging.NOTSET)


@contextmanager
def _progress_bar() -> Iterator[Progress]:
    """Progress on standard error: a live bar in a terminal, and a line now and then in a file."""
    from tqdm import tqdm

    in_terminal = sys.stderr.isatty()
    last_logged = time.monotonic()
    with tqdm(
        total=1,
        leave=False,
        disable=not in_terminal,
        bar_format=_BAR_FORMAT,
        delay=_BAR_DELAY,
        miniters=0,
        smoothing=0,
    ) as bar:

        def report(fraction: float, message: str) -> None:
            nonlocal last_logged
            if message.endswith(IMPORTANT):
                bar.write(message, file=sys.stderr)
            elif in_terminal:
                bar.set_description_str(message, refresh=False)
                bar.update(max(fraction - bar.n, 0))
            elif time.monotonic() > last_logged + _LOG_INTERVAL:
                last_logged = time.monotonic()
                print(f"{fraction:4.0%} {message}", file=sys.stderr)

        yield Progress(report)


def prints_answer(work: Work) -> Callable[[Namespace], None]:
    """A command that does some work, and prints its answer as text or as JSON."""

    def command(arguments: Namespace) -> None:
        # Libraries print too, and standard output is for the answer alone.
        with redirect_stdout(sys.stderr), _progress_bar() as progress, _explaining_waits(progress):
            answer = work(arguments, progress)
        print(json.dumps(answer.json_value) if arguments.json else answer.text, flush=True)

    return command


def timed(work: Work) -> Work:
    """The same work, whose answer also gives the seconds taken and any result folder."""

    def timed_work(arguments: Namespace, progress: Progress) -> Answer:
        started = time.perf_counter()
        summary, text = work(arguments, progress)
        summary["seconds"] = time.perf_counter() - started
        if arguments.out is not None:
            summary["out"] = str(arguments.out)
            text += f"\nThe report is {arguments.out / 'report.html'}"
        return Answer(summary, text)

    return timed_work
