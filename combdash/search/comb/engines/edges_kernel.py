"""Band edges drawn from the likelihood of the teeth between them.

Segment s is the stretch between the centres of teeth s − 1 and s. With f_min in segment m and
f_max in segment n, whole teeth give ln L ≈ C[n] − C[m], where C is their running sum. That is
the proposal. The exact likelihood differs from it only in the teeth that an edge cuts.
"""

import math
from typing import NamedTuple

from combdash.arrays import FloatArray
from combdash.search.comb.likelihood import layout as column
from combdash.search.comb.likelihood.kernel import (
    BinRange,
    CombTeeth,
    bins_between,
    ln_teeth,
    parameter,
    teeth_at,
    widest_band,
)
from combdash.search.comb.likelihood.layout import PackedProblem
from combdash.search.vector.compiling import inlined, kernel
from combdash.search.vector.lanes import WIDTH, Lanes, load, ramp, store, where_above
from combdash.search.vector.special import exp, log

__all__ = ["RANDOM_PER_BAND", "EdgeScratch", "weigh"]

# A band takes four uniform numbers: for the segment of each edge, and for its place within.
RANDOM_PER_BAND = 4
_END_SEGMENT, _BEGIN_SEGMENT, _F_MIN_WITHIN, _F_MAX_WITHIN = range(RANDOM_PER_BAND)
# exp(C) must stay within a double. Where C spans more than this, the proposal takes a root of L.
# Its teeth are then so loud that the root picks the same edges.
_WIDEST_RANGE = 640.0
_SQUARINGS = 4  # `exp` serves down to −40, which is that range over 2⁴


class EdgeScratch(NamedTuple):
    """Room for one comb. Each array has an entry for each segment, and a set of lanes more."""

    running: FloatArray  # C[s], the sum of ln L over the teeth below segment s
    f_min_below: FloatArray  # the prior probability that f_min lies below segment s
    f_max_below: FloatArray
    # A band from segment m to n weighs its prior times decline[m]·growth[n].
    growth: FloatArray  # about exp(C[s]), over its largest value
    decline: FloatArray  # 1/growth
    begun: FloatArray  # Σ prior·decline, over the beginnings up to segment s
    ended: FloatArray  # the weight of all bands that end in segment s or below


class _TeethInBand(NamedTuple):
    """The teeth that reach the widest band, at first_centre + n·spacing for n below `teeth`."""

    first_centre: float  # bins
    teeth: int


@inlined
def _share_below(packed: PackedProblem, edge: int, positions: Lanes) -> Lanes:
    """The share of an edge's prior below some positions: the twin of `Problem.fraction`."""
    prior = packed.priors[edge]
    low = prior["low"]
    values = positions + prior["zero"]
    if prior["span"] == 0:
        return where_above(low, values, 0.0, 1.0)
    values = where_above(values, low, values, low)
    beyond_low = log(values / low) if prior["log"] else values - low
    share = beyond_low * (1 / prior["span"])
    return where_above(share, 1.0, 1.0, share)


@inlined
def _increase(cumulative: FloatArray, index: int) -> float:
    """What one segment or tooth adds to a cumulative array."""
    return cumulative[index + 1] - cumulative[index]


@inlined
def _fill_segments(
    packed: PackedProblem, teeth: CombTeeth, band: BinRange, scratch: EdgeScratch
) -> _TeethInBand:
    """Fill in the edges' priors for one comb, and put each tooth's own ln L in `running`."""
    from_anchor = math.ceil((band.first - 1 - teeth.reach - teeth.anchor) / teeth.spacing)
    first_centre = teeth.anchor + teeth.spacing * from_anchor
    count = int((band.last + 1 + teeth.reach - first_centre) / teeth.spacing) + 1
    ln_teeth(packed, teeth, first_centre, teeth.spacing, band, scratch.running[1 : count + 1])
    for tooth in range(0, count, WIDTH):
        centres = first_centre + ramp(tooth) * teeth.spacing
        store(scratch.f_min_below, tooth + 1, _share_below(packed, column.F_MIN, centres))
        store(scratch.f_max_below, tooth + 1, _share_below(packed, column.F_MAX, centres))
    scratch.f_min_below[0] = scratch.f_max_below[0] = 0.0
    scratch.f_min_below[count + 1] = scratch.f_max_below[count + 1] = 1.0
    return _TeethInBand(first_centre, count)


@inlined
def _sum_teeth(scratch: EdgeScratch, count: int) -> None:
    """Turn the teeth's own ln L in `running` into C, and fill in `growth` and `decline`."""
    running = lowest = highest = 0.0
    scratch.running[0] = running
    for tooth in range(count):
        running += scratch.running[tooth + 1]
        scratch.running[tooth + 1] = running
        lowest = min(lowest, running)
        highest = max(highest, running)
    power = _WIDEST_RANGE / max(highest - lowest, _WIDEST_RANGE)
    for segment in range(0, count + 1, WIDTH):
        growth = exp((load(scratch.running, segment) - highest) * (power / 2**_SQUARINGS))
        for _ in range(_SQUARINGS):
            growth *= growth
        store(scratch.growth, segment, growth)
        store(scratch.decline, segment, 1.0 / growth)


