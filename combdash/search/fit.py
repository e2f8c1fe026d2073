"""A search's best fit as a waveform, whether it is a comb or a train."""

from __future__ import annotations

import numpy as np

from combdash.arrays import ComplexArray, FloatArray, IntArray
from combdash.search.comb import Comb, Model, comb_template, nearest_tooth
from combdash.search.likelihood import ln_likelihood_by_tooth
from combdash.search.result import SearchResult
from combdash.search.train.likelihood import best_fit, templates
from combdash.spectrum.network import Spectrum

__all__ = ["CombFit", "best_fit_of"]


class CombFit:
    name = "comb"

    def __init__(self, comb: Comb, model: Model) -> None:
        self.comb, self.model = comb, model

    def waveform(self, spectrum: Spectrum) -> ComplexArray | FloatArray:
        """h(f) in the first detector."""
        return comb_template(self.comb, self.model, spectrum.frequency, spectrum.duration)

    def phase_starts(self, frequency: FloatArray) -> IntArray:
        """The first bin of each run of bins that share one unknown phase."""
        if self.model.likelihood == "per-tooth":
            return np.unique(nearest_tooth(self.comb, frequency), return_index=True)[1]
        return np.arange(len(frequency))

    def by_tooth(self, spectrum: Spectrum) -> tuple[FloatArray, FloatArray]:
        """Each tooth's frequency, and its part of ln L."""
        return ln_likelihood_by_tooth(spectrum, self.comb, self.model)


class _TrainFit(CombFit):
    name = "train"

    def __init__(self, result: SearchResult, spectrum: Spectrum) -> None:
        super().__init__(result.best, result.model)
        assert result.best_train is not None
        self._train, self._band = result.best_train, result.priors.band
        self._amplitudes = best_fit(spectrum.crop(*self._band), self._train)

    def waveform(self, spectrum: Spectrum) -> ComplexArray:
        frequency, h = spectrum.frequency, np.zeros(len(spectrum.frequency), complex)
        inside = (frequency >= self._band[0]) & (frequency <= self._band[1])
        h[inside] = self._amplitudes @ templates(self._train, frequency[inside], spectrum.duration)
        return h

    def phase_starts(self, frequency: FloatArray) -> IntArray:
        return np.zeros_like(frequency, np.int64)[:1]

    def by_tooth(self, spectrum: Spectrum) -> tuple[FloatArray, FloatArray]:
        band, comb = spectrum.crop(*self._train.bands[0]), self.comb
        h, (y, w) = self.waveform(band), band.combined(comb.responses)
        numbers, starts = np.unique(nearest_tooth(comb, band.frequency), return_index=True)
        gains = (np.conj(h) * y).real - np.abs(h) ** 2 * w / 2
        return (numbers + comb.shift) * comb.spacing, np.add.reduceat(gains, starts)


def best_fit_of(result: SearchResult, spectrum: Spectrum) -> CombFit:
    """`spectrum` is the one that was searched."""
    return _TrainFit(result, spectrum) if result.best_train else CombFit(result.best, result.model)
