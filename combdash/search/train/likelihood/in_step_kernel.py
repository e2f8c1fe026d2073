"""The second pass: `plain.ln_likelihood` for every arrival and phase of a cell, and its mean.

Sixteen arrivals are worked at once, one in each lane. The equations are those of docs/train.md.
"""

import math
from typing import NamedTuple

import numpy as np

from combdash.arrays import FloatArray
from combdash.search.train.likelihood import records as column
from combdash.search.train.likelihood.records import CellSum, Profiles, Scratch, Singles, ToothTable
from combdash.search.train.likelihood.teeth_kernel import (
    arrival_prior,
    fill_edge_gain,
    fill_teeth,
    lifetime,
    norm,
)
from combdash.search.train.templates.shapes import STRONGER, WEAKER
from combdash.search.vector.compiling import inlined, kernel
from combdash.search.vector.complex_lanes import (
    Complex,
    multiply,
    multiply_add,
    phasor,
    power,
    scale,
)
from combdash.search.vector.lanes import (
    SINGLES,
    Lanes,
    load_singles,
    pick,
    ramp_singles,
    spread_singles,
    sqrt,
    store,
    total,
    where_above,
)
from combdash.search.vector.special import exp

__all__ = ["ARRIVALS_AT_ONCE", "add_in_step"]

ARRIVALS_AT_ONCE = 2 * SINGLES  # in each lane, one and that half a period later
_CLOSE = 4.0  # teeth of the two combs overlap within so many of their widths, and little beyond
_STALE = 0.03  # the relative change in spacing after which the edge's gain is worked out again


class _Combs(NamedTuple):
    """The two combs of one cell, whose teeth are in `Scratch`."""

    spacing: float  # Hz
    stronger: int  # teeth
    weaker: int
    skip: int  # the weaker's tooth k lies beside the stronger's k + skip


class _Sums(NamedTuple):
    """Σh*y of one comb at each lane's arrival."""

    first: Complex  # in the first detector
    rest: Complex  # in all the others


@kernel
def _overlap(table: ToothTable, teeth: Singles, combs: _Combs) -> complex:
    """Σh₀*·h₁·w between the two combs, from the pairs of teeth that lie close."""
    duration = table.duration
    summed = 0j
    for k in range(max(-combs.skip, 0), min(combs.weaker, combs.stronger - combs.skip)):
        strong = teeth[STRONGER, k + combs.skip]
        weak = teeth[WEAKER, k]
        strong_rate = table.rates[int(strong[column.LEVEL])]
        weak_rate = table.rates[int(weak[column.LEVEL])]
        apart = 2 * math.pi * (weak[column.CENTRE] - strong[column.CENTRE])
        if abs(apart) >= _CLOSE * (strong_rate + weak_rate + math.pi / duration):
            continue
        pole = complex(strong_rate + weak_rate + 1e-9, -apart)
        shared = (1 - np.exp(-pole * duration)) / pole
        # A tooth's own norm over its lifetime is the noise's weight there.
        lifetimes = lifetime(2 * strong_rate, duration) * lifetime(2 * weak_rate, duration)
        weight = math.sqrt(strong[column.OWN_NORM] * weak[column.OWN_NORM] / lifetimes)
        amplitudes = complex(strong[column.AMPLITUDE_REAL], -strong[column.AMPLITUDE_IMAGINARY])
        amplitudes *= complex(weak[column.AMPLITUDE_REAL], weak[column.AMPLITUDE_IMAGINARY])
        summed += amplitudes * shared * weight
    return summed


@inlined
def _horner_step(teeth: Singles, comb: int, number: int, sums: _Sums, turn: Complex) -> _Sums:
    k = np.uintp(number)
    first = Complex(teeth[comb, k, column.FIRST_REAL], teeth[comb, k, column.FIRST_IMAGINARY])
    rest = Complex(teeth[comb, k, column.REST_REAL], teeth[comb, k, column.REST_IMAGINARY])
    return _Sums(multiply_add(first, sums.first, turn), multiply_add(rest, sums.rest, turn))


@inlined
def _joined(even: _Sums, odd: _Sums, turn: Complex) -> _Sums:
    return _Sums(multiply_add(even.first, odd.first, turn), multiply_add(even.rest, odd.rest, turn))


@inlined
def _sum_teeth(teeth: Singles, comb: int, count: int, turn: Complex) -> tuple[_Sums, _Sums]:
    """Σ a_k·turnᵏ by Horner's rule, where turn = exp(2πi·arrival): equation (6).

    Even and odd teeth are summed apart. Their difference is then the sum half a period later, which
    is returned second.
    """
    zero = Complex(spread_singles(0.0), spread_singles(0.0))
    even = _Sums(zero, zero)
    odd = _Sums(zero, zero)
    twice = Complex(turn.real * turn.real - turn.imag * turn.imag, 2.0 * turn.real * turn.imag)
    if count % 2:
        even = _horner_step(teeth, comb, count - 1, even, twice)
    for k in range(count - count % 2 - 2, -1, -2):
        even = _horner_step(teeth, comb, k, even, twice)
        odd = _horner_step(teeth, comb, k + 1, odd, twice)
    return _joined(even, odd, turn), _joined(even, odd, scale(turn, -1.0))


@inlined
def _largest(lanes: Lanes) -> float:
    largest = np.float32(0)
    for lane in range(SINGLES):
        largest = max(largest, pick(lanes, lane))
    return float(largest)


