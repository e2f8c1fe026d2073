"""Removing lines in rounds, the loudest first, since their leakage hides the rest."""

from __future__ import annotations

import numpy as np

from combdash.spectrum.network import DetectorSpectrum
from combdash.spectrum.notching import ADDED, Conditioned, Notching
from combdash.spectrum.peaks import NARROW_HZ, Peak, summits, unlisted_peaks
from combdash.spectrum.removal.band import LEAKING_HEIGHT, SmoothBand
from combdash.spectrum.removal.lines import SuspectLine, listed_regions, narrow_lines, tones_of
from combdash.spectrum.welch import Psd
from combdash.spectrum.whitening import Whitened, normalised_heights

__all__ = ["remove_lines"]

# The heights above which lines go in each early round. The last takes all above the threshold.
_EARLY_ROUNDS = 300.0, 60.0, 15.0
_REPORTED_HEIGHT = 4.0  # in the stretch, from which a faint peak of the reference is reported


class _LineRemoval:
    """One detector's lines, and the band that they are removed from."""

    def __init__(self, white: Whitened, rule: Notching) -> None:
        edges = white.smooth_band or rule.band
        self._white = white
        self._rule = rule
        self._bins = slice(*np.searchsorted(white.frequency, edges))
        self._band = SmoothBand(white, self._bins)
        self._lines = narrow_lines(white, edges, rule)
        self._regions = listed_regions(white.detector, edges, rule)
        self._gaps = [
            SuspectLine(frequency, half_width, ADDED)
            for detector, frequency, half_width in rule.gaps
            if detector == white.detector
        ]

    def run(self) -> None:
        """Remove the lines, and measure the noise's level whenever that has changed it."""
        band = self._band
        reference = self._white.reference
        threshold = self._rule.threshold
        band.remove(self._gaps)
        if reference is None:
            band.measure_level()
        for height in _EARLY_ROUNDS:
            self._remove_above(max(height, threshold), forced=[])
        band.measure_level()
        self._remove_above(threshold, forced=tones_of(self._white.detector, self._rule.always))
        if any(line.removed and line.height < _EARLY_ROUNDS[-1] for line in self._lines):
            band.measure_level()
        if reference is not None:  # a tall line that the user has left in stays as it is
            left_in = [line for line in self._lines if not line.removed]
            tall = [line for line in left_in if line.height > LEAKING_HEIGHT]
            band.follow_roughness(reference, tall)

    def _add_peaks_of_regions(self, height: float) -> None:
        """Make a line of each new peak above `height` in a listed region."""
        band = self._band
        heights = band.heights() * band.keep
        for region in self._regions:
            inside = np.abs(band.frequency - region.frequency) < region.half_width
            self._lines += [
                SuspectLine(summit.frequency, NARROW_HZ, region.origin)
                for summit in summits(band.frequency, heights, inside & (heights > height))
                if not any(line.is_among([summit.frequency]) for line in self._lines)
            ]

    def _remove_above(self, height: float, forced: list[float]) -> None:
        """One round: remove the lines above `height`, and those at the `forced` frequencies."""
        self._add_peaks_of_regions(height)
        never = tones_of(self._white.detector, self._rule.never)
        heights = self._band.heights()
        due = []
        for line in self._lines:
            if line.removed:
                continue
            in_stretch = float(heights[self._band.bins_of(line)].max(initial=0))
            line.height = max(in_stretch, line.reference_height)
            if line.is_among(forced) or (line.height > height and not line.is_among(never)):
                due.append(line)
        self._band.remove(due)

    def conditioned(self) -> Conditioned:
        """The stretch's whole spectrum, with the smooth band put back into it."""
        white = self._white
        band = self._band
        psd = white.psd
        psd[self._bins] = band.psd
        strain = white.unfiltered.copy()
        strain[self._bins] = band.strain
        every_bin = np.ones(len(psd), dtype=bool)
        keep = every_bin.copy()
        keep[self._bins] = band.keep
        after = DetectorSpectrum(white.detector, strain, psd, keep, white.gates)
        return Conditioned(
            frequency=white.frequency,
            before=DetectorSpectrum(white.detector, white.unfiltered, psd, every_bin),
            after=after,
            peaks=self._peaks(after),
            noise_psd=Psd(band.frequency, band.bridged_psd()).continued_by(white.whitened_by),
        )

    def _peaks(self, after: DetectorSpectrum) -> tuple[Peak, ...]:
        """The lines in the searched band that are worth reporting, and the loud peaks left."""
        white = self._white
        rule = self._rule
        covered = np.zeros(len(after.keep), dtype=bool)
        peaks = []
        for line in self._lines + self._gaps:
            reported = line.removed or line.certain or line.height > _REPORTED_HEIGHT
            if reported and rule.band[0] <= line.frequency <= rule.band[1]:
                covered[self._bins][self._band.bins_of(line)] = True
                peaks.append(_as_peak(white.detector, line))
        heights = normalised_heights(after.strain, after.psd, white.duration)
        peaks += unlisted_peaks(after, white.frequency, heights, covered, rule.band, rule.threshold)
        return tuple(sorted(peaks, key=lambda peak: peak.frequency))


def _as_peak(detector: str, line: SuspectLine) -> Peak:
    return Peak(detector, line.frequency, line.height, line.origin, line.removed, line.half_width)


def remove_lines(white: Whitened, rule: Notching) -> Conditioned:
    """A stretch's spectrum without the lines, listed or in the reference, above the threshold."""
    removal = _LineRemoval(white, rule)
    removal.run()
    return removal.conditioned()
