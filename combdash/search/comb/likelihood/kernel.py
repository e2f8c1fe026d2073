"""The likelihood of `plain.py`, summed tooth by tooth over only the bins that a tooth covers.

The lanes hold eight neighbouring bins. Π I₀ is kept as factor·exp(exponent) in each lane, so a
whole comb costs one logarithm. Per tooth, eight teeth then share the lanes of one I₀. A new tooth
shape goes in `_shape` and `teeth_at`, and a new likelihood beside `_per_bin_sum`.
Units are those of `layout.py`.
"""

import math
from typing import NamedTuple

from combdash.arrays import FloatArray
from combdash.search.comb.likelihood import layout as column
from combdash.search.comb.likelihood.layout import (
    IMAGINARY,
    PLANE_ROWS,
    REAL,
    WEIGHT,
    PackedProblem,
)
from combdash.search.common.comb import EDGE_SLACK, LEAST_LORENTZIAN_REACH, LORENTZIAN_REACH
from combdash.search.vector.compiling import inlined, kernel
from combdash.search.vector.lanes import (
    WIDTH,
    Lanes,
    absolute,
    load,
    pick,
    product,
    ramp,
    split,
    spread,
    store,
    total,
    where_above,
)
from combdash.search.vector.special import bessel_i0, cos_turns, log

__all__ = [
    "BinRange",
    "CombTeeth",
    "Overlaps",
    "ToothRun",
    "bins_between",
    "channel_count",
    "evaluate",
    "ln_likelihood",
    "ln_teeth",
    "parameter",
    "store_first",
    "teeth_at",
    "tooth_overlaps",
    "widest_band",
]

_LN_2 = math.log(2)
_SAFE_BLOCKS = 4  # blocks of eight bins that can be multiplied up before a product could overflow


class CombTeeth(NamedTuple):
    """A comb without its band edges. Positions and widths are in bins."""

    anchor: float  # the centre of one tooth
    spacing: float
    amplitude: float  # in noise levels
    half_width: float  # half of a triangle's base, or a Lorentzian's γT/2π
    reach: float  # how far a tooth extends from its centre
    decay: float  # a Lorentzian's exp(−γT)
    half_gap: float
    response_re: float  # A_HL·exp(iφ₀)
    response_im: float
    lag: float  # turns per bin, beyond the lag that the data already hold
    plane: int  # of the data, for this case of the response


class BinRange(NamedTuple):
    """A run of bins, with both ends included."""

    first: int
    last: int


class ToothRun(NamedTuple):
    """Up to eight evenly spaced teeth, with a lane for each. Positions are in bins."""

    first_centre: float
    step: float
    size: int  # the number of teeth


class Overlaps(NamedTuple):
    """Sums over the bins of each tooth of a `ToothRun`, at unit amplitude. Spare lanes hold 0."""

    squared: Lanes  # |Σ h* y|²
    norm: Lanes  # Σ |h|² w


class _Channel(NamedTuple):
    """The detectors that share their unknown phases."""

    first_detector: float  # 1 where it is among them, and else 0: a factor needs no branch
    plane: int  # of the others, or 0 where there are none


class _PartialSum(NamedTuple):
    """A part of ln L: the sum over the lanes of ln(factor) + exponent − ½·snr2."""

    factor: Lanes
    exponent: Lanes
    snr2: Lanes


@inlined
def _in_variant(packed: PackedProblem, condition: bool) -> bool:
    """A variant's condition, which the compiler knows to be false in the paper's search."""
    return packed.variant is not None and condition


@inlined
def parameter(packed: PackedProblem, index: int, fraction: float) -> float:
    """The value of the column `index` at a fraction of its prior."""
    prior = packed.priors[index]
    if prior["log"]:
        return prior["low"] * math.exp(prior["span"] * fraction) - prior["zero"]
    return prior["low"] + prior["span"] * fraction - prior["zero"]


@inlined
def _at(packed: PackedProblem, point: FloatArray, index: int) -> float:
    """The value of the column `index` at a point."""
    return parameter(packed, index, point[index])


@inlined
def bins_between(packed: PackedProblem, f_min: float, f_max: float) -> BinRange:
    """The bins of the data that lie between two positions."""
    last_bin = packed.bins.shape[1] - WIDTH - 1
    first = max(math.ceil(f_min - EDGE_SLACK), 0)
    last = min(math.floor(f_max + EDGE_SLACK), last_bin)
    return BinRange(first, last)


