"""The first pass: a rough score for each cell, from its best arrival and the stronger comb alone.

Sixteen neighbouring anchors are worked at once, in 16-bit integers, each with two phases between
the detectors. A score only sets the chance of a second look, so its errors never bias B.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from combdash.arrays import FloatArray, IntArray
from combdash.search.train.likelihood import records as column
from combdash.search.train.likelihood.fourier_kernel import (
    POINT,
    Twiddles,
    first_size,
    join_four,
    last_step,
    middle_steps,
    put,
    put_four,
    shrinking,
)
from combdash.search.train.likelihood.packing_kernel import (
    LARGEST_BYTE,
    PART_BITS,
    PARTS,
    PackedTable,
)
from combdash.search.train.likelihood.records import (
    CellSum,
    Profiles,
    Scratch,
    ShortArray,
    Singles,
    ToothTable,
    Words,
)
from combdash.search.train.likelihood.teeth_kernel import (
    fill_edge_gain,
    fill_teeth,
    norm,
    rough_ln_arrival_prior,
)
from combdash.search.train.templates.shapes import STRONGER
from combdash.search.vector.compiling import inlined, kernel
from combdash.search.vector.lanes import (
    SINGLES,
    Lanes,
    ramp_singles,
    spread_singles,
    store,
    where_above,
)
from combdash.search.vector.shorts import (
    LARGEST,
    ComplexShorts,
    constant,
    difference,
    half_product,
    larger_powers,
    load_bytes,
    load_factor,
    set_factor,
    summed,
)

__all__ = ["PLACE_ROWS", "CellRows", "FirstPassRoom", "score_cells"]

_PRODUCT_SCALE = 128  # a byte is loaded 256-fold, and its product with a factor is halved
_BELOW_ONE = 1.001  # keeps the largest factor from rounding up to 1, which a short cannot hold
# What the sizes of all teeth's factors may add up to. Even if every tooth were its level's loudest,
# and all in step, their sum would then fit in a short, with a twentieth to spare for rounding.
_ALL_FACTORS = 0.95 * LARGEST / (_PRODUCT_SCALE * LARGEST_BYTE)

# Rows of `FirstPassRoom.places`.
_PLACE = 0  # in the packed table, in parts of a cell
_BY_ANCHOR = 1  # how far that moves for 1 Hz of the anchor
_BY_SPACING = 2  # and for 1 Hz of the spacing
PLACE_ROWS = 3

# Rows of `FirstPassRoom.weights`.
_HALF_OVER_NORM = 0
_LN_PRIOR = 1


class CellRows(NamedTuple):
    """A layer's cells. A row has one spacing, and its cell i the anchor pivot + (i + ½)·step."""

    spacings: FloatArray  # (rows), in Hz, rising
    arrivals: IntArray  # (rows): how many are tried, a power of two
    starts: IntArray  # (rows + 1): each row's first place among the scores
    pivot: float  # Hz
    shared_range: float  # the relative range of spacings whose rows share amplitudes and norms
    uneven: bool  # whether neighbouring teeth differ so much that the norm depends on the anchor


class FirstPassRoom(NamedTuple):
    """Room for the transform from teeth to arrivals, of any power of two up to some most."""

    work: ShortArray  # most · POINT
    twiddles: Twiddles
    weights: Singles  # (2, most): at each arrival
    factors: Words  # (teeth, 2): on each tooth's overlap
    places: Singles  # (PLACE_ROWS, teeth)
    level_starts: NDArray[np.int32]  # (teeth): where each one's level starts in the packed table
    offsets: NDArray[np.int32]  # (teeth): where each one lies in it, for the present cells


class _SharedComb(NamedTuple):
    """The comb whose amplitudes and norms some neighbouring cells share."""

    spacing: float  # Hz
    anchor: float  # Hz
    arrivals: int


class _Move(NamedTuple):
    """From a shared comb to sixteen cells."""

    anchor: float  # Hz, to the middle cell's
    spacing: float  # Hz
    to_first_lane: float  # parts of a cell, back from the middle


@inlined
def _place_teeth(
    table: ToothTable,
    packed: PackedTable,
    profiles: Profiles,
    comb: _SharedComb,
    scratch: Scratch,
    room: FirstPassRoom,
) -> int:
    """Fill in each tooth's place, and its entry in `scratch`. Returns their number."""
    spacing = comb.spacing
    count, lowest = fill_teeth(table, profiles, STRONGER, spacing, comb.anchor, scratch)
    parts_a_hertz = PARTS / packed.step
    for number in range(count):
        k = np.uintp(number)
        even = lowest + number * spacing
        centre = scratch.teeth[STRONGER, k, column.CENTRE]
        # The offset changes along the band, so a tooth moves by `slope` times its even place.
        row = np.uintp(int((even - table.origin) * profiles.density))
        next_offset = profiles.rows[STRONGER, row + np.uintp(1), column.OFFSET]
        rise = next_offset - profiles.rows[STRONGER, row, column.OFFSET]
        slope = 1 + rise * profiles.density * spacing
        from_anchor = slope * (even - comb.anchor) + centre - even  # Hz
        room.places[_PLACE, k] = (centre - table.origin) * parts_a_hertz
        room.places[_BY_ANCHOR, k] = slope * parts_a_hertz
        room.places[_BY_SPACING, k] = from_anchor * (parts_a_hertz / spacing)
        level = int(scratch.teeth[STRONGER, k, column.LEVEL])
        room.level_starts[k] = level * PARTS * packed.overlaps.shape[2]
    return count


