"""gwpy's Q-transform of the strain about one moment, before any gate."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np

from combdash.analysis.preparing.merger import unbroken
from combdash.arrays import FloatArray
from combdash.data.strain import Span, StrainSource

__all__ = ["Spectrogram", "spectrograms"]

_BAND = 20.0, 450.0
_CONTEXT = 8.0  # seconds on each side, to whiten by
_COLUMNS, _ROWS = 300, 120


@dataclass(frozen=True, eq=False)
class Spectrogram:
    """`energy` has a row for each frequency, even in its logarithm, and a column for each time."""

    detector: str
    start: float
    end: float
    band: tuple[float, float]
    energy: FloatArray


def spectrograms(source: StrainSource, span: Span) -> list[Spectrogram]:
    """For each detector that has data there."""
    from gwpy.timeseries import TimeSeries

    found, (start, end) = [], span
    for name in source.detectors:
        strain = unbroken(source, name, start - _CONTEXT, end + _CONTEXT, (start + end) / 2)
        if strain.duration < 4 or strain.start > start or strain.end < end:
            continue
        series = TimeSeries(strain.values, t0=strain.start - start, sample_rate=strain.sample_rate)
        with warnings.catch_warnings(action="ignore"):  # of a band that a high Q cannot fill
            tiles = series.q_transform(
                qrange=(4, 24),
                frange=_BAND,
                outseg=(0, end - start),
                tres=(end - start) / _COLUMNS,
                fres=_ROWS,
                logf=True,
                fduration=1,
            )
        band = float(tiles.frequencies.value[0]), float(tiles.frequencies.value[-1])
        found.append(Spectrogram(name, start, end, band, np.array(tiles.value.T, np.float32)))
    return found