@inlined
def widest_band(packed: PackedProblem) -> BinRange:
    """The bins that any comb of the prior can cover."""
    lowest = parameter(packed, column.F_MIN, 0.0)
    highest = parameter(packed, column.F_MAX, 1.0)
    return bins_between(packed, lowest, highest)


@kernel
def teeth_at(packed: PackedProblem, point: FloatArray) -> CombTeeth:
    """The teeth of the comb at a point."""
    spacing = _at(packed, point, column.SPACING)
    half_width = _at(packed, point, column.TOOTH_WIDTH)
    ratio = _at(packed, point, column.RATIO)
    phase = _at(packed, point, column.PHASE)
    lag = _at(packed, point, column.LAG)
    plane = 1
    if len(packed.case_edges):  # the lag's column picks a case, whose plane holds its lags
        for edge in packed.case_edges:
            plane += lag >= edge  # counted without a branch, which could not be predicted
        lag = 0.0
    reach = half_width
    decay = 0.0
    if _in_variant(packed, packed.lorentzian):
        reach = max(LORENTZIAN_REACH * half_width, LEAST_LORENTZIAN_REACH)
        decay = math.exp(-2 * math.pi * half_width)
    return CombTeeth(
        anchor=packed.pivot + spacing * _at(packed, point, column.SHIFT),
        spacing=spacing,
        amplitude=_at(packed, point, column.AMPLITUDE),
        half_width=half_width,
        reach=min(reach, spacing / 2),  # a bin belongs to the nearest tooth
        decay=decay,
        half_gap=_at(packed, point, column.GAP),
        response_re=ratio * math.cos(phase),
        response_im=ratio * math.sin(phase),
        lag=lag,
        plane=plane,
    )


@inlined
def _shape(packed: PackedProblem, teeth: CombTeeth, offset: Lanes) -> tuple[Lanes, Lanes]:
    """Re h and Im h at offsets from a tooth's centre, up to a factor that the tooth shares."""
    if _in_variant(packed, packed.lorentzian):
        scale = teeth.half_width / (teeth.half_width**2 + offset * offset)
        return teeth.half_width * scale, (0.0 - offset) * scale
    # The reciprocal is taken once for all teeth, where a division would be repeated.
    return 1.0 - absolute(offset) * (1 / teeth.half_width), spread(0.0)


@inlined
def _data(
    packed: PackedProblem, teeth: CombTeeth, channel: _Channel, start: int
) -> tuple[Lanes, Lanes, Lanes]:
    """Re y, Im y and w of a channel, in the eight bins from `start`."""
    others = 0.0 if _in_variant(packed, channel.plane == 0) else 1.0
    turn_re = spread(others * teeth.response_re)
    turn_im = spread(others * teeth.response_im)
    if _in_variant(packed, teeth.lag != 0):
        turns = ramp(start + packed.origin) * teeth.lag
        cos = cos_turns(turns)
        sin = cos_turns(turns - 0.25)
        turn_re, turn_im = turn_re * cos + turn_im * sin, turn_im * cos - turn_re * sin
    ratio2 = others * (teeth.response_re**2 + teeth.response_im**2)

    bins = packed.bins
    row = bins.shape[1]
    in_plane = start + channel.plane * PLANE_ROWS * row
    other_re = load(bins, in_plane + REAL * row)
    other_im = load(bins, in_plane + IMAGINARY * row)
    other_weight = load(bins, in_plane + WEIGHT * row)
    first = channel.first_detector
    y_re = first * load(bins, start + REAL * row) + turn_re * other_re - turn_im * other_im
    y_im = first * load(bins, start + IMAGINARY * row) + turn_re * other_im + turn_im * other_re
    weight = first * load(bins, start + WEIGHT * row) + ratio2 * other_weight
    return y_re, y_im, weight


@inlined
def _covered(teeth: CombTeeth, centre: float, band: BinRange) -> BinRange:
    """The bins of a band that the tooth at `centre` covers."""
    first = max(band.first, math.floor(centre - teeth.reach) + 1)
    last = min(band.last, math.floor(centre + teeth.reach))
    return BinRange(first, last)


