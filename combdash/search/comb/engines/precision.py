"""How well the importance engine must know the comb's ln B, and when its draws have shown that."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from combdash.search.common.options import EngineOptions

__all__ = ["Estimate", "expected_tolerance", "is_rough", "is_settled", "own_tolerance"]

# When ln B is certain to lie on one side of a level. These trade time against a wrong side.
_CERTAIN = 4  # standard errors
_EVEN_ERROR = 0.15  # the error in ln B up to which the weights count as even
_SHORTFALL = 0.15  # the share of a sharp peak's ln L that the first draws can miss
_PEAK_ABOVE_LN_B = 30  # an allowance for how far such a peak's ln L lies above its ln B

_UNDERSTATED = 2  # the true error of uneven weights over the one that they show, measured on combs
_ROUGH_FROM = 0.1  # the tolerance from which a quick scan costs less than it saves in draws

# Where B is averaged with another search's.
_EXPECTED_SHARE = 0.5  # of the mean, before any draw. In noise it is a little less.
_LEAST_LEFT = 0.7  # of the mean's tolerance, which is the comb's even if the other has overspent
_ROUGHEST = 0.5  # in ln B, however small the comb's share seems, since that may be what is wrong
_NEGLIGIBLE = 5.0  # a ln B this far below the other's moves that of their mean by under 0.01


class Estimate(NamedTuple):
    """What some draws say of the evidence."""

    ln_bayes_factor: float
    error: float  # one standard error
    variance: float  # of the weights, over the square of their mean

    def is_above(self, level: float) -> bool:
        """Whether ln B is certainly above a level."""
        return self.ln_bayes_factor - level > _CERTAIN * self.error

    def is_below(self, level: float) -> bool:
        """Whether ln B is certainly below a level."""
        margin = _CERTAIN * self.error
        # Uneven weights usually give too low an estimate, so this takes a wider margin.
        if self.error > _EVEN_ERROR:
            margin += _SHORTFALL * (abs(level) + _PEAK_ABOVE_LN_B)
        return level - self.ln_bayes_factor > margin


def expected_tolerance(options: EngineOptions) -> float:
    """The error that the comb's own ln B may have, as far as that is known before any draw."""
    if options.averaged_with is None:
        return options.tolerance
    return options.tolerance / _EXPECTED_SHARE


def _allowed_error(options: EngineOptions, estimate: Estimate) -> float:
    """In a mean, each error counts by its share of B, and the comb gets what the other leaves."""
    other = options.averaged_with
    if other is None:
        return options.tolerance
    # The share is taken on the high side, so that a run does not stop for being too low.
    share = float(expit(estimate.ln_bayes_factor + estimate.error - other.ln_bayes_factor))
    spent = (1 - share) * other.error
    left = np.sqrt(max(options.tolerance**2 - spent**2, (_LEAST_LEFT * options.tolerance) ** 2))
    own = left / max(share, left / _ROUGHEST)
    return max(float(own), options.tolerance)


def own_tolerance(options: EngineOptions, estimate: Estimate) -> float:
    """The standard error in the comb's own ln B at which its draws may stop."""
    allowed = _allowed_error(options, estimate)
    if allowed <= _EVEN_ERROR:
        return allowed
    return max(allowed / _UNDERSTATED, _EVEN_ERROR)


def is_rough(options: EngineOptions) -> bool:
    """Whether the comb's own ln B is wanted only roughly, and its posterior hardly at all."""
    if options.refined:
        return False
    return options.compared_with is not None or expected_tolerance(options) >= _ROUGH_FROM


def is_settled(options: EngineOptions, estimate: Estimate) -> bool:
    """Whether no more draws could change the answer, however large the error still is."""
    level = options.compared_with
    if level is not None and (estimate.is_above(level) or estimate.is_below(level)):
        return True
    other = options.averaged_with
    if other is None or options.refined:
        return False
    return estimate.is_below(other.ln_bayes_factor - _NEGLIGIBLE)
