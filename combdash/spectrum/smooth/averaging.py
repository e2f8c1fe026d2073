"""Averages of a spectrum over a width that grows with frequency."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, uniform_filter1d

from combdash.arrays import BoolArray, FloatArray

__all__ = ["Averaging", "level_between_teeth"]

_CELLS = 4  # to a standard deviation of the kernel
_TOOTH = 5  # bins, whose mean power shows a tooth
# Times the noise's power. A lower bar would also take out the tops of real noise's roughness,
# and leave too low a level under the rest.
_TALL = 4.0
_FLANKS = 9  # bins that go with each tall one
_WIDER = 6.0  # the kernel that is trusted, over the one that must prove itself
_DOUBT = 3.0  # variances


@dataclass(frozen=True)
class Averaging:
    """A Gaussian kernel of standard deviation √(`hertz`² + (`share`·f)²)."""

    hertz: float
    share: float = 1e-6

    def sums(self, frequency: FloatArray, *series: FloatArray | BoolArray) -> list[FloatArray]:
        """Each series summed under the kernel, whose peak is 1, at every frequency."""
        place = _CELLS * np.arcsinh(self.share * frequency / self.hertz) / self.share
        place -= place[0]
        cells = np.rint(place).astype(np.int64)
        smoothed = (
            gaussian_filter1d(np.bincount(cells, one), _CELLS, mode="constant") for one in series
        )
        scale = _CELLS * np.sqrt(2 * np.pi)
        return [scale * np.interp(place, np.arange(len(one)), one) for one in smoothed]

    def mean(
        self, frequency: FloatArray, values: FloatArray, keep: BoolArray, otherwise: float
    ) -> FloatArray:
        """Of the values that are kept. Far from any, it tends to `otherwise`."""
        total, count = self.sums(frequency, np.where(keep, values, 0), keep)
        return (total + 0.01 * otherwise) / (count + 0.01)


def level_between_teeth(
    frequency: FloatArray, power: FloatArray, keep: BoolArray, averaging: Averaging
) -> FloatArray:
    """The mean of a periodogram whose bins are independent, without whatever stands out of it.

    A narrow mean would take up part of a faint comb, so it counts only as far as it is sure.
    """
    typical = float(np.median(power[keep]) / np.log(2))
    level, local = np.full(len(power), typical), uniform_filter1d(power * keep, _TOOTH)
    for _ in range(4):
        between = keep & ~maximum_filter1d(local > _TALL * level, _FLANKS)
        # Where nothing is left, all of it is tall: the noise itself has risen there.
        total, count, whole, bins = averaging.sums(
            frequency, power * between, between, power * keep, keep
        )
        level = (total + 0.002 * whole + 1e-6 * typical) / (count + 0.002 * bins + 1e-6)
    # A patch that has risen far must not lift the wide mean around it.
    plain = between & (np.abs(np.log(level / typical)) < 0.5)
    wider = Averaging(_WIDER * averaging.hertz, averaging.share)
    wide = wider.mean(frequency, power, plain, typical)
    variances = np.log(level / wide) ** 2 * np.sqrt(2) * bins + 1e-9
    return wide * (level / wide) ** np.maximum(1 - _DOUBT / variances, 0)
