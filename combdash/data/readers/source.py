"""Consecutive files, read as one series for each detector."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from combdash.data import limits
from combdash.data.readers.channel import Channel
from combdash.data.spans import describe, subtract
from combdash.data.stamp import Stamp, sha256
from combdash.data.strain import Flag, Span, Strain
from combdash.errors import InputError

__all__ = ["FileSource"]

GRID_TOLERANCE = 0.05  # samples; a GPS time in float64 is good to 0.004 of one at 16384 Hz


class FileSource:
    """A `StrainSource` on files. It holds none open, so threads may share it."""

    def __init__(self, channels: Mapping[str, Sequence[Channel]]) -> None:
        self._channels = {
            detector: sorted(pieces, key=lambda piece: piece.start)
            for detector, pieces in channels.items()
        }
        for detector, pieces in self._channels.items():
            for earlier, later in pairwise(pieces):
                _check_consecutive(detector, earlier, later)
        covered = [[piece.span for piece in pieces] for pieces in self._channels.values()]
        if any(subtract(covered[0], other) == subtract(covered[0], ()) for other in covered[1:]):
            spans = ", ".join(f"{name} covers {describe(self.span(name))}" for name in channels)
            raise InputError(f"The detectors do not overlap: {spans}. Give files of the same time.")

    @property
    def detectors(self) -> tuple[str, ...]:
        return tuple(self._channels)

    @property
    def simulated(self) -> bool:
        return any(piece.simulated for pieces in self._channels.values() for piece in pieces)

    def span(self, detector: str) -> Span:
        pieces = self._channels[detector]
        return pieces[0].start, pieces[-1].span[1]

    def sample_rate(self, detector: str) -> float:
        return self._channels[detector][0].sample_rate

    def read(self, detector: str, start: float, end: float) -> Strain:
        """What there is between two GPS times, with NaN in gaps and between files."""
        origin, last = self.span(detector)
        rate = self.sample_rate(detector)
        first, stop = (round((min(max(gps, origin), last) - origin) * rate) for gps in (start, end))
        if stop - first > limits.MAX_SAMPLES:
            raise InputError(
                f"{describe((start, end))} is over the limit of {limits.MAX_SAMPLES:,} samples. "
                "Use a shorter stretch."
            )
        values = np.full(max(stop - first, 0), np.nan)
        for piece in self._channels[detector]:
            offset = round((piece.start - origin) * rate)
            low, high = max(first, offset), min(stop, offset + piece.size)
            if low < high:
                _check_unchanged(piece.stamp)
                values[low - first : high - first] = piece.read(low - offset, high - offset)
        return Strain(detector, origin + first / rate, rate, values)

    def good_spans(self, detector: str) -> tuple[Span, ...]:
        """Times free of gaps, failed quality flags and transient hardware injections."""
        pieces = self._channels[detector]
        for piece in pieces:
            _check_unchanged(piece.stamp)
        bad = [span for piece in pieces for span in piece.gaps]
        bad += [(flag.start, flag.end) for flag in self.flags(detector)]
        return subtract((piece.span for piece in pieces), bad)

    def flags(self, detector: str) -> tuple[Flag, ...]:
        return tuple(flag for piece in self._channels[detector] for flag in piece.flags)

    def only(self, detectors: Sequence[str]) -> FileSource:
        return FileSource({name: self._channels[name] for name in detectors})

    def __eq__(self, other: object) -> bool:
        """The same channels of the same unchanged files, so what was measured in one holds."""
        return isinstance(other, FileSource) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @property
    def _key(self) -> tuple:
        return tuple((one.stamp, one.name) for pieces in self._channels.values() for one in pieces)

    def checksums(self) -> dict[str, str]:
        """SHA-256 by file name. Namesakes from different folders are numbered."""
        stamps = [piece.stamp for pieces in self._channels.values() for piece in pieces]
        sums: dict[str, str] = {}
        for number, stamp in enumerate(dict.fromkeys(stamps), 1):
            _check_unchanged(stamp)
            name = stamp.path.name
            sums[f"{name} ({number})" if name in sums else name] = sha256(stamp)
        return sums


def _check_unchanged(stamp: Stamp) -> None:
    if Stamp.of(stamp.path) != stamp:
        raise InputError(f"{stamp.path.name} has changed since it was opened. Load it again.")


def _check_consecutive(detector: str, earlier: Channel, later: Channel) -> None:
    both = f"{earlier.file_name} and {later.file_name}"
    step = (later.start - earlier.span[1]) * earlier.sample_rate
    if step < -GRID_TOLERANCE:
        shared = describe((later.start, min(earlier.span[1], later.span[1])))
        raise InputError(f"{both} both hold {detector} for {shared}. Give only one of them.")
    if earlier.sample_rate != later.sample_rate:
        rates = f"{earlier.sample_rate:g} and {later.sample_rate:g} Hz"
        raise InputError(f"{both} hold {detector} at {rates}. Use one rate for each detector.")
    if abs(step - round(step)) > GRID_TOLERANCE:
        raise InputError(f"The samples of {both} are out of step. Give files of one series.")