@inlined
def _sum_bands(scratch: EdgeScratch, count: int, fewest: int) -> float:
    """Fill in `begun` and `ended` for bands of `fewest` teeth or more. Returns their weight."""
    begun = ended = 0.0
    for end in range(fewest, count + 1):
        begin = end - fewest
        begun += _increase(scratch.f_min_below, begin) * scratch.decline[begin]
        ended += _increase(scratch.f_max_below, end) * scratch.growth[end] * begun
        scratch.begun[begin] = begun
        scratch.ended[end] = ended
    return ended


@inlined
def _pick(cumulative: FloatArray, first: int, last: int, uniform: float) -> int:
    """A segment from `first` to `last`, drawn by what it adds to `cumulative`."""
    target = uniform * cumulative[last]
    picked = first
    for segment in range(first, last):
        picked += cumulative[segment] <= target  # counted, since a branch could not be predicted
    return picked


@inlined
def _within(below: FloatArray, segment: int, uniform: float) -> float:
    """An edge's column, drawn from its prior within one segment."""
    return below[segment] + uniform * _increase(below, segment)


@inlined
def _segment_of(position: float, teeth: CombTeeth, in_band: _TeethInBand) -> int:
    segment = math.ceil((position - in_band.first_centre) / teeth.spacing)
    return min(max(segment, 0), in_band.teeth)


@inlined
def _tooth_ln_likelihood(
    packed: PackedProblem,
    teeth: CombTeeth,
    centre: float,
    band: BinRange,
    ln_whole: float,
    spare: FloatArray,
) -> float:
    """The exact ln L in `band` of the tooth at `centre`, which has `ln_whole` if it is not cut."""
    if band.first <= centre - teeth.reach and centre + teeth.reach <= band.last:
        return ln_whole
    if band.first <= centre + teeth.reach and centre - teeth.reach <= band.last:
        ln_teeth(packed, teeth, centre, 0.0, band, spare[:1])
        return spare[0]
    return 0.0


@kernel
def weigh(
    packed: PackedProblem,
    points: FloatArray,
    random: FloatArray,
    scratch: EdgeScratch,
    ln_l: FloatArray,
    ln_density: FloatArray,
) -> None:
    """Fill in each point's exact ln L, and the ln density of its edges under this proposal.

    `random` is uniform, of the shape (drawn, RANDOM_PER_BAND). The first `drawn` points have their
    edges drawn in place, and the others keep theirs.
    """
    widest = widest_band(packed)
    fewest = int(packed.min_teeth)
    for index in range(len(points)):
        point = points[index]
        ln_l[index] = -math.inf  # unless its band holds enough teeth
        ln_density[index] = 0.0
        teeth = teeth_at(packed, point)
        in_band = _fill_segments(packed, teeth, widest, scratch)
        _sum_teeth(scratch, in_band.teeth)
        summed = _sum_bands(scratch, in_band.teeth, fewest)
        if summed == 0:
            continue
        if index < len(random):
            uniform = random[index]
            end = _pick(scratch.ended, fewest, in_band.teeth, uniform[_END_SEGMENT])
            begin = _pick(scratch.begun, 0, end - fewest, uniform[_BEGIN_SEGMENT])
            point[column.F_MIN] = _within(scratch.f_min_below, begin, uniform[_F_MIN_WITHIN])
            point[column.F_MAX] = _within(scratch.f_max_below, end, uniform[_F_MAX_WITHIN])

        f_min = parameter(packed, column.F_MIN, point[column.F_MIN])
        f_max = parameter(packed, column.F_MAX, point[column.F_MAX])
        if f_max - f_min <= packed.min_teeth * teeth.spacing:
            continue
        begin = _segment_of(f_min, teeth, in_band)
        end = _segment_of(f_max, teeth, in_band)
        ln_band = math.log(scratch.decline[begin] * scratch.growth[end])
        ln_density[index] = ln_band - math.log(summed)

        # The teeth just outside the edges may reach into the band.
        band = bins_between(packed, f_min, f_max)
        exact = 0.0
        for tooth in range(max(begin - 1, 0), min(end + 1, in_band.teeth)):
            centre = in_band.first_centre + tooth * teeth.spacing
            ln_whole = _increase(scratch.running, tooth)
            exact += _tooth_ln_likelihood(packed, teeth, centre, band, ln_whole, scratch.ended)
        ln_l[index] = exact
