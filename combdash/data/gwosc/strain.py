"""Strain from the Gravitational Wave Open Science Center, kept in a cache for use offline."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from combdash.data import limits
from combdash.data.cache import cache_folder, mark_used, strain_cap, trim
from combdash.data.gwosc.archive import ArchiveFile, cached_files, covers, is_intact
from combdash.data.gwosc.event_table import gwosc_host
from combdash.data.spans import describe
from combdash.data.strain import Span
from combdash.errors import InputError
from combdash.progress import SILENT, Progress

__all__ = ["Download", "fetch_strain", "plan_download"]

SAMPLE_RATE = 4096


@dataclass(frozen=True)
class Download:
    """`files` are where the strain will be; `missing` pairs those still to fetch with a size."""

    files: tuple[Path, ...]
    missing: tuple[tuple[ArchiveFile, int | None], ...] = ()

    @property
    def amount(self) -> str:
        sizes, count = [size for _, size in self.missing], len(self.missing)
        known = sum(size or 0 for size in sizes) / limits.MEGABYTE
        total = "size unknown" if None in sizes else f"{known:.1f} MB in all"
        return f"{count} file{'s' * (count > 1)}, {total}"


def plan_download(
    detectors: Sequence[str],
    span: Span,
    *,
    versions: Sequence[str] = (),
    most: int | None = None,
    progress: Progress = SILENT,
) -> Download:
    """GWOSC is asked only about what the cache does not cover.

    With `most`, only so many of the detectors are taken: the first that have any strain.
    """
    from combdash.data.gwosc.client import Client  # the HTTP stack is slow to import

    if not 0 <= span[0] < span[1] <= span[0] + limits.MAX_FETCH_SECONDS:
        raise InputError(
            f"{describe(span)} cannot be fetched. "
            f"Ask for a stretch of up to {limits.MAX_FETCH_SECONDS:,} s."
        )
    folder, found = cache_folder("gwosc"), dict[str, list[ArchiveFile]]()
    with Client(folder, progress) as client:
        for detector in detectors:
            chosen = cached_files(folder, detector, span, SAMPLE_RATE)
            if not covers(chosen, span):
                progress.update(0, f"Asking GWOSC for {detector} strain")
                chosen = client.locate(gwosc_host(), detector, span, SAMPLE_RATE, versions)
            found |= {detector: chosen} if chosen else {}
            if len(found) == most:
                break
        if (absent := [one for one in detectors if one not in found]) and not (most and found):
            raise InputError(
                f"GWOSC has no {absent[0]} strain for {describe(span)}. "
                "Check the time and the detectors, or pass files with --strain."
            )
        files = [file for chosen in found.values() for file in chosen]
        missing = [(file, client.size(file.url)) for file in files if not is_intact(folder, file)]
    return Download(tuple(folder / file.name for file in files), tuple(missing))


def fetch_strain(plan: Download, progress: Progress = SILENT) -> list[Path]:
    """The plan's files, fetched unless they are cached. Older ones make room for them."""
    from combdash.data.gwosc.client import Client

    folder, count = plan.files[0].parent, len(plan.missing)
    mark_used(plan.files)
    if count:
        progress.announce(f"Downloading from GWOSC: {plan.amount}")
        trim(folder, strain_cap() - sum(size or 0 for _, size in plan.missing), plan.files)
    for number, (file, size) in enumerate(plan.missing):
        label = f"Downloading {plan.amount}. {file.detector}, file {number + 1}: "
        with Client(folder, progress.part(number / count, (number + 1) / count, label)) as client:
            client.download(file, size)
    return list(plan.files)
