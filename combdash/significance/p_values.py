"""How often noise is as loud as the observation, and how well that is known."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.special import betaincinv, ndtr

from combdash.arrays import FloatArray
from combdash.significance.trials import Sample

__all__ = ["Background", "Detection", "binomial_interval", "detection", "ln_bs", "trials_corrected"]

_TAIL = 0.05  # every interval here is 90%
_RESAMPLES = 1000


def ln_bs(samples: Sequence[Sample]) -> FloatArray:
    return np.array([sample.ln_bayes_factor for sample in samples])


def binomial_interval(hits: int, trials: int) -> tuple[float, float]:
    """Clopper and Pearson's."""
    low = betaincinv(hits, trials - hits + 1, _TAIL) if hits else 0.0
    high = betaincinv(hits + 1, trials - hits, 1 - _TAIL) if hits < trials else 1.0
    return float(low), float(high)


def trials_corrected(p_value: float, trials: int) -> float:
    """Šidák's correction. Durations share their data, so it errs on the safe side."""
    return 1 - (1 - p_value) ** trials


def _resampled_counts(samples: Sequence[Sample], rng: np.random.Generator) -> FloatArray:
    """How often each sample is in one bootstrap draw. Slides are drawn by their stretches."""
    units = np.array([sample.stretches or (sample.index,) for sample in samples])
    counts = np.ones(len(samples))
    for detector in units.T:
        distinct, which = np.unique(detector, return_inverse=True)
        drawn = rng.integers(len(distinct), size=len(distinct))
        counts *= np.bincount(drawn, minlength=len(distinct))[which]
    return counts if counts.any() else np.ones(len(samples))


def _widened(interval: tuple[float, float], draws: list[float]) -> tuple[float, float]:
    """A bootstrap cannot see past its samples, so it only ever widens the binomial interval."""
    low, high = np.quantile(draws, [_TAIL, 1 - _TAIL])
    return min(interval[0], float(low)), max(interval[1], float(high))


@dataclass(frozen=True, eq=False)
class Background:
    """ln B of noise samples, and of the observation by the same engine."""

    noise: Literal["slides", "gaussian"]
    observed: float
    samples: tuple[Sample, ...]
    planned: int
    notices: tuple[str, ...] = ()

    @cached_property
    def values(self) -> FloatArray:
        return ln_bs(self.samples)

    @property
    def louder(self) -> int:
        return int(np.sum(self.values >= self.observed))

    @property
    def p_value(self) -> float:
        """The plain count (k + 1)/(n + 1): an upper bound where no sample is louder."""
        return (self.louder + 1) / (len(self.samples) + 1)

    @property
    def bandwidth(self) -> float:
        """Of the Gaussian kernel, by Scott's rule."""
        count = len(self.samples)
        return float(np.std(self.values, ddof=1) * count**-0.2) if count > 1 else 0.0

    @property
    def p_value_kde(self) -> float | None:
        """The paper's smoothed estimate; None beyond the loudest sample, where it is invention."""
        if self.louder == 0 or self.bandwidth == 0:
            return None
        return float(np.mean(ndtr((self.values - self.observed) / self.bandwidth)))

    @cached_property
    def interval(self) -> tuple[float, float]:
        """For the chance that noise is louder, allowing for slides that share stretches."""
        interval = binomial_interval(self.louder, len(self.samples))
        if self.noise == "gaussian":
            return interval
        rng, louder = np.random.default_rng(0), self.values >= self.observed
        draws = [
            float(np.average(louder, weights=_resampled_counts(self.samples, rng)))
            for _ in range(_RESAMPLES)
        ]
        return _widened(interval, draws)

    @property
    def sentence(self) -> str:
        kind = "time slides" if self.noise == "slides" else "Gaussian noise samples"
        count = len(self.samples)
        if self.louder == 0:
            return (
                f"Louder than all {count} {kind}, so p ≤ {self.p_value:.2g}. "
                "That alone is no detection: look for lines and glitches."
            )
        verdict = "Consistent with noise" if self.p_value > 0.05 else "Uncommon in noise"
        verb = "is" if self.louder == 1 else "are"
        return f"{verdict}: {self.louder} of {count} {kind} {verb} louder (p = {self.p_value:.2g})."


@dataclass(frozen=True)
class Detection:
    """The share of injections above the ln B that noise passes with the false-alarm probability."""

    threshold: float
    probability: float
    low: float
    high: float


def detection(
    signals: Sequence[Sample], background: Sequence[Sample], false_alarm: float
) -> Detection:
    """The interval includes the uncertainty of the threshold itself."""
    loud, quiet, rng = ln_bs(signals), ln_bs(background), np.random.default_rng(0)

    def threshold(weights: FloatArray | None = None) -> float:
        return float(np.quantile(quiet, 1 - false_alarm, weights=weights, method="inverted_cdf"))

    hits = int(np.sum(loud > threshold()))
    draws = [
        float(
            np.average(
                loud > threshold(_resampled_counts(background, rng)),
                weights=_resampled_counts(signals, rng),
            )
        )
        for _ in range(_RESAMPLES // 2)
    ]
    interval = _widened(binomial_interval(hits, len(loud)), draws)
    return Detection(threshold(), hits / len(loud), *interval)
