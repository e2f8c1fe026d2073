"""An overview of minutes to an hour of whitened strain, read a piece at a time."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from combdash.arrays import FloatArray
from combdash.data.strain import Strain, StrainSource
from combdash.progress import Progress
from combdash.spectrum.transients import Transient, band_passed, block_peaks, find_transients
from combdash.spectrum.whitening import MIN_PADDING, whiten, whole_samples

__all__ = ["Survey", "survey"]

_PIECE = 64.0  # seconds
_BAND = (35.0, 350.0)


@dataclass(frozen=True, eq=False)
class Survey:
    """The largest whitened excursion in each eighth of a second, and what is amiss."""

    detector: str
    time: FloatArray
    peak: FloatArray  # NaN between unbroken runs
    transients: tuple[Transient, ...]


def _split_at_gaps(strain: Strain) -> list[tuple[bool, Strain]]:
    """Runs of the series, each with whether it is a gap."""
    missing = np.isnan(strain.values)
    edges = [0, *(np.flatnonzero(np.diff(missing)) + 1), len(missing)]
    times = strain.start + np.array(edges) / strain.sample_rate
    return [(missing[edges[i]], strain.crop(*span)) for i, span in enumerate(pairwise(times))]


def survey(
    source: StrainSource, detector: str, start: float, end: float, progress: Progress
) -> Survey:
    first, last = source.span(detector)
    start, end = max(start, first), min(end, last)
    times, peaks, found = [np.empty(0)], [np.empty(0)], []
    for low, high in pairwise(np.linspace(start, end, math.ceil((end - start) / _PIECE) + 1)):
        progress.update((low - start) / (end - start), f"whitening {detector}")
        for gap, run in _split_at_gaps(
            source.read(detector, low - MIN_PADDING, high + MIN_PADDING)
        ):
            if gap:
                found.append(Transient(detector, "gap", run.start, run.end))
                times.append(np.array([run.start]))
                peaks.append(np.array([np.nan]))
            elif run.duration > 3 * MIN_PADDING:
                duration = whole_samples(run.duration - 2 * MIN_PADDING, [run.sample_rate])
                white = whiten(run, run.start + MIN_PADDING, duration, _BAND)
                series = band_passed(white, *_BAND)
                found += find_transients(series)
                time, peak = block_peaks(series)
                times.append(time)
                peaks.append(peak)
    return Survey(detector, np.concatenate(times), np.concatenate(peaks), tuple(found))
