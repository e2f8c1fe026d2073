"""What both passes share: a comb's teeth, its norm at each arrival, and the arrival's prior."""

import math
from typing import NamedTuple

import numpy as np

from combdash.search.train.likelihood import records as column
from combdash.search.train.likelihood.records import CellSum, Profiles, Scratch, ToothTable
from combdash.search.vector.compiling import inlined, kernel
from combdash.search.vector.lanes import (
    Lanes,
    floor,
    load_singles,
    prefetch,
    spread_singles,
    where_above,
)
from combdash.search.vector.special import exp

__all__ = [
    "arrival_prior",
    "fill_edge_gain",
    "fill_teeth",
    "lifetime",
    "norm",
    "rough_ln_arrival_prior",
]

_NEGLIGIBLE = 1e-30  # a share of the power

# Indices are unsigned (`np.uintp`) in hot loops, so that Numba does not check them for a sign.


class Tooth(NamedTuple):
    real: float  # of its amplitude
    imag: float
    centre: float  # Hz
    level: int


@inlined
def _tooth_at(
    table: ToothTable,
    profiles: Profiles,
    comb: int,
    even: float,
    spacing: float,
    log2_pulses: float,
) -> Tooth:
    """The tooth whose place on the even comb is `even` Hz. The stretch holds Δf·T pulses."""
    rows = profiles.rows
    place = (even - table.origin) * profiles.density
    row = np.uintp(int(place))
    rise = rows[comb, row + np.uintp(1), column.OFFSET] - rows[comb, row, column.OFFSET]
    offset = rows[comb, row, column.OFFSET] + (place - int(place)) * rise
    # Level 0 is undamped and level l has γT = 2^(l − 1). The half rounds to the nearest.
    level = int(rows[comb, row, column.LOG2_LOSS] + log2_pulses + 1.5)
    return Tooth(
        rows[comb, row, column.REAL],
        rows[comb, row, column.IMAGINARY],
        even + offset * spacing,
        min(max(level, 0), len(table.rates) - 1),
    )


@inlined
def lifetime(rate: float, duration: float) -> float:
    """∫exp(−rate·t) dt over the duration."""
    return duration if rate == 0 else -math.expm1(-rate * duration) / rate


@inlined
def _share_among_pulses(table: ToothTable, comb: int, spacing: float, scratch: Scratch) -> None:
    """Turn each level's power as damped sines into that of its first pulse, and of all of them."""
    powers = scratch.powers
    whole_periods = float(math.floor(spacing * table.duration))
    # The power that a sine of level 1 has left after a period, after all of them, and at the end.
    after_one = math.exp(-2 * table.rates[1] / spacing)
    after_all = after_one**whole_periods
    at_the_end = math.exp(-2 * table.rates[1] * table.duration)
    for level in range(len(table.rates)):
        first = powers[comb, level, column.FIRST_PULSE]
        if level == 0:
            first /= spacing * table.duration
            summed = whole_periods  # the power of so many pulses, over the first's
            next_pulse = 1.0
        else:
            first *= 2 * table.rates[level] / (spacing * (1 - at_the_end))
            summed = (1 - after_all) / (1 - after_one)
            next_pulse = after_all
            # The next level is damped twice as fast. The floor keeps clear of slow denormals.
            after_one *= after_one
            after_all = max(after_all * after_all, _NEGLIGIBLE)
            at_the_end = max(at_the_end * at_the_end, _NEGLIGIBLE)
        powers[comb, level, column.FIRST_PULSE] = first
        powers[comb, level, column.FEWER_PULSES] = first * summed
        powers[comb, level, column.MORE_PULSES] = first * (summed + next_pulse)


@inlined
def _read_tooth(table: ToothTable, comb: int, k: np.uintp, scratch: Scratch) -> None:
    """Fill in a placed tooth's overlaps and norm, and add its power to its level's."""
    teeth = scratch.teeth
    row = scratch.rows[k]
    real = teeth[comb, k, column.AMPLITUDE_REAL]
    imag = teeth[comb, k, column.AMPLITUDE_IMAGINARY]
    for part in (column.FIRST_REAL, column.REST_REAL):
        x, y = table.rows[row, part], table.rows[row, part + 1]
        teeth[comb, k, part] = real * x + imag * y
        teeth[comb, k, part + 1] = real * y - imag * x
    own_norm = table.rows[row, column.NORM]
    teeth[comb, k, column.OWN_NORM] = own_norm
    level = np.uintp(int(teeth[comb, k, column.LEVEL]))
    scratch.powers[comb, level, column.FIRST_PULSE] += (real * real + imag * imag) * own_norm


