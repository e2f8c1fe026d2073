"""GWOSC's strain files as their names describe them, and which of them a span needs."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from combdash.data.readers.hdf5 import hdf5_channels
from combdash.data.spans import subtract
from combdash.data.stamp import Stamp
from combdash.data.strain import Span
from combdash.errors import InputError

__all__ = ["ArchiveFile", "cached_files", "choose", "covers", "is_intact"]

_NAME = re.compile(r"[A-Z]-([A-Z]\d)(_\w+)-(\d+)-(\d+)\.(?:hdf5|hdf|h5)", re.A)


@dataclass(frozen=True)
class ArchiveFile:
    name: str
    detector: str
    start: int
    end: int
    sample_rate: int
    url: str = ""

    @property
    def is_small(self) -> bool:
        return self.end - self.start < 1024

    @classmethod
    def named(cls, name: str, url: str = "") -> ArchiveFile | None:
        """From a name such as H-H1_GWOSC_4KHZ_R1-1126259447-32.hdf5; None for any other."""
        if not (match := _NAME.fullmatch(name)):
            return None
        detector, release, start, duration = match.groups()
        rate = 16384 if re.search(r"_16(KHZ)?_", release) else 4096
        return cls(name, detector, int(start), int(start) + int(duration), rate, url)


def covers(files: Sequence[ArchiveFile], span: Span) -> bool:
    return bool(files) and not subtract([span], [(file.start, file.end) for file in files])


def choose(files: Iterable[ArchiveFile], span: Span) -> list[ArchiveFile]:
    """The files that cover most of a span without overlapping, and of such sets the smallest."""

    def inside(file: ArchiveFile) -> float:
        return min(file.end, span[1]) - max(file.start, span[0])

    def merit(chain: list[ArchiveFile]) -> tuple[float, int]:
        return round(sum(map(inside, chain)), 6), -sum(file.end - file.start for file in chain)

    chains: list[list[ArchiveFile]] = [[]]  # the best one that ends in each file
    for file in sorted(files, key=lambda file: (file.end, file.name)):
        if inside(file) > 0:
            before = (chain for chain in chains if not chain or chain[-1].end <= file.start)
            chains.append([*max(before, key=merit), file])
    return max(chains, key=merit)


def is_intact(folder: Path, file: ArchiveFile) -> bool:
    """Whether a file is in a folder, and opens as the strain that its name promises."""
    try:
        channels = hdf5_channels(Stamp.of(folder / file.name))
    except InputError:
        return False
    return any(
        channel.detector == file.detector
        and max(abs(channel.start - file.start), abs(channel.span[1] - file.end)) < 1
        for channel in channels
    )


def cached_files(folder: Path, detector: str, span: Span, sample_rate: int) -> list[ArchiveFile]:
    """The best choice for a span among the files in a folder."""
    files = [
        file
        for path in folder.glob("*-*")
        if (file := ArchiveFile.named(path.name))
        and (file.detector, file.sample_rate) == (detector, sample_rate)
        and file.start < span[1]
        and file.end > span[0]
    ]
    return choose((file for file in files if is_intact(folder, file)), span)
