"""Which pieces of the first pass's cells go on to the second, and with what chance.

Any chances give an unbiased B, so long as none is zero. These only set how soon it settles.
"""

import math

import numpy as np

from combdash.arrays import FloatArray, IntArray
from combdash.search.train.likelihood.records import Singles
from combdash.search.vector.compiling import inlined, kernel
from combdash.search.vector.lanes import (
    SINGLES,
    Lanes,
    load_singles,
    pick,
    rough_power_of_two,
    spread_singles,
    total,
    where_above,
)

__all__ = ["choose_pieces"]

_STEEPNESS = 0.9  # ln of the chance for each unit of score: under 1, since a score is rough
_BLIND = 0.07  # the share of the pieces that are taken whatever their score, so that none is missed
_NEARLY_ALL = 0.7  # where more than this share is wanted, all are taken and nothing is left to luck
_NEAR_ENOUGH = 0.9  # of the pieces that are wanted
_MOST_STEPS = 26  # in the search for the bar: as many halvings as a single can resolve
_LEAST_DOUBLINGS = -100.0  # which keeps a chance within the range of singles


@inlined
def _chances(scores: Singles, first: int, bar: float, blind: float) -> Lanes:
    """Of sixteen cells' pieces. They are certain from a score of `bar` up."""
    score = load_singles(scores, first)
    doublings = (score - bar) * (_STEEPNESS / math.log(2))
    doublings = where_above(doublings, _LEAST_DOUBLINGS, doublings, _LEAST_DOUBLINGS)
    chance = rough_power_of_two(where_above(doublings, 0.0, 0.0, doublings)) + blind
    return where_above(0.0, score, 0.0, where_above(chance, 1.0, 1.0, chance))


@kernel
def _summed_chances(scores: Singles, bar: float) -> float:
    summed = spread_singles(0.0)
    for first in range(0, len(scores), SINGLES):
        summed += _chances(scores, first, bar, 0.0)
    return total(summed)


def _bar_for(scores: Singles, wanted: float) -> float:
    """The score from which a cell is certain, if all cells' chances are to add up to `wanted`."""
    top = float(scores.max())
    # If no chance were held at 1 this would be exact, and in noise few are.
    high = top + math.log(_summed_chances(scores, top) / wanted) / _STEEPNESS
    low = min(high, 0.0)
    bar = high
    for step in range(_MOST_STEPS):
        excess = _summed_chances(scores, bar) / wanted
        if _NEAR_ENOUGH < excess < 1 / _NEAR_ENOUGH:
            return bar
        if excess > 1:
            low = bar
        else:
            high = bar
        # The same rule again serves most layers. A loud signal's takes bisection.
        bar = (low + high) / 2 if step else bar + math.log(excess + 1e-30) / _STEEPNESS
    return high


@kernel
def _choose(
    scores: Singles,
    pieces: int,
    bar: float,
    blind: float,
    luck: float,
    numbers: IntArray,
    chances: FloatArray,
) -> int:
    """Fill in the first of `numbers` and `chances`, and return how many."""
    taken = 0
    for first in range(0, len(scores), SINGLES):
        lanes = _chances(scores, first, bar, blind)
        together = pieces * total(lanes)
        if luck + together < 1:
            luck += together
            continue
        for lane in range(SINGLES):
            chance = pick(lanes, lane)
            for piece in range(pieces):
                luck += chance
                if luck >= 1 and taken < len(numbers):
                    numbers[taken] = (first + lane) * pieces + piece
                    chances[taken] = chance
                    taken += 1
                    luck -= 1
    return taken


def choose_pieces(
    scores: Singles, cells: int, pieces: int, wanted: float, luck: float
) -> tuple[IntArray, FloatArray]:
    """About `wanted` pieces, as their cell's place × `pieces` + their own, and each one's chance.

    Chances are added up from `luck`, which is uniform from 0 to 1, and a piece is taken at each
    whole number. That spreads them evenly. `scores` fills whole lanes, and all but `cells` of them
    are negative, which marks a place that holds no cell.
    """
    share = wanted / (cells * pieces)
    if share > _NEARLY_ALL:
        bar = 0.0
        blind = 1.0
    else:
        bar = _bar_for(scores, (1 - _BLIND) * share * cells)
        blind = _BLIND * share
    room = int(wanted / _NEARLY_ALL) + 2
    numbers = np.empty(room, np.int64)
    chances = np.empty(room)
    taken = _choose(scores, pieces, bar, blind, luck, numbers, chances)
    return numbers[:taken], chances[:taken]
