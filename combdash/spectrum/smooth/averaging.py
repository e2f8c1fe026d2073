"""Averages of a spectrum over a width that grows with frequency."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.ndimage import correlate1d, maximum_filter1d, uniform_filter1d

from combdash.arrays import BoolArray, FloatArray, IntArray
from combdash.spectrum.gaussian import MEDIAN_OVER_MEAN, credible_share

__all__ = ["Averaging", "level_between_teeth"]

_CELLS = 4  # of the grid that is summed on, to a standard deviation of the kernel
_KERNEL_REACH = 4 * _CELLS  # beyond four standard deviations lies under 10⁻⁴ of it
_KERNEL = np.exp(-0.5 * (np.arange(-_KERNEL_REACH, _KERNEL_REACH + 1) / _CELLS) ** 2)
_KERNEL *= _CELLS * np.sqrt(2 * np.pi) / _KERNEL.sum()  # the area of the whole Gaussian
_KEPT_GRIDS = 12  # a background's samples all use the same eight or so
_FALLBACK_BINS = 0.01  # the weight of a mean's fallback value, in bins

_TOOTH_BINS = 5  # whose mean power shows a tooth
# Times the noise's power. A lower bar would also take out the tops of real noise's roughness,
# and leave too low a level under the rest.
_TALL = 4.0
_FLANK_BINS = 9  # that are left out with each tall one
_PASSES = 4  # of finding the tall bins and measuring the level without them
_TALL_WEIGHT = 0.002  # of a bin that is left out. It counts only where no other is left
_TYPICAL_BINS = 1e-6  # the weight of the overall level, for where there are no bins at all
_RISEN = 0.5  # in ln power: a patch this far from the overall level is no part of the wide mean
_WIDER = 6.0  # the width of the kernel that is trusted, over that of the one that is checked
_DOUBT = 3.0  # variances, by which the two must differ before the narrow one counts


@dataclass(frozen=True)
class Averaging:
    """A Gaussian kernel of standard deviation √(`hertz`² + (`share`·f)²)."""

    hertz: float
    share: float = 1e-6  # next to nothing, but never zero, since it divides

    def sums(self, frequency: FloatArray, *series: FloatArray | BoolArray) -> list[FloatArray]:
        """Each series summed under the kernel, whose peak is 1, at every frequency."""
        grid = _grid(self, np.asarray(frequency, float).tobytes())
        sums = []
        for values in series:
            in_cells = np.bincount(grid.nearest, values)
            smoothed = correlate1d(in_cells, _KERNEL, output=float, mode="constant")
            rise = np.zeros(len(smoothed))
            rise[:-1] = smoothed[1:] - smoothed[:-1]
            sums.append(smoothed.repeat(grid.bins_above) + rise.repeat(grid.bins_above) * grid.past)
        return sums

    def mean(
        self, frequency: FloatArray, values: FloatArray, keep: BoolArray, otherwise: float
    ) -> FloatArray:
        """The running mean of the values that are kept. Far from any, it tends to `otherwise`."""
        total, count = self.sums(frequency, np.where(keep, values, 0), keep)
        return (total + _FALLBACK_BINS * otherwise) / (count + _FALLBACK_BINS)


class _Grid(NamedTuple):
    """Where some rising frequencies lie among cells in which the kernel has one width."""

    nearest: IntArray  # each frequency's cell
    bins_above: IntArray  # the number of frequencies from each cell's middle to the next one's
    past: FloatArray  # how far each frequency lies past a middle, in cells


@lru_cache(maxsize=_KEPT_GRIDS)
def _grid(averaging: Averaging, frequency_bytes: bytes) -> _Grid:
    scaled = averaging.share * np.frombuffer(frequency_bytes) / averaging.hertz
    position = _CELLS * np.arcsinh(scaled) / averaging.share
    position -= position[0]
    nearest = np.rint(position).astype(np.int64)
    below = position.astype(np.int64)
    return _Grid(nearest, np.bincount(below, minlength=nearest[-1] + 1), position - below)


def level_between_teeth(
    frequency: FloatArray, power: FloatArray, keep: BoolArray, averaging: Averaging
) -> FloatArray:
    """The running mean of a periodogram with independent bins, without what stands out of it.

    A narrow mean would take up part of a faint comb. So that under `averaging` counts only as far
    as it surely differs from a wider one.
    """
    typical = float(np.median(power[keep]) / MEDIAN_OVER_MEAN)
    tooth_power = uniform_filter1d(power * keep, _TOOTH_BINS)
    narrow = np.full(len(power), typical)
    for _ in range(_PASSES):
        between = keep & ~maximum_filter1d(tooth_power > _TALL * narrow, _FLANK_BINS)
        power_between, bins_between, power_kept, bins_kept = averaging.sums(
            frequency, power * between, between, power * keep, keep
        )
        # Where nothing is left, all of it is tall: the noise itself has risen there.
        total = power_between + _TALL_WEIGHT * power_kept + _TYPICAL_BINS * typical
        count = bins_between + _TALL_WEIGHT * bins_kept + _TYPICAL_BINS
        narrow = total / count

    plain = between & (np.abs(np.log(narrow / typical)) < _RISEN)
    wider = Averaging(_WIDER * averaging.hertz, averaging.share)
    wide = wider.mean(frequency, power, plain, typical)
    # A Gaussian kernel's mean is worth √2 times as many bins as it sums to.
    sigmas_squared = np.log(narrow / wide) ** 2 * np.sqrt(2) * bins_kept + 1e-9
    return wide * (narrow / wide) ** credible_share(sigmas_squared, _DOUBT)
