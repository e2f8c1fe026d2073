"""Numbered searches of noise, with or without a signal. A trial depends on its number alone."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from combdash.arrays import FloatArray
from combdash.data.simulation import coloured_noise
from combdash.data.strain import Strain
from combdash.search.comb import Comb, Model
from combdash.search.engines import search
from combdash.search.options import EngineOptions
from combdash.search.priors import Priors
from combdash.significance.injections import Injection, inject
from combdash.significance.slides import Slides
from combdash.spectrum.network import Spectrum
from combdash.spectrum.notching import Conditioned, Notching, network, notch
from combdash.spectrum.whitening import MIN_PADDING, whiten

__all__ = ["ConditionedSlides", "GaussianNoise", "RawSlides", "Sample", "Trials"]


@dataclass(frozen=True)
class Sample:
    """One trial's outcome. `stretches` is empty for Gaussian noise."""

    index: int
    ln_bayes_factor: float
    error: float
    best: Comb
    stretches: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class GaussianNoise:
    """Fresh noise for each trial, with each detector's PSD."""

    detectors: tuple[str, ...]
    sample_rates: tuple[float, ...]
    psds: tuple[tuple[FloatArray, FloatArray], ...]  # frequencies and values

    def stretch(self, index: int, duration: float, seed: int) -> list[Strain]:
        """Padded strain around a stretch that starts at time zero."""
        rng, strains = np.random.default_rng([seed, 1]), []
        for detector, rate, psd in zip(self.detectors, self.sample_rates, self.psds, strict=True):
            padding = round(2 * MIN_PADDING * rate)  # the filters ring for well under a second
            values = coloured_noise(*psd, round(duration * rate) + 2 * padding, rate, rng)
            strains.append(Strain(detector, -padding / rate, rate, values))
        return strains


@dataclass(frozen=True, eq=False)
class RawSlides:
    """Each detector's padded stretches, timed from their own starts, to take injections."""

    slides: Slides
    strains: tuple[tuple[Strain, ...], ...]

    def stretch(self, index: int, duration: float, seed: int) -> list[Strain]:
        pair = self.slides.pair(index)
        return [own[number] for own, number in zip(self.strains, pair, strict=True)]


@dataclass(frozen=True, eq=False)
class ConditionedSlides:
    """Each detector's stretches, conditioned once for all the pairs that they are in."""

    slides: Slides
    spectra: tuple[tuple[Conditioned, ...], ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class Trials:
    """All that a worker needs. Calling it with a number runs that trial."""

    noise: GaussianNoise | RawSlides | ConditionedSlides
    duration: float
    notching: Notching
    priors: Priors
    model: Model
    options: EngineOptions
    injections: tuple[Injection, ...] = ()  # taken in turn
    first: int = 0  # the number of the noise draw that trial 0 takes

    def _seed(self, index: int) -> int:
        # Injections get noise of their own, so that they are independent of their background.
        entropy = [self.options.seed, self.first + index, int(bool(self.injections))]
        return int(np.random.SeedSequence(entropy).generate_state(1, np.uint64)[0])

    def _stretches(self, index: int) -> tuple[int, ...]:
        if isinstance(self.noise, GaussianNoise):
            return ()
        return self.noise.slides.pair(self.first + index)

    def conditioned(self, index: int) -> list[Conditioned]:
        if isinstance(self.noise, ConditionedSlides):
            pair = self._stretches(index)
            return [own[number] for own, number in zip(self.noise.spectra, pair, strict=True)]
        strains = self.noise.stretch(self.first + index, self.duration, self._seed(index))
        if self.injections:
            injection = self.injections[index % len(self.injections)]
            strains = inject(strains, 0.0, self.duration, injection, self._seed(index)).strains
        band = self.priors.band
        return [notch(whiten(one, 0.0, self.duration, band), self.notching) for one in strains]

    def spectrum(self, index: int) -> Spectrum:
        return network(self.conditioned(index))

    def __call__(self, index: int) -> Sample:
        options = replace(self.options, seed=self._seed(index))
        result = search(self.spectrum(index), self.priors, self.model, options)
        return Sample(
            index,
            result.ln_bayes_factor,
            result.ln_bayes_factor_error,
            result.best,
            self._stretches(index),
        )
