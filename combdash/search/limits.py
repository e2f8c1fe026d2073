"""Upper limits: how strong a comb could be and still look like these data."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from combdash.errors import InputError
from combdash.progress import Progress
from combdash.search.engines import search
from combdash.search.options import EngineOptions
from combdash.search.priors import Range
from combdash.search.result import SearchResult
from combdash.spectrum.network import Spectrum

__all__ = ["ASSUMPTIONS", "Limit", "limits_by_spacing", "upper_limit"]

ASSUMPTIONS = (
    "90% credible limits. They assume a uniform comb of the searched tooth shape, Gaussian noise "
    "after notching, and the search's priors. An echo that a comb fits badly can be louder."
)


@dataclass(frozen=True)
class Limit:
    """The 90th percentiles of the posterior, for spacings from `low` to `high` Hz."""

    low: float
    high: float
    snr: float
    amplitude: float


def upper_limit(result: SearchResult) -> Limit:
    snr, amplitude = (float(np.quantile(result.samples[key], 0.9)) for key in ("snr", "amplitude"))
    return Limit(result.priors.spacing.low, result.priors.spacing.high, snr, amplitude)


def limits_by_spacing(
    spectrum: Spectrum, result: SearchResult, seed: int, progress: Progress, bins: int = 12
) -> tuple[Limit, ...]:
    """A search for each slice of the spacing, since one peak can starve the rest of samples."""
    prior, limits = result.priors.spacing, []
    options = EngineOptions(engine="importance", seed=seed, tolerance=0.04)
    edges = np.geomspace(prior.low, prior.high, bins + 1 if prior.free else 2)
    for index, (low, high) in enumerate(pairwise(edges)):
        progress.update(index / bins, "upper limits")
        try:
            priors = replace(result.priors, spacing=Range(float(low), float(high), prior.log))
        except InputError:  # no band holds enough teeth this far apart
            continue
        limits.append(
            upper_limit(search(spectrum, priors, result.model, options, progress.quiet()))
        )
    return tuple(limits)
