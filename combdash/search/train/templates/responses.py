"""The responses of the detectors that the train is searched under."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from combdash.arrays import FloatArray
from combdash.search.common.priors import Priors
from combdash.search.common.responses import cover, directions, matches
from combdash.search.train.templates.bank import Template
from combdash.spectrum.network import Response, Responses

__all__ = ["Case", "all_cases", "searched_cases", "sharing_scores"]

_LAGS_A_TURN = 3  # steps of the lag, for each turn that its range gives the phase across the band
_MOST_LAGS = 256  # bounds the work for a very wide prior
_MATCH = 0.92  # of SNR², between a table's case and the one that is searched in its place
_TURNS = np.linspace(-0.4, 0.4, 17)  # of φ₀'s range, short of its ends, that may make up a match

# One case may choose its cells by another's scores. That leaves B as it is, and widens its error a
# little: by the SNR² that the scores lose, times the case's share of the prior.
_MOST_SHARED_LOSS = 0.04
_LEAST_SHARED_MATCH = 0.7  # however unlikely the case, so that no signal in it is passed over
_SHARED_TURNS = (-0.4, 0.0, 0.4)  # radians of φ₀, which the phases that a score tries make up for
_MOST_OF_THE_POWER = 1.5  # bandwidths on either side of a template's centre


class Case(NamedTuple):
    """One response of the whole network, and its share of the prior."""

    responses: Responses
    share: float


def all_cases(priors: Priors, detectors: int, fineness: int = 1) -> list[Case]:
    """Every case, at the middle of the priors on φ₀ and on the amplitude ratio.

    A range of lags is cut `fineness` times as finely as a search needs.
    """
    if detectors == 1:
        return [Case((), 1.0)]
    ratio = float(priors.amplitude_ratio.value(0.5))
    phase = float(priors.phase.value(0.5))
    if (table := priors.responses) is not None:
        return [
            Case(table.case(number, ratio, phase), share)
            for number, share in enumerate(table.weights)
        ]
    low, high = priors.band
    lag_range = priors.time_lag.high - priors.time_lag.low
    count = min(int(fineness * _LAGS_A_TURN * lag_range * (high - low)) + 1, _MOST_LAGS)
    lags = priors.time_lag.value((np.arange(count) + 0.5) / count)
    return [Case((Response(ratio, phase, lag),), 1 / count) for lag in lags.tolist()]


def _best_matches(
    values: FloatArray, sensitivities: FloatArray, band: tuple[float, float], turns: Iterable[float]
) -> FloatArray:
    """The share of SNR² that each case keeps of each other, at the best of some turns of φ₀."""
    seen = directions(values, sensitivities, band)
    match = np.zeros((len(values), len(values)))
    for turn in turns:
        turned = directions(values + np.array([0, turn, 0]), sensitivities, band)
        match = np.maximum(match, matches(turned, seen))
    return match


def searched_cases(priors: Priors, detectors: int) -> list[Case]:
    """Fewer cases, each with the prior of those that it stands for.

    Over a train's narrow band, the search of φ₀ makes up for most of a change in lag.
    """
    cases = all_cases(priors, detectors)
    table = priors.responses
    if table is None or len(cases) == 1:
        return cases
    low, high = priors.band
    middle_half = low + (high - low) / 4, high - (high - low) / 4
    sensitivities = np.array(table.sensitivities)
    # Each case's (ratio, phase, lag) in each detector after the first.
    values = table.values * [float(priors.amplitude_ratio.value(0.5)), 1, 1]
    turns = (priors.phase.high - priors.phase.low) * _TURNS
    match = _best_matches(values, sensitivities, middle_half, turns)
    chosen, nearest = cover(match, np.array(table.weights), _MATCH, len(cases))
    shares = np.bincount(nearest, table.weights).tolist()
    return [
        Case(cases[index].responses, share) for index, share in zip(chosen, shares, strict=True)
    ]


@lru_cache(maxsize=2048)  # a few banks' worth, since a background's samples ask the same
def _alike(
    cases: tuple[Case, ...], sensitivities: tuple[float, ...], band: tuple[float, float]
) -> list[list[int]]:
    values = np.array(
        [
            [(one.amplitude_ratio, one.phase, one.time_lag) for one in case.responses]
            for case in cases
        ]
    )
    match = _best_matches(values, np.array(sensitivities), band, _SHARED_TURNS)
    groups: list[list[int]] = []
    for number in sorted(range(len(cases)), key=lambda number: -cases[number].share):
        least = max(1 - _MOST_SHARED_LOSS / cases[number].share, _LEAST_SHARED_MATCH)
        nearest = max(groups, key=lambda group: match[group[0], number], default=None)
        if nearest is not None and match[nearest[0], number] >= least:
            nearest.append(number)
        else:
            groups.append([number])
    return groups


def sharing_scores(cases: list[Case], priors: Priors, template: Template) -> list[list[int]]:
    """The cases' numbers, in groups that look alike in one template's band, the likeliest first."""
    if len(cases) == 1:
        return [[0]]
    sensitivities = (1.0, 1.0) if priors.responses is None else priors.responses.sensitivities
    half_width = _MOST_OF_THE_POWER * template.bandwidth
    band = template.centre - half_width, template.centre + half_width
    return _alike(tuple(cases), sensitivities, band)
