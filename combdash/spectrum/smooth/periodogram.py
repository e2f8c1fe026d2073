"""A periodogram taken apart into a smooth floor, broad bumps on it, and narrow lines.

A periodogram here is the mean of some independent `segments` under Hann's window, on an even grid.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter
from scipy.special import gammainccinv

from combdash.arrays import BoolArray, FloatArray, IntArray
from combdash.spectrum.smooth.averaging import Averaging

__all__ = ["FLOOR_MEDIAN_HZ", "PeriodogramFit", "fit_periodogram", "height_exceeded"]

# The first guess.
FLOOR_MEDIAN_HZ = 12.0  # the width of the running median that the floor starts from
_BUMP_MEDIAN_HZ = 2.5  # the same for the bumps
_BUMP_DISCOUNT = 1.5  # times the floor, which that median must exceed to count

_PASSES = 3  # of finding lines, bumps and the floor, each without the others
_LINE_CHANCE = 1e-4  # that noise is as high in one bin as a line must be
_LINE_BINS = 5  # that are left out with each such bin
_SIDEBANDS_HZ = 1.0  # about a line or a bump, which are no part of the floor
_FLOOR = Averaging(2.5, 0.025)
_BUMP_WIDTHS = Averaging(1.0), Averaging(0.25)
_BUMP_SUMMIT = 3.8  # standard deviations, which a bump exceeds somewhere
_BUMP_FOOT = 1.5  # standard deviations, at which it ends
_NO_BUMP_BINS = 0.5  # the weight of the floor itself in a bump's mean, in bins


@dataclass(frozen=True, eq=False)
class PeriodogramFit:
    """A periodogram without its scatter, at its own frequencies."""

    floor: FloatArray
    psd: FloatArray  # the floor with the bumps on it
    on_line: BoolArray  # the bins that stand out of that, and their neighbours


def height_exceeded(chance: float, segments: float) -> float:
    """The multiple of its mean that a periodogram of noise passes in one bin with this chance."""
    return float(gammainccinv(segments, chance) / segments)


def _runs_with_summit(sigmas: FloatArray) -> IntArray:
    """The first bin of each bump and the bin after its last, as (bumps, 2)."""
    raised = np.concatenate([[False], sigmas > _BUMP_FOOT, [False]])
    runs = np.flatnonzero(raised[1:] != raised[:-1]).reshape(-1, 2)
    summits = np.flatnonzero(sigmas > _BUMP_SUMMIT)
    summits_before = np.searchsorted(summits, runs)
    return runs[summits_before[:, 1] > summits_before[:, 0]]


def _bumps(
    frequency: FloatArray, ratio: FloatArray, keep: BoolArray, segments: float
) -> FloatArray:
    """The factor by which the noise stands above the floor, where that is beyond doubt.

    `ratio` is the periodogram over the floor.
    """
    factor = np.ones(len(ratio))
    for averaging in _BUMP_WIDTHS:
        total, count = averaging.sums(frequency, ratio / factor * keep, keep)
        mean = (total + _NO_BUMP_BINS) / (count + _NO_BUMP_BINS)
        # A mean of powers has a normal cube root. Hann's window ties the bins in pairs, and a
        # Gaussian kernel spans √2 times its sum.
        sigmas = (np.cbrt(mean) - 1) * 3 * np.sqrt(count * segments / np.sqrt(2))
        for first, stop in _runs_with_summit(sigmas):
            factor[first:stop] *= mean[first:stop]
    return factor


def fit_periodogram(frequency: FloatArray, power: FloatArray, segments: float) -> PeriodogramFit:
    """The floor, bumps and lines of a periodogram that is worth so many independent segments."""
    step = frequency[1] - frequency[0]

    def odd_bins(hertz: float) -> int:
        return int(hertz / step) | 1

    def mean_by_median(hertz: float) -> FloatArray:
        median = median_filter(power, odd_bins(hertz), mode="reflect")
        return median / height_exceeded(0.5, segments)

    everywhere = np.ones(len(power), dtype=bool)
    ln_guess = np.log(mean_by_median(FLOOR_MEDIAN_HZ))
    floor = np.exp(_FLOOR.mean(frequency, ln_guess, everywhere, float(np.median(ln_guess))))
    psd = np.maximum(floor, mean_by_median(_BUMP_MEDIAN_HZ) / _BUMP_DISCOUNT)
    line_height = height_exceeded(_LINE_CHANCE, segments)
    for _ in range(_PASSES):
        on_line = maximum_filter1d(power > line_height * psd, _LINE_BINS)
        on_bump = _bumps(frequency, power / floor, ~on_line, segments) > 1
        off_floor = maximum_filter1d(on_line | on_bump, odd_bins(2 * _SIDEBANDS_HZ))
        floor *= _FLOOR.mean(frequency, power / floor, ~off_floor, 1.0)
        psd = floor * _bumps(frequency, power / floor, ~on_line, segments)
    return PeriodogramFit(floor, psd, on_line)
