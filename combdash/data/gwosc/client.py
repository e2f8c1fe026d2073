"""Asks GWOSC where strain files are, and brings them into the cache."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from urllib.parse import quote, urlsplit

from filelock import FileLock, Timeout
from gwosc.api.v2 import fetch_event_strain_data, fetch_run_strain_files

from combdash.data import limits
from combdash.data.gwosc.archive import ArchiveFile, choose, covers, is_intact
from combdash.data.gwosc.web import (
    ATTEMPTS,
    REMEDY,
    CutOff,
    NotFound,
    PatientSession,
    Unreachable,
    interruptibly,
)
from combdash.data.readers.hdf5 import hdf5_channels
from combdash.data.stamp import Stamp
from combdash.data.strain import Span
from combdash.errors import InputError
from combdash.progress import Progress

__all__ = ["Client"]


class Client(PatientSession):
    def __init__(self, folder: Path, progress: Progress) -> None:
        super().__init__(progress)
        self.folder = folder

    def locate(
        self, host: str, detector: str, span: Span, sample_rate: int, versions: Sequence[str]
    ) -> list[ArchiveFile]:
        """The files that cover as much of a span as GWOSC has, which may be none.

        The event's `versions` are asked for their small files first.
        """
        seconds = math.floor(span[0]), math.ceil(span[1])
        # Files alone cannot show that GWOSC has no more of a span, so its answer is kept too.
        answer = self.folder / "partial" / f"{detector}_{sample_rate}_{seconds[0]}_{seconds[1]}.txt"
        query = {"detector": detector, "sample_rate": sample_rate, "host": host, "session": self}
        try:
            offered: list[ArchiveFile] = []
            for version in versions:
                entries = fetch_event_strain_data(quote(version, safe="@"), **query)
                offered += _listed(entries, "download_url", detector)
                if covers([one for one in choose(offered, span) if one.is_small], span):
                    break
            if not covers(choose(offered, span), span):
                entries = fetch_run_strain_files(start=seconds[0], end=seconds[1], **query)
                offered += _listed(entries, "hdf5_url", detector)
        except Unreachable:
            if not answer.is_file():
                raise
            files = [
                file for name in answer.read_text().split() if (file := ArchiveFile.named(name))
            ]
            if all(is_intact(self.folder, file) for file in files):
                return files
            raise
        if not covers(files := choose(offered, span), span):
            with suppress(OSError):
                answer.parent.mkdir(parents=True, exist_ok=True)
                answer.write_text("\n".join(file.name for file in files))
        return files

    def download(self, file: ArchiveFile, size: int | None) -> None:
        """Fetches a file beside the cache, and moves it in only once all of it reads as strain.

        Whoever wants the same file meanwhile waits for this download, and a cut one resumes.
        """
        aside = self.folder / ".arriving"
        try:
            aside.mkdir(parents=True, exist_ok=True)
            with self._alone(aside / f"{file.name}.lock"):
                if is_intact(self.folder, file):
                    return
                self._receive(file, size, path := aside / file.name)
                self.progress.update(1, "checking")
                if not interruptibly(lambda: _reads_as_strain(path, file), self.progress):
                    path.unlink()
                    raise InputError(
                        f"The download of {file.name} is cut off or is not strain. {REMEDY}"
                    )
                path.replace(self.folder / file.name)
        except OSError as error:
            raise InputError(
                f"{file.name} cannot be stored in the cache: {error.strerror}. "
                "Make room, or set COMBDASH_CACHE to another folder."
            ) from error

    @contextmanager
    def _alone(self, path: Path) -> Iterator[None]:
        lock = FileLock(path)
        while not lock.is_locked:
            with suppress(Timeout):
                lock.acquire(timeout=0.1)
            if not lock.is_locked:
                self.progress.update(0, "waiting for the same download elsewhere")
        try:
            yield
        finally:
            lock.release()

    def _receive(self, file: ArchiveFile, size: int | None, path: Path) -> None:
        failures = 0
        while (before := path.stat().st_size if path.exists() else 0) != size:
            try:
                self._append(file, size, path, before)
                if size is None or path.stat().st_size >= size:
                    return
                raise CutOff(f"The download of {file.name} was cut off. {REMEDY}")
            except NotFound:  # also where what is here is no part of that file
                path.unlink(missing_ok=True)
                if not before:
                    raise
            except CutOff:
                failures += path.stat().st_size == before  # one that gains ground may go on
                if failures == ATTEMPTS:
                    raise

    def _append(self, file: ArchiveFile, size: int | None, path: Path, received: int) -> None:
        total = f" of {size / limits.MEGABYTE:.1f}" if size else ""
        with path.open("ab") as stream, closing(self.chunks(file.url, received)) as chunks:
            for chunk in chunks:
                received += stream.write(chunk)
                if max(received, size or 0) > limits.MAX_UPLOAD_BYTES:
                    stream.truncate(0)
                    limit = limits.MAX_UPLOAD_BYTES / limits.MEGABYTE
                    raise InputError(f"{file.name} is over the limit of {limit:g} MB. {REMEDY}")
                message = f"{received / limits.MEGABYTE:.1f}{total} MB"
                self.progress.update(received / size if size else 0, message)


def _listed(entries: Iterator[dict[str, str]], key: str, detector: str) -> list[ArchiveFile]:
    """One detector's files in a paged reply. An unknown event has none."""
    try:
        urls = [entry[key] for entry in entries if entry[key]]
        files = [ArchiveFile.named(urlsplit(url).path.rpartition("/")[2], url) for url in urls]
    except NotFound:
        return []
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise Unreachable(f"GWOSC's reply is not a list of strain files. {REMEDY}") from error
    return [file for file in files if file and file.detector == detector]


def _reads_as_strain(path: Path, file: ArchiveFile) -> bool:
    try:
        for channel in hdf5_channels(Stamp.of(path)):
            _ = channel.gaps  # unpacks every chunk
    except InputError:
        return False
    return is_intact(path.parent, file)
