"""The conditioned spectra of a network of detectors: all that a search sees of the data."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from combdash.arrays import BoolArray, ComplexArray, FloatArray
from combdash.errors import InputError

__all__ = ["DetectorSpectrum", "Response", "Responses", "Spectrum"]


@dataclass(frozen=True, eq=False)
class DetectorSpectrum:
    """d(f) = rfft(x)/f_s, its one-sided PSD P, and which bins survive notching."""

    detector: str
    strain: ComplexArray
    psd: FloatArray
    keep: BoolArray


@dataclass(frozen=True)
class Response:
    """How a detector sees a signal, relative to the first of the network."""

    amplitude_ratio: float = 1.0  # A_HL, for L1 beside H1
    phase: float = np.pi  # φ₀
    time_lag: float = 0.0  # Δt = t_first − t_this, in seconds

    def alignment(self, frequency: FloatArray) -> ComplexArray:
        """The factor that brings this detector's data into step with the first's."""
        angle = self.phase - 2 * np.pi * frequency * self.time_lag
        return self.amplitude_ratio * np.exp(1j * angle)


Responses = tuple[Response, ...]  # one for each detector after the first; spare ones are ignored


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Detectors on one even grid of step 1/T, which need not start at zero."""

    frequency: FloatArray
    detectors: tuple[DetectorSpectrum, ...]

    @property
    def duration(self) -> float:
        return (len(self.frequency) - 1) / float(self.frequency[-1] - self.frequency[0])

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(one.detector for one in self.detectors)

    def only(self, detector: str) -> Spectrum:
        """One detector alone."""
        if detector not in self.names:
            raise InputError(f"There is no {detector} data, only {' and '.join(self.names)}.")
        return replace(self, detectors=(self.detectors[self.names.index(detector)],))

    def crop(self, low: float, high: float) -> Spectrum:
        """The bins from `low` to `high` Hz."""
        band = (self.frequency >= low) & (self.frequency <= high)
        return Spectrum(
            self.frequency[band],
            tuple(
                DetectorSpectrum(one.detector, one.strain[band], one.psd[band], one.keep[band])
                for one in self.detectors
            ),
        )

    def variance(self, one: DetectorSpectrum) -> FloatArray:
        """P̃ = P/(4δf), the noise variance of each quadrature of d(f)."""
        return one.psd * self.duration / 4

    def noise_level(self, low: float, high: float) -> float:
        """√⟨P̃⟩: from the median, between two frequencies, of the detectors' mean P̃."""
        band = (self.frequency >= low) & (self.frequency <= high)
        mean = np.mean([self.variance(one)[band] for one in self.detectors], axis=0)
        return float(np.sqrt(np.median(mean)))

    def terms(self, responses: Responses) -> list[tuple[ComplexArray, FloatArray]]:
        """Each detector's share of the weighted data y and of the weight w."""
        terms = []
        for index, one in enumerate(self.detectors):
            factor = responses[index - 1].alignment(self.frequency) if index else 1.0
            weight = one.keep / self.variance(one)
            terms.append((factor * one.strain * weight, np.abs(factor) ** 2 * weight))
        return terms

    def combined(self, responses: Responses) -> tuple[ComplexArray, FloatArray]:
        """y and w of the detectors added coherently."""
        data, weight = zip(*self.terms(responses), strict=True)
        return np.sum(data, axis=0), np.sum(weight, axis=0)

    def weight(self, responses: Responses) -> FloatArray:
        """w alone, which is much quicker than `combined`."""
        ratios = 1.0, *(response.amplitude_ratio for response in responses)
        parts = (
            ratios[index] ** 2 * one.keep / self.variance(one)
            for index, one in enumerate(self.detectors)
        )
        return np.sum(list(parts), axis=0)

    def normalised(self, responses: Responses) -> FloatArray:
        """|y|/√w: Rayleigh with mean square 2 in noise, and NaN where no detector is kept."""
        data, weight = self.combined(responses)
        return np.abs(data) / np.sqrt(np.where(weight > 0, weight, np.nan))
