"""Frame (.gwf) files, through the optional `gwframe` package."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from threading import RLock
from typing import Any

import numpy as np

from combdash.arrays import FloatArray
from combdash.data import limits
from combdash.data.readers.channel import (
    Channel,
    check_unpacked_size,
    damaged,
    find_detector,
    is_strain_rate,
)
from combdash.data.readers.quality import INJECTION_BITS, QUALITY_BITS, failed_flags
from combdash.data.stamp import Stamp
from combdash.data.strain import Flag, Span
from combdash.errors import InputError

__all__ = ["FRAME_SIGNATURE", "frame_channels"]

FRAME_SIGNATURE = b"IGWD\0"
GWOSC_MASKS = {"DQMASK": QUALITY_BITS, "INJMASK": INJECTION_BITS}

_LOCK = RLock()  # the frame library makes no promise of thread safety


@lru_cache(maxsize=256)
def frame_channels(stamp: Stamp) -> list[Channel]:
    name = stamp.path.name
    check_unpacked_size(name, stamp.size, limits.MAX_UNPACKED_BYTES)
    # The checksum keeps damaged bytes away from the library's C++ parser.
    with _opened(stamp, validate_checksum=True) as reader:
        if len(reader.channels) > limits.MAX_CHANNELS:
            raise InputError(
                f"{name} has over {limits.MAX_CHANNELS} channels. Save the strain alone."
            )
        frames = tuple((span.start, span.start + span.duration) for span in reader.frame_spans)
        unpacked = 0
        for index in range(len(frames)):
            details = reader.channel_details(index)
            unpacked += sum(detail.n_samples * detail.dtype.itemsize for detail in details)
            check_unpacked_size(name, unpacked, limits.MAX_UNPACKED_BYTES)
        channels = []
        for detail in reader.channel_details(0):
            if detail.dtype.kind != "f" or not is_strain_rate(detail.sample_rate):
                continue
            rate = round(detail.sample_rate, 6)
            start, _ = _frame(stamp, detail.name, 0)
            detector = find_detector(detail.name, name)
            channels.append(
                Channel(
                    stamp,
                    "GWF",
                    detail.name,
                    detector,
                    start,
                    rate,
                    round((frames[-1][0] - frames[0][0]) * rate)
                    + len(_frame(stamp, detail.name, len(frames) - 1)[1]),
                    partial(_load, stamp, detail.name, frames, start, rate),
                    tuple(_flagged(reader, detector)),
                )
            )
        return channels


@contextmanager
def _opened(stamp: Stamp, *, validate_checksum: bool = False) -> Iterator[Any]:
    try:
        import gwframe
    except ImportError:
        raise InputError(
            f'{stamp.path.name} is a frame file, which needs the extra gwf: pip install ".[gwf]"'
        ) from None
    try:
        with _LOCK, gwframe.FrameReader(stamp.path, validate_checksum=validate_checksum) as reader:
            yield reader
    except InputError:
        raise
    except Exception as error:  # its C++ exceptions share no narrower base
        raise damaged(stamp.path.name) from error


def _flagged(reader: Any, detector: str | None) -> Iterator[Flag]:
    for name in reader.channels:
        for suffix, usual in GWOSC_MASKS.items():
            if name.endswith(suffix) and find_detector(name) == detector:
                for index in range(reader.num_frames):
                    mask = reader.read(name, index)
                    # GWOSC names the bits in the unit: "0:DATA 1:CBC_CAT1 ...".
                    bits = re.findall(r"\d+:(\w+)", mask.unit) or usual
                    yield from failed_flags(mask.array, bits, mask.start)


# A frame unpacks only whole, and GWOSC's files are one frame long: keep one for each detector.
@lru_cache(maxsize=2)
def _frame(stamp: Stamp, channel: str, index: int) -> tuple[float, FloatArray]:
    with _opened(stamp) as reader:
        series = reader.read(channel, index, allow_invalid=True)
    values = series.array if series.mask is None else np.where(series.mask, np.nan, series.array)
    return series.start, values


def _load(
    stamp: Stamp,
    channel: str,
    frames: tuple[Span, ...],
    origin: float,
    rate: float,
    first: int,
    stop: int,
) -> FloatArray:
    values = np.full(stop - first, np.nan)
    for index, (begin, end) in enumerate(frames):
        if begin < origin + stop / rate and end > origin + first / rate:
            start, samples = _frame(stamp, channel, index)
            offset = round((start - origin) * rate)
            low, high = max(first, offset), min(stop, offset + len(samples))
            if low < high:
                values[low - first : high - first] = samples[low - offset : high - offset]
    return values