@inlined
def _fill_terms(
    table: ToothTable,
    cell_sum: CellSum,
    scratch: Scratch,
    combs: _Combs,
    arrivals: int,
    terms: Singles,
) -> float:
    """Equation (5) times the arrival's prior, as an exponent and a factor. Returns the highest."""
    phases = len(cell_sum.phases)
    stride = terms.shape[2]
    overlap = _overlap(table, scratch.teeth, combs)
    # K is [[own_0, μ], [μ*, own_1]]. Without teeth the weaker comb drops out of L.
    own_0 = 1 + cell_sum.floors[STRONGER]
    own_1 = min(combs.weaker, 1) + cell_sum.floors[WEAKER]
    floors = cell_sum.floors[STRONGER] * cell_sum.floors[WEAKER]
    mu = Complex(spread_singles(0.0), spread_singles(0.0))
    weak_scale = spread_singles(0.0)
    highest = spread_singles(0.0)
    for early in range(0, arrivals // 2, SINGLES):
        turn = phasor(ramp_singles(early + 0.5) * (1 / arrivals))
        strong, late_strong = _sum_teeth(scratch.teeth, STRONGER, combs.stronger, turn)
        weak, late_weak = _sum_teeth(scratch.teeth, WEAKER, combs.weaker, turn)
        for first in (early, early + arrivals // 2):
            arrival = ramp_singles(first + 0.5) * (1 / arrivals)
            strong_scale = 1.0 / sqrt(norm(table, scratch, STRONGER, combs.spacing, arrival, first))
            if combs.weaker:
                weak_scale = 1.0 / sqrt(norm(table, scratch, WEAKER, combs.spacing, arrival, first))
                # Each sum counts its turns from its own first tooth, and μ must make up for that.
                mu = multiply(Complex(overlap.real, overlap.imag), phasor(arrival * combs.skip))
                mu = scale(mu, strong_scale * weak_scale)
            mu_squared = power(mu)
            mu_squared = where_above(mu_squared, 1.0, 1.0, mu_squared)
            inverse_determinant = 1.0 / (own_0 * own_1 - mu_squared)
            factor = inverse_determinant * arrival_prior(cell_sum, combs.spacing, arrival) * floors
            for phase in range(phases):
                between = Complex(cell_sum.phases[phase, 0], cell_sum.phases[phase, 1])
                z_0 = scale(multiply_add(strong.first, between, strong.rest), strong_scale)
                z_1 = scale(multiply_add(weak.first, between, weak.rest), weak_scale)
                in_phase = z_0.real * z_1.real + z_0.imag * z_1.imag
                across = z_0.real * z_1.imag - z_0.imag * z_1.real
                cross = mu.real * in_phase - mu.imag * across  # Re(z₀*·μ·z₁)
                exponent = 0.5 * own_1 * power(z_0) + 0.5 * own_0 * power(z_1) - cross
                exponent = inverse_determinant * exponent
                highest = where_above(exponent, highest, exponent, highest)
                store(terms, phase * stride + first, exponent)
                store(terms, (phases + phase) * stride + first, factor)
            strong = late_strong  # for the second turn of this loop
            weak = late_weak
    return _largest(highest)


@inlined
def _ln_mean(terms: Singles, arrivals: int, highest: float) -> float:
    """ln of the mean of factor·exp(exponent) over phases and arrivals: equation (7)."""
    phases = terms.shape[1]
    stride = terms.shape[2]
    summed = spread_singles(0.0)
    for phase in range(phases):
        for at in range(phase * stride, phase * stride + arrivals, SINGLES):
            factor = load_singles(terms, at + phases * stride)
            summed += exp(load_singles(terms, at) - highest) * factor
    return highest + math.log(total(summed) / (phases * arrivals))


@kernel
def add_in_step(
    table: ToothTable,
    profiles: Profiles,
    cell_sum: CellSum,
    spacings: FloatArray,
    anchors: FloatArray,
    scratch: Scratch,
    terms: Singles,
    ln_means: FloatArray,
) -> int:
    """Fill `ln_means` with each cell's ln L, averaged over the arrival and the detectors' phase.

    `terms` is (exponent and factor, phases, most arrivals), and is left with the last cell's.
    Returns that cell's number of arrivals.
    """
    arrivals = 0
    edge_spacing = 0.0  # at which the edge's gain was last worked out
    for cell in range(len(spacings)):
        spacing = spacings[cell]
        rounds = max(round(cell_sum.arrivals_per_second / spacing / ARRIVALS_AT_ONCE), 1)
        needed = min(rounds * ARRIVALS_AT_ONCE, terms.shape[2])
        if needed != arrivals or abs(edge_spacing / spacing - 1) > _STALE:
            arrivals = needed
            edge_spacing = spacing
            for comb in range(2 if cell_sum.both_combs else 1):
                fill_edge_gain(profiles, comb, spacing, arrivals, scratch)
        stronger, lowest = fill_teeth(table, profiles, STRONGER, spacing, anchors[cell], scratch)
        combs = _Combs(spacing, stronger, 0, 0)
        if cell_sum.both_combs:
            # The weaker comb rings at negative frequencies, so its teeth are the mirror image.
            weaker, other = fill_teeth(table, profiles, WEAKER, spacing, -anchors[cell], scratch)
            combs = _Combs(spacing, stronger, weaker, round((other - lowest) / spacing))
        highest = _fill_terms(table, cell_sum, scratch, combs, arrivals, terms)
        ln_means[cell] = _ln_mean(terms, arrivals, highest)
    return arrivals
