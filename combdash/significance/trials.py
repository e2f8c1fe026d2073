"""Numbered searches of noise, with or without a signal. A trial depends on its number alone."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from combdash.data.simulation import coloured_noise
from combdash.data.strain import Strain
from combdash.search.comb import Comb, Model
from combdash.search.engines import search
from combdash.search.options import EngineOptions
from combdash.search.priors import Priors
from combdash.significance.by_spacing import shares_by_spacing
from combdash.significance.injections import Injection, inject
from combdash.significance.slides import Slides
from combdash.spectrum.conditioning import NoiseModel, without_lines
from combdash.spectrum.gating.inpainting import Gate, gated
from combdash.spectrum.network import Spectrum
from combdash.spectrum.notching import Conditioned, Notching, network
from combdash.spectrum.smooth.reference import Reference
from combdash.spectrum.whitening import MIN_PADDING, Psd

__all__ = ["ConditionedSlides", "GaussianNoise", "Piece", "RawSlides", "Sample", "Trials"]


@dataclass(frozen=True)
class Sample:
    """One trial's outcome. `stretches` is empty for Gaussian noise."""

    index: int
    ln_bayes_factor: float
    error: float
    best: Comb
    stretches: tuple[int, ...]
    by_spacing: tuple[float, ...] = ()  # for combining events: see `shares_by_spacing`


@dataclass(frozen=True, eq=False)
class Piece:
    """One detector's padded and gated strain, around a stretch that starts at time zero."""

    strain: Strain
    gates: tuple[Gate, ...] = ()
    reference: Reference | None = None


@dataclass(frozen=True, eq=False)
class GaussianNoise:
    """Fresh noise for each trial, with each detector's PSD. It loses the times of `gates`."""

    detectors: tuple[str, ...]
    sample_rates: tuple[float, ...]
    psds: tuple[Psd, ...]
    gates: tuple[Gate, ...] = ()

    def pieces(self, index: int, duration: float, seed: int) -> list[Piece]:
        rng, pieces = np.random.default_rng([seed, 1]), []
        for detector, rate, psd in zip(self.detectors, self.sample_rates, self.psds, strict=True):
            padding = round(2 * MIN_PADDING * rate)  # the filters ring for well under a second
            values = coloured_noise(*psd, round(duration * rate) + 2 * padding, rate, rng)
            strain = gated(Strain(detector, -padding / rate, rate, values), self.gates)
            pieces.append(Piece(strain, self.gates, Reference(*psd)))
        return pieces


@dataclass(frozen=True, eq=False)
class RawSlides:
    """Each detector's stretches as strain, to take injections."""

    slides: Slides
    strains: tuple[tuple[Piece, ...], ...]

    def pieces(self, index: int, duration: float, seed: int) -> list[Piece]:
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
    noise_model: NoiseModel
    notching: Notching
    priors: Priors
    model: Model
    options: EngineOptions
    injections: tuple[Injection, ...] = ()  # taken in turn
    by_spacing: bool = False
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
        pieces = self.noise.pieces(self.first + index, self.duration, self._seed(index))
        strains = [one.strain for one in pieces]
        if self.injections:
            injection = self.injections[index % len(self.injections)]
            # Slides pair stretches of different times, so each brings only its own gates.
            gates = [
                gate for one in pieces for gate in one.gates if gate.detector == one.strain.detector
            ]
            strains = inject(
                strains, 0.0, self.duration, injection, self._seed(index), gates
            ).strains
            strains = [gated(one, gates) for one in strains]
        whitened = (
            self.noise_model.whiten(one, 0.0, self.duration, piece.reference, piece.gates)
            for one, piece in zip(strains, pieces, strict=True)
        )
        return [without_lines(white, self.notching) for white in whitened]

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
            shares_by_spacing(result) if self.by_spacing else (),
        )