@inlined
def _set_factors(
    packed: PackedTable, teeth: Singles, count: int, arrivals: int, room: FirstPassRoom
) -> float:
    """Fill in each tooth's factor. Returns the Σh*y that a sum of 1 then stands for."""
    all_sizes = 1e-60  # a comb may have no teeth
    largest = 0.0
    for number in range(count):
        k = np.uintp(number)
        real = teeth[STRONGER, k, column.AMPLITUDE_REAL]
        imag = teeth[STRONGER, k, column.AMPLITUDE_IMAGINARY]
        unit = packed.units[np.uintp(int(teeth[STRONGER, k, column.LEVEL]))]
        size = unit * math.sqrt(real * real + imag * imag)
        all_sizes += size
        largest = max(largest, size)
    gain = 1 / max(all_sizes / _ALL_FACTORS, _BELOW_ONE * largest)

    turns = room.twiddles.turns
    half_step = len(turns) // arrivals // 2
    for number in range(count):
        k = np.uintp(number)
        scale = gain * packed.units[np.uintp(int(teeth[STRONGER, k, column.LEVEL]))]
        real = scale * teeth[STRONGER, k, column.AMPLITUDE_REAL]
        imag = scale * teeth[STRONGER, k, column.AMPLITUDE_IMAGINARY]
        # The amplitude's conjugate, turned because arrivals lie half a step from zero.
        twiddle = np.uintp((number * half_step) & (len(turns) - 1))
        cos, sin = turns[twiddle, 0], turns[twiddle, 1]
        set_factor(room.factors, k, real * cos + imag * sin, real * sin - imag * cos)
    return 1 / (_PRODUCT_SCALE * gain)


@kernel
def _share_comb(
    table: ToothTable,
    packed: PackedTable,
    profiles: Profiles,
    cell_sum: CellSum,
    comb: _SharedComb,
    scratch: Scratch,
    room: FirstPassRoom,
) -> int:
    """Fill in all that neighbouring cells share, and return the number of teeth."""
    count = _place_teeth(table, packed, profiles, comb, scratch, room)
    unit = _set_factors(packed, scratch.teeth, count, comb.arrivals, room)
    unit /= shrinking(comb.arrivals)
    # A cell's mean likelihood is that of its best arrival, shared out over the whole period.
    ln_share = math.log(comb.spacing / cell_sum.least_spacing)
    weights = room.weights
    for first in range(0, comb.arrivals, SINGLES):
        arrival = ramp_singles(first + 0.5) * (1 / comb.arrivals)
        power = norm(table, scratch, STRONGER, comb.spacing, arrival, first)
        ln_prior = rough_ln_arrival_prior(cell_sum, comb.spacing, arrival)
        store(weights, _HALF_OVER_NORM * weights.shape[1] + first, 0.5 * unit * unit / power)
        store(weights, _LN_PRIOR * weights.shape[1] + first, ln_prior + ln_share)
    return count


