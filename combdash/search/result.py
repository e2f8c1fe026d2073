"""What every engine returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from combdash.arrays import FloatArray
from combdash.search.comb import Comb, Model
from combdash.search.priors import Priors
from combdash.search.train.likelihood import Train

__all__ = ["Estimate", "SearchResult", "SpacingEvidence"]


class Estimate(NamedTuple):
    """A posterior's median and its central 68% interval."""

    median: float
    low: float
    high: float

    @classmethod
    def of(cls, samples: FloatArray) -> Estimate:
        return cls(*map(float, np.nanpercentile(samples, [50, 16, 84])))


@dataclass(frozen=True, eq=False, kw_only=True)
class SearchResult:
    """The evidence for a comb against noise alone, and the comb's posterior."""

    engine: str
    priors: Priors
    model: Model
    ln_bayes_factor: float
    ln_bayes_factor_error: float  # one standard error, as the engine quotes it
    run_ln_bayes_factors: tuple[float, ...]
    # Equally weighted: each field of `Comb`, fixed or free, then `ln_likelihood` and `snr`.
    samples: dict[str, FloatArray]
    best: Comb  # the likeliest sample
    best_ln_likelihood: float
    likelihood_calls: int
    seconds: float
    # With the train: ln B of it and of the comb, and the likeliest train if that carried more.
    parts: dict[str, float] = field(default_factory=dict)
    best_train: Train | None = None

    @property
    def carried_by(self) -> str:
        return "train" if self.best_train else "comb"

    @property
    def scatter(self) -> float | None:
        """The standard deviation of ln B between runs, where there were several."""
        runs = self.run_ln_bayes_factors
        return float(np.std(runs, ddof=1)) if len(runs) > 1 else None

    @property
    def estimates(self) -> dict[str, Estimate]:
        """Each searched parameter, and the comb's network SNR."""
        return {name: Estimate.of(self.samples[name]) for name in (*self.searched, "snr")}

    @property
    def searched(self) -> tuple[str, ...]:
        """The samples' columns that the search itself varies."""
        if self.best_train is None or not np.isfinite(self.samples["arrival"]).any():
            return self.priors.uncertain
        shared = set(self.priors.uncertain) & {"spacing", "shift", "phase", "time_lag"}
        return (
            *(name for name in self.priors.uncertain if name in shared),
            "arrival",
            "reflectivity",
            "mass",
        )


@dataclass(frozen=True, eq=False)
class SpacingEvidence:
    """The scan's rough ln B for a comb of known spacing, and the likeliest shift at each."""

    spacing: FloatArray
    ln_bayes_factor: FloatArray
    shift: FloatArray