@inlined
def fill_teeth(
    table: ToothTable,
    profiles: Profiles,
    comb: int,
    spacing: float,
    anchor: float,
    scratch: Scratch,
) -> tuple[int, float]:
    """Fill in a comb's teeth and powers. Returns their number, and the lowest's even frequency."""
    low, high = profiles.bands[comb, 0], profiles.bands[comb, 1]
    teeth = scratch.teeth
    lowest = anchor - spacing * math.floor((anchor - low) / spacing)
    count = max(math.ceil((high - lowest) / spacing), 0)
    log2_pulses = math.log2(spacing * table.duration)
    for unfilled in range(len(table.rates)):
        scratch.powers[comb, unfilled, column.FIRST_PULSE] = 0.0
    # The table is too large for the processor's cache, so every row is asked for beforehand.
    for number in range(count):
        tooth = _tooth_at(table, profiles, comb, lowest + number * spacing, spacing, log2_pulses)
        k = np.uintp(number)
        level = np.uintp(tooth.level)
        place = int(max(tooth.centre - table.origin, 0.0) * table.densities[level] + 0.5)
        row = min(table.starts[level] + place, table.starts[level + np.uintp(1)] - 1)
        prefetch(table.rows, row * column.TABLE_COLUMNS)
        prefetch(table.rows, row * column.TABLE_COLUMNS + column.NORM)
        scratch.rows[k] = row
        teeth[comb, k, column.CENTRE] = tooth.centre
        teeth[comb, k, column.LEVEL] = tooth.level
        teeth[comb, k, column.AMPLITUDE_REAL] = tooth.real
        teeth[comb, k, column.AMPLITUDE_IMAGINARY] = tooth.imag
    for number in range(count):
        _read_tooth(table, comb, np.uintp(number), scratch)
    _share_among_pulses(table, comb, spacing, scratch)
    return count, lowest


@inlined
def _tail(profiles: Profiles, comb: int, side: int, seconds: float) -> float:
    """The share of a pulse's power that lies more than so many seconds to one side of it."""
    place = min(seconds * profiles.tail_density, profiles.tails.shape[2] - 1.001)
    row = np.uintp(int(place))
    near = profiles.tails[comb, side, row]
    far = profiles.tails[comb, side, row + np.uintp(1)]
    return near + (place - int(place)) * (far - near)


@kernel
def fill_edge_gain(
    profiles: Profiles, comb: int, spacing: float, arrivals: int, scratch: Scratch
) -> None:
    """The onset cuts off some of an early first pulse, and lets in some of one before a late."""
    step = 1 / (arrivals * spacing)
    for index in range(arrivals):
        gained = _tail(profiles, comb, column.AFTER, (arrivals - index - 0.5) * step)
        lost = _tail(profiles, comb, column.BEFORE, (index + 0.5) * step)
        scratch.edge_gain[comb, index] = gained - lost


@inlined
def norm(
    table: ToothTable, scratch: Scratch, comb: int, spacing: float, arrival: Lanes, first: int
) -> Lanes:
    """Σ|h|²w, as the power of the pulses in the stretch. The lanes' arrivals start at `first`."""
    powers = scratch.powers
    last_period = spacing * table.duration % 1  # an arrival within it gives one pulse more
    summed = spread_singles(1e-20)  # so that a comb without teeth can be divided by
    decay = spread_singles(1.0)  # of the power, from the onset to the arrival
    first_pulse = 0.0
    for level in range(len(table.rates)):
        # Each level is damped twice as fast as the one before, so one exponential serves all.
        decay = exp(arrival * (-2 * table.rates[1] / spacing)) if level == 1 else decay * decay
        fewer = powers[comb, level, column.FEWER_PULSES]
        more = powers[comb, level, column.MORE_PULSES]
        summed += decay * where_above(arrival, last_period, fewer, more)
        first_pulse += powers[comb, level, column.FIRST_PULSE]
    edge_gain = load_singles(scratch.edge_gain, comb * scratch.edge_gain.shape[1] + first)
    return summed + first_pulse * edge_gain


@inlined
def _ln_peak_shape(cell_sum: CellSum, spacing: float, arrival: Lanes) -> Lanes:
    """ln of a normal curve of height 1, a whole delay after the merger."""
    off = arrival - cell_sum.merger * spacing
    sigmas = (off - floor(off + 0.5)) * (1 / (cell_sum.merger_error * spacing))
    return -0.5 * sigmas * sigmas


@inlined
def _peak_height(cell_sum: CellSum, spacing: float) -> float:
    return cell_sum.tied / (math.sqrt(2 * math.pi) * cell_sum.merger_error * spacing)


@inlined
def arrival_prior(cell_sum: CellSum, spacing: float, arrival: Lanes) -> Lanes:
    """The density over one period: even, plus a normal peak a whole delay after the merger."""
    peak = _peak_height(cell_sum, spacing) * exp(_ln_peak_shape(cell_sum, spacing, arrival))
    return 1 - cell_sum.tied + peak


@inlined
def rough_ln_arrival_prior(cell_sum: CellSum, spacing: float, arrival: Lanes) -> Lanes:
    """ln of the larger of that density's two parts, over the even one."""
    ln_height = math.log(1 + _peak_height(cell_sum, spacing) / (1 - cell_sum.tied))
    peak = ln_height + _ln_peak_shape(cell_sum, spacing, arrival)
    return where_above(peak, 0.0, peak, 0.0)
