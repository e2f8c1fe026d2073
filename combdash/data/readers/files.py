"""Strain files: what one holds, and several opened as one source."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from combdash.data.detectors import in_order
from combdash.data.limits import MAX_SAMPLE_RATE, MIN_SAMPLE_RATE
from combdash.data.readers.arrays import NUMPY_SIGNATURE, numpy_channels
from combdash.data.readers.channel import Channel
from combdash.data.readers.frames import FRAME_SIGNATURE, frame_channels
from combdash.data.readers.hdf5 import HDF5_SIGNATURE, hdf5_channels, write_strain
from combdash.data.readers.source import FileSource
from combdash.data.readers.strain_text import text_channels
from combdash.data.readers.through_gwpy import gwpy_channels
from combdash.data.stamp import PathName, Stamp
from combdash.data.strain import Flag, Span
from combdash.data.tables.text import NotText
from combdash.errors import InputError
from combdash.progress import SILENT, Progress

__all__ = [
    "STRAIN_SUFFIXES",
    "ChannelInfo",
    "FileSource",
    "file_channels",
    "inspect_file",
    "open_strain",
    "write_strain",
]

# For file lists only: the format is detected from the content.
STRAIN_SUFFIXES = (
    ".hdf5",
    ".hdf",
    ".h5",
    ".gwf",
    ".npy",
    ".wav",
    ".txt",
    ".csv",
    ".tsv",
    ".dat",
    ".gz",
)
PREFERRED_DETECTORS = ("H1", "L1")


@dataclass(frozen=True)
class ChannelInfo:
    path: Path
    format: str
    channel: str
    detector: str | None
    start: float
    duration: float
    sample_rate: float
    gaps: tuple[Span, ...]
    flags: tuple[Flag, ...]


def inspect_file(path: PathName) -> list[ChannelInfo]:
    """Each strain channel of a file. Finding the gaps reads every sample once."""
    return [
        ChannelInfo(
            Path(path),
            found.format,
            found.name,
            found.detector,
            found.start,
            found.size / found.sample_rate,
            found.sample_rate,
            found.gaps,
            found.flags,
        )
        for found in file_channels(path, SILENT)
    ]


def open_strain(
    paths: Iterable[PathName],
    *,
    channels: Sequence[str] = (),
    detectors: Sequence[str] = (),
    progress: Progress = SILENT,
) -> FileSource:
    """The detectors' strain, from files in any order and format.

    `channels` picks where a file has several for one detector. `detectors` names those to use;
    by default they are H1 and L1, or failing those, up to two of what there is.
    """
    paths = list(paths)
    if not paths:
        raise InputError("No strain files were given.")
    files = []
    for number, path in enumerate(paths):
        step = progress.part(number / len(paths), (number + 1) / len(paths))
        step.update(0, f"Reading {Path(path).name}")
        files.append(file_channels(path, step))
    found = [channel for file in files for channel in file]
    if unknown := set(channels) - {channel.name for channel in found}:
        raise InputError(f"There is no channel {min(unknown)}. The files hold {_listed(found)}.")
    for file in files:
        if not any(channel.detector for channel in file):
            raise InputError(
                f"{file[0].file_name} does not say which detector it is from. "
                f"Put one in its name, as in H1_{file[0].file_name}."
            )
    return FileSource(
        {
            detector: [piece for file in files for piece in _pick(file, detector, channels)]
            for detector in _choose_detectors(found, detectors, channels)
        }
    )


def _choose_detectors(
    found: list[Channel], wanted: Sequence[str], channels: Sequence[str]
) -> list[str]:
    present = {channel.detector for channel in found if channel.detector}
    if absent := set(wanted) - present:
        raise InputError(
            f"The files hold no {min(absent)} strain, only {', '.join(sorted(present))}. "
            "Add its file, or leave that detector out."
        )
    named = {channel.detector for channel in found if channel.name in channels}
    if wanted:
        return list(in_order(wanted))
    ordered = sorted(present, key=lambda d: (d not in PREFERRED_DETECTORS, d))
    kept = sorted(ordered, key=lambda detector: detector not in named)[:2]
    return [detector for detector in ordered if detector in kept]


def _pick(file: Sequence[Channel], detector: str, channels: Sequence[str]) -> list[Channel]:
    """A file's one channel for a detector, if it has any."""
    fitting = [channel for channel in file if channel.detector == detector]
    picked = [channel for channel in fitting if channel.name in channels] or fitting
    if len(picked) > 1:
        raise InputError(
            f"{file[0].file_name} has several {detector} channels: {_listed(picked)}. Choose one."
        )
    return picked


def _listed(channels: Iterable[Channel], most: int = 12) -> str:
    names = sorted({channel.name for channel in channels})
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")


def file_channels(path: PathName, progress: Progress) -> list[Channel]:
    stamp = Stamp.of(path)
    if stamp.size == 0:
        raise InputError(f"{stamp.path.name} is empty. Download or copy it again.")
    with stamp.path.open("rb") as stream:
        head = stream.read(4096)
    if head.startswith(FRAME_SIGNATURE):
        found = frame_channels(stamp)
    elif HDF5_SIGNATURE in head:  # a block of the writer's own may come before it
        found = hdf5_channels(stamp)
    elif head.startswith(NUMPY_SIGNATURE):
        found = numpy_channels(stamp)
    else:
        try:
            found = text_channels(stamp, progress)
        except NotText:
            if not (found := gwpy_channels(stamp)):
                raise
    if not found:
        raise InputError(
            f"{stamp.path.name} holds no strain. Give a time series sampled at "
            f"{MIN_SAMPLE_RATE} to {MAX_SAMPLE_RATE} Hz."
        )
    return found
