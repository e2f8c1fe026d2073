"""How well one shape stands in for another, and a few shapes that stand in for them all."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from combdash.arrays import FloatArray, IntArray
from combdash.search.train.templates.shapes import STRONGER, Shape

__all__ = ["Candidates", "mean_power"]

Singles = NDArray[np.float32]

_RIVALS = 6  # shapes that are tried for each template; each costs a row of matches
_ARRIVALS = np.arange(-24, 25) / 2  # that a match tries, in radians at either edge of the band
_AT_ONCE = 400  # shapes, whose arrays then stay in the processor's cache
_FLAT = 1e-6  # a variance of x below which no slope is fitted
_TINY = 1e-12  # a floor on weights and amplitudes, which keeps their products off the denormals


def mean_power(rate: FloatArray) -> FloatArray:
    """∫exp(−rate·t) dt from 0 to 1."""
    return -np.expm1(-rate - 1e-9) / (rate + 1e-9)


def _without_line(values: Singles, x: Singles, weights: Singles) -> Singles:
    """Each row less its weighted least-squares line in x."""
    powers = np.column_stack([np.ones_like(x), x, x**2])
    total, sum_x, sum_squares = (weights @ powers).T.astype(float)
    sum_y, sum_products = ((weights * values) @ powers[:, :2]).T.astype(float)
    mean_x = sum_x / total
    slope = (sum_products - mean_x * sum_y) / (sum_squares - mean_x * sum_x + _FLAT * total)
    line = np.column_stack([sum_y / total - slope * mean_x, slope]).astype(np.float32)
    return values - line @ powers[:, :2].T


class Candidates:
    """Each shape's stronger comb, as arrays of (shapes, frequencies), with time in units of T.

    `weight` is the network's 1/PSD at each `frequency`, and `pulses` the number of them in T.
    """

    def __init__(
        self, shapes: list[Shape], frequency: FloatArray, weight: FloatArray, pulses: float
    ) -> None:
        profiles = [shape.profile(STRONGER, frequency) for shape in shapes]
        self.rate = pulses * np.array([profile.loss for profile in profiles])  # γT
        whitened = np.array([profile.amplitude for profile in profiles]) * np.sqrt(weight)
        power = np.abs(whitened) ** 2 * mean_power(2 * self.rate) + 1e-300
        total = power.sum(axis=1, keepdims=True)
        self.power = power / total  # each frequency's share of SNR²

        # Matches are made in single precision, for speed.
        self._turns = pulses * np.array([profile.offset for profile in profiles], np.float32)
        self._rate = (self.rate + 5e-4).astype(np.float32)  # so that none is divided by zero
        self._left = np.maximum(np.exp(-self._rate), _TINY)  # of the amplitude, at the end
        self._sizes = (np.sqrt(self.power) + _TINY).astype(np.float32)
        self._amplitude = (whitened / np.sqrt(total) + _TINY).astype(np.complex64)
        self._across_band = np.linspace(-1, 1, len(frequency), dtype=np.float32)
        self._delayed = np.exp(1j * np.outer(self._across_band, _ARRIVALS)).astype(np.complex64)

    def matches(self, template: int, among: IntArray) -> FloatArray:
        """The share of each shape's SNR² that a template catches, at its best Δf, f₀ and t₀."""
        rate = self._rate[among] + self._rate[template]
        # Δf and f₀ take up a straight line in the teeth's offsets. Long-lived teeth weigh most.
        weights = self._sizes[among] * self._sizes[template] / (1 + rate) ** 2
        apart = self._turns[among] - self._turns[template]
        angle = 2 * np.pi * _without_line(apart, self._across_band, weights)

        # Two damped sines overlap by ∫exp(−rate·t + i·angle·t) dt.
        left = self._left[among] * self._left[template]
        real = 1 - left * np.cos(angle)
        imaginary = -left * np.sin(angle)
        squared_pole = rate**2 + angle**2
        terms = np.empty(rate.shape, np.complex64)
        terms.real = (real * rate - imaginary * angle) / squared_pole
        terms.imag = (imaginary * rate + real * angle) / squared_pole
        terms *= self._amplitude[among]
        delayed = self._delayed * np.conj(self._amplitude[template])[:, None]
        return np.abs(terms @ delayed).max(axis=1) ** 2

    def matches_above(self, template: int, among: IntArray, bar: FloatArray | float) -> FloatArray:
        """`matches`, but 0 for shapes whose band alone keeps them below `bar`, which is quicker."""
        at_best = (self._sizes @ self._sizes[template])[among] ** 2
        possible = np.flatnonzero(at_best >= bar)
        matches = np.zeros(len(among))
        for first in range(0, len(possible), _AT_ONCE):
            batch = possible[first : first + _AT_ONCE]
            matches[batch] = self.matches(template, among[batch])
        return matches

    def _template_for(self, shape: int, unmatched: IntArray, least: FloatArray) -> int:
        """Of some candidates that match one shape, the one that matches most unmatched others."""
        # A rival's own neighbours lie up to twice as far off, where the mismatch is four times.
        within_reach = least[shape] ** 4
        match = self.matches_above(shape, unmatched, within_reach)
        around = unmatched[match > within_reach]
        near = unmatched[match >= least[shape]]
        rivals = np.append(shape, near[:: len(near) // _RIVALS + 1])
        bar = least[around]
        gains = [np.sum(self.matches_above(rival, around, bar) >= bar) for rival in rivals]
        return int(rivals[np.argmax(gains)])

    def cover(self, prior: FloatArray, least: FloatArray) -> tuple[list[int], FloatArray]:
        """Templates that match each shape to its `least`, and the prior that is nearest to each.

        It is greedy: each new template serves the likeliest shape that is still unmatched.
        """
        everything = np.arange(len(prior))
        best = np.zeros(len(prior))
        nearest = np.zeros(len(prior), np.int64)
        templates: list[int] = []
        while len(unmatched := np.flatnonzero(best < least)):
            shape = unmatched[prior[unmatched].argmax()]
            template = self._template_for(shape, unmatched, least)
            # Every shape ends up matched to its `least`, so no worse match can be its nearest.
            row = self.matches_above(template, everything, np.maximum(best, least))
            row[shape] = max(row[shape], least[shape] + 1e-6)  # so that rounding cannot stall it
            nearest[row > best] = len(templates)
            best = np.maximum(best, row)
            templates.append(template)
        shares = np.bincount(nearest, prior / prior.sum(), len(templates))
        return templates, shares.astype(float)