@inlined
def _find_teeth(packed: PackedTable, room: FirstPassRoom, count: int, move: _Move) -> None:
    """Fill in where the teeth of sixteen cells start. The compiler vectorises this loop."""
    places = room.places
    part_length = np.int32(packed.overlaps.shape[2])
    last_place = np.float32(PARTS * (part_length // 2 - SINGLES))
    anchor = np.float32(move.anchor)
    spacing = np.float32(move.spacing)
    back = np.float32(move.to_first_lane)
    for k in range(np.uintp(count)):
        place = places[_PLACE, k] + places[_BY_ANCHOR, k] * anchor - back
        place += places[_BY_SPACING, k] * spacing
        part = np.int32(min(max(place, np.float32(0)), last_place))
        within_level = (part & (PARTS - 1)) * part_length + 2 * (part >> PART_BITS)
        room.offsets[k] = room.level_starts[k] + within_level


@inlined
def _weighted_overlap(packed: PackedTable, room: FirstPassRoom, k: int) -> ComplexShorts:
    overlap = load_bytes(packed.overlaps, room.offsets[np.uintp(k)])
    return half_product(overlap, load_factor(room.factors, k))


@inlined
def _fetch(
    packed: PackedTable, room: FirstPassRoom, count: int, arrivals: int, k: int
) -> ComplexShorts:
    """Tooth k's weighted overlap, plus those of the teeth that turn like it at every arrival."""
    if k >= count:
        return constant(0, 0)
    value = _weighted_overlap(packed, room, k)
    while (k := k + arrivals) < count:
        value = summed(value, _weighted_overlap(packed, room, k))
    return value


@inlined
def _first_step(packed: PackedTable, room: FirstPassRoom, count: int, arrivals: int) -> None:
    """Fetch `count` teeth, and put them through the transform's first step into `work`."""
    order = room.twiddles.order
    stride = len(order) // arrivals
    # Every tooth's product is rounded down alike, and those errors add up in each first point.
    rounding = constant(0, (first_size(arrivals) * count + arrivals // 2) // arrivals)
    if first_size(arrivals) == 2:
        for k in range(arrivals // 2):
            at = order[np.uintp(k * stride)] * POINT
            a = _fetch(packed, room, count, arrivals, k)
            b = _fetch(packed, room, count, arrivals, k + arrivals // 2)
            put(room.work, at, summed(summed(a, b), rounding))
            put(room.work, at + POINT, difference(a, b))
        return
    quarter = arrivals // 4
    for k in range(quarter):
        at = order[np.uintp(k * stride)] * POINT
        a = _fetch(packed, room, count, arrivals, k)
        b = _fetch(packed, room, count, arrivals, k + quarter)
        c = _fetch(packed, room, count, arrivals, k + 2 * quarter)
        d = _fetch(packed, room, count, arrivals, k + 3 * quarter)
        a, b, c, d = join_four(a, b, c, d)
        put_four(room.work, at, POINT, (summed(a, rounding), b, c, d))


@inlined
def _larger(a: Lanes, b: Lanes) -> Lanes:
    return where_above(a, b, a, b)


@inlined
def _score(z: ComplexShorts, weights: Singles, index: int) -> Lanes:
    """|z|²/2 + ln prior at one arrival, for the better of the two phases between the detectors."""
    arrival = np.uintp(index)
    half_over_norm = weights[_HALF_OVER_NORM, arrival]
    return larger_powers(z.real, z.imag) * half_over_norm + weights[_LN_PRIOR, arrival]


@inlined
def _best_arrival(room: FirstPassRoom, arrivals: int) -> Lanes:
    """Take the transform's last step, and return the best of its scores."""
    factors = room.twiddles.factors
    weights = room.weights
    stride = len(factors) // arrivals
    quarter = arrivals // 4
    best = spread_singles(0.0)
    for j in range(quarter):
        a, b, c, d = last_step(room.work, factors, arrivals, stride, j)
        early = _larger(_score(a, weights, j), _score(b, weights, j + quarter))
        late = _larger(_score(c, weights, j + 2 * quarter), _score(d, weights, j + 3 * quarter))
        best = _larger(best, _larger(early, late))
    return best


@inlined
def _end_of_group(rows: CellRows, start: int) -> int:
    """The row after the last that can share its amplitudes and norms with row `start`."""
    widest = (1 + rows.shared_range) * rows.spacings[start]
    stop = start + 1
    while stop < len(rows.spacings) and rows.spacings[stop] < widest:
        stop += 1
    return stop


@kernel
def score_cells(
    table: ToothTable,
    packed: PackedTable,
    profiles: Profiles,
    cell_sum: CellSum,
    rows: CellRows,
    scratch: Scratch,
    room: FirstPassRoom,
    scores: Singles,
) -> None:
    """Fill in `scores`. A row is padded to whole lanes with −1, and no other score is negative."""
    shared_anchor = 0.0  # Hz above the pivot
    count = 0
    start = 0
    while start < len(rows.spacings):
        stop = _end_of_group(rows, start)
        arrivals = rows.arrivals[start]
        spacing = (rows.spacings[start] + rows.spacings[stop - 1]) / 2
        fill_edge_gain(profiles, STRONGER, spacing, arrivals, scratch)
        # A group's rows read nearly the same part of the table, so they take turns while it is
        # in the processor's cache.
        for first in range(0, rows.starts[stop] - rows.starts[stop - 1], SINGLES):
            if first == 0 or rows.uneven:
                shared_anchor = spacing / 2
                if rows.uneven:
                    shared_anchor = min((first + SINGLES / 2) * packed.step, spacing)
                comb = _SharedComb(spacing, rows.pivot + shared_anchor, arrivals)
                count = _share_comb(table, packed, profiles, cell_sum, comb, scratch, room)
            for row in range(start, stop):
                left = rows.spacings[row] / packed.step - first  # cells, to the period's end
                if left <= 0:
                    continue
                middle_lane = max(min(SINGLES - 1, left - 0.5), 0.0) / 2
                move = _Move(
                    (first + 0.5 + middle_lane) * packed.step - shared_anchor,
                    rows.spacings[row] - spacing,
                    PARTS * middle_lane - 0.5,
                )
                _find_teeth(packed, room, count, move)
                _first_step(packed, room, count, arrivals)
                middle_steps(room.work, room.twiddles.factors, arrivals)
                best = _best_arrival(room, arrivals)
                padded = where_above(left, ramp_singles(0.0), best, -1.0)
                store(scores, rows.starts[row] + first, padded)
        start = stop
