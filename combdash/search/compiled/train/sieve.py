"""The first pass: each cell's best arrival for the stronger comb, sixteen shifts at a time."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from combdash.arrays import FloatArray, IntArray
from combdash.search.compiled.lanes import (
    SINGLES,
    WIDTH,
    Lanes,
    absolute,
    inlined,
    kernel,
    load,
    load_singles,
    ramp,
    spread_singles,
    store,
    where_above,
)
from combdash.search.compiled.special import log
from combdash.search.compiled.train.teeth import (
    OFFSET,
    Choices,
    Profiles,
    Scratch,
    Tones,
    arrival_prior,
    fill_spill,
    gather,
    norm,
    tooth,
)

__all__ = ["PARTS", "Shifts", "Transform", "sieve"]

Singles = NDArray[np.float32]
PARTS = 5  # rows of `Shifts.table` to a cell, which keeps a tooth's phase to 0.25 rad
_POINT = 4 * SINGLES  # numbers at each arrival: two complex ones for each of sixteen cells
_STALE = 1.01  # the factor in spacing after which the norms are worked out again


class Shifts(NamedTuple):
    """`Tones.table` again, laid out so that neighbouring cells are neighbours in memory."""

    table: Singles  # (levels, parts of a cell, columns, cells)
    step: float


class Transform(NamedTuple):
    """Room for a Fourier transform from teeth to arrivals, of any power of two up to some most."""

    work: Singles  # (most, columns, lanes)
    turns: Singles  # (most, cosine and sine) of k/most of a turn
    order: IntArray  # k with its bits reversed
    weights: FloatArray  # (1/2‖h‖² and ln prior, most)
    teeth: FloatArray  # (teeth, 4): a complex weight, the place in parts of a cell, and its slope
    places: IntArray  # (teeth, 2): where its level starts in the table, and where it goes in `work`


@inlined
def _turned(work: Singles, at: int, cos: float, sin: float) -> tuple[Lanes, Lanes]:
    real, imaginary = load_singles(work, at), load_singles(work, at + SINGLES)
    return real * cos - imaginary * sin, real * sin + imaginary * cos


@inlined
def _put(work: Singles, at: int, real: Lanes, imaginary: Lanes) -> None:
    store(work, at, real)
    store(work, at + SINGLES, imaginary)


@kernel
def _transform(work: Singles, turns: Singles, count: int, channels: int) -> None:
    """Σ a_k·exp(2πi·jk/count) in place, from bit-reversed k, in steps of four."""
    size = 1
    if count & 0x55555555 == 0:  # an odd power of two starts with a step of two
        size = 2
        for start in range(0, count * _POINT, 2 * _POINT):
            for at in range(start, start + 2 * SINGLES * channels, SINGLES):
                a, b = load_singles(work, at), load_singles(work, at + _POINT)
                store(work, at, a + b)
                store(work, at + _POINT, a - b)
    while size < count:
        apart, stride = size * _POINT, len(turns) // (4 * size)
        for j in range(size):
            cos1, sin1 = turns[j * stride, 0], turns[j * stride, 1]
            cos2, sin2 = turns[2 * j * stride, 0], turns[2 * j * stride, 1]
            cos3, sin3 = turns[3 * j * stride, 0], turns[3 * j * stride, 1]
            for start in range(j * _POINT, count * _POINT, 4 * apart):
                for at in range(start, start + 2 * SINGLES * channels, 2 * SINGLES):
                    ax, ay = load_singles(work, at), load_singles(work, at + SINGLES)
                    bx, by = _turned(work, at + apart, cos2, sin2)
                    cx, cy = _turned(work, at + 2 * apart, cos1, sin1)
                    dx, dy = _turned(work, at + 3 * apart, cos3, sin3)
                    ax, ay, bx, by = ax + bx, ay + by, ax - bx, ay - by
                    cx, cy, dx, dy = cx + dx, cy + dy, cx - dx, cy - dy
                    _put(work, at, ax + cx, ay + cy)
                    _put(work, at + apart, bx - dy, by + dx)
                    _put(work, at + 2 * apart, ax - cx, ay - cy)
                    _put(work, at + 3 * apart, bx + dy, by - dx)
        size *= 4


@kernel
def _weigh_arrivals(
    tones: Tones,
    profiles: Profiles,
    choices: Choices,
    spacing: float,
    count: int,
    scratch: Scratch,
    weights: FloatArray,
) -> None:
    gather(tones, profiles, 0, spacing, 0.0, scratch)
    fill_spill(profiles, spacing, count, scratch)
    for first in range(0, count, WIDTH):
        u = ramp(first + 0.5) * (1 / count)
        power = norm(tones, scratch.powers, 0, spacing, u, load(scratch.spill, first))
        store(weights, first, 0.5 / power)
        store(weights, weights.shape[1] + first, log(arrival_prior(choices, spacing, u)))


@kernel
def _place_teeth(
    tones: Tones,
    shifts: Shifts,
    profiles: Profiles,
    spacing: float,
    anchor: float,
    count: int,
    transform: Transform,
) -> int:
    """Fill in a row's teeth as they are at `anchor`, and return their number."""
    low, high, most = profiles.bands[0, 0], profiles.bands[0, 1], len(transform.turns)
    lowest, stride = anchor - spacing * math.floor((anchor - low) / spacing), most // count
    number, scale = math.ceil((high - lowest) / spacing), math.log2(spacing * tones.duration)
    teeth, places = transform.teeth, transform.places
    for k in range(number):
        even = lowest + k * spacing
        a, b, centre, level = tooth(tones, profiles, 0, even, spacing, scale)
        half = k * (stride // 2) & most - 1  # arrivals lie half a step from zero
        cos, sin = transform.turns[half, 0], transform.turns[half, 1]
        teeth[k, 0], teeth[k, 1] = a * cos + b * sin, a * sin - b * cos
        row = np.uintp((even - tones.origin) * profiles.density)
        slope = profiles.table[0, row + np.uintp(1), OFFSET] - profiles.table[0, row, OFFSET]
        teeth[k, 2] = (centre - tones.origin) * (PARTS / shifts.step)
        teeth[k, 3] = 1 + slope * profiles.density * spacing
        places[k, 0] = level * PARTS * 4 * shifts.table.shape[3]
        places[k, 1] = transform.order[k * stride & most - 1] * _POINT
    return number


@inlined
def _larger(a: Lanes, b: Lanes) -> Lanes:
    return where_above(a, b, a, b)


@inlined
def _best(transform: Transform, count: int, reach: float) -> Lanes:
    """The largest |z|²/2 + ln prior. `reach` is how far the detectors' phase may turn."""
    work, best = transform.work, spread_singles(-1e3)
    cos, sin = math.cos(min(reach, 1.0)), math.sin(min(reach, 1.0))
    for index in range(count):
        at = index * _POINT
        a, b = load_singles(work, at), load_singles(work, at + SINGLES)
        c, d = load_singles(work, at + 2 * SINGLES), load_singles(work, at + 3 * SINGLES)
        real, imaginary = a * c + b * d, absolute(b * c - a * d)
        real = absolute(real) if reach > 2 else real
        shared = _larger(real, cos * real + sin * imaginary)
        power = a * a + b * b + c * c + d * d + 2.0 * shared
        best = _larger(best, power * transform.weights[0, index] + transform.weights[1, index])
    return best


@kernel
def sieve(
    tones: Tones,
    shifts: Shifts,
    profiles: Profiles,
    choices: Choices,
    spacing: FloatArray,
    arrivals: IntArray,
    pivot: float,
    row_starts: IntArray,
    channels: int,
    scratch: Scratch,
    transform: Transform,
    score: Singles,
) -> None:
    """Row r's cells, from `row_starts[r]` in `score`, have a tooth at `pivot` + (i + ½)·step."""
    length, weighed, reach = shifts.table.shape[3], 0.0, math.acos(choices.phases[0, 0])
    work, table, teeth, places = transform.work, shifts.table, transform.teeth, transform.places
    for row in range(len(spacing)):
        step, count = spacing[row], arrivals[row]
        if step > _STALE * weighed or count != arrivals[row - 1]:
            weighed = step
            _weigh_arrivals(tones, profiles, choices, step, count, scratch, transform.weights)
        number = _place_teeth(tones, shifts, profiles, step, pivot + step / 2, count, transform)
        for first in range(row_starts[row], row_starts[row + 1], SINGLES):
            for at in range(0, count * _POINT, SINGLES):
                store(work, at, spread_singles(0.0))
            # In cells, from the period's middle to that of the lanes which lie within the period.
            begin, period = first - row_starts[row] + 0.5, step / shifts.step
            lead = max(min(SINGLES - 1, period - begin), 0.0) / 2
            moved, back = PARTS * (begin + lead - period / 2), PARTS * lead - 0.5
            for k in range(number):
                fine = np.uintp(max(teeth[k, 2] + teeth[k, 3] * moved - back, 0.0))
                cell, part = np.intp(fine // np.uintp(PARTS)), np.intp(fine % np.uintp(PARTS))
                source, at = (
                    places[k, 0] + part * 4 * length + min(cell, length - SINGLES),
                    places[k, 1],
                )
                a, b = spread_singles(teeth[k, 0]), spread_singles(teeth[k, 1])
                for _ in range(channels):
                    x, y = load_singles(table, source), load_singles(table, source + length)
                    real, imaginary = load_singles(work, at), load_singles(work, at + SINGLES)
                    _put(work, at, real + a * x - b * y, imaginary + a * y + b * x)
                    source, at = source + 2 * length, at + 2 * SINGLES
            _transform(work, transform.turns, count, channels)
            store(score, first, _best(transform, count, reach))
