"""Strain from the Gravitational Wave Open Science Center, kept in a cache for use offline."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from combdash.data import limits
from combdash.data.cache import cache_root
from combdash.data.gwosc.archive import ArchiveFile, cached_files, covers, is_intact
from combdash.data.spans import describe
from combdash.data.stamp import PathName
from combdash.errors import InputError
from combdash.progress import SILENT, Progress

__all__ = ["Download", "cached_strain", "fetch_strain", "plan_download"]

SAMPLE_RATES = (4096, 16384)
DEFAULT_HOST = "https://gwosc.org"


@dataclass(frozen=True)
class Download:
    """`files` are where the strain will be; `missing` pairs those still to fetch with a size."""

    files: tuple[Path, ...]
    missing: tuple[tuple[ArchiveFile, int | None], ...] = ()

    @property
    def cached(self) -> bool:
        return not self.missing

    @property
    def bytes_to_fetch(self) -> int | None:
        """None if the host does not tell."""
        sizes = [size for _, size in self.missing if size is not None]
        return sum(sizes) if len(sizes) == len(self.missing) else None


def cached_strain(
    detectors: Sequence[str], start: float, end: float, *, cache_dir: PathName | None = None
) -> list[Path] | None:
    """The cached files of a span, if they cover it for every detector. Never uses the network."""
    folder, span = _folder(cache_dir), (start, end)
    paths = []
    for detector in detectors:
        at_each_rate = (cached_files(folder, detector, span, rate) for rate in SAMPLE_RATES)
        if not (files := next((files for files in at_each_rate if covers(files, span)), None)):
            return None
        paths += [folder / file.name for file in files]
    return paths


def plan_download(
    detectors: Sequence[str],
    start: float,
    end: float,
    *,
    sample_rate: int = 4096,
    event: str | None = None,
    host: str | None = None,
    cache_dir: PathName | None = None,
    progress: Progress = SILENT,
) -> Download:
    """What `fetch_strain` would do. GWOSC is asked only about what the cache does not cover."""
    from combdash.data.gwosc.client import Client  # the HTTP stack is slow to import

    if sample_rate not in SAMPLE_RATES:
        raise InputError(f"GWOSC has no strain at {sample_rate} Hz. Ask for 4096 or 16384 Hz.")
    if not 0 <= start < end <= start + limits.MAX_FETCH_SECONDS:
        raise InputError(
            f"{describe((start, end))} cannot be fetched. "
            f"Ask for a stretch of up to {limits.MAX_FETCH_SECONDS:,} s."
        )
    folder, span = _folder(cache_dir), (start, end)
    host = (host or os.environ.get("GWOSC_SERVER_URL") or DEFAULT_HOST).rstrip("/")
    files: list[ArchiveFile] = []
    with Client(folder, progress) as client:
        for detector in detectors:
            chosen = cached_files(folder, detector, span, sample_rate)
            if not covers(chosen, span):
                progress.update(0, f"Asking GWOSC for {detector} strain")
                chosen = client.locate(host, detector, span, sample_rate, event)
            files += chosen
        missing = [(file, client.size(file.url)) for file in files if not is_intact(folder, file)]
    return Download(tuple(folder / file.name for file in files), tuple(missing))


def fetch_strain(
    detectors: Sequence[str],
    start: float,
    end: float,
    *,
    sample_rate: int = 4096,
    event: str | None = None,
    host: str | None = None,
    cache_dir: PathName | None = None,
    progress: Progress = SILENT,
) -> list[Path]:
    """The files that hold as much of a span as GWOSC has, fetched unless they are cached.

    With `event`, a span close to the merger needs only that event's small file.
    """
    from combdash.data.gwosc.client import Client

    plan = plan_download(
        detectors,
        start,
        end,
        sample_rate=sample_rate,
        event=event,
        host=host,
        cache_dir=cache_dir,
        progress=progress,
    )
    count = len(plan.missing)
    for number, (file, size) in enumerate(plan.missing):
        label = f"Downloading {file.detector} strain, file {number + 1} of {count}: "
        step = progress.part(number / count, (number + 1) / count, label)
        with Client(_folder(cache_dir), step) as client:
            client.download(file, size)
    return list(plan.files)


def _folder(cache_dir: PathName | None) -> Path:
    return cache_root() / "gwosc" if cache_dir is None else Path(cache_dir)
