"""Asks GWOSC where strain files are, and brings them into the cache."""

from __future__ import annotations

import math
import shutil
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote, urlsplit

from gwosc.api.v2 import fetch_event_strain_data, fetch_run_strain_files

from combdash.data import limits
from combdash.data.gwosc.archive import ArchiveFile, choose, covers, is_intact
from combdash.data.gwosc.web import REMEDY, NotFound, PatientSession, Unreachable, interruptibly
from combdash.data.readers.hdf5 import hdf5_channels
from combdash.data.spans import describe
from combdash.data.stamp import Stamp
from combdash.data.strain import Span
from combdash.errors import InputError
from combdash.progress import Progress

__all__ = ["Client"]

ABANDONED_AFTER = 86400  # s


class Client(PatientSession):
    def __init__(self, folder: Path, progress: Progress) -> None:
        super().__init__(progress)
        self.folder = folder

    def locate(
        self, host: str, detector: str, span: Span, sample_rate: int, event: str | None
    ) -> list[ArchiveFile]:
        """The files that cover as much of a span as GWOSC has."""
        seconds = math.floor(span[0]), math.ceil(span[1])
        # Files alone cannot show that GWOSC has no more of a span, so its answer is kept too.
        answer = self.folder / "partial" / f"{detector}_{sample_rate}_{seconds[0]}_{seconds[1]}.txt"
        query = {"detector": detector, "sample_rate": sample_rate, "host": host, "session": self}
        try:
            offered: list[ArchiveFile] = []
            if event:
                entries = fetch_event_strain_data(quote(event, safe="@"), **query)
                offered += _listed(entries, "download_url", detector)
            if not covers(choose(offered, span), span):
                entries = fetch_run_strain_files(start=seconds[0], end=seconds[1], **query)
                offered += _listed(entries, "hdf5_url", detector)
        except Unreachable:
            names = answer.read_text().split() if answer.is_file() else []
            files = [file for name in names if (file := ArchiveFile.named(name))]
            if files and all(is_intact(self.folder, file) for file in files):
                return files
            raise
        if not (files := choose(offered, span)):
            raise InputError(
                f"GWOSC has no {detector} strain for {describe(span)}. "
                "Check the time and the detectors, or pass files with --strain."
            )
        if not covers(files, span):
            with suppress(OSError):
                answer.parent.mkdir(parents=True, exist_ok=True)
                answer.write_text("\n".join(file.name for file in files))
        return files

    def download(self, file: ArchiveFile, size: int | None) -> None:
        """Fetches a file beside the cache, and moves it in only once all of it reads as strain."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            self._clear_leftovers()
            with TemporaryDirectory(".part", ".", self.folder, ignore_cleanup_errors=True) as aside:
                path = Path(aside, file.name)
                self._receive(file, size, path)
                self.progress.update(1, "checking")
                if not interruptibly(lambda: _reads_as_strain(path, file), self.progress):
                    raise InputError(
                        f"The download of {file.name} is cut off or is not strain. {REMEDY}"
                    )
                path.replace(self.folder / file.name)
        except OSError as error:
            raise InputError(
                f"{file.name} cannot be stored in the cache: {error.strerror}. "
                "Make room, or set COMBDASH_CACHE to another folder."
            ) from error

    def _clear_leftovers(self) -> None:
        """Of processes that were killed; a recent one may belong to a download under way."""
        for aside in self.folder.glob(".*.part"):
            with suppress(OSError):
                if time.time() - aside.stat().st_mtime > ABANDONED_AFTER:
                    shutil.rmtree(aside)

    def _receive(self, file: ArchiveFile, size: int | None, path: Path) -> None:
        total = f" of {size / limits.MEGABYTE:.1f}" if size else ""
        received = 0
        with path.open("wb") as stream, closing(self.chunks(file.url)) as chunks:
            for chunk in chunks:
                received += stream.write(chunk)
                if max(received, size or 0) > limits.MAX_UPLOAD_BYTES:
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
