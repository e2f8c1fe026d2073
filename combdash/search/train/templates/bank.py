"""The template bank: as few shapes as match every shape that the priors allow."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from combdash.arrays import FloatArray
from combdash.data.kept import kept_arrays
from combdash.physics.models import SEARCHED_SOURCES, SEARCHED_WALLS
from combdash.physics.remnant import Remnant, UncertainRemnant
from combdash.search.train.templates.covering import Candidates, mean_power
from combdash.search.train.templates.shapes import WEAKER, Shape

__all__ = ["HIGHEST_SPIN", "USUAL_MISMATCH", "WORST_MISMATCH", "Template", "bank"]

# The SNR² that a shape may lose to its nearest template. They trade reach against time, and the
# smaller is for what most of the literature expects: the ringdown, and a constant wall.
USUAL_MISMATCH = 0.15
WORST_MISMATCH = 0.3
HIGHEST_SPIN = 0.95  # beyond it the ergoregion makes every good wall unstable
_MASS_STEP = 0.015  # in ln M, between the remnants that stand for the prior
_MOST_MASSES = 31  # bounds the work for a poorly known remnant, whose steps are then wider
_REMNANT_DRAWS = 200
_FREQUENCIES = 96  # at which shapes are compared; a shape is smooth across the band
_STRONGER_TAIL = 0.003  # the share of a comb's power that is left out at either end of its band
_WEAKER_TAIL = 0.02  # more, since it holds so little of the SNR


@dataclass(frozen=True)
class Template:
    """A shape with its share of the prior, and what sets the steps of its grid."""

    shape: Shape
    weight: float
    bands: tuple[tuple[float, float], tuple[float, float]]  # Hz, of each comb
    centre: float  # the mean frequency of its power, in Hz
    bandwidth: float  # the standard deviation about that
    coherence: float  # seconds: the duration of an undamped train that is as hard to tune


def _remnants(remnant: UncertainRemnant) -> dict[Remnant, float]:
    """Remnants that span 99% of the range of f_RD, with their priors.

    Spin moves a shape much as mass does, so both go into the mass.
    """
    median = remnant.median
    draws = remnant.draw(_REMNANT_DRAWS, np.random.default_rng(0))
    ln_scales = np.log([median.ringdown_frequency / draw.ringdown_frequency for draw in draws])
    low, high = np.percentile(ln_scales, [0.5, 99.5])
    bins = min(int((high - low) / _MASS_STEP) + 1, _MOST_MASSES)
    counts, edges = np.histogram(ln_scales, bins, (low, high + 1e-9))
    priors = (counts + 1) / (counts + 1).sum()  # a bin that no draw hit is still possible
    masses = median.mass * np.exp((edges[1:] + edges[:-1]) / 2)
    spin = round(min(median.spin, HIGHEST_SPIN), 3)
    return {Remnant(float(mass), spin): prior for mass, prior in zip(masses, priors, strict=True)}


def _shapes(remnant: UncertainRemnant) -> dict[Shape, float]:
    """Every shape that the priors allow, with a weight in proportion to its prior."""
    remnants = _remnants(remnant)
    walls = {
        kind.at(value): weight for kind in SEARCHED_WALLS for value, weight in kind.weights.items()
    }
    shapes = {}
    for near, wall, source, dispersive in product(remnants, walls, SEARCHED_SOURCES, (False, True)):
        weight = remnants[near] * walls[wall] * SEARCHED_SOURCES[source].weight
        shapes[Shape(near, wall, source, dispersive)] = weight
    return shapes


def _least_match(shape: Shape) -> float:
    usual = shape.source == "ringdown" and shape.wall.is_constant
    return 1 - (USUAL_MISMATCH if usual else WORST_MISMATCH)


def _band(frequency: FloatArray, power: FloatArray, tail: float) -> tuple[float, float]:
    """The band that holds all but a `tail` of the power at either end. Empty without power."""
    if not power.any():
        return float(frequency[0]), float(frequency[0])
    step = frequency[1] - frequency[0]
    low, high = np.interp([tail, 1 - tail], np.cumsum(power) / power.sum(), frequency)
    return float(max(low - step, frequency[0])), float(min(high + step, frequency[-1]))


def _cover(
    priors: dict[Shape, float], frequency: FloatArray, weight: FloatArray, pulses: float
) -> dict[str, np.ndarray]:
    """The templates among some shapes, as arrays with a row for each. Times are in units of T."""
    shapes = list(priors)
    candidates = Candidates(shapes, frequency, weight, pulses)
    least = np.array([_least_match(shape) for shape in shapes])
    chosen, shares = candidates.cover(np.array(list(priors.values())), least)

    bands = []
    for index in chosen:
        weaker = shapes[index].profile(WEAKER, frequency)
        weaker_power = np.abs(weaker.amplitude) ** 2 * weight * mean_power(2 * pulses * weaker.loss)
        stronger_band = _band(frequency, candidates.power[index], _STRONGER_TAIL)
        bands.append([stronger_band, _band(frequency, weaker_power, _WEAKER_TAIL)])
    power = candidates.power[chosen]
    centres = power @ frequency
    spreads = np.sqrt(np.sum(power * (frequency - centres[:, None]) ** 2, axis=1))
    # The spread in time of exp(−2γt) is 1/2γ, and that of an even T is T/√12.
    lasting = np.sum(power / (1 + candidates.rate[chosen] ** 2 / 3), axis=1)
    return {
        "shapes": np.array(chosen),
        "weights": shares,
        "bands": np.array(bands),
        "centres": centres,
        "bandwidths": spreads + frequency[1] - frequency[0],
        "coherences": np.sqrt(lasting),
    }


def bank(
    remnant: UncertainRemnant,
    sensitivity: tuple[float, ...],
    band: tuple[float, float],
    spacing: float,
    duration: float,
) -> tuple[Template, ...]:
    """The templates for a typical `spacing`. Each has the prior of all the shapes nearest to it.

    `sensitivity` is the network's 1/PSD in any unit, evenly across `band`. A bank takes seconds to
    make, so it is kept for other workers and later runs.
    """
    frequency = np.linspace(*band, _FREQUENCIES)
    weight = np.interp(frequency, np.linspace(*band, len(sensitivity)), sensitivity)
    pulses = spacing * duration
    priors = _shapes(remnant)
    family = SEARCHED_WALLS, SEARCHED_SOURCES, USUAL_MISMATCH, WORST_MISMATCH, len(priors)
    key = repr((family, remnant, sensitivity, band, pulses))
    kept = kept_arrays("bank", key, partial(_cover, priors, frequency, weight, pulses))
    shapes = list(priors)

    def template(row: int) -> Template:
        stronger_band, weaker_band = kept["bands"][row].tolist()
        return Template(
            shape=shapes[kept["shapes"][row]],
            weight=float(kept["weights"][row]),
            bands=(tuple(stronger_band), tuple(weaker_band)),
            centre=float(kept["centres"][row]),
            bandwidth=float(kept["bandwidths"][row]),
            coherence=duration * float(kept["coherences"][row]),
        )

    return tuple(template(row) for row in range(len(kept["shapes"])))
