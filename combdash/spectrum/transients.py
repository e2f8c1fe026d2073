"""Loud glitches and blanked dips, which only show once strain is whitened."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from combdash.arrays import BoolArray, FloatArray
from combdash.data.strain import Span, Strain
from combdash.spectrum.whitening import Whitened

__all__ = ["Transient", "band_passed", "blanked_dips", "block_peaks", "find_transients"]

_BLOCK = 0.125  # seconds
_GLITCH = 7.0  # standard deviations, which Gaussian noise does not reach in years
_DIP = 0.2  # of the usual power


@dataclass(frozen=True)
class Transient:
    detector: str
    kind: Literal["gap", "glitch", "dip"]
    start: float
    end: float


def band_passed(white: Whitened, low: float, high: float) -> Strain:
    """The whitened stretch between two frequencies, in units of its own typical size."""
    frequency = white.padded_frequency
    edges = np.clip(np.minimum(frequency - low, high - frequency) / 10 + 0.5, 0, 1)
    series = white.series(np.sin(edges * np.pi / 2) ** 2)
    sigma = np.median(np.abs(series.values)) / 0.6745
    return Strain(series.detector, series.start, series.sample_rate, series.values / sigma)


def _blocks(series: Strain) -> tuple[FloatArray, FloatArray]:
    """Each block's start, and its samples as a row."""
    size = round(_BLOCK * series.sample_rate)
    rows = series.values[: len(series.values) // size * size].reshape(-1, size)
    return series.start + np.arange(len(rows)) * size / series.sample_rate, rows


def block_peaks(series: Strain) -> tuple[FloatArray, FloatArray]:
    """The middle of each short block, and the largest |x| in it."""
    starts, rows = _blocks(series)
    return starts + _BLOCK / 2, np.abs(rows).max(axis=1)


def _runs(flags: BoolArray) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return list(zip(edges[::2], edges[1::2] - 1, strict=True))


def find_transients(series: Strain) -> list[Transient]:
    """In a series from `band_passed`."""
    starts, rows = _blocks(series)
    quiet = np.mean(rows**2, axis=1) < _DIP
    found = [("glitch", run) for run in _runs(np.abs(rows).max(axis=1) > _GLITCH)]
    found += [("dip", run) for run in _runs(quiet) if run[1] > run[0]]  # one block can be chance
    return [
        Transient(series.detector, kind, float(starts[first]), float(starts[last] + _BLOCK))  # type: ignore[arg-type]
        for kind, (first, last) in found
    ]


def blanked_dips(white: Whitened, band: tuple[float, float]) -> list[Span]:
    found = find_transients(band_passed(white, 35, min(max(band[1], 300), 1000)))
    return [(one.start, one.end) for one in found if one.kind == "dip"]
