"""HTTP requests that time out, wait their turn when asked to, and stop at Cancel."""

from __future__ import annotations

import time
from collections.abc import Callable, Generator
from concurrent.futures import Future, wait
from contextlib import suppress
from threading import Thread
from typing import Any, TypeVar
from urllib.parse import urlsplit

import requests

from combdash.errors import InputError
from combdash.progress import Progress

__all__ = ["REMEDY", "NotFound", "PatientSession", "Unreachable", "interruptibly"]

CONNECT_TIMEOUT = 4.0  # s
READ_TIMEOUT = 20.0  # s of silence
ATTEMPTS = 4
LONGEST_WAIT = 15.0  # s, whatever Retry-After asks
POLL = 0.05  # s between looks at Cancel
BUSY = {429, 502, 503, 504}
CHUNK_BYTES = 2**17
REMEDY = "Try again later, or download the strain yourself and pass the files with --strain."

T = TypeVar("T")


class Unreachable(InputError):
    """The host gives no usable answer."""


class NotFound(InputError):
    """The host answers 404."""


def interruptibly(call: Callable[[], T], progress: Progress) -> T:
    """Makes a blocking call on a thread of its own, which Cancel leaves behind."""
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except Exception as error:
            outcome.set_exception(error)

    progress.check()
    Thread(target=run, daemon=True).start()
    while not wait([outcome], POLL).done:
        progress.check()
    return outcome.result()


class PatientSession(requests.Session):
    """Raises `InputError` for every failure.

    That also keeps the gwosc client from its own retries, which wait without bound or Cancel.
    """

    def __init__(self, progress: Progress) -> None:
        super().__init__()
        self.progress = progress

    def request(self, method: Any, url: Any, *args: Any, **options: Any) -> requests.Response:
        host, send = urlsplit(url).netloc or url, super().request
        options["timeout"] = (CONNECT_TIMEOUT, READ_TIMEOUT)
        for attempt in range(1, ATTEMPTS + 1):
            try:
                reply = interruptibly(lambda: send(method, url, *args, **options), self.progress)
            except requests.RequestException as error:
                raise Unreachable(f"GWOSC ({host}) cannot be reached. {REMEDY}") from error
            if reply.status_code == 200:
                return reply
            reply.close()
            if reply.status_code not in BUSY or attempt == ATTEMPTS:
                break
            asked = reply.headers.get("Retry-After", "")
            self._pause(min(float(asked) if asked.isdecimal() else 2.0**attempt, LONGEST_WAIT))
        failure = NotFound if reply.status_code == 404 else Unreachable
        raise failure(f"GWOSC ({host}) answered {reply.status_code} {reply.reason}. {REMEDY}")

    def size(self, url: str) -> int | None:
        """A file's size in bytes, if the host tells it."""
        try:
            length = self.head(url, allow_redirects=True).headers.get("Content-Length", "")
        except InputError:
            return None
        return int(length) if length.isdecimal() else None

    def chunks(self, url: str) -> Generator[bytes]:
        with self.get(url, stream=True) as reply:
            body = reply.iter_content(CHUNK_BYTES)
            try:
                while chunk := interruptibly(lambda: next(body, b""), self.progress):
                    yield chunk
            except requests.RequestException as error:
                name = url.rpartition("/")[2]
                raise InputError(f"The download of {name} was cut off. {REMEDY}") from error
            finally:
                # Wakes a read that Cancel left waiting; closing would wait for it.
                with suppress(OSError, RuntimeError, ValueError):
                    reply.raw.shutdown()

    def _pause(self, seconds: float) -> None:
        self.progress.update(0, f"GWOSC is busy: trying again in {seconds:g} s")
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            time.sleep(POLL)
            self.progress.check()
