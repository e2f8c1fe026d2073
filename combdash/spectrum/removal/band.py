"""The bins of the smooth band, as lines are taken out of them and their PSD is refined.

The stretch has sharp ends, so a line at f₀ also leaks into all other bins, as 1/(f − f₀). For a
loud line that shape is fitted and subtracted, which takes next to nothing else with it.
"""

from __future__ import annotations

import numpy as np

from combdash.arrays import BoolArray, ComplexArray, FloatArray
from combdash.data.spans import runs
from combdash.spectrum.gaussian import credible_share
from combdash.spectrum.removal.lines import SuspectLine
from combdash.spectrum.smooth.averaging import Averaging, level_between_teeth
from combdash.spectrum.smooth.reference import Reference
from combdash.spectrum.whitening import Whitened, normalised_heights

__all__ = ["LEAKING_HEIGHT", "SmoothBand"]

LEAKING_HEIGHT = 8.0  # from which a line's leakage matters

# The gap that a line leaves.
_MARGIN_BINS = 1.5  # that are dropped on each side of the line's own width
_SHOULDER_BINS = 2  # beside the gap, in which a shoulder is looked for
_SHOULDER_HEIGHT = 3.7  # from which the gap grows over them
_WIDEST_HZ = 1.0  # the half-width beyond which it stops growing
_MOST_WIDENINGS = 6

# The least widths of the kernel under which the stretch's level is measured.
_LEVEL_HZ = 10.0
_LEVEL_SHARE = 0.05  # of the frequency
_LEVEL_BINS = 80

# Rough noise.
_SIDEBANDS_HZ = 1.0  # on each side of a certain line, where the noise counts as rough
_ROUGH_KERNELS = 16, 4  # their widths in bins. They are used in turn
_SMOOTH_BINS = 0.1  # the weight of the PSD so far in such a kernel's mean, in bins
_ROUGH_DOUBT = 1.5  # variances, by which that mean must differ from it before it counts


def _leakage_shapes(keep: BoolArray, heights: FloatArray) -> list[FloatArray]:
    """The shapes that the loud lines in the gaps of `keep` can leak into the other bins with."""
    shapes = []
    for first, stop in runs(~keep):
        height = heights[first:stop].max()
        if height > LEAKING_HEIGHT:
            from_middle = np.arange(len(keep)) - (first + stop - 1) / 2 + 1e-9  # bins
            falloff = (stop - first) / 2 / from_middle * keep
            # A line that is off the gap's middle, or wanders, adds higher powers. The louder it
            # is, the more of them show: three more for each factor of 100.
            powers = 1 + int(1.5 * np.log10(height / 3))
            shapes += [falloff**power for power in range(1, powers + 1)]
    return shapes


def _leakage(white: ComplexArray, keep: BoolArray, heights: FloatArray) -> ComplexArray | float:
    """What the loud lines have put into the kept bins of a whitened spectrum, by least squares."""
    shapes = _leakage_shapes(keep, heights)
    if not shapes:
        return 0.0
    basis = np.array(shapes)  # (shapes, bins)
    normal_matrix = basis @ basis.T + 1e-9 * np.eye(len(basis))
    quadratures = np.column_stack([white.real, white.imag])
    amplitudes = np.linalg.solve(normal_matrix, basis @ quadratures)
    return (basis.T @ amplitudes) @ np.array([1, 1j])