@inlined
def _counted(packed: PackedProblem, teeth: CombTeeth, bins: Lanes, last: int) -> Lanes:
    """1 in each of the bins that counts, and 0 beyond the `last` or in the gap."""
    counted = where_above(bins, last, 0.0, 1.0)
    if _in_variant(packed, teeth.half_gap > 0):
        counted = where_above(teeth.half_gap, absolute(bins - packed.gap_centre), 0.0, counted)
    return counted


@inlined
def _cut_off(packed: PackedProblem, teeth: CombTeeth, centres: Lanes) -> Lanes:
    """The factor in |h|² that `_shape` leaves out: a Lorentzian's |1 − exp(−T(γ + iδ))|².

    It is the same in every bin of a tooth, because bins are 1/T apart.
    """
    if _in_variant(packed, packed.lorentzian):
        return 1 + teeth.decay**2 - 2 * teeth.decay * cos_turns(centres)
    return spread(1.0)


@inlined
def channel_count(packed: PackedProblem) -> int:
    """One for all detectors together, or in an incoherent search, one for each."""
    return len(packed.bins) // PLANE_ROWS if _in_variant(packed, packed.incoherent) else 1


@inlined
def _channel(packed: PackedProblem, teeth: CombTeeth, number: int) -> _Channel:
    first_detector = 1.0 if number == 0 else 0.0
    plane = number if _in_variant(packed, packed.incoherent) else teeth.plane
    return _Channel(first_detector, plane)


@inlined
def _from_lane(lane: int, value: float, earlier: Lanes) -> Lanes:
    """`value` in a lane and all later ones, which the next teeth will overwrite."""
    return where_above(ramp(0.5), lane, value, earlier)


# One unknown phase for each bin


@inlined
def _per_bin_sum(
    packed: PackedProblem, teeth: CombTeeth, centre: float, band: BinRange
) -> _PartialSum:
    """The part of ln L from the tooth at `centre`, with its bins in the lanes."""
    covered = _covered(teeth, centre, band)
    height2 = teeth.amplitude**2 * _cut_off(packed, teeth, spread(centre))
    factor = spread(1.0)
    exponent = spread(0.0)
    snr2 = spread(0.0)
    blocks = 0
    for number in range(channel_count(packed)):
        channel = _channel(packed, teeth, number)
        start = covered.first
        while start <= covered.last:
            bins = ramp(start)
            h_re, h_im = _shape(packed, teeth, bins - centre)
            y_re, y_im, weight = _data(packed, teeth, channel, start)
            counted = _counted(packed, teeth, bins, covered.last)
            h2 = (h_re * h_re + h_im * h_im) * (height2 * counted)
            snr2 += h2 * weight
            bin_factor, bin_exponent = bessel_i0(h2 * (y_re * y_re + y_im * y_im))
            factor *= bin_factor
            exponent += bin_exponent
            blocks += 1
            if blocks % _SAFE_BLOCKS == 0:
                factor, twos = split(factor)
                exponent += twos * _LN_2
            start += WIDTH
    return _PartialSum(factor, exponent, snr2)


# One unknown phase for each tooth


@inlined
def tooth_overlaps(
    packed: PackedProblem, teeth: CombTeeth, channel_number: int, run: ToothRun, band: BinRange
) -> Overlaps:
    """All that the likelihood per tooth needs of one channel's data, at any amplitude."""
    channel = _channel(packed, teeth, channel_number)
    overlaps2 = spread(0.0)
    norms = spread(0.0)
    for lane in range(run.size):
        centre = run.first_centre + lane * run.step
        covered = _covered(teeth, centre, band)
        overlap_re = overlap_im = norm = spread(0.0)
        start = covered.first
        while start <= covered.last:
            bins = ramp(start)
            counted = _counted(packed, teeth, bins, covered.last)
            h_re, h_im = _shape(packed, teeth, bins - centre)
            h_re *= counted
            h_im *= counted
            y_re, y_im, weight = _data(packed, teeth, channel, start)
            overlap_re += h_re * y_re + h_im * y_im
            overlap_im += h_re * y_im - h_im * y_re
            norm += (h_re * h_re + h_im * h_im) * weight
            start += WIDTH
        overlap2 = total(overlap_re) ** 2 + total(overlap_im) ** 2
        overlaps2 = _from_lane(lane, overlap2, overlaps2)
        norms = _from_lane(lane, total(norm), norms)
    cut_off = _cut_off(packed, teeth, run.first_centre + ramp(0) * run.step)
    cut_off = _from_lane(run.size, 0.0, cut_off)
    return Overlaps(overlaps2 * cut_off, norms * cut_off)


