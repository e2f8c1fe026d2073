"""HTTP requests that time out, wait their turn when asked to, and stop at Cancel."""

from __future__ import annotations

import time
from collections.abc import Callable, Generator
from concurrent.futures import Future, wait
from contextlib import suppress
from email.utils import parsedate_to_datetime
from threading import Thread
from typing import Any, TypeVar
from urllib.parse import urlsplit

import requests
from gwosc.api.v2 import MAX_RETRIES, TRANSIENT_ERROR_CODES
from requests.exceptions import ChunkedEncodingError

from combdash.errors import InputError
from combdash.progress import Progress

__all__ = ["REMEDY", "CutOff", "NotFound", "PatientSession", "Unreachable", "interruptibly"]

CONNECT_TIMEOUT = 4.0  # s
READ_TIMEOUT = 20.0  # s of silence
ATTEMPTS = MAX_RETRIES
USUAL_WAIT = 1.0  # s, where the host names none
LONGEST_WAIT = 300.0  # s; a host that asks for more is given up on
POLL = 0.05  # s between looks at Cancel
CHUNK_BYTES = 2**17
REMEDY = "Try again later, or download the strain yourself and pass the files with --strain."

T = TypeVar("T")


class Unreachable(InputError):
    """The host gives no usable answer."""


class NotFound(InputError):
    """The host answers 404."""


class CutOff(InputError):
    """A download ends before its file does."""


def _asked_wait(retry_after: str) -> float:
    """In seconds, from either form of the header."""
    if retry_after.isdecimal():
        return float(retry_after)
    try:
        return max(parsedate_to_datetime(retry_after).timestamp() - time.time(), 0.0)
    except (TypeError, ValueError):
        return USUAL_WAIT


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

    def __init__(self, progress: Progress, remedy: str = REMEDY) -> None:
        super().__init__()
        self.progress, self._remedy = progress, remedy

    def request(self, method: Any, url: Any, *args: Any, **options: Any) -> requests.Response:
        """It tries again whenever the gwosc client would, and after a reply that is cut off."""
        host, send = urlsplit(url).netloc or url, super().request
        options["timeout"] = (CONNECT_TIMEOUT, READ_TIMEOUT)
        for attempt in range(1, ATTEMPTS + 1):
            try:
                reply = interruptibly(lambda: send(method, url, *args, **options), self.progress)
            except requests.RequestException as error:
                passing = isinstance(error, requests.Timeout | ChunkedEncodingError)
                if not passing or attempt == ATTEMPTS:
                    raise Unreachable(
                        f"GWOSC ({host}) cannot be reached. {self._remedy}"
                    ) from error
                self.pause(USUAL_WAIT)
                continue
            if reply.status_code in (200, 206):
                return reply
            reply.close()
            wait = _asked_wait(reply.headers.get("Retry-After", ""))
            # To a HEAD, 501 only says that the host has no such method.
            passing = reply.status_code in TRANSIENT_ERROR_CODES and (
                method,
                reply.status_code,
            ) != ("HEAD", 501)
            if not passing or attempt == ATTEMPTS or wait > LONGEST_WAIT:
                break
            self.pause(wait)
        failure = NotFound if reply.status_code in (404, 416) else Unreachable
        later = f", and asks to be left for {wait / 60:.0f} min" * (wait > LONGEST_WAIT)
        raise failure(
            f"GWOSC ({host}) answered {reply.status_code} {reply.reason}{later}. {self._remedy}"
        )

    def size(self, url: str) -> int | None:
        """A file's size in bytes, if the host tells it."""
        try:
            length = self.head(url, allow_redirects=True).headers.get("Content-Length", "")
        except InputError:
            return None
        return int(length) if length.isdecimal() else None

    def chunks(self, url: str, first: int) -> Generator[bytes]:
        """A file from its byte `first` on."""
        headers = {"Accept-Encoding": "identity"} | ({"Range": f"bytes={first}-"} if first else {})
        with self.get(url, stream=True, headers=headers) as reply:
            body, repeated = reply.iter_content(CHUNK_BYTES), first * (reply.status_code == 200)
            try:
                while chunk := interruptibly(lambda: next(body, b""), self.progress):
                    yield chunk[repeated:]  # a host may ignore the range
                    repeated = max(repeated - len(chunk), 0)
            except requests.RequestException as error:
                raise CutOff(
                    f"The download of {url.rpartition('/')[2]} was cut off. {REMEDY}"
                ) from error
            finally:
                # Wakes a read that Cancel left waiting; closing would wait for it.
                with suppress(OSError, RuntimeError, ValueError):
                    reply.raw.shutdown()

    def pause(self, seconds: float) -> None:
        self.progress.update(0, f"GWOSC is busy: trying again in {seconds:.0f} s")
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            time.sleep(POLL)
            self.progress.check()
