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

__all__ = ["ScoredCells"]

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


class ScoredCells:
    """A layer's scores. They fill whole lanes, and all but `count` are −1, which marks no cell."""

    def __init__(self, scores: Singles, count: int) -> None:
        self._scores = scores
        self._count = count
        top = float(scores.max())
        # ln of the sum of the chances below a bar of 0, if none were held at 1.
        self._ln_uncapped = math.log(_summed_chances(scores, top)) + _STEEPNESS * top

    @property
    def mean_score(self) -> float:
        """The one score that would give the cells as much chance as they have together."""
        return (self._ln_uncapped - math.log(self._count)) / _STEEPNESS

    def _bar_for(self, wanted: float) -> float:
        """The score from which a cell is certain, if their chances are to add up to `wanted`."""
        high = (self._ln_uncapped - math.log(wanted)) / _STEEPNESS  # in noise, few are held at 1
        low = min(high, 0.0)
        bar = high
        for step in range(_MOST_STEPS):
            excess = _summed_chances(self._scores, bar) / wanted
            if _NEAR_ENOUGH < excess < 1 / _NEAR_ENOUGH:
                return bar
            if excess > 1:
                low = bar
            else:
                high = bar
            # The same rule again serves most layers. A loud signal's takes bisection.
            bar = (low + high) / 2 if step else bar + math.log(excess) / _STEEPNESS
        return high

    def choose(self, pieces: int, wanted: float, luck: float) -> tuple[IntArray, FloatArray]:
        """About `wanted` pieces, as their cell's place × `pieces` + their own, and their chances.

        Chances are added up from `luck`, which is uniform from 0 to 1, and a piece is taken at each
        whole number. That spreads them evenly.
        """
        share = wanted / (self._count * pieces)
        if share > _NEARLY_ALL:
            bar = 0.0
            blind = 1.0
        else:
            bar = self._bar_for((1 - _BLIND) * share * self._count)
            blind = _BLIND * share
        room = int(wanted / _NEARLY_ALL) + 2
        numbers = np.empty(room, np.int64)
        chances = np.empty(room)
        taken = _choose(self._scores, pieces, bar, blind, luck, numbers, chances)
        return numbers[:taken], chances[:taken]