class SmoothBand:
    """A stretch's `strain`, `psd` and `keep` in some of its bins. The methods change them."""

    def __init__(self, white: Whitened, bins: slice) -> None:
        self._white = white
        self._duration = white.duration
        self._whitening_asd = np.sqrt(white.psd[bins])
        self._with_leakage = white.unfiltered[bins]
        self.frequency = white.frequency[bins]
        self.strain = self._with_leakage
        self.keep = np.ones(len(self.frequency), dtype=bool)
        # The PSD is a shape, times a level that varies slowly with the frequency.
        self._shape = white.psd[bins]
        if white.reference is not None and not white.psd_given:
            self._shape = np.interp(self.frequency, white.reference.frequency, white.reference.psd)
        self.psd = self._shape

    def heights(self) -> FloatArray:
        """The normalised spectrum as it now is."""
        return normalised_heights(self.strain, self.psd, self._duration)

    def bridged_psd(self) -> FloatArray:
        """The PSD, but in each gap no higher than on the gap's lower side.

        Noise that is simulated with a line's bump in a gap would leak out of it, as a pulse at
        either end of the stretch. Unlike a true line's, that leakage would not be subtracted.
        """
        psd = self.psd.copy()
        for first, stop in runs(~self.keep):
            lower_side = min(self.psd[max(first - 1, 0)], self.psd[min(stop, len(psd) - 1)])
            psd[first:stop] = np.minimum(psd[first:stop], lower_side)
        return psd

    def bins_of(self, line: SuspectLine) -> slice:
        """The bins that go when a line is removed."""
        reach = line.half_width + _MARGIN_BINS / self._duration
        return self._bins_between(line.frequency - reach, line.frequency + reach)

    def _bins_between(self, low: float, high: float) -> slice:
        first, stop = np.searchsorted(self.frequency, [low, high])
        return slice(first, stop)

    def remove(self, lines: list[SuspectLine]) -> None:
        """Drop some lines' bins, and subtract the leakage of all the loud lines that are gone."""
        for line in lines:
            line.removed = True
            self.keep[self.bins_of(line)] = False
        heights = normalised_heights(self._with_leakage, self.psd, self._duration)
        loud = [
            line for line in lines if heights[self.bins_of(line)].max(initial=0) > LEAKING_HEIGHT
        ]
        if not loud:
            return
        for _ in range(_MOST_WIDENINGS):
            leakage = _leakage(self._with_leakage / self._whitening_asd, self.keep, heights)
            self.strain = self._with_leakage - leakage * self._whitening_asd
            widened = [self._widen(line) for line in loud]
            if not any(widened):
                break

    def _widen(self, line: SuspectLine) -> bool:
        """Widen a line's gap if a shoulder stands beside it, and say whether it did."""
        gap = self.bins_of(line)
        beside = slice(max(gap.start - _SHOULDER_BINS, 0), gap.stop + _SHOULDER_BINS)
        tallest = (self.heights()[beside] * self.keep[beside]).max()
        if tallest < _SHOULDER_HEIGHT or line.half_width > _WIDEST_HZ:
            return False
        line.half_width += max(_SHOULDER_BINS / self._duration, line.half_width / 3)
        self.keep[self.bins_of(line)] = False
        return True

    def measure_level(self) -> None:
        """Scale the shape to the stretch's own level, which drifts from the reference's.

        Not so where its noise is taken from around it: a signal would pass for noise there.
        """
        white = self._white
        if white.psd_given or white.from_around or not self.keep.any():
            return
        power = 2 * np.abs(self.strain) ** 2 / (self._duration * white.live * self._shape)
        averaging = Averaging(max(_LEVEL_HZ, _LEVEL_BINS / self._duration), _LEVEL_SHARE)
        self.psd = self._shape * level_between_teeth(self.frequency, power, self.keep, averaging)

    def follow_roughness(self, reference: Reference, spared: list[SuspectLine]) -> None:
        """Where the noise had structure before the merger, let the stretch say what it is now.

        The PSD under the `spared` lines stays as it is.
        """
        rough = self._rough_bins(reference)
        for line in spared:
            rough[self.bins_of(line)] = False
        if self._white.psd_given or not rough.any():
            return
        level = self.psd / self._shape
        used = self.keep & rough
        for bins in _ROUGH_KERNELS:
            power = self.heights() ** 2 / (2 * self._white.live)  # its mean is 1 in noise
            averaging = Averaging(bins / self._duration)
            total, count = averaging.sums(self.frequency, power * used, used)
            mean = (total + _SMOOTH_BINS) / (count + _SMOOTH_BINS)
            # The mean of n powers has a normal cube root, of variance 1/9n. Here n is √2·count.
            sigmas_squared = np.maximum((np.cbrt(mean) - 1) ** 2 * 9 * np.sqrt(2) * count, 1e-9)
            self.psd = self.psd * mean ** (rough * credible_share(sigmas_squared, _ROUGH_DOUBT))
        # The roughness had lifted the level around it.
        self._shape = self.psd / level
        self.measure_level()

    def _rough_bins(self, reference: Reference) -> BoolArray:
        """The bins on the reference's high bumps, and about its peaks."""
        rough = np.zeros(len(self.frequency), dtype=bool)
        for low, high in reference.rough:
            rough[self._bins_between(low, high)] = True
        for peak in reference.peaks:
            margin = _SIDEBANDS_HZ if peak.certain else _MARGIN_BINS / self._duration
            reach = peak.half_width + margin
            rough[self._bins_between(peak.frequency - reach, peak.frequency + reach)] = True
        return rough
