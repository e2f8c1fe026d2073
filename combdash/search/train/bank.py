"""The shapes that are searched: as few as match every shape that the priors allow."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from combdash.arrays import FloatArray, IntArray
from combdash.physics.remnant import Remnant
from combdash.search.priors import TrainPriors
from combdash.search.train.shapes import ENVELOPES, WALLS, Shape

__all__ = ["WORST_MISMATCH", "Template", "bank", "mean_power"]

# Of SNR², between a shape and the template nearest to it: one fed by the ringdown between cold
# walls, which is what most of the literature expects, and any other.
WORST_MISMATCH = 0.15, 0.3
_MASS_STEP, _MOST_MASSES = 0.015, 31  # in ln M, of the shapes that stand for the prior
_RIVALS = 6  # shapes that are tried for each template
_POINTS = 96  # frequencies at which shapes are compared
_TAILS = 0.003, 0.02  # of each comb's power, left out at either end of its band


@dataclass(frozen=True)
class Template:
    """A shape with its share of the prior, and what sets the steps of its grid."""

    shape: Shape
    weight: float
    bands: tuple[tuple[float, float], tuple[float, float]]
    centre: float  # the mean frequency of its power, in Hz
    bandwidth: float  # the standard deviation about that
    coherence: float  # seconds: the duration of an undamped train that is as hard to tune


def _remnants(priors: TrainPriors) -> list[tuple[Remnant, float]]:
    """With their prior. Spin moves a shape much as mass does, so both go into the mass."""
    median = priors.remnant.median
    drawn = priors.remnant.draw(200, np.random.default_rng(0))
    scales = np.log([median.ringdown_frequency / one.ringdown_frequency for one in drawn])
    low, high = np.percentile(scales, [0.5, 99.5])
    counts, edges = np.histogram(
        scales, min(int((high - low) / _MASS_STEP) + 1, _MOST_MASSES), (low, high + 1e-9)
    )
    spin = round(min(median.spin, 0.95), 3)
    return [
        (Remnant(median.mass * float(np.exp(scale)), spin), (count + 1) / (counts + 1).sum())
        for scale, count in zip((edges[1:] + edges[:-1]) / 2, counts, strict=True)
    ]


def mean_power(rate: FloatArray) -> FloatArray:
    """∫exp(−rate·t) dt from 0 to 1."""
    return -np.expm1(-rate - 1e-9) / (rate + 1e-9)


class _Candidates:
    """Each shape's stronger comb, as (shapes, frequencies), with time in units of T."""

    def __init__(
        self, shapes: list[Shape], frequency: FloatArray, weight: FloatArray, pulses: float
    ) -> None:
        profiles = [shape.combs(frequency)[0] for shape in shapes]
        self.rate = pulses * np.array([one.loss for one in profiles])
        self.turns = pulses * np.array([one.offset for one in profiles])
        amplitude = np.array([one.amplitude for one in profiles]) * np.sqrt(weight)
        power = np.abs(amplitude) ** 2 * mean_power(2 * self.rate) + 1e-300
        total = power.sum(axis=1, keepdims=True)
        self.amplitude, self.power = amplitude / np.sqrt(total), power / total
        self._axis = np.linspace(-1, 1, len(frequency))
        self._arrivals = np.exp(1j * np.outer(self._axis, np.arange(-24, 25) / 2)).astype(
            np.complex64
        )

    def matches(self, index: int, among: IntArray) -> FloatArray:
        """The share of each shape's SNR² that one catches, at its best Δf, f₀ and arrival."""
        apart, rate = self.turns[among] - self.turns[index], self.rate[among] + self.rate[index]
        shared = np.sqrt(self.power[among] * self.power[index])
        # Δf and f₀ take up a straight line in the teeth's offsets. Long-lived teeth weigh most.
        weights = shared / (1 + rate) ** 2 + 1e-30
        weights /= weights.sum(axis=1, keepdims=True)
        x = self._axis - (weights @ self._axis)[:, None]
        apart = apart - np.sum(weights * apart, axis=1, keepdims=True)
        apart -= (
            x
            * np.sum(weights * x * apart, 1, keepdims=True)
            / (np.sum(weights * x**2, 1, keepdims=True) + 1e-12)
        )
        rate, angle = (rate + 1e-3).astype(np.float32), (2 * np.pi * apart).astype(np.float32)
        left = np.exp(-rate)
        overlap = (1 - left * np.cos(angle) - 1j * (left * np.sin(angle))) / (rate - 1j * angle)
        terms = self.amplitude[among] * np.conj(self.amplitude[index]) * overlap
        return np.abs(terms.astype(np.complex64) @ self._arrivals).max(axis=1) ** 2

    def cover(self, prior: FloatArray, least: FloatArray) -> tuple[list[int], FloatArray]:
        """Templates that between them match every shape, and the prior that is nearest to each."""
        everything, best = np.arange(len(prior)), np.zeros(len(prior))
        chosen, rows = [], []
        while len(unmatched := np.flatnonzero(best < least)):
            first = unmatched[prior[unmatched].argmax()]
            near = self.matches(first, unmatched)
            around, rivals = unmatched[near > least[first] ** 4], unmatched[near >= least[first]]
            # Of some that match the likeliest shape left, take the one that matches most others.
            rivals = np.append(first, rivals[:: len(rivals) // _RIVALS + 1])
            gains = [np.sum(self.matches(one, around) >= least[around]) for one in rivals]
            chosen.append(int(rivals[np.argmax(gains)]))
            rows.append(self.matches(chosen[-1], everything))
            rows[-1][first] = max(rows[-1][first], least[first] + 1e-6)
            best = np.maximum(best, rows[-1])
        shares = np.bincount(np.argmax(rows, axis=0), prior / prior.sum(), len(chosen))
        return chosen, shares.astype(float)


def _band(frequency: FloatArray, power: FloatArray, tail: float) -> tuple[float, float]:
    if not power.any():
        return float(frequency[0]), float(frequency[0])
    step = frequency[1] - frequency[0]
    low, high = np.interp([tail, 1 - tail], np.cumsum(power) / power.sum(), frequency)
    return float(max(low - step, frequency[0])), float(min(high + step, frequency[-1]))


@lru_cache(maxsize=4)
def bank(
    priors: TrainPriors, band: tuple[float, float], spacing: float, duration: float
) -> tuple[Template, ...]:
    """For a typical `spacing`. Each template has the prior of all the shapes nearest to it."""
    frequency = np.linspace(*band, _POINTS)
    weight = np.interp(frequency, np.linspace(*band, len(priors.sensitivity)), priors.sensitivity)
    choices = list(product(_remnants(priors), WALLS, ENVELOPES, (False, True)))
    shapes = [
        Shape(remnant, wall, envelope, phase) for (remnant, _), wall, envelope, phase in choices
    ]
    prior = np.array(
        [share * WALLS[wall] * ENVELOPES[name] for (_, share), wall, name, _ in choices]
    )
    candidates = _Candidates(shapes, frequency, weight, spacing * duration)
    usual = [one.envelope == "ringdown" and one.wall > 0 for one in shapes]
    chosen, shares = candidates.cover(prior, 1 - np.where(usual, *WORST_MISMATCH))

    templates = []
    for index, share in zip(chosen, shares.tolist(), strict=True):
        power, rate, weaker = (
            candidates.power[index],
            candidates.rate[index],
            shapes[index].combs(frequency)[1],
        )
        faint = (
            np.abs(weaker.amplitude) ** 2
            * weight
            * mean_power(2 * spacing * duration * weaker.loss)
        )
        centre = float(power @ frequency)
        templates.append(
            Template(
                shapes[index],
                share,
                (_band(frequency, power, _TAILS[0]), _band(frequency, faint, _TAILS[1])),
                centre,
                float(np.sqrt(power @ (frequency - centre) ** 2)) + frequency[1] - frequency[0],
                # The spread in time of exp(−2γt) is 1/2γ, and that of an even T is T/√12.
                duration * float(np.sqrt(power @ (1 / (1 + rate**2 / 3)))),
            )
        )
    return tuple(templates)