@inlined
def _per_tooth_sum(
    packed: PackedProblem, teeth: CombTeeth, run: ToothRun, band: BinRange
) -> _PartialSum:
    """The part of ln L from some teeth, with one in each lane."""
    factor = spread(1.0)
    exponent = spread(0.0)
    snr2 = spread(0.0)
    for number in range(channel_count(packed)):
        overlaps = tooth_overlaps(packed, teeth, number, run, band)
        own_factor, own_exponent = bessel_i0(teeth.amplitude**2 * overlaps.squared)
        factor *= own_factor
        exponent += own_exponent
        snr2 += teeth.amplitude**2 * overlaps.norm
    return _PartialSum(factor, exponent, snr2)


# Either likelihood


@kernel
def ln_teeth(
    packed: PackedProblem,
    teeth: CombTeeth,
    first_centre: float,
    step: float,
    band: BinRange,
    ln_l: FloatArray,
) -> None:
    """Fill `ln_l[i]` for one tooth centred on first_centre + i·step, from its bins in `band`."""
    # Eight teeth share one vector logarithm, with a lane each.
    for start in range(0, len(ln_l), WIDTH):
        run = ToothRun(first_centre + start * step, step, min(WIDTH, len(ln_l) - start))
        factors = spread(1.0)
        exponents = spread(0.0)
        if _in_variant(packed, packed.per_tooth):
            part = _per_tooth_sum(packed, teeth, run, band)
            factors = part.factor
            exponents = part.exponent - 0.5 * part.snr2
        else:
            for lane in range(run.size):
                part = _per_bin_sum(packed, teeth, run.first_centre + lane * step, band)
                factors = _from_lane(lane, product(part.factor), factors)
                exponents = _from_lane(lane, total(part.exponent - 0.5 * part.snr2), exponents)
        store_first(ln_l, start, log(factors) + exponents, run.size)


@inlined
def store_first(array: FloatArray, offset: int, values: Lanes, count: int) -> None:
    """Write the first `count` lanes into a contiguous array."""
    if count == WIDTH:
        store(array, offset, values)
    else:
        for lane in range(count):
            array[offset + lane] = pick(values, lane)


@kernel
def ln_likelihood(packed: PackedProblem, point: FloatArray) -> tuple[float, float]:
    """ln L and the comb's SNR² at a point. ln L is −∞ where the band holds too few teeth."""
    teeth = teeth_at(packed, point)
    f_min = _at(packed, point, column.F_MIN)
    f_max = _at(packed, point, column.F_MAX)
    if f_max - f_min <= packed.min_teeth * teeth.spacing:
        return -math.inf, 0.0
    band = bins_between(packed, f_min, f_max)
    lowest = math.ceil((band.first - teeth.reach - teeth.anchor) / teeth.spacing)
    highest = math.floor((band.last + teeth.reach - teeth.anchor) / teeth.spacing)
    factor = spread(1.0)
    exponent = spread(0.0)
    snr2 = spread(0.0)
    number = lowest
    while number <= highest:
        centre = teeth.anchor + number * teeth.spacing
        if _in_variant(packed, packed.per_tooth):
            run = ToothRun(centre, teeth.spacing, min(WIDTH, highest + 1 - number))
            part = _per_tooth_sum(packed, teeth, run, band)
            number += WIDTH
        else:
            part = _per_bin_sum(packed, teeth, centre, band)
            number += 1
        factor, twos = split(factor * part.factor)  # so that the product cannot overflow
        exponent += part.exponent + twos * _LN_2
        snr2 += part.snr2
    return math.log(product(factor)) + total(exponent - 0.5 * snr2), total(snr2)


@kernel
def evaluate(packed: PackedProblem, points: FloatArray, ln_l: FloatArray, snr: FloatArray) -> None:
    """Fill `ln_l` and `snr` for each of the points, which have the shape (count, COLUMNS)."""
    for index in range(len(points)):
        ln_l[index], snr2 = ln_likelihood(packed, points[index])
        snr[index] = math.sqrt(snr2)
