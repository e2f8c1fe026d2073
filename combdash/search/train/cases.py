"""The responses of the detectors that the train is searched under."""

from __future__ import annotations

import numpy as np

from combdash.search.priors import Priors
from combdash.search.responses import cover, directions, matches
from combdash.spectrum.network import Response, Responses

__all__ = ["all_cases", "searched_cases"]

Cases = list[tuple[Responses, float]]  # each with its share of the prior

_LAGS_A_TURN = 3  # across the band
_MOST_LAGS = 256
_MATCH = 0.92  # of SNR², between a table's case and the one that is searched in its place


def all_cases(priors: Priors, detectors: int, fineness: int = 1) -> Cases:
    """At the middle of the priors on phase and ratio. `fineness` is for a range of lags."""
    ratio, phase = (float(one.value(0.5)) for one in (priors.amplitude_ratio, priors.phase))
    if detectors == 1:
        return [((), 1.0)]
    if (table := priors.responses) is not None:
        return [(table.case(i, ratio, phase), share) for i, share in enumerate(table.weights)]
    lag, (low, high) = priors.time_lag, priors.band
    count = min(int(fineness * _LAGS_A_TURN * (lag.high - lag.low) * (high - low)) + 1, _MOST_LAGS)
    lags = lag.value((np.arange(count) + 0.5) / count).tolist()
    return [((Response(ratio, phase, one),), 1 / count) for one in lags]


def searched_cases(priors: Priors, detectors: int) -> Cases:
    """Fewer: over a train's narrow band, the search of φ₀ makes up for most of a change in lag."""
    cases, table = all_cases(priors, detectors), priors.responses
    if table is None or len(cases) == 1:
        return cases
    values = table.values * [float(priors.amplitude_ratio.value(0.5)), 1, 1]
    (low, high), sensitivities = priors.band, np.array(table.sensitivities)
    band = low + (high - low) / 4, high - (high - low) / 4
    turns = (priors.phase.high - priors.phase.low) * np.linspace(-0.4, 0.4, 17)
    seen = directions(values, sensitivities, band)
    turned = (directions(values + np.array([0, one, 0]), sensitivities, band) for one in turns)
    kept = np.max([matches(one, seen) for one in turned], axis=0)
    chosen, nearest = cover(kept, np.array(table.weights), _MATCH, len(cases))
    shares = np.bincount(nearest, table.weights).tolist()
    return [(cases[index][0], share) for index, share in zip(chosen, shares, strict=True)]
